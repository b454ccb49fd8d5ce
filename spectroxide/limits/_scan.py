"""Upper limits on the amplitude of any scenario, alone or against another parameter."""

import inspect
from collections import Counter
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._observation.family import Family, fields_of
from .._observation.signals import SHAPES
from .._observation.template import Solver, warning_once
from .._util import checks
from .._util.checks import Array
from .._util.parallel import parallel_map
from .._util.warn import warn
from ..cosmology import Cosmology
from ..errors import InputError
from ._analysis import Analysis, Limit

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def limit(
    scenario: Any = None,
    data: Any = None,
    cl: float = 0.95,
    *,
    floor: bool = False,
    amplitude: str | None = None,
    cosmo: Cosmology | None = None,
    **keywords: Any,
) -> Limit:
    """The upper limit on a scenario's amplitude, from its whole spectrum.

    The limit is the one-sided one of the profile likelihood, with the temperature and the
    foregrounds free. The template is solved in the linear regime, without cooling, and then
    checked against a second solve at the limit. If there is no limit, the result has a ``flag``
    and NaN, and there is a warning.

    Parameters
    ----------
    scenario
        A `Scenario`, or its class, name or dict. The amplitude may be left out, and its value does
        not matter. In a sum, the part whose amplitude is left out, zero or named by `amplitude` is
        constrained and the others are fixed; failing that, the sum is scaled as a whole. ``"mu"``
        and ``"y"`` stand for those shapes.
    data
        FIRAS by default; or a mock; or an `Instrument`, for the limit that it expects to set.
    cl
        The confidence level.
    floor
        Whether to move a negative best fit to zero first.
    amplitude
        The parameter to constrain, if not the one that the scenario names.
    cosmo
        The background; ``Cosmology()`` by default.
    **keywords
        The scenario's parameters, where ``lifetime`` [s] may stand for 1/``gamma_x``; and
        `solve`'s ``method``, ``z_start``, ``z_end``, ``rtol``, ``n_points`` and ``scheme``.

    Examples
    --------
    >>> print(limit("dark_photon_resonance", m_ev=1e-6))
    epsilon < 2.61e-08 (95 % CL)
    """
    solver, parameters = Solver.split(cosmo, keywords)
    analysis = Analysis.checked(data, cl, floor, solver)
    if isinstance(scenario, str) and scenario in SHAPES:
        if keywords or amplitude not in (None, scenario):
            unused = next(iter(keywords), "amplitude")
            raise InputError(f"{unused} has no use in a limit on the shape {scenario!r}")
        found = analysis.shape(scenario, cosmo)
    else:
        found = warning_once(analysis.limit, Family.of(scenario, parameters, amplitude))
    if found.flag:
        warn("no_limit", str(found))
    return found


def _count_flags(flags: Iterable[str]) -> str:
    """Such as "68 limits, 2 nonlinear"."""
    return ", ".join(f"{n} {flag or 'limits'}" for flag, n in sorted(Counter(flags).items()))


@dataclass(frozen=True, eq=False, repr=False)
class LimitScan:
    """Limits against a parameter. ``scan[i]`` is the `Limit` at ``values[i]``.

    Attributes
    ----------
    over, unit, values
        The parameter that was scanned, and its values in the order given.
    """

    over: str
    unit: str
    values: Array
    _points: tuple[Limit, ...]

    @property
    def parameter(self) -> str:
        """The parameter that is constrained."""
        return self[0].parameter

    @property
    def upper_limit(self) -> Array:
        """The limits; NaN where there is a flag."""
        return np.array([point.upper_limit for point in self._points])

    @property
    def flag(self) -> NDArray[np.str_]:
        """Empty where there is a limit, and otherwise why there is none; see `Limit`."""
        return np.array([point.flag for point in self._points])

    def __len__(self) -> int:
        return len(self._points)

    def __getitem__(self, index: int) -> Limit:
        return self._points[index]

    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Axes":
        """Draw the limit, shade what is excluded, and return the axes."""
        from .._plot.limits import axis_label, draw_scan

        first = self[0]
        labels = axis_label(self.over, self.unit), axis_label(first.parameter, first.unit, first.cl)
        return draw_scan(self.values, self.upper_limit, labels, ax, **style)

    def __repr__(self) -> str:
        return (
            f"{type(self).__name__}({self.parameter} over {self.over}: {_count_flags(self.flag)})"
        )


def _axis(name: str, values: Any, unit: str, *bounds: float, positive: bool = False) -> Array:
    """The checked values of a scanned parameter."""
    values = np.atleast_1d(checks.array(name, values, unit, *bounds, positive=positive))
    if values.ndim != 1 or not values.size:
        raise InputError(f"{name} must be a flat list of numbers, got shape {values.shape}")
    return values


def scan(
    scenario: Any,
    over: str,
    values: ArrayLike,
    data: Any = None,
    cl: float = 0.95,
    *,
    floor: bool = False,
    amplitude: str | None = None,
    cosmo: Cosmology | None = None,
    executor: Executor | None = None,
    workers: int | None = None,
    progress: bool | None = None,
    **keywords: Any,
) -> LimitScan:
    """`limit` at each value of another parameter. A point with no limit is flagged and passed.

    Parameters
    ----------
    scenario
        As for `limit`; or a function from one of `values` to a scenario, for what is not a plain
        parameter, such as the place of a peak in P(k).
    over, values
        The parameter's name, which may be ``"lifetime"`` [s] for a decay, and its values.
    executor, workers, progress
        As for `solve_many`. By default, threads on all cores.

    Notes
    -----
    The other arguments are those of `limit`.

    Examples
    --------
    >>> scan("decaying_particle", "lifetime", [1e8, 1e10, 1e12])
    LimitScan(f_x over lifetime: 3 limits)
    """
    solver, parameters = Solver.split(cosmo, keywords)
    analysis = Analysis.checked(data, cl, floor, solver)
    if not isinstance(over, str):
        raise InputError(f"over must be the name of a parameter, got {over!r:.60}")
    if over in parameters:
        raise InputError(f"{over} is scanned, so it cannot be fixed as well")
    is_function = callable(scenario) and not inspect.isclass(scenario)
    field = None if is_function else fields_of(scenario).get(over)
    unit = field.metadata.get("unit", "") if field else "s" if over == "lifetime" else ""
    axis = _axis("values", values, unit)
    if is_function:
        families = [Family.of(scenario(value), parameters, amplitude) for value in axis.tolist()]
    else:
        if isinstance(scenario, Mapping):  # as for an object, the scan overrides what it holds
            replaced = (over, "gamma_x" if over == "lifetime" else over)
            scenario = {key: value for key, value in scenario.items() if key not in replaced}
        families = [Family.of(scenario, parameters | {over: v}, amplitude) for v in axis.tolist()]
        if over == families[0].name:
            raise InputError(f"{over} is the amplitude that is constrained; scan another parameter")
    places = [f"{over} = {value:g}" for value in axis]
    points = parallel_map(
        analysis.point,
        zip(families, places, strict=True),
        executor=executor,
        workers=workers,
        progress=progress,
        label=over,
    )
    return LimitScan(over, unit, axis, tuple(points))
