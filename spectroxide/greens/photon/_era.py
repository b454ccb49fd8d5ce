"""The PDE's response to a line, on nodes in x_inj and z_h that span one stretch of time.

Two forms keep what is interpolated smooth.

After `Z_DISSOLVED` a line stays sharp. A node holds what the PDE adds to the analytic y-era
function, against ln x less the place where the line ends up. Neighbouring nodes then have their
lines on top of each other, so interpolation moves one line and cannot give two half-lines.

Before it, a node holds the spectrum against ln x, without its temperature shift and divided by
the share that escapes thermalization. The energy that is left over gives the shift.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._checks import Array
from ..._core.interpolation import lagrange
from ..._warn import collect
from ...constants import ALPHA_RHO, G3
from ...cosmology import Cosmology
from ...errors import SolverError
from ...injection import MonochromaticPhoton
from ...injection._problem import pose
from ...pde import Settings, evolve
from ...shapes import _g_bb, _planck
from .._depths import compton_depth
from .._visibility import survival
from ._quadrature import lagrange_weights, widening
from ._y_era import scattering, y_era

Z_DISSOLVED = 4e4
X_BALANCED = 4 / (3 * ALPHA_RHO)  # surviving photons of this x leave no μ
POINTS = 8  # of the stencil in x_inj

_WIDTH = 0.025  # σ/x of the lines that are solved; `widening` takes it out again
_DURATION = 0.001  # σ_z/z of their bursts
_Z_FINAL = 200.0  # nothing happens later to a line that a table can hold
_RTOL = 3e-3  # most nodes end far below this


def _offsets() -> tuple[Array, Array]:
    """Smoothly spaced values of ln(x/x_line), close near the line, and their weights."""
    # Newton's method for the offsets at which offset/0.11 + 4 asinh(offset/0.05) is whole.
    index = np.arange(-185.0, 180.0)
    offsets = np.zeros(index.size)
    for _ in range(12):
        density = 1 / 0.11 + 4 / np.hypot(offsets, 0.05)
        offsets += (index - offsets / 0.11 - 4 * np.arcsinh(offsets / 0.05)) / density
    return offsets, 1 / density


OFFSETS, _OFFSET_WEIGHTS = _offsets()


def _line_place(x_inj: Array, z: float, cosmo: Cosmology) -> Array:
    """ln x of the line today."""
    return np.log(x_inj * scattering(x_inj, float(compton_depth(np.array(z), cosmo)))[0])


def thermalized(x: Array, x_inj: Array) -> Array:
    """Δn per ΔN/N, (x_inj, x), once all of a line's energy is in a temperature shift."""
    return np.outer(ALPHA_RHO * x_inj / 4, _g_bb(x, _planck(x)))


class Node(NamedTuple):
    """One solve of a table."""

    x_inj: float
    z_h: float
    sharp: bool
    cosmo: Cosmology


def solve_node(node: Node) -> Array:
    """What an `Era` holds for this node, as x³Δn per ΔN/N at `OFFSETS`."""
    x_inj, z_h, sharp, cosmo = node
    amount = 1e-12 * min(x_inj, 1) ** 2  # far fewer photons than the blackbody has at the line
    line = MonochromaticPhoton(x_inj, amount, z_h, _WIDTH * x_inj, _DURATION * z_h)
    with collect():  # the error is checked below
        problem = pose(line, cosmo, None, _Z_FINAL, False)
        result = evolve(problem, Settings.checked(None, _RTOL, None, None))
    if not result.error <= _RTOL:
        raise SolverError(
            f"the line x_inj = {x_inj:.4g}, z_h = {z_h:.4g} has an error of {result.error:.1e}, "
            "too large for a table"
        )
    grid, delta_n, ln_x = result._grid, result._values / amount, OFFSETS
    if sharp:
        delta_n -= y_era(grid.x, np.array([x_inj]), z_h, 0, _WIDTH, cosmo)[0]
        ln_x = ln_x + _line_place(np.array(x_inj), z_h, cosmo)
    else:
        delta_n = grid.strip(delta_n) / survival(np.array(z_h))
    inside = np.clip(ln_x, grid.ln_x[0], grid.ln_x[-1])
    return lagrange(grid.ln_x, grid.x**3 * delta_n, inside, 8) * _fading(ln_x - inside)


def _fading(beyond: Array) -> Array:
    """How x³Δn goes on past an end in ln x. At the low end, Δn ∝ 1/x."""
    return np.exp(np.where(beyond < 0, 2, -50) * beyond)


def _look_up(rows: Array, offsets: Array) -> Array:
    """Each row of x³Δn at its own row of offsets."""
    # Rows are laid end to end for one call of the kernel; no stencil reaches across a seam.
    inside = np.clip(offsets, OFFSETS[3], OFFSETS[-4])
    starts = 2 * np.ptp(OFFSETS) * np.arange(len(rows))[:, None]
    values = lagrange((OFFSETS + starts).ravel(), rows.ravel(), (inside + starts).ravel(), 6)
    return values.reshape(offsets.shape) * _fading(offsets - inside)


@dataclass(frozen=True, eq=False)
class Era:
    """Nodes that are Chebyshev's in ln z_h, and smoothly spaced in ln x_inj."""

    ln_z: Array
    ln_x: Array
    values: Array  # (ln_z, ln_x, OFFSETS)
    cosmo: Cosmology

    @cached_property
    def sharp(self) -> bool:
        return bool(self.ln_z.mean() < math.log(Z_DISSOLVED))

    def _rows(self, parts: Array, z: float, rough: bool) -> Array:
        """The values, (parts, OFFSETS), of lines at z; if `rough`, by one order less each way."""
        size, ln_z = self.ln_z.size, np.array([math.log(z)])
        used = np.ones(size, dtype=bool)
        if rough:  # leave out a node in the middle, but not the one that z is nearest to
            used[size // 2 + (np.abs(self.ln_z - ln_z).argmin() == size // 2)] = False
        in_z = np.zeros(size)
        in_z[used] = lagrange_weights(self.ln_z[used], ln_z, size - rough)[0]
        in_x = lagrange_weights(self.ln_x, np.log(parts), POINTS - rough)
        near = np.flatnonzero(in_x.any(axis=0))
        columns = slice(near[0], near[-1] + 1)
        return in_x[:, columns] @ (in_z @ self.values[:, columns].swapaxes(0, 1))

    def _spectra(self, x: Array, x_inj: Array, z: float, width: float, difference: bool) -> Array:
        """What the nodes add to Δn, (x_inj, x), or how much that changes with the order."""
        ratios, shares = widening(width, _WIDTH)
        parts = (x_inj[:, None] * ratios).ravel()
        rows = self._rows(parts, z, rough=False)
        if difference:
            rows -= self._rows(parts, z, rough=True)
        if self.sharp:
            offsets = np.log(x) - _line_place(parts, z, self.cosmo)[:, None]
            return shares @ _look_up(rows, offsets).reshape(x_inj.size, -1, x.size) / x**3
        rows = shares @ rows.reshape(x_inj.size, ratios.size, -1) * survival(np.array(z))
        energy = rows @ (_OFFSET_WEIGHTS * np.exp(OFFSETS)) / G3
        stripped = _look_up(rows, np.tile(np.log(x), (x_inj.size, 1))) / x**3
        return stripped - np.outer(energy / 4, _g_bb(x, _planck(x)))

    def response(self, x: Array, x_inj: Array, z: float, z_end: float, width: float) -> Array:
        """Δn per ΔN/N, (x_inj, x), from lines of σ/x = `width` released at z."""
        base = y_era(x, x_inj, z, z_end, width, self.cosmo) if self.sharp else thermalized(x, x_inj)
        return base + self._spectra(x, x_inj, z, width, difference=False)

    def uncertainty(self, x: Array, x_inj: Array, z: float, width: float) -> Array:
        """The last term of the interpolation, which is larger than its error as a rule."""
        return self._spectra(x, x_inj, z, width, difference=True)
