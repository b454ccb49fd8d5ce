"""A set of eras as one response: what range it answers for, and the spectrum of a problem."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ..._numerics.grid import Grid, importance
from ..._util.checks import Array
from ...constants import G3
from ...cosmology import Cosmology
from ...errors import UnphysicalError
from ...injection._problem import Problem
from ...result import SolverResult
from .._accuracy import peak
from .._depths import escaping_share
from .._visibility import Z_SHIFT
from ._arguments import BLOCK
from ._era import Era, thermalized
from ._layout import WING
from ._lines import TAIL, Flashes, add_up, gross_peak

_ROUNDING = 1e-9  # an end point stays inside the range after a trip through a logarithm
_Z_END = 1100.0  # after this, too little happens to a line to need the PDE
_NODE_ERROR = 4e-3  # of the nodes themselves, relative to the gross peak
TOLERANCE = 2e-2  # the estimate is cautious; one above this draws a warning


@dataclass(frozen=True)
class Range:
    """The lines that a table answers for."""

    x: tuple[float, float]
    z: tuple[float, float]

    def misses(self, x: Array, z: Array, margin: float = _ROUNDING) -> NDArray[np.bool_]:
        """Which lines are outside. Above z = 5e6 all become a temperature shift."""
        top = self.z[1] if self.z[1] < Z_SHIFT else math.inf
        outside = (x < self.x[0] * (1 - margin)) | (x > self.x[1] * (1 + margin))
        return outside | (z < self.z[0] * (1 - margin)) | (z > top * (1 + margin))

    def _refusal(self, subject: str) -> UnphysicalError:
        return UnphysicalError(
            f"{subject} outside the photon table, which has x_inj = {self.x[0]:g} to "
            f"{self.x[1]:g} and z_h = {self.z[0]:g} to {self.z[1]:g}; use method='pde'"
        )

    def _spilled(self, x: Array, width: float) -> Array:
        """The share of each line that lies past the nodes."""
        from scipy.special import ndtr

        low, high = self.x[0] * (1 - WING), self.x[1] * (1 + WING)
        return ndtr((low / x - 1) / width) + ndtr((1 - high / x) / width)

    def check(self, x: Array, z: Array, width: float) -> None:
        """Refuse lines, given in arrays of one shape, that are not all inside."""
        if (outside := self.misses(x, z)).any():
            raise self._refusal(f"x_inj = {x[outside][0]:.6g}, z_h = {z[outside][0]:.6g} is")
        if width and (spilled := self._spilled(x, width) > TAIL).any():
            raise self._refusal(f"the wing of the line at x_inj = {x[spilled][0]:.6g} is")

    def check_problem(self, problem: Problem, lines: list[Flashes]) -> None:
        """Refuse a problem of which more than a wing is outside."""
        if problem.z_end > _Z_END:
            raise UnphysicalError(
                f"z_end = {problem.z_end:g}: the photon table holds the final spectrum, after "
                f"z = {_Z_END:g}; use method='pde'"
            )
        for line in lines:
            if line.centre is not None:
                self.check(line.x[:1], np.array([line.centre]), line.width)
            if (share := float(line.shares @ self.lost(line))) > TAIL:
                raise self._refusal(f"{100 * min(share, 1):.2g} % of the photons are")

    def lost(self, line: Flashes) -> Array:
        """The share of each flash that no node covers."""
        return np.maximum(self.misses(line.x, line.z, WING), self._spilled(line.x, line.width))


@dataclass(frozen=True, eq=False)
class Response:
    """Eras that follow each other, latest first."""

    eras: tuple[Era, ...]
    range: Range

    @property
    def cosmo(self) -> Cosmology:
        return self.eras[0].cosmo

    def is_whole(self) -> bool:
        """Whether the eras leave no gap in the range, up to where nothing escapes."""
        (x_low, x_high), (z_low, z_high) = np.log(self.range.x), np.log(self.range.z)
        for era in self.eras:
            if era.ln_z[0] > z_low + _ROUNDING or era.ln_x[0] > x_low or era.ln_x[-1] < x_high:
                return False
            z_low = era.ln_z[-1]
        return bool(z_high <= z_low + _ROUNDING or escaping_share(np.exp(z_low), self.cosmo) < 1e-6)

    def _by_era(self, z: Array) -> Iterator[tuple[Era, NDArray[np.intp]]]:
        """Each era with some of its lines. Lines that are in none thermalize completely."""
        which = np.searchsorted([era.ln_z[-1] + _ROUNDING for era in self.eras], np.log(z))
        for index, era in enumerate(self.eras):
            members = np.flatnonzero(which == index)
            for start in range(0, members.size, BLOCK):
                yield era, members[start : start + BLOCK]

    def at(
        self, x: Array, x_inj: Array, z: Array, z_end: float, width: float, strip: bool = False
    ) -> Array:
        """Δn per ΔN/N, (lines, x), at pairs of x_inj and z."""
        result = thermalized(x, x_inj) * (not strip)
        for era, members in self._by_era(z):
            result[members] = era.response(x, x_inj[members], z[members], z_end, width, strip)
        return result

    def _misfit(self, x: Array, line: Flashes) -> float:
        """The peak of the error that interpolation may leave in a line's x³Δn."""
        # What is taken to thermalize completely would have left a distortion of about this size.
        beyond = np.abs(line.amounts) * G3 * importance(line.x) * escaping_share(line.z, self.cosmo)
        change = np.zeros(x.size)
        for era, members in self._by_era(line.z):
            change += line.amounts[members] @ era.uncertainty(x, line.x[members], line.z[members])
            beyond[members] = 0
        return float(np.abs(x**3 * change).max() + beyond.sum())

    def _respond(self, z_end: float, grid: Grid, line: Flashes) -> tuple[Array, float]:
        inside = ~self.range.misses(line.x, line.z, WING)
        spectra = np.zeros((line.z.size, grid.x.size))
        spectra[inside] = self.at(grid.x, line.x[inside], line.z[inside], z_end, line.width)
        nodes = _NODE_ERROR * gross_peak(grid, line.amounts, spectra)
        lost = line.shares @ self.range.lost(line) * peak(grid, line.amounts @ spectra)
        return spectra, float(nodes + lost) + self._misfit(grid.x[grid.band], line.only(inside))

    def evolve(self, problem: Problem, lines: list[Flashes]) -> SolverResult:
        """The spectrum of a problem's lines."""
        self.range.check_problem(problem, lines)
        return add_up(problem, "table", lines, partial(self._respond, problem.z_end), TOLERANCE)
