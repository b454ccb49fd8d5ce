"""Solve many models at once."""

import math
import pickle
import traceback
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._model import COSMOLOGICAL, Model, bind
from ._util import checks
from ._util.parallel import parallel_map
from ._util.warn import warn
from .api import _ARGUMENTS, solve
from .cosmology._parameters import resolve
from .errors import InputError, SpectroxideWarning
from .injection._options import Options
from .injection._scenario import SCENARIOS
from .result import SolverResult

__all__ = ["FailedPoint", "run_sweep", "solve_many"]


@dataclass(frozen=True, eq=False)
class FailedPoint:
    """What stands in a sweep in place of a result that could not be computed.

    It is false in a condition, so ``[r for r in results if r]`` keeps the good points.

    Attributes
    ----------
    index
        The point's place in the sweep.
    exception
        What solving it raised; a `KeyboardInterrupt` if Ctrl-C ended the sweep before it.

    Examples
    --------
    >>> import spectroxide as sx
    >>> import warnings
    >>> with warnings.catch_warnings(record=True):
    ...     warnings.simplefilter("always")
    ...     good, bad = sx.solve_many([{"z_h": 1e5}, {"z_h": -1}])
    >>> bool(good), bool(bad), bad.index
    (True, False, 1)
    """

    index: int
    exception: BaseException

    @property
    def message(self) -> str:
        """The cause, in words."""
        return f"{type(self.exception).__name__}: {self.exception}"

    def __bool__(self) -> bool:
        return False

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        raise AttributeError(f"point {self.index} has no {name}: it failed with {self.message}")

    def __reduce__(self) -> tuple[Any, ...]:
        # A user's exception that does not survive pickling would break a whole pool of processes.
        try:
            pickle.loads(pickle.dumps(self.exception))
        except Exception:
            return FailedPoint, (self.index, RuntimeError(self.message))
        return FailedPoint, (self.index, self.exception)


def _parameters(models: Iterable[Any]) -> Iterator[str]:
    """The parameters of some models. A faulty one has none, and fails when it is solved."""
    for model in models:
        if isinstance(model, Mapping) and "type" not in model:
            model = model.get("injection")
        with suppress(InputError):
            yield from Model([model]).parameters


def _check_shared(
    owner: str, options: Mapping[str, Any], models: Iterable[Any] = (), own: tuple[str, ...] = ()
) -> None:
    """Refuse the arguments of `solve` that no point could make right."""
    known = (*_ARGUMENTS, "executor", "workers", "progress", *own, *COSMOLOGICAL)
    if options.keys() - set(known):
        checks.keys(owner, options, tuple(dict.fromkeys((*known, *_parameters(models)))))
    Options.split(options)
    resolve(options.get("cosmo"))
    if options.get("delta_rho") is not None:
        checks.number("delta_rho", options["delta_rho"])


def _attempt(function: Callable[[Any], Any], point: tuple[int, Any]) -> Any:
    try:
        return function(point[1])
    except Exception as error:
        traceback.clear_frames(error.__traceback__)  # or each failure would keep its arrays
        return FailedPoint(point[0], error)


def _unfinished(index: int) -> FailedPoint:
    return FailedPoint(index, KeyboardInterrupt("the sweep was interrupted before this point"))


def _sweep(function: Callable[[Any], Any], items: Iterable[Any], **parallel: Any) -> list[Any]:
    """The function of each item, or a `FailedPoint` and one warning for them all."""
    task = partial(_attempt, function)
    outcomes = parallel_map(
        task, enumerate(items), label="solving", unfinished=_unfinished, **parallel
    )
    failed = [
        outcome
        for outcome in outcomes
        if isinstance(outcome, FailedPoint) and isinstance(outcome.exception, Exception)
    ]
    if not failed:
        return outcomes
    first = failed[0]
    one_cause = len({point.message for point in failed}) == 1
    if len(failed) == len(outcomes) > 1 and one_cause and isinstance(first.exception, InputError):
        raise first.exception
    warn(
        "failed_points",
        f"{len(failed)} of {len(outcomes)} points failed; the first, at index {first.index}, "
        f"with {first.message}",
        SpectroxideWarning,
    )
    return outcomes


def _solve_item(shared: Mapping[str, Any], item: Any) -> SolverResult:
    if isinstance(item, Mapping) and "type" not in item:
        return solve(**{**shared, **item})
    if shared.get("injection") is not None:
        item = [shared["injection"], item]
    return solve(**{**shared, "injection": item})


def solve_many(
    items: Iterable[Any],
    *,
    executor: Executor | None = None,
    workers: int | None = None,
    progress: bool | None = None,
    **options: Any,
) -> list[SolverResult | FailedPoint]:
    """Solve many models on all cores, with the same results as a loop over `solve`.

    Parameters
    ----------
    items
        Each is a model, such as a `Scenario` or ``{"type": "single_burst", "z_h": 2e5}``; or a
        dict of the arguments of `solve`, which take the place of those in `options`.
    executor
        Any `concurrent.futures.Executor`, to work in place of this machine's threads. It is left
        open. For other processes the items must pickle, which a lambda does not.
    workers
        The number of threads, by default one for each core. With an executor, the number of its
        workers to keep busy.
    progress
        Whether to show a bar. By default it appears on long work, at a terminal or in a notebook.
    **options
        Arguments of `solve` for every point, such as ``physics``, ``lifetime`` or ``h``. An
        ``injection`` adds to each model.

    Returns
    -------
    list
        A `SolverResult` for each item, in order, or a `FailedPoint` where solving it raised. One
        warning counts the failures. After Ctrl-C the finished results are returned, with a
        warning, and the other points are failed ones; if none is finished, Ctrl-C propagates.

    Raises
    ------
    InputError
        If an option is not valid, or all the points are refused for one and the same reason.

    Examples
    --------
    >>> from spectroxide import solve_many
    >>> bursts = [{"type": "single_burst", "z_h": z} for z in (5e3, 5e5)]
    >>> [f"{result.delta_rho_over_rho:.2e}" for result in solve_many(bursts, cooling=False)]
    ['1.00e-05', '1.00e-05']
    """
    if isinstance(items, Mapping | str) or not isinstance(items, Iterable):
        raise InputError(f"items must be a list of scenarios or of dicts, got {items!r:.60}")
    shared = options.get("injection")
    models = items if isinstance(items, Collection) else SCENARIOS  # an iterator is not used up
    _check_shared("solve_many", options, chain([shared], models))
    Model([shared])
    function = partial(_solve_item, options)
    return _sweep(function, items, executor=executor, workers=workers, progress=progress)


def _entry(z_h: float | None, outcome: SolverResult | FailedPoint) -> dict[str, Any]:
    """A point as the paper's listings read it."""
    if isinstance(outcome, FailedPoint):
        mu = y = energy = math.nan
        x = delta_n = None
    else:
        mu, y, energy = outcome.mu, outcome.y, outcome.delta_rho_over_rho
        x, delta_n = outcome.x, outcome.delta_n
    return {
        "z_h": z_h,
        "pde_mu": mu,
        "pde_y": y,
        "delta_rho_over_rho": energy,
        "x": x,
        "delta_n": delta_n,
        "result": outcome,
        "failure": outcome.message if isinstance(outcome, FailedPoint) else None,
    }


def _solve_entry(injection: Any, options: Mapping[str, Any], z_h: float | None) -> dict[str, Any]:
    """Solve the injection, moved to `z_h` if there is one."""
    if z_h is not None and isinstance(injection, Mapping):
        injection = {**injection, "z_h": z_h}
    elif z_h is not None:
        options = {**options, "z_h": z_h}
    result = solve(injection, **options)
    bursts = [part["z_h"] for part in result.inputs["injection"] if "z_h" in part]
    return _entry(bursts[0] if len(bursts) == 1 else z_h, result)


def run_sweep(
    injection: Any = None,
    *,
    z_injections: ArrayLike | None = None,
    executor: Executor | None = None,
    workers: int | None = None,
    progress: bool | None = None,
    **options: Any,
) -> dict[str, list[dict[str, Any]]]:
    """Solve a burst at many redshifts, or one injection, and give the paper's plain dicts.

    Parameters
    ----------
    injection
        As in `solve`. With `z_injections` it is one scenario, whose ``z_h`` is replaced; by
        default a single burst of heat.
    z_injections
        The redshifts of the burst. Without them the sweep is one call of `solve`, and raises if
        that does.
    executor, workers, progress
        As in `solve_many`.
    **options
        Arguments of `solve`, such as ``delta_rho`` and ``physics``.

    Returns
    -------
    dict
        Under ``"results"``, a dict for each point, in order: ``z_h``, ``pde_mu`` and ``pde_y``
        (μ and y by the chosen method), ``delta_rho_over_rho``, ``x``, ``delta_n``, the whole
        ``result``, and ``failure``, which is None. A point that failed has the cause in
        ``failure``, a `FailedPoint` in ``result``, NaN for its numbers and None for its arrays.
        So has one that Ctrl-C left undone.

    Examples
    --------
    >>> from spectroxide import run_sweep
    >>> sweep = run_sweep(delta_rho=1e-5, z_injections=[5e3, 5e5])
    >>> [point["z_h"] for point in sweep["results"]]
    [5000.0, 500000.0]
    """
    _check_shared("run_sweep", options, [injection], ("z_injections",))
    parallel: dict[str, Any] = {"executor": executor, "workers": workers, "progress": progress}
    if z_injections is None:
        if injection is None and options.get("z_h") is None and "delta_rho" in options:
            raise InputError(
                "run_sweep needs z_injections, the redshifts at which to put delta_rho"
            )
        function = partial(_solve_entry, injection, options)
        return {"results": parallel_map(function, [None], **parallel)}

    z_injections = checks._without_unit("z_injections", z_injections, "")
    try:
        redshifts = np.atleast_1d(np.asarray(z_injections, dtype=float))
    except (TypeError, ValueError):
        redshifts = np.empty((0, 0))
    if redshifts.ndim != 1:
        raise InputError(f"z_injections must be a flat list of numbers, got {z_injections!r:.60}")
    if options.get("z_h") is not None:
        raise InputError("give z_injections or z_h, not both")
    if injection is None:
        injection = {"type": "single_burst"}
    if isinstance(injection, Mapping):  # all but the redshift can be checked now
        own = {key: value for key, value in options.items() if key not in _ARGUMENTS}
        bind({**injection, "z_h": 1e5}, own)
    elif len((model := Model([injection])).parts) != 1 or "z_h" not in model.parameters:
        raise InputError(
            f"z_injections needs one scenario that has a z_h, got {injection!r:.60}; "
            "solve_many takes any list of models"
        )
    points = redshifts.tolist()
    outcomes = _sweep(partial(_solve_entry, injection, options), points, **parallel)
    pairs = zip(points, outcomes, strict=True)
    return {"results": [outcome or _entry(z_h, outcome) for z_h, outcome in pairs]}
