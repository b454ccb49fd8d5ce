"""Whether the response is accurate for a problem, and if not, why."""

import math
from typing import NamedTuple

import numpy as np

from .._numerics.grid import importance
from .._numerics.series import time_of
from .._util.checks import Array
from ..injection._problem import Problem
from ._linearity import Linearity
from ._sums import NARROWEST_MOVING, Sums, Total

# The error allowed, relative to the peak: without photons, and with them.
TOLERANCES = (2e-4, 2e-3)
_SOLVE_ERRORS = (1e-6, 2e-5)  # relative to a signal in which nothing cancels


class Answer(NamedTuple):
    """A linear spectrum, and what is wrong with it."""

    delta_n: Array  # NaN if the response cannot take the source at all
    # Empty if it is accurate. "nonlinear" if it would be at a smaller amplitude. Otherwise
    # "out_of_range", "unsupported" or "inaccurate".
    code: str = ""
    reason: str = ""
    headroom: float = math.inf  # the factor by which the whole source could grow and stay linear
    hottest: float = 0.0  # roughly the largest rise of T_e after recombination, in K


def _unsupported(problem: Problem) -> str:
    if problem.gas_heat:
        return "this source depends on the state of the gas, which a response does not follow"
    if any(line.moving and line.width < NARROWEST_MOVING for line in problem.lines):
        return f"a response takes moving lines down to a width of {NARROWEST_MOVING:g}"
    return ""


def _too_early(problem: Problem, first: float) -> float:
    """The size, as a Δρ/ρ, of what comes before the time `first`."""
    if time_of(problem.z_start) >= first:
        return 0.0
    size = sum(np.abs(item.amounts[item.s < first]).sum() for item in problem.heat)
    for line in problem.lines:
        size += (np.abs(line.series.amounts) * importance(line.x))[line.series.s < first].sum()
    size += sum(np.abs(item.energies[item.s < first]).sum() for item in problem.fields)
    return float(size + sum(c.size() for c in problem.conversions if time_of(c.z) < first))


def _beyond_the_nodes(total: Total, sums: Sums, linearity: Linearity) -> float:
    """The ΔN/N, weighted by importance, that lies beyond the range of x and is not absorbed."""
    (low, high), lost = sums.x_range, 0.0
    for source in total.photons:
        if source.x[0, 0] < low or source.x[-1, -1] > high:
            escaping = np.exp(-linearity.soft_depth[source.rows, None] / low**2) * (source.x < low)
            lost += (np.abs(source.cells[0]) * (escaping + source.x * (source.x > high))).sum()
    return float(lost)


def judge(problem: Problem, sums: Sums, linearity: Linearity) -> Answer:
    """Add a problem up, and judge the result."""
    if reason := _unsupported(problem):
        return Answer(np.full(linearity.x.size, np.nan), "unsupported", reason, 0.0)
    total = sums.add_up(problem)
    estimate, lit = linearity.estimate(total), bool(total.photons)
    tolerance, signal = TOLERANCES[lit], estimate.signal
    headroom, code, reason = estimate.headroom(tolerance), "", ""
    first = sums.solution.s[0]
    if _too_early(problem, first) * linearity.heat_peaks[0] > tolerance * signal:
        code = "out_of_range"
        reason = (
            f"the source comes before z = {math.expm1(-first):.3g}, where the response ends, and "
            "all but 1e-8 of it thermalizes"
        )
    elif (
        lit and _beyond_the_nodes(total, sums, linearity) * linearity.peak_of_y > tolerance * signal
    ):
        code = "out_of_range"
        reason = "the photons reach outside the response's range, x = {:g} to {:g}"
        reason = reason.format(*sums.x_range)
    elif (error := estimate.gross * (_SOLVE_ERRORS[lit] + total.unresolved)) > tolerance:
        cause = "is too rough" if total.unresolved > _SOLVE_ERRORS[lit] else "nearly cancels itself"
        code = "inaccurate"
        reason = f"the source {cause}, so the response may be off by {error:.1g} of the peak"
    elif headroom < 1:
        code = "nonlinear"
        reason = (
            f"the source is outside the linear regime: the response may be off by "
            f"{estimate.nonlinear:.1g} of the peak, and holds to {tolerance:g} up to "
            f"{headroom:.2g} times this strength"
        )
        if estimate.sizes.coldest < -0.5:
            reason = "the source is outside the linear regime: it takes most of the gas's heat"
    return Answer(total.delta_n, code, reason, headroom, estimate.sizes.hottest)
