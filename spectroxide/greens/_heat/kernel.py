"""A heat Green's function on nodes in x and z, and how it is interpolated and integrated.

It is held as G = G_bb/4 + D(z) R(x, z), with D = exp[−(z/2e6)^2.5]. R changes slowly, so the
distortion keeps its relative accuracy where it is 1e-5 of the temperature shift.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._numerics.grid import Grid
from ..._util.checks import Array
from ..._util.lazy import lazy
from ...cosmology import Cosmology
from ...errors import UnphysicalError
from ...injection._problem import Problem
from ...physics.thermalization import survival
from ...result import SolverResult
from ...shapes import _g_bb, _planck
from .._accuracy import peak
from .._visibility import Z_SHIFT
from .history import Doses, heat_scenario, pose_heat
from .response import Response, check_small, heat_result
from .stencil import Stencil

_ROUNDING = 1e-12  # an end point stays inside the range after a trip through a logarithm
_TAIL = 1e-4  # the share of the heat, as in a burst's wing, that may lie below the table


@dataclass(frozen=True, eq=False)
class Kernel:
    """R on the nodes of a table."""

    grid: Grid
    z: Array  # rising
    rows: Array  # (z, x)
    errors: Array  # of each row, relative to its number-conserving peak

    @lazy
    def in_z(self) -> Stencil:
        return Stencil(np.log1p(self.z))

    @lazy
    def _in_x(self) -> Stencil:
        return Stencil(self.grid.ln_x)

    @lazy
    def _peaks(self) -> Array:
        return peak(self.grid, self.rows)

    def columns(self, x: Array, strip: bool) -> tuple[Array, Array]:
        """R on the table's redshifts, (z, x), and the temperature shift G_bb/4, at a flat x."""
        grid = self.grid
        low, high = grid.x[[0, -1]]
        outside = (x < low * (1 - _ROUNDING)) | (x > high * (1 + _ROUNDING))
        if outside.any():
            raise UnphysicalError(
                f"x = {x[outside][0]:.6g} is outside the table, which has x = {low:.6g} to "
                f"{high:.6g}"
            )
        # In units of G_bb, a spectrum is smooth in the Wien tail too.
        smooth = (grid.strip(self.rows) if strip else self.rows) / grid.g_bb
        g_bb = _g_bb(x, _planck(x))
        return self._in_x.interpolate(smooth.T, np.log(x)).T * g_bb, g_bb / 4 * (not strip)

    def _outside(self, subject: str, advice: str = "") -> UnphysicalError:
        return UnphysicalError(
            f"{subject} outside the table, which has z = {self.z[0]:g} to {self.z[-1]:g}{advice}"
        )

    def _beyond(self, z: Array) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """Which z are in no range that the table answers for, and which are thermalized."""
        above = z > self.z[-1] * (1 + _ROUNDING)
        thermalized = above & (z > Z_SHIFT)
        return (z < self.z[0] * (1 - _ROUNDING)) | (above & ~thermalized), thermalized

    def _inside(self, z: Array) -> Array:
        return np.log1p(np.clip(z, self.z[0], self.z[-1]))

    def at(self, x: Array, z: Array, strip: bool) -> Array:
        """G at each pair of a flat x and z."""
        missing, thermalized = self._beyond(z)
        if missing.any():
            raise self._outside(f"z_h = {z[missing][0]:.6g} is")
        distinct, column = np.unique(x, return_inverse=True)
        rows, shift = self.columns(distinct, strip)
        rest = self.in_z.interpolate_each(rows, self._inside(z), column)
        return shift[column] + survival(np.where(thermalized, 0, z)) * ~thermalized * rest

    def _respond(self, heat: Doses) -> Response:
        """The final spectrum of some heat."""
        missing, thermalized = self._beyond(heat.z)
        size, surviving = np.abs(heat.amounts), heat.amounts * survival(heat.z)
        if size @ missing > _TAIL * size.sum():
            raise self._outside(
                f"{100 * (size @ missing) / size.sum():.3g} % of the heat is",
                "; keep z_start and z_end within that, or use method='pde'",
            )
        weights = self.in_z.gather(self._inside(heat.z), surviving * ~thermalized)
        delta_n = heat.amounts.sum() / 4 * self.grid.g_bb + weights @ self.rows
        doubt = np.abs(weights) @ (self.errors * self._peaks)
        doubt += np.abs(surviving) @ (missing * self._peaks[0] + thermalized * self._peaks[-1])
        return Response(self.grid, delta_n, float(doubt))

    def evolve(self, problem: Problem) -> SolverResult:
        """The spectrum of a problem's heat."""
        return heat_result(problem, "table", self._respond, self.z[[0, -1]], follows_gas=True)

    def convolve(
        self, history: Any, cosmo: Cosmology, z_start: Any = None, z_end: Any = None
    ) -> SolverResult:
        """The spectrum of a user's history, without cooling."""
        scenario = heat_scenario(history)
        problem = pose_heat(scenario, cosmo, z_start, z_end, self.z)
        check_small(problem.peak_energy())
        return replace(self.evolve(problem), inputs=problem.inputs(scenario, "table"))
