"""Split a problem's lines into instants, and make a result of their spectrum."""

from typing import Any, NamedTuple

import numpy as np

from ..._numerics.grid import Grid, importance
from ..._numerics.series import ORDER
from ..._util.checks import Array
from ..._util.warn import warn
from ...constants import G3
from ...errors import AccuracyWarning, InputError
from ...injection._problem import Problem, TabulatedLine
from ...physics.thermalization import survival
from ...result import SolverResult
from .._shared import peak, relative_error
from ._quadrature import condense

TAIL = 1e-3  # the share of a line, as in its wings, that may lie where a method does not hold

_SPAN = 0.06  # in s; over this time, two instants stand for a line that does not move
_NEGLIGIBLE = 1e-7


class Instants(NamedTuple):
    """A line as a sum of instants."""

    x: Array
    z: Array
    amounts: Array  # ΔN/N
    width: float
    centre: float | None  # the mean z of a line that does not move

    @classmethod
    def of(cls, line: TabulatedLine) -> "Instants":
        series = line.series
        s, amounts = series.s.ravel(), series.amounts.ravel()
        if line.moving:  # whole halves of panels, as uneven cuts would leave ripples in x
            centre, labels = None, np.arange(s.size) // (ORDER // 2)
        else:
            centre = float(amounts @ series.z.ravel() / amounts.sum())
            labels = ((s - s[0]) / _SPAN).astype(np.intp)
        s, amounts = condense(s, amounts, labels)
        x = line.x_0 * np.exp(s * line.moving)
        instants = cls(x, np.maximum(np.expm1(-s), 0), amounts, line.width, centre)
        return instants.only(instants.shares > _NEGLIGIBLE)

    @property
    def shares(self) -> Array:
        """How much each counts: for the whole spectrum, or for what escapes thermalization."""
        whole = np.abs(self.amounts) * importance(self.x)
        whole /= whole.sum()
        distorting = whole * survival(self.z)
        return np.maximum(whole, distorting / max(distorting.sum(), 1e-12))

    def only(self, chosen: Any) -> "Instants":
        return self._replace(x=self.x[chosen], z=self.z[chosen], amounts=self.amounts[chosen])


def check_lines(problem: Problem, method: str) -> None:
    """Refuse the sources of photons that are not lines."""
    if problem.fields or problem.conversions:
        source = "a photon_source" if problem.fields else "a dark-photon resonance"
        raise InputError(
            f"method={method!r} takes photons in lines, and not {source}; use method='pde', or a "
            "Response"
        )


def photon_result(
    problem: Problem,
    method: str,
    grid: Grid,
    delta_n: Array,
    errors: tuple[float, float],
    tolerance: float,
) -> SolverResult:
    """The result of some lines. It comes with a warning if its error exceeds `tolerance`.

    `errors` are those of x³Δn: the method's own, and from what is not linear.
    """
    misfit, nonlinear = errors
    error = relative_error(grid, delta_n, misfit + nonlinear)
    thermalized = peak(grid, delta_n) < 1e-8 * np.abs(grid.x**3 * delta_n)[grid.band].max()
    if error > tolerance and not thermalized:
        cause = "too strong for a linear method" if nonlinear > misfit else "hard for this method"
        extent = f"reach {100 * error:.3g} % of the peak" if error < 1 else "exceed the distortion"
        warn(
            "inaccurate_method",
            f"the error of method={method!r} may {extent}, as these photons are {cause}; "
            "use method='pde'",
            AccuracyWarning,
        )
    energies = np.array([line.energies.sum() for line in problem.lines])
    missing = energies.sum() - (grid.w * grid.x) @ delta_n / G3
    return SolverResult(
        grid,
        delta_n,
        problem.cosmo,
        method=method,
        z=problem.z_end,
        error=error,
        energy_residual=float(missing / np.abs(energies).sum()) if missing else 0.0,
        stats={"redshifts": sum(line.series.values.size for line in problem.lines)},
        physics=problem.physics,
    )
