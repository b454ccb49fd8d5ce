"""The response of channels across the whole spectrum, read at any frequency."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..._core.response import line_on_spikes
from ..._numerics.grid import BAND, make_grid
from ..._util.checks import Array
from ..._util.lazy import lazy
from ...constants import ALPHA_RHO
from ...cosmology import Cosmology
from ...injection._problem import Problem
from ...pde._sources import features
from ...physics.switches import Physics
from ...response._adjoint import Solution, solve_backwards
from ...response._channels import spikes_at
from ...response._linearity import Linearity
from ...response._stencil import Stencil
from ...response._sums import X_ABSORBED, Sums, Total
from ...result import SolverResult
from ...shapes import _g_bb, _planck
from .._shared import peak
from ._lines import photon_result
from ._range import Range

TOLERANCE = 2e-2  # an estimated error above this draws a warning
_FINENESS, _ERROR = 0.7, 1e-3  # the second is relative to a signal in which nothing cancels
_X_ENDS = (1e-5, 70.0)
_BEYOND = 1.8  # the nodes reach this factor past the wings, for their stencils


def _channels(x_low: float) -> Array:
    """Frequencies that resolve the spectra of lines above x_low, without their spikes."""
    ln_x = np.log(np.geomspace(*_X_ENDS, 1000))
    count = 4 * ln_x + 8 * np.logaddexp(0, ln_x - math.log(x_low / 10)) + np.exp(ln_x) / 2
    wanted = np.linspace(count[0], count[-1], int(count[-1] - count[0]))
    return np.exp(np.interp(wanted, count, ln_x))


@dataclass(frozen=True, eq=False)
class Spectra:
    """A backward solution for the channels x."""

    solution: Solution
    x: Array
    range: Range
    cosmo: Cosmology
    physics: Physics

    @classmethod
    def build(
        cls, extent: Range, cosmo: Cosmology, physics: Physics, z_end: float = 0.0
    ) -> "Spectra":
        x, (low, high) = _channels(extent.x[0]), extent.wings
        reach = low / _BEYOND**2, high * _BEYOND**2
        solution = solve_backwards(x, cosmo, physics, z_end, reach, _FINENESS)
        return cls(solution, x, extent, cosmo, physics)

    @lazy
    def sums(self) -> Sums:
        low, high = self.range.wings
        return Sums(self.solution, (low / _BEYOND, high * _BEYOND))

    @lazy
    def linearity(self) -> Linearity:
        return Linearity(self.solution, self.x, self.cosmo, self.physics, BAND)

    @lazy
    def _in_x(self) -> Stencil:
        return Stencil(np.log(self.x), 8)

    def reading(self, x: Array, strip: bool) -> Array:
        """The matrix (channels + 1, x) that gives Δn from the channels and their shift.

        Beyond the channels, Δn goes on as a temperature shift does.
        """
        inside = np.clip(x, *self.x[[0, -1]])
        g_bb = _g_bb(x, _planck(x))
        scale = g_bb / (_g_bb(inside, _planck(inside)) * inside**3)
        matrix = self._in_x.matrix(np.log(inside)).T * np.outer(self.x**3, scale)
        return np.vstack([matrix, g_bb * (not strip)])

    def spikes(self, x: Array, known: Array) -> Array:
        """The spikes at x, from those at the channels: (..., channels, 4)."""
        return spikes_at(x, self._in_x.matrix(np.log(np.clip(x, *self.x[[0, -1]]))), self.x, known)

    def at(self, x: Array, x_inj: Array, z: Array, width: float, strip: bool) -> Array:
        """Δn per ΔN/N, (lines, x), at pairs of x_inj and z."""
        solution, s = self.solution, -np.log1p(z)
        members, weights = self.sums.stencil.weights(np.maximum(s, solution.s[0]))
        smooth, direct = np.zeros((z.size, self.x.size + 1)), np.zeros((z.size, x.size))
        smooth[:, -1] = ALPHA_RHO * x_inj / 4  # if they come before the first row
        spikes, late = np.empty(0), solution.late.start
        for line in np.flatnonzero(s >= solution.s[0]).tolist():
            rows, centre = slice(members[line, 0], members[line, -1] + 1), x_inj[line : line + 1]
            spectra = self.sums.line_spectra(rows, centre.repeat(6), width)
            smooth[line] = weights[line] @ spectra
            if rows.start >= late and centre[0] < X_ABSORBED:
                known = spectra[:, -1], np.arange(6)[None], weights[line, None]
                smooth[line] += self.sums.per_shift * self.sums.missed_survivors(
                    rows, centre[0], *known
                )
            if rows.start >= late:
                if not spikes.size or z[line] != z[line - 1]:
                    near = solution.spikes[rows.start - late : rows.stop - late]
                    spikes = self.spikes(x, np.tensordot(weights[line], near, 1))[None]
                direct[line] = line_on_spikes(spikes, centre, width)
        return smooth @ self.reading(x, strip) + direct

    def thermalized(self, problem: Problem) -> float:
        """The ΔT/T of the photons that come before the first row."""
        first = self.solution.s[0]
        lines = (line for line in problem.lines if line.series.edges[0] < first)
        return (
            sum(
                replace(line.series, values=ALPHA_RHO * line.x * line.series.values).integral(first)
                for line in lines
            )
            / 4
        )

    def errors(self, total: Total) -> tuple[float, float]:
        """Relative to the signal: that of the table, and that of what is not linear."""
        estimate = self.linearity.estimate(total)
        return _ERROR * estimate.gross, estimate.nonlinear

    def evolve(self, problem: Problem) -> SolverResult:
        """The spectrum of a problem's lines."""
        grid, lines = make_grid(features(problem)), replace(problem, heat=[])
        total = self.sums.add_up(lines)
        errors = self.errors(total)
        total.smooth[-1] += self.thermalized(problem)
        delta_n = total.smooth @ self.reading(grid.x, strip=False)
        if total.direct is not None:
            resolved = self.solution._replace(spikes=self.spikes(grid.x, self.solution.spikes))
            delta_n += Sums(resolved, self.sums.x_range).direct_part(lines)
        size = float(peak(grid, delta_n))
        misfit, nonlinear = (size * min(error, 1e3) for error in errors)
        misfit += size * max(map(self.range.lost, problem.lines), default=0)
        return photon_result(problem, "table", grid, delta_n, (misfit, nonlinear), TOLERANCE)
