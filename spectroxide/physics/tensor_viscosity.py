"""The heat that the photons' viscosity takes from tensor modes (arXiv:1407.3653).

d(Δρ/ρ)/dz = 4H_r²/(45 τ̇ H (1 + z)) ∫ d ln k P_T D · 2[u j₁(u)]² K(ξ), with u = ck(1 + z)/H_r and
ξ = ck(1 + z)/τ̇. The paper has H for the radiation's part of it, H_r, which holds only before
equality.
"""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from .._util.checks import Array
from ..constants import C_LIGHT, MPC
from ..cosmology import Cosmology, _timeline
from ..cosmology._expansion import expansion_rate
from .rates import rates

_EVERY = 4
STEP = _EVERY * _timeline.STEP  # in ln k and in s alike, so that u takes few values
K: Array = 1e-4 * np.exp(STEP * np.arange(math.ceil(math.log(1e16) / STEP)))  # in 1/Mpc
_NODES = np.flatnonzero(_timeline.ONE_PLUS_Z > 450)[::_EVERY]
_NEUTRINO_DAMPING = 0.642
_U_MEAN = 30.0  # above this, oscillations give way to their mean


def _oscillation(u: Array) -> Array:
    """2[u j₁(u)]², the square of a wave's rate of strain in units of its mean."""
    strain = np.where(u < 1e-2, u * u / 3, np.sin(u) / u - np.cos(u))
    resolved = np.exp(-(np.minimum(u / _U_MEAN, 3) ** 4))
    return 2 * strain**2 * resolved - np.expm1(-(np.minimum(u / _U_MEAN, 3) ** 4))


def _transfer(xi: Array) -> Array:
    """K(ξ), by which free streaming lowers the viscosity."""
    return (1 + xi * (4.48 + 91.0 * xi)) / (1 + xi * (4.64 + xi * (90.2 + xi * (100 + 55.0 * xi))))


@lru_cache(maxsize=2)
def _kernel(cosmo: Cosmology) -> Array:
    """d(Δρ/ρ)/ds per unit ∫ P_T d ln k, for each of `_NODES` and of `K`."""
    a_inv = _timeline.ONE_PLUS_Z[_NODES]
    hubble = expansion_rate(a_inv - 1, cosmo)
    thomson = hubble * rates(cosmo).thomson[_NODES]
    radiation = cosmo._hubble * math.sqrt(cosmo._omega_radiation) * a_inv**2
    frequency = C_LIGHT / MPC * a_inv
    u = K[0] * frequency[0] / radiation[0] * np.exp(STEP * np.arange(a_inv.size + K.size - 1))
    strain = np.lib.stride_tricks.sliding_window_view(_oscillation(u), K.size)
    size = 4 / 45 * _NEUTRINO_DAMPING * radiation**2 / (thomson * hubble)
    kernel = np.empty(strain.shape)
    for start in range(0, a_inv.size, 8):  # a few rows at a time stay in the cache
        rows = slice(start, start + 8)
        xi = np.outer(frequency[rows] / thomson[rows], K)
        kernel[rows] = _transfer(xi) * strain[rows] * size[rows, None]
    return kernel


def heating(weights: Array, cosmo: Cosmology) -> Callable[[Array], Array]:
    """d(Δρ/ρ)/dz above z = 500, given ∫ P_T d ln k around each of `K`."""
    from scipy.interpolate import CubicSpline

    spline = CubicSpline(_timeline.S[_NODES], _kernel(cosmo) @ weights)
    return lambda z: spline(-np.log1p(np.minimum(z, _timeline.Z_MAX))) / (1 + z)
