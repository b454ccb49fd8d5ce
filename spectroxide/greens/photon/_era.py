"""The PDE's response to a line, on nodes in x_inj and z_h that span one stretch of time.

Two forms keep what is interpolated smooth.

After `Z_DISSOLVED` a line stays sharp. A node holds what the PDE adds to the analytic y-era
function, against ln x less the place where the line ends up. Neighbouring nodes then have their
lines on top of each other, so interpolation moves one line and cannot give two half-lines.

Before it, a node holds the spectrum against ln x, without its temperature shift and divided by
the share that escapes thermalization. The energy that is left over gives the shift.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..._core.interpolation import lagrange
from ..._util.checks import Array
from ..._util.lazy import lazy
from ..._util.warn import collect
from ...constants import ALPHA_RHO, G2, G3
from ...cosmology import Cosmology
from ...errors import SolverError
from ...injection import MonochromaticPhoton
from ...injection._options import Options
from ...injection._problem import pose
from ...pde import evolve
from ...shapes import _g_bb, _planck
from .._depths import absorption_depth, compton_depth, escaping_share
from .._rows import along_rows
from ._quadrature import lagrange_weights, widening
from ._y_era import scattering, y_era

Z_DISSOLVED = 4e4
POINTS = 8  # of the stencil in x_inj

_WIDTH = 0.025  # σ/x of the lines that are solved; `widening` takes it out again
_DURATION = 0.001  # σ_z/z of their bursts
_Z_FINAL = 200.0  # nothing happens later to a line that a table can hold
_RTOL = 3e-3  # most nodes end far below this
_X_SOFT = 0.02  # lines below this may be partly absorbed, and are solved more closely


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


def _line_place(x_inj: Array, z: Array, cosmo: Cosmology) -> Array:
    """ln x of the line today."""
    return np.log(x_inj * scattering(x_inj, compton_depth(z, cosmo))[0])


def thermalized(x: Array, x_inj: Array) -> Array:
    """Δn per ΔN/N, (lines, x), once all of a line's energy is in a temperature shift."""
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
        problem = pose(line, cosmo, Options(z_end=_Z_FINAL, cooling=False))
        rtol = _RTOL / 3 if sharp and x_inj < _X_SOFT else _RTOL
        result = evolve(replace(problem, options=problem.options.replace(rtol=rtol)))
    if not result.error <= _RTOL:
        raise SolverError(
            f"the line x_inj = {x_inj:.4g}, z_h = {z_h:.4g} has an error of {result.error:.1e}, "
            "too large for a table"
        )
    grid, delta_n, ln_x = result._grid, result._values / amount, OFFSETS
    if sharp:
        delta_n -= y_era(grid.x, np.array([x_inj]), np.array([z_h]), 0, _WIDTH, cosmo)[0]
        ln_x = ln_x + _line_place(np.array(x_inj), np.array(z_h), cosmo)
    else:
        delta_n = grid.strip(delta_n) / escaping_share(np.array(z_h), cosmo)
    inside = np.clip(ln_x, grid.ln_x[0], grid.ln_x[-1])
    return lagrange(grid.ln_x, grid.x**3 * delta_n, inside, 8) * _fading(ln_x - inside)


def _fading(beyond: Array) -> Array:
    """How x³Δn goes on past an end in ln x. At the low end, Δn ∝ 1/x."""
    return np.exp(np.where(beyond < 0, 2, -50) * beyond)


def _look_up(rows: Array, offsets: Array) -> Array:
    """Each row of x³Δn at its own row of offsets."""
    inside = np.clip(offsets, OFFSETS[3], OFFSETS[-4])
    values, beyond = along_rows(OFFSETS, rows, np.arange(len(rows)), inside), offsets - inside
    return values * _fading(beyond) if beyond.any() else values


@dataclass(frozen=True, eq=False)
class Era:
    """Nodes that are Chebyshev's in ln z_h, and smoothly spaced in ln x_inj."""

    ln_z: Array
    ln_x: Array
    values: Array  # (ln_z, ln_x, OFFSETS)
    cosmo: Cosmology

    @lazy
    def sharp(self) -> bool:
        return bool(self.ln_z.mean() < math.log(Z_DISSOLVED))

    def _scale(self, x_inj: Array, z: Array) -> Array:
        """What the values are divided by for interpolation, for a row of x_inj at each z.

        An absorbed line leaves x_inj times less than one that survives, so the errors of the
        latter would swamp it. The root of the survival is a compromise that stays smooth.
        """
        if not self.sharp:
            return np.ones(x_inj.shape)
        return x_inj / (1 + x_inj) + np.exp(-absorption_depth(x_inj, z, 0, self.cosmo) / 2)

    @lazy
    def _scaled(self) -> Array:
        x_inj = np.tile(np.exp(self.ln_x), (self.ln_z.size, 1))
        return self.values / self._scale(x_inj, np.exp(self.ln_z))[:, :, None]

    def _rows(self, parts: Array, z: Array, mix: Array, rough: bool = False) -> Array:
        """The values, (lines, mixtures, OFFSETS), for sums of the parts of each line at its z.

        A `rough` interpolation is of one order less in both directions.
        """
        distinct, which = np.unique(np.log(z), return_inverse=True)
        used = np.arange(self.ln_z.size) != (self.ln_z.size // 2 if rough else -1)
        in_z = np.zeros((distinct.size, used.size))
        in_z[:, used] = lagrange_weights(self.ln_z[used], distinct, used.size - rough)
        ln_x = np.log(parts).ravel().clip(*self.ln_x[[0, -1]])  # only far wings are outside
        in_x = lagrange_weights(self.ln_x, ln_x, POINTS - rough)
        near = np.flatnonzero(in_x.any(axis=0))
        columns = slice(near[0], near[-1] + 1)
        at_z = np.tensordot(in_z, self._scaled[:, columns], 1)
        weights = mix * self._scale(parts, z)[:, None] @ in_x[:, columns].reshape(*parts.shape, -1)
        return weights @ (at_z[0] if distinct.size == 1 else at_z[which])

    def _spectra(self, x: Array, parts: Array, z: Array, rows: Array, strip: bool) -> Array:
        """What rows of the shape (lines, parts, OFFSETS) add to Δn, as (lines, x)."""
        if self.sharp:
            places = _line_place(parts, z[:, None], self.cosmo).reshape(-1, 1)
            shift = -(rows @ _OFFSET_WEIGHTS).sum(axis=1) / (3 * G2) * strip
        else:
            places, rows = (
                np.zeros((z.size, 1)),
                rows * escaping_share(z, self.cosmo)[:, None, None],
            )
            shift = -(rows @ (_OFFSET_WEIGHTS * np.exp(OFFSETS)))[:, 0] / (4 * G3) * (not strip)
        values = _look_up(rows.reshape(-1, OFFSETS.size), np.log(x) - places)
        total = values.reshape(z.size, -1, x.size).sum(axis=1)
        return total / x**3 + np.outer(shift, _g_bb(x, _planck(x)))

    def response(
        self, x: Array, x_inj: Array, z: Array, z_end: float, width: float, strip: bool
    ) -> Array:
        """Δn per ΔN/N, (lines, x), from lines of σ/x = `width` at pairs of x_inj and z."""
        ratios, shares = widening(width, _WIDTH)
        parts = x_inj[:, None] * ratios
        if self.sharp:  # each part ends up in a place of its own
            base, mix = y_era(x, x_inj, z, z_end, width, self.cosmo, strip), np.diag(shares)
        else:
            base, mix = thermalized(x, x_inj) * (not strip), shares[None, :]
        return base + self._spectra(x, parts, z, self._rows(parts, z, mix), strip)

    def uncertainty(self, x: Array, x_inj: Array, z: Array) -> Array:
        """The last term of the interpolation, stripped. As a rule it is larger than the error."""
        parts, mix = x_inj[:, None], np.ones((1, 1))
        change = self._rows(parts, z, mix) - self._rows(parts, z, mix, rough=True)
        return self._spectra(x, parts, z, change, strip=True)
