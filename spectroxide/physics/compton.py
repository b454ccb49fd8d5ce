"""Compton scattering of photons on thermal electrons."""

import numpy as np

from .._util.checks import Array
from ..constants import C_LIGHT, SIGMA_T


def scattering_rate(n_e: Array) -> Array:
    """dτ/dt in 1/s, for `n_e` free electrons per m³."""
    return n_e * (SIGMA_T * C_LIGHT)


def relativistic_correction(x: Array) -> Array:
    """b(x), where the Kompaneets flux is divided by 1 + θ_γ b to first order in θ_γ = kT/m_e c².

    The first three terms follow from the moments of the Klein–Nishina kernel, for electrons
    slightly off the photons' temperature. The last is its fourth-derivative term, averaged over
    the low-frequency solution μ ∝ exp(−x_c/x). This is not the SZ effect of very hot gas.
    """
    soft = x / -np.expm1(-x)  # x (1 + n_pl)
    return -2.5 + 4.2 * (2 * soft - x - soft * (soft - x)) + 1.75 / (1 + x * x)
