"""The entry point: from a model and priors to a posterior."""

import dataclasses
import json
import math
import secrets
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from .._storage.claim import Claim
from .._storage.files import PathLike
from .._util import checks
from .._util.checks import Array
from .._util.parallel import progress_bar
from .._util.warn import warn
from ..cosmology import Cosmology
from ..errors import AccuracyWarning, InputError, UnphysicalError
from ..limits._analysis import MAX_DELTA_TAU
from ..physics import Physics
from ._chain import Chain
from ._checkpoint import check_same, claimed
from ._pools import Spread, spread
from ._posterior import Posterior
from ._probability import LogProbability
from ._tally import Tally

if TYPE_CHECKING:
    from ._run import Run

_MAX_STEPS, _MAX_WALKERS = 20_000, 100_000
# Walkers and independent samples. A 95 % limit scatters by about 1/√samples: that is 0.5 % for a
# linear model, whose points cost less than emcee's steps do.
_LINEAR_EFFORT, _EFFORT = (128, 40_000), (32, 5_000)
_CHECKED, _DISCREPANCY = 16, 0.3  # samples solved again with the PDE, and the ln p it may differ by


def _optional(name: str, value: Any, low: int, high: float = math.inf) -> int | None:
    return None if value is None else checks.integer(name, value, low, high)


@contextmanager
def _bar(total: int, progress: bool | None, label: str) -> Iterator[Callable[[float], None]]:
    """Yield a function that shows the share of `total` that is done."""
    with progress_bar(total, progress, label) as advance:
        shown = 0

        def show(share: float) -> None:
            nonlocal shown
            step = int(share * total) - shown
            shown += step
            advance(step)

        yield show


def _first_walkers(
    target: LogProbability,
    evaluate: Callable[[Array], Array],
    n_walkers: int,
    seed: int,
    tally: Tally,
    show: Callable[[float], None],
) -> tuple[Array, Any]:
    """Walkers in the posterior, and a random state.

    Most of a wide prior is beyond a template's range. If the template leads into its own range,
    none of that needs a solve.
    """
    from ._start import start

    if target._linear is not None:
        with suppress(UnphysicalError):
            points, state = start(target._sketch, target._priors, n_walkers, seed, {})
            if target._linear.covers(points).all():
                return points, state

    def ticking(points: Array) -> Array:
        show(0.0)
        return evaluate(points)

    return start(ticking, target._priors, n_walkers, seed, tally.reasons)


def _begin(
    target: LogProbability,
    solver: Spread,
    setup: dict[str, Any],
    wanted: int,
    claim: Claim | None,
    old: Chain | None,
    show: Callable[[float], None],
) -> "Run":
    """A run that goes on from the `old` chain, or from new walkers."""
    from ._run import Run

    tally = old.tally.copy() if old else Tally()

    def evaluate(points: Array, tally: Tally = tally) -> Array:
        if claim:
            claim.touch()
        return target._evaluate(points, tally, solver)

    if claim and old:
        check_same(claim.path, old, setup, partial(evaluate, tally=Tally()))
        chain = dataclasses.replace(old, wanted=wanted)
    else:
        walkers, seed = setup["n_walkers"], setup["seed"]
        points, state = _first_walkers(target, evaluate, walkers, seed, tally, show)
        chain = Chain(points[None], evaluate(points)[None], state, tally.copy(), setup, wanted)
    saved = old is not None and old.wanted == wanted
    return Run(chain, evaluate, target._priors, tally, claim, saved)


def _report(posterior: Posterior, target: LogProbability, advice: str) -> None:
    """Say once what the points had to say, unless they lie outside the posterior."""
    tally = posterior._chain.tally
    picked = np.linspace(0, posterior.log_prob.size - 1, _CHECKED).astype(int)
    checked = tally.copy()
    gap = target._discrepancy(posterior.samples[picked], posterior.log_prob[picked], checked)
    for kind, note in checked.notes.items():
        if note.log_probability >= posterior.log_prob.min() and kind not in target._tally.notes:
            note.issue(" (within the posterior)")
    delta_tau = max(map(target._likelihood.delta_tau, posterior.samples[picked].tolist()))
    if delta_tau > MAX_DELTA_TAU:
        warn(
            "anisotropies",
            f"within the posterior the optical depth below z = 600 grows by up to {delta_tau:.2g}; "
            f"above {MAX_DELTA_TAU} the anisotropies constrain the model more strongly",
        )
    if failed := tally.counts["failed"]:
        warn(
            "failed_points",
            f"{failed} of {tally.counts['calls']} points failed, and count as impossible; for "
            f"example, {tally.reasons['failed']}",
            AccuracyWarning,
        )
    if gap > _DISCREPANCY:
        warn(
            "inaccurate_method",
            f"within the posterior, ln p by the method {target.method!r} is up to {gap:.2g} from "
            "that of the full equation: use method='pde'",
            AccuracyWarning,
        )
    if not posterior.converged:
        warn(
            "unconverged_chain",
            f"the chain has {posterior._verdict}; raise {advice}",
            AccuracyWarning,
        )


def sample(
    model: Any,
    priors: Mapping[str, Any],
    fixed: Mapping[str, Any] | None = None,
    *,
    data: Any = None,
    foregrounds: Any = None,
    physics: Physics | str | None = None,
    cosmo: Cosmology | None = None,
    method: str = "auto",
    seed: int | None = None,
    n_walkers: int | None = None,
    n_steps: int | None = None,
    n_effective: int | None = None,
    max_steps: int | None = None,
    checkpoint: PathLike | None = None,
    pool: Any = None,
    workers: int | None = None,
    progress: bool | None = None,
    z_start: float | None = None,
    z_end: float | None = None,
    cooling: bool = False,
    rtol: float | None = None,
    **unknown: Any,
) -> Posterior:
    """Sample a model's posterior with emcee, until the chain has converged.

    Parameters
    ----------
    model, priors, fixed, data, foregrounds, physics, cosmo, method, z_start, z_end, cooling, rtol
        What to sample; see `LogProbability`.
    seed
        The same seed gives the same chain, with any pool and however often it is resumed.
    n_walkers
        By default 128 for a linear model, else 32, and at least four for each parameter.
    n_steps
        Run to exactly this length, converged or not.
    n_effective
        The independent samples that convergence needs: 40,000 for a linear model, else 5,000.
    max_steps
        Give up here, with a warning; 20,000 by default.
    checkpoint
        A file for emcee's HDF5 backend, written about once a second. If it exists, the run
        goes on from it, and leaves its other groups as they are. One run at a time may use it.
    pool
        A `concurrent.futures.Executor`, such as mpi4py's, or a `multiprocessing.Pool`, for the
        points that need a solve. It is left open.
    workers
        The number of threads, in place of a pool. By default one for each core if the method is
        the PDE or the gas is evolved, and otherwise 1.
    progress
        Whether to show a bar. By default it appears on long work, at a terminal or in a notebook.

    Raises
    ------
    InputError
        If an argument is not valid, or the checkpoint is damaged, in use or another run's. Any
        exception from the model that is not the package's own ends the run too.
    OSError
        If the checkpoint cannot be written, as on a full disk. The last one stays intact.

    Warns
    -----
    AccuracyWarning
        If the chain has not converged, points have failed, or the PDE disagrees with a faster
        method that was chosen in its place.
    PhysicsWarning
        If samples ionize the gas so much that the anisotropies would rule them out.

    Examples
    --------
    >>> from spectroxide import sample
    >>> posterior = sample("decaying_particle", {"f_x": (0, 2e7)}, {"gamma_x": 1.1e-10}, seed=1)
    >>> print(f"{posterior.upper_limit('f_x'):.1e}")
    2.3e+06
    """
    checks.keys("sample", unknown, ["fixed", *(sample.__kwdefaults__ or ())])
    n_steps, max_steps = _optional("n_steps", n_steps, 1), _optional("max_steps", max_steps, 1)
    if n_steps and max_steps:
        raise InputError("n_steps fixes the length, so max_steps has no use: give one of the two")
    seed, n_effective = _optional("seed", seed, 0), _optional("n_effective", n_effective, 1)
    if progress is not None:
        checks.flag("progress", progress)
    with claimed(checkpoint) as (claim, old):
        if old and method == "auto" and old.setup["method"] == "pde":
            method = "pde"  # a chain goes on as it began, even if a faster way has come since
        target = LogProbability(
            model,
            priors,
            fixed,
            data=data,
            foregrounds=foregrounds,
            physics=physics,
            cosmo=cosmo,
            method=method,
            z_start=z_start,
            z_end=z_end,
            cooling=cooling,
            rtol=rtol,
        )
        walkers, wanted = _LINEAR_EFFORT if target.method == "linear" else _EFFORT
        least = 2 * max(len(target.names), 2)
        n_walkers = _optional("n_walkers", n_walkers, least, _MAX_WALKERS) or (
            old.points.shape[1] if old else max(walkers, 2 * least)
        )
        if seed is None:
            seed = old.setup["seed"] if old else secrets.randbits(32)
        if pool is None and workers is None and target.method != "pde" and not target.physics.gas:
            workers = 1  # only the PDE's kernels let go of the GIL
        solver = spread(target._likelihood, pool, workers)
        setup = json.loads(json.dumps(target._describe() | {"seed": seed, "n_walkers": n_walkers}))
        if old and method == "auto":  # any of its ways will do, if ln p agrees
            setup["method"] = old.setup["method"]
        wanted = n_effective or wanted
        label = "steps" if n_steps else "independent samples"
        with _bar(n_steps or wanted, progress, label) as show:
            run = _begin(target, solver, setup, wanted, claim, old, show)
            if old and n_steps and n_steps < len(old.points):
                raise InputError(
                    f"n_steps = {n_steps}, but checkpoint {checkpoint} has {len(old.points)} steps "
                    "already; Posterior.load reads it"
                )
            posterior = Posterior(run.finish(n_steps or max_steps or _MAX_STEPS, not n_steps, show))
    _report(posterior, target, "n_steps" if n_steps else "max_steps")
    return posterior
