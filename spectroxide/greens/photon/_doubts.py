"""Bounds on what the linear methods miss for a line, as x³Δn per ΔN/N without its shift.

The form of each term is that of its cause. The factors are envelopes of the distance from the
PDE over 1e-7 ≤ x_inj ≤ 200 and 100 ≤ z ≤ 5e6, and tests hold them against it.
"""

import math

import numpy as np

from ...constants import ALPHA_RHO
from ...cosmology import Cosmology
from .._depths import absorption_depth, compton_depth
from .._visibility import survival
from ._analytic import Z_BETWEEN, critical_frequency, surviving_share
from ._era import X_BALANCED

# Peaks in the band: of the shift that a unit ΔN/N stands for, and of μ from heat α_ρ.
_PER_PHOTON, _PER_X = 1.6, 0.42


def _y_era(x: float, z: float, peak: float, cosmo: Cosmology) -> float:
    y = float(compton_depth(np.array(z), cosmo))
    tau = max(float(absorption_depth(np.array(x), z, 0, cosmo)), 0)
    # Scattering lifts photons to where τ_ff ∝ 1/x² is smaller.
    lift = min(y * (1 + 2 * tau), 0.8 * math.sqrt(y))
    escaping = math.exp(-tau * math.exp(-2 * lift)) - math.exp(-tau)
    # Heat, from absorption or recoil, is no longer a pure y-distortion.
    absorbed = x / (x + math.exp(-tau)) * -math.expm1(-tau)
    shape = y * (0.8 + 6.5 * max(absorbed, x / (x + 8))) + min(x * y, 0.015)
    return (0.002 + 0.015 * absorbed + shape) * peak + _PER_PHOTON * escaping


def _mu_era(x: float, z: float, cosmo: Cosmology) -> float:
    y, tau = float(compton_depth(np.array(z), cosmo)), float(critical_frequency(np.array(z))) / x
    photons = X_BALANCED * math.exp(-tau)
    visibility = 0.025 + 0.08 * (2e5 / z) ** 3 + 0.1 * (z / 5e6) ** 3
    absorption = min(2.5 * tau, 0.04 + 0.03 * tau)
    unfinished = math.exp(-0.7 * y) * (0.06 + (3 + tau) / (1 + x / 0.04))  # soft lines take longest
    doubt = visibility * abs(x - photons) + (absorption + unfinished) * photons
    return _PER_X * float(survival(np.array(z))) * doubt


def of_formula(x: float, z: float, peak: float, cosmo: Cosmology) -> float:
    """The error of the analytic function, whose own peak is given."""
    return _mu_era(x, z, cosmo) if z > Z_BETWEEN else _y_era(x, z, peak, cosmo)


def of_linearity(x: float, z: float, peak: float, number: float, cosmo: Cosmology) -> float:
    """The error of any linear response, when the line holds `number` as |ΔN/N|."""
    y, surviving = float(compton_depth(np.array(z), cosmo)), surviving_share(np.array(x), z, cosmo)
    # A soft line rivals the blackbody's occupation long before it rivals its number.
    stimulated = surviving / (surviving + x / 3) * y / (y + 0.01) / (1 + y / 10) / (2 * x * x)
    # A μ that is not small thermalizes at another rate.
    thermal = (2 + 45 * min(z / 2.5e6, 1)) * ALPHA_RHO * abs(x - X_BALANCED * surviving)
    # The balance of energy and number moves, even where the linear signal vanishes.
    balance = _PER_X * surviving * (3 + 90 * (z / 3e6) ** 2.5) * survival(np.array(z))
    return number * float((stimulated + thermal) * peak + balance)
