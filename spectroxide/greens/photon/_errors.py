"""Bounds on what the linear methods miss for a line, as x³Δn per ΔN/N without its shift.

The form of each term is that of its cause. The factors are envelopes of the distance from the
PDE over the range of the photon table and somewhat beyond, and tests hold them against it.
All arguments are flat arrays, with an entry for each line.
"""

import numpy as np

from ..._util.checks import Array
from ...constants import ALPHA_RHO
from ...cosmology import Cosmology
from ...physics.thermalization import survival
from .._depths import absorption_depth, compton_depth, escaping_share, thermalization_speed
from ._analytic import X_BALANCED, Z_BETWEEN, critical_frequency, surviving_share

# Peaks in the band: of the shift that a unit ΔN/N stands for, and of μ from heat α_ρ.
_PER_PHOTON, _PER_X = 1.6, 0.42


def _y_era(x: Array, z: Array, peak: Array, cosmo: Cosmology) -> Array:
    y, tau = compton_depth(z, cosmo).clip(0), absorption_depth(x, z, 0, cosmo).clip(0)
    # Scattering lifts photons to where τ_ff ∝ 1/x² is smaller.
    lift = np.minimum(y * (1 + 2 * tau), 0.8 * np.sqrt(y))
    escaping = np.exp(-tau * np.exp(-2 * lift)) - np.exp(-tau)
    # Heat, from absorption or recoil, is no longer a pure y-distortion.
    absorbed = x / (x + np.exp(-tau)) * -np.expm1(-tau)
    shape = y * (0.8 + 6.5 * np.maximum(absorbed, x / (x + 8))) + np.minimum(x * y, 0.015)
    return (0.003 + 0.015 * absorbed + shape) * peak + _PER_PHOTON * escaping


def _mu_era(x: Array, z: Array, cosmo: Cosmology) -> Array:
    y, tau = compton_depth(z, cosmo), critical_frequency(z) / x
    photons = X_BALANCED * np.exp(-tau)
    visibility = 0.025 + 0.08 * (2e5 / z) ** 3 + 0.1 * (z / 5e6) ** 3
    absorption = np.minimum(2.5 * tau, 0.04 + 0.03 * tau + 0.004 * tau * tau)
    unfinished = np.exp(-0.7 * y) * (0.06 + (3 + tau) / (1 + x / 0.04))  # soft lines take longest
    # The fits know nothing of the cosmology.
    standard, ours = survival(z), escaping_share(z, cosmo)
    absorption += tau * abs(thermalization_speed(cosmo) - 1)
    visibility = visibility * standard + 1.5 * np.abs(ours - standard)
    return _PER_X * (visibility * np.abs(x - photons) + ours * (absorption + unfinished) * photons)


def of_formula(x: Array, z: Array, peak: Array, cosmo: Cosmology) -> Array:
    """The error of the analytic function, whose own peak is given."""
    early = _mu_era(x, np.maximum(z, Z_BETWEEN), cosmo)
    return np.where(z > Z_BETWEEN, early, _y_era(x, z, peak, cosmo))


def of_linearity(x: Array, z: Array, peak: Array, cosmo: Cosmology) -> Array:
    """The error of any linear response, per unit |ΔN/N| that the line holds."""
    y, surviving = compton_depth(z, cosmo), surviving_share(x, z, cosmo)
    # A soft line rivals the blackbody's occupation long before it rivals its number.
    stimulated = surviving / (surviving + x / 3) * y / (y + 0.01) / (1 + y / 10) / (2 * x * x)
    # A μ that is not small thermalizes at another rate.
    thermal = (2 + 45 * np.minimum(z / 2.5e6, 1)) * ALPHA_RHO * np.abs(x - X_BALANCED * surviving)
    # The balance of energy and number moves, even where the linear signal vanishes.
    balance = _PER_X * surviving * (3 + 90 * (z / 3e6) ** 2.5) * escaping_share(z, cosmo)
    return (stimulated + thermal) * peak + balance
