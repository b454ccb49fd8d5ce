"""A scenario made ready for a method: its window checked, and its rates tabulated."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .. import _checks
from .._checks import Array
from .._warn import warn
from ..constants import ALPHA_RHO, ELECTRON_ENERGY, EV, K_B
from ..cosmology import Cosmology
from ..cosmology._ionization import warn_of_cold_reionization
from ..cosmology._timeline import Z_MAX
from ..errors import UnphysicalError
from ._profiles import Z_START
from ._scan import ScannedField, scan_field
from ._scenario import Scenario
from ._series import ABSOLUTE, SCAN_PANEL, SMOOTH, Series, panel_edges, tabulate
from ._terms import Conversion, Field, Heat, Line

Z_END = 500.0
_Z_LATE = 1000.0  # events after this are followed to the present
_Z_RELATIVISTIC = 1e7
_UNDERFLOW = 1e-250  # products of a smaller rate, such as a decay's last trace, round to zero
_IONIZING_EV = 13.6
T_RECOMBINED = 3500.0  # K; below this T_γ, hydrogen is mostly neutral


class TabulatedLine(NamedTuple):
    """A `Line` with its rate d(ΔN/N)/ds."""

    series: Series
    x_0: float
    width: float
    moving: bool

    @property
    def x(self) -> Array:
        """The line's centre at the nodes of its series."""
        s = self.series.s
        return self.x_0 * (np.exp(s) if self.moving else np.ones_like(s))

    @property
    def energies(self) -> Array:
        """The Δρ/ρ that each node of the series stands for."""
        return ALPHA_RHO * self.x * self.series.amounts


@dataclass(frozen=True, eq=False)
class Problem:
    """Everything that a method needs to know."""

    cosmo: Cosmology
    z_start: float
    z_end: float
    cooling: bool
    heat: list[Series]  # d(Δρ/ρ)/ds
    lines: list[TabulatedLine]
    fields: list[ScannedField]
    conversions: list[Conversion]

    def inputs(self, scenario: Scenario, method: str) -> dict[str, Any]:
        """The arguments of `solve` that pose this problem for a method, as plain data."""
        return {
            "injection": [part._describe() for part in scenario._parts()],
            "method": method,
            "z_start": self.z_start,
            "z_end": self.z_end,
            "cooling": self.cooling,
        }

    def peak_energy(self) -> float:
        """The largest |Δρ/ρ| that the sources have put in at any time."""
        steps = [(series.edges[1:], series.panel_amounts) for series in self.heat]
        steps += [(line.series.edges[1:], line.energies.sum(axis=1)) for line in self.lines]
        steps += [(field.s, field.energies) for field in self.fields]
        steps += [(-np.log1p([item.z]), np.array([item.energy()])) for item in self.conversions]
        if not steps:
            return 0.0
        s, energies = steps[0]
        if len(steps) > 1:
            s, energies = (np.concatenate(column) for column in zip(*steps, strict=True))
            energies = energies[np.argsort(s)]
        return float(np.abs(energies.cumsum()).max(initial=0))


def default_window(scenario: Scenario, cosmo: Cosmology) -> tuple[float, float]:
    """From just before the first event, or from `Z_START` if anything lasts."""
    spans = [part._span(cosmo) for part in scenario._parts()]
    z_start = max((Z_START if span is None else span[0] for span in spans), default=Z_START)
    return z_start, 0.0 if any(span and span[1] < _Z_LATE for span in spans) else Z_END


def pose(scenario: Scenario, cosmo: Cosmology, z_start: Any, z_end: Any, cooling: Any) -> Problem:
    """Check a run's window, where None means the default, and tabulate its sources."""
    start, end = default_window(scenario, cosmo)
    if z_start is not None:
        start = _checks.number("z_start", z_start, high=Z_MAX, positive=True)
    if z_end is not None:
        end = _checks.number("z_end", z_end, low=0)
    if end >= start and z_start is None:
        scenario._check_window(max(Z_START, end), end, cosmo)  # names the event that is missed
    if end >= start:
        hint = "; that z_end is the default, so lower it" * (z_end is None)
        raise UnphysicalError(f"z_end = {end:g} must be below z_start = {start:g}{hint}")
    scenario._check_window(start, end, cosmo)
    if start > _Z_RELATIVISTIC:
        warn(f"z_start = {start:.3g}: above z = 1e7 the Kompaneets equation needs corrections")

    problem = Problem(cosmo, start, end, _checks.flag("cooling", cooling), [], [], [], [])
    for term in scenario._terms(cosmo):
        if isinstance(term, Field):
            problem.fields.extend(scan_field(term, start, end))
        elif isinstance(term, Conversion):
            if end <= term.z <= start and term.gamma:
                problem.conversions.append(term)
        else:
            _add_rate(problem, term)
    if problem.cooling or problem.lines or problem.fields:
        warn_of_cold_reionization(end, cosmo)
    return problem


def _add_rate(problem: Problem, term: Heat | Line) -> None:
    window = problem.z_start, problem.z_end
    edges = panel_edges(term.edges, *window, SCAN_PANEL)
    if edges.size < 2:
        return
    absolute = ABSOLUTE if term.edges is None else SMOOTH
    series = tabulate(term.rate, edges, window, absolute=absolute)
    if np.abs(series.values).max() < _UNDERFLOW:
        return
    if isinstance(term, Heat):
        problem.heat.append(series)
    else:
        problem.lines.append(TabulatedLine(series, term.x_0, term.width, term.moving))
        _warn_of_hard_photons(problem.lines[-1], problem.cosmo)


def _warn_of_hard_photons(line: TabulatedLine, cosmo: Cosmology) -> None:
    series, ev_per_x = line.series, K_B * cosmo.T_cmb / EV
    if ev_per_x * line.x_0 * (1 if line.moving else math.exp(-series.edges[0])) < _IONIZING_EV:
        return
    energy, photons = ev_per_x * line.x * (1 + series.z), np.abs(series.amounts)
    neutral = cosmo.T_cmb * (1 + series.z) < T_RECOMBINED
    for where, fate in [
        ((energy > _IONIZING_EV) & neutral, "13.6 eV after recombination, and would ionize atoms"),
        (energy > ELECTRON_ENERGY / EV, "the electron's rest energy, and would start cascades"),
    ]:
        if (share := photons[where].sum() / photons.sum()) > 0.05:
            warn(f"{100 * share:.3g} % of the photons exceed {fate}, which is not modelled")
