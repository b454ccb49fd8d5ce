"""A line that is scattered too little to lose its identity (Chluba 2015; the paper's G_y)."""

import math

import numpy as np

from ..._checks import Array
from ...constants import ALPHA_RHO, G2
from ...cosmology import Cosmology
from ...shapes import _planck, _y_shape
from .._depths import absorption_depth, compton_depth
from ._quadrature import line_parts

_BLUR = 0.05  # parts of a line are spread over at least this share of its width, so they merge


def scattering(x_inj: Array, y_gamma: float) -> tuple[Array, Array]:
    """The factor by which scattering changes a line's energy, and its variance in ln x."""
    f, recoil = np.exp(-x_inj) * (1 + x_inj * x_inj / 2), x_inj * y_gamma
    alpha, beta = (3 - 2 * f) / np.sqrt(1 + recoil), 1 / (1 + recoil * (1 - f))
    return np.exp((alpha + beta) * y_gamma) / (1 + recoil), 2 * beta * y_gamma


def y_era(x: Array, x_inj: Array, z: float, z_end: float, width: float, cosmo: Cosmology) -> Array:
    """Δn per ΔN/N at z_end, (x_inj, x), from lines of σ/x = `width` released at z."""
    y_gamma = max(
        float(compton_depth(np.array(z), cosmo) - compton_depth(np.array(z_end), cosmo)), 0
    )
    least = (_BLUR * width) ** 2 + 1e-30
    narrowest = scattering(x_inj.max() * (1 + 3 * width), y_gamma)[1]
    ratios, shares = line_parts(width, math.sqrt(max(narrowest, least)))
    parts = x_inj[:, None] * ratios
    surviving = shares * np.exp(-absorption_depth(parts, z, z_end, cosmo))
    gain, variance = scattering(parts, y_gamma)
    variance = np.maximum(variance, least)

    distance = np.log(x) - (np.log(parts * gain) - variance / 2)[:, :, None]
    profiles = np.exp(np.maximum(distance * distance * (-0.5 / variance[:, :, None]), -700))
    heights = G2 * surviving / np.sqrt(2 * np.pi * variance)
    bump = (heights[:, None, :] @ profiles)[:, 0] / x**3
    heat = ALPHA_RHO * (parts * (shares - surviving * gain)).sum(axis=1)
    return bump + heat[:, None] / 4 * _y_shape(x, _planck(x))
