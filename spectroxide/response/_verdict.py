"""Whether the response is accurate for a problem, and if not, why."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._numerics.grid import importance
from .._numerics.series import time_of
from .._util.checks import Array
from .._util.lazy import lazy
from ..injection._problem import Problem
from ._linearity import Estimate, Linearity
from ._sums import NARROWEST_MOVING, Sums, Total
from ._through_gas import ThroughGas

# The error allowed, relative to the peak: without photons, and with them.
TOLERANCES = (2e-4, 2e-3)
_SOLVE_ERRORS = (1e-6, 2e-5)  # relative to a signal in which nothing cancels
_X_STEEP, _Y_SHARP, _PER_STEP = 1e-4, 1e-4, 2e-2  # see `Judge._survivors`


class Answer(NamedTuple):
    """A linear spectrum, and what is wrong with it."""

    delta_n: Array  # NaN if the response cannot take the source at all
    # Empty if it is accurate. "nonlinear" if it would be at a smaller amplitude. Otherwise
    # "out_of_range", "unsupported" or "inaccurate".
    code: str = ""
    reason: str = ""
    headroom: float = math.inf  # the factor by which the whole source could grow and stay linear
    hottest: float = 0.0  # roughly the largest rise of T_e after recombination, in K


@dataclass(frozen=True, eq=False)
class Judge:
    """Adds problems up, and judges the results."""

    sums: Sums
    linearity: Linearity

    @lazy
    def _gas(self) -> ThroughGas | None:
        evolved = self.sums.solution.gas
        return evolved and ThroughGas(self.sums, self.linearity, evolved)

    def add_up(self, problem: Problem) -> Total:
        if problem.gas_heat and not self._gas:  # the run ends before the gas can change
            problem = replace(problem, heat=problem.heat + problem.undisturbed_gas_heat)
        return (self._gas or self.sums).add_up(problem)

    def _too_early(self, problem: Problem) -> float:
        """The signal, at most, of what comes before the first row."""
        first = self.sums.solution.s[0]
        if time_of(problem.z_start) >= first:
            return 0.0
        size = sum(np.abs(item.amounts[item.s < first]).sum() for item in problem.heat)
        for line in problem.lines:
            size += (np.abs(line.series.amounts) * importance(line.x))[line.series.s < first].sum()
        size += sum(np.abs(item.energies[item.s < first]).sum() for item in problem.fields)
        size += sum(c.size() for c in problem.conversions if time_of(c.z) < first)
        return float(size * self.linearity.heat_peaks[0])

    def _beyond_the_nodes(self, total: Total) -> float:
        """The signal, at most, of the photons beyond the range of x that are not absorbed."""
        (low, high), lost, linearity = self.sums.x_range, 0.0, self.linearity
        for source in total.photons:
            if source.x[0, 0] < low or source.x[-1, -1] > high:
                escaping = np.exp(-linearity.soft_depth[source.rows, None] / low**2)
                shares = escaping * (source.x < low) + source.x * (source.x > high)
                lost += (np.abs(source.cells[0]) * shares).sum()
        return float(lost * linearity.peak_of_y)

    @lazy
    def _absorption(self) -> tuple[Array, Array]:
        """For each row, x² times: the depth until the end, and that of the cell before it."""
        depth, run = self.linearity.soft_depth, self.linearity.run
        return depth, -np.diff(depth, prepend=depth[0]) * (run.until_end(run.compton) < _Y_SHARP)

    def _survivors(self, total: Total) -> float:
        """The error of the signal of soft photons, where a step is long beside their absorption."""
        error = 0.0
        for source in total.photons:
            if source.x[0, 0] < _X_STEEP:
                depth, step = (v[source.rows, None] / source.x**2 for v in self._absorption)
                missed = np.exp(-np.minimum(depth, 100)) * np.minimum(_PER_STEP * step**5, 1)
                error += (np.abs(source.cells[0]) * missed).sum() / (10 if source.moving else 1)
        return error and float(error) * self.linearity.peak(self.sums.per_shift[:-1]) / 3

    def _fault(self, problem: Problem, total: Total, estimate: Estimate) -> tuple[str, str] | None:
        """The code and the reason of an error that no amplitude would cure."""
        lit = bool(total.photons)
        allowed = TOLERANCES[lit] * estimate.signal
        if self._too_early(problem) > allowed:
            return "out_of_range", (
                f"the source comes before z = {math.expm1(-self.sums.solution.s[0]):.3g}, where "
                "the response ends, and all but 1e-8 of it thermalizes"
            )
        if lit and self._beyond_the_nodes(total) > allowed:
            low, high = self.sums.x_range
            return "out_of_range", f"the photons reach outside the range x = {low:g} to {high:g}"
        error = estimate.sizes.gross * (_SOLVE_ERRORS[lit] + total.unresolved)
        cause = "is too rough" if total.unresolved > _SOLVE_ERRORS[lit] else "nearly cancels itself"
        if lit and (survivors := self._survivors(total)) > error:
            error, cause = error + survivors, "has soft photons of which very few escape absorption"
        if self._gas and (left_out := self._gas.left_out(problem, total, estimate)) > error:
            error += left_out
            cause = "has photons that act on the gas after they are added" if lit else cause
        if error > allowed:
            share = min(error / (estimate.signal + 1e-300), 1)
            return "inaccurate", (
                f"the source {cause}, so the response may be off by {share:.1g} of the peak"
            )
        return None

    def __call__(self, problem: Problem) -> Answer:
        if any(line.moving and line.width < NARROWEST_MOVING for line in problem.lines):
            reason = f"a response takes moving lines down to a width of {NARROWEST_MOVING:g}"
            return Answer(np.full(self.linearity.x.size, np.nan), "unsupported", reason, 0.0)
        total = self.add_up(problem)
        estimate, tolerance = self.linearity.estimate(total), TOLERANCES[bool(total.photons)]
        if self._gas and estimate.signal:
            more = self._gas.second_order(problem, total, estimate) / estimate.signal
            estimate = estimate._replace(growing=estimate.growing + more)
        headroom, fault = estimate.headroom(tolerance), self._fault(problem, total, estimate)
        if fault is None and headroom < 1:
            effect = (
                f"the response may be off by {min(estimate.nonlinear, 1):.1g} of the peak, and "
                f"holds to {tolerance:g} up to {headroom:.2g} times this strength"
            )
            if estimate.sizes.coldest < -0.5:
                effect = "it takes most of the gas's heat"
            fault = "nonlinear", f"the source is outside the linear regime: {effect}"
        return Answer(total.delta_n, *(fault or ("", "")), headroom, estimate.sizes.hottest)
