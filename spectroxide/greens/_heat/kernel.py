"""A heat Green's function on nodes in x and z, and how it is interpolated and integrated.

It is held as G = G_bb/4 + D(z) R(x, z), with D = exp[−(z/2e6)^2.5]. R changes slowly, so the
distortion keeps its relative accuracy where it is 1e-5 of the temperature shift.
"""

from dataclasses import dataclass
from functools import partial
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
from ...response._stencil import Stencil
from ...result import SolverResult
from ...shapes import _g_bb, _planck
from .. import _gas
from .._shared import peak
from .._visibility import Z_SHIFT
from .history import Doses
from .result import Spectrum, heat_result

_ROUNDING = 1e-12  # an end point stays inside the range after a trip through a logarithm
_TAIL = 1e-4  # the share of the heat, as in a burst's wing, that may lie below the table


@dataclass(frozen=True, eq=False)
class Kernel:
    """R on the nodes of a table."""

    grid: Grid
    z: Array  # rising
    rows: Array  # (z, x)
    errors: Array  # of each row, relative to its number-conserving peak
    expanding: bool = False  # whether the gas lost late heat to the expansion

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({key: state[key] for key in state.keys() & self.__dataclass_fields__})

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
        members, weights = self.in_z.weights(self._inside(z))
        rest = (weights * rows[members, column[:, None]]).sum(axis=1)
        return shift[column] + survival(np.where(thermalized, 0, z)) * ~thermalized * rest

    def _respond(self, heat: Doses) -> Spectrum:
        """The final spectrum of some heat."""
        missing, thermalized = self._beyond(heat.z)
        size, surviving = np.abs(heat.amounts), heat.amounts * survival(heat.z)
        if size @ missing > _TAIL * size.sum():
            raise self._outside(
                f"{100 * (size @ missing) / size.sum():.3g} % of the heat is",
                "; keep z_start and z_end within that, or use method='pde'",
            )
        weights = (surviving * ~thermalized) @ self.in_z.matrix(self._inside(heat.z))
        delta_n = heat.amounts.sum() / 4 * self.grid.g_bb + weights @ self.rows
        error = np.abs(weights) @ (self.errors * self._peaks)
        error += np.abs(surviving) @ (missing * self._peaks[0] + thermalized * self._peaks[-1])
        return Spectrum(self.grid, delta_n, float(error))

    def passed(self, z: Array, cosmo: Cosmology) -> Array:
        """The share of the heat at z that the table's photons have."""
        return _gas.delivered(z, 0, cosmo, self.expanding)

    def evolve(self, problem: Problem) -> SolverResult:
        """The spectrum of a problem's heat."""
        passed = partial(self.passed, cosmo=problem.cosmo)
        return heat_result(problem, "table", self._respond, self.z[[0, -1]].tolist(), passed)
