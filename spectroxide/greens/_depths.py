"""How much scattering and absorption lie between a redshift and today."""

import math
from functools import lru_cache

import numpy as np

from .._checks import Array
from .._core.interpolation import lagrange
from .._core.probe import absorption
from ..cosmology import Cosmology, _timeline
from ..cosmology._rates import log_rate_table, rates

X_RANGE = (1e-12, 1e6)

_LN_X = np.arange(math.log(X_RANGE[0]) - 4, math.log(X_RANGE[1]) + 2, 0.2)
_TODAY = int(np.abs(_timeline.S).argmin())


def _until_today(rate: Array) -> Array:
    """∫ rate ds from each node of the timeline to z = 0, summed from the small end."""
    total = _timeline.cumulative(rate[::-1])[::-1]
    return total - total[_TODAY]


def _scale(x: Array) -> Array:
    """Takes the power laws at both ends out of an absorption rate."""
    return x * x * (1 + x)


@lru_cache(maxsize=16)
def _compton_table(cosmo: Cosmology) -> Array:
    background = rates(cosmo)
    return _until_today(background.theta * background.thomson)


@lru_cache(maxsize=4)
def _absorption_table(cosmo: Cosmology) -> Array:
    x = np.exp(_LN_X)
    scaled = absorption(x, log_rate_table(cosmo)) * _scale(x)
    return np.stack([_until_today(column) for column in scaled.T], axis=1)


def compton_depth(z: Array, cosmo: Cosmology) -> Array:
    """y_γ = ∫ θ_γ dτ."""
    return _timeline.look_up(_compton_table(cosmo), z)


@lru_cache(maxsize=64)
def _absorption_row(z: float, cosmo: Cosmology) -> Array:
    place = _TODAY - math.log1p(z) / _timeline.STEP
    node, t = int(place), place % 1
    cubic = [t * (1 - t) * (t - 2), 3 * (t * t - 1) * (t - 2), 3 * t * (1 + t) * (2 - t), t**3 - t]
    return np.array(cubic) / 6 @ _absorption_table(cosmo)[node - 1 : node + 3]


def absorption_depth(x: Array, z: float, z_end: float, cosmo: Cosmology) -> Array:
    """τ_ff from z down to z_end, at T_e = T_γ."""
    row = _absorption_row(z, cosmo) - _absorption_row(z_end, cosmo)
    return lagrange(_LN_X, row, np.log(x).ravel(), 6).reshape(x.shape) / _scale(x)
