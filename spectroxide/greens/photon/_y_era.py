"""A line that is scattered too little to lose its identity (Chluba 2015; the paper's G_y)."""

import numpy as np

from ..._util.checks import Array
from ...constants import ALPHA_RHO, G2
from ...cosmology import Cosmology
from ...shapes import _g_bb, _planck, _y_shape
from .._depths import absorption_depth, compton_depth
from ._quadrature import line_parts

_BLUR = 0.05  # this share of a line's width goes to each of its parts, so that they merge
_REACH = 12.0  # standard deviations, beyond which a bump is below rounding


def scattering(x_inj: Array, y_gamma: Array) -> tuple[Array, Array]:
    """The factor by which scattering changes a line's energy, and its variance in ln x."""
    f, recoil = np.exp(-x_inj) * (1 + x_inj * x_inj / 2), x_inj * y_gamma
    alpha, beta = (3 - 2 * f) / np.sqrt(1 + recoil), 1 / (1 + recoil * (1 - f))
    return np.exp((alpha + beta) * y_gamma) / (1 + recoil), 2 * beta * y_gamma


def _bumps(ln_x: Array, centres: Array, variances: Array, numbers: Array) -> Array:
    """x³Δn, (lines, x), of log-normal bumps that are given as (lines, parts)."""
    reach = _REACH * np.sqrt(variances)
    low, high = (centres - reach).min(axis=1), (centres + reach).max(axis=1)
    line, column = np.nonzero((ln_x > low[:, None]) & (ln_x < high[:, None]))
    exponents = (ln_x[column, None] - centres[line]) ** 2 * (-0.5 / variances)[line]
    heights = G2 * numbers / np.sqrt(2 * np.pi * variances)
    result = np.zeros((low.size, ln_x.size))
    result[line, column] = np.einsum("ij,ij->i", heights[line], np.exp(exponents.clip(-300)))
    return result


def y_era(
    x: Array,
    x_inj: Array,
    z: Array,
    z_end: float,
    width: float,
    cosmo: Cosmology,
    strip: bool = False,
) -> Array:
    """Δn per ΔN/N at z_end, (lines, x), from lines of σ/x = `width` at pairs of x_inj and z."""
    y_gamma = np.maximum(compton_depth(z, cosmo) - compton_depth(np.array(z_end), cosmo), 0)
    least, width = (_BLUR * width) ** 2 + 1e-30, width * (1 - _BLUR**2) ** 0.5
    # Lines that scattering has spread about equally are split into the same parts.
    narrowest = scattering(x_inj * (1 + 3 * width), y_gamma)[1]
    levels = np.log2(np.minimum(1 + narrowest / least, 4000)).astype(int)
    ln_x, n_pl = np.log(x), _planck(x)
    result = np.empty((z.size, x.size))
    for level in np.unique(levels):
        chosen = levels == level
        ratios, shares = line_parts(width, (least * 2.0**level) ** 0.5)
        parts = x_inj[chosen, None] * ratios
        surviving = shares * np.exp(-absorption_depth(parts, z[chosen], z_end, cosmo))
        gain, variance = scattering(parts, y_gamma[chosen, None])
        variance += least
        delta_n = _bumps(ln_x, np.log(parts * gain) - variance / 2, variance, surviving) / x**3
        heat = ALPHA_RHO * (parts * (shares - surviving * gain)).sum(axis=1)
        delta_n += np.outer(heat / 4, _y_shape(x, n_pl))
        if strip:
            delta_n -= np.outer(surviving.sum(axis=1) / 3, _g_bb(x, n_pl))
        result[chosen] = delta_n
    return result
