"""The share of late heat that has passed from the gas to the photons when a run ends.

With K = 4θ dτ/ds, the gas obeys C dδ/ds = q − Kδ − Cδ, where the last term is lost to the
expansion. Of the heat given at s, the photons then have the share g/C at s_end, where

    dg/ds = (K/C + 1) g − K,   g(s_end) = 0.

Whatever is missing is missing from a y-distortion, since it takes z < 2000 or the last moments
of a run for the gas to lag.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._util.checks import Array
from ..cosmology import Cosmology
from ..cosmology._timeline import S, cumulative, look_up
from ..physics.rates import rates

_Z_TIGHT = 3000.0  # above this, under 1e-6 of any heat stays in the gas
_FREE_FREE = 12.0  # the peak of free-free emission per unit rate, over that of y


class _Gas(NamedTuple):
    """Tables on the timeline."""

    capacity: Array  # C
    rate: Array  # at which δ relaxes, per unit s
    depth: Array  # ∫ rate ds from each node to the last
    passed: Array  # g/C for a run to the last node


@lru_cache(maxsize=16)
def _gas(cosmo: Cosmology, expanding: bool) -> _Gas:
    table = rates(cosmo)
    capacity, coupling = table.heat_capacity, 4 * table.theta * table.thomson
    rate = coupling / capacity + expanding
    depth = cumulative(rate[::-1])[::-1].copy()
    # An exponential integrator, exact where the equilibrium is linear in the depth.
    steps, equilibrium = -np.diff(depth), coupling / rate
    kept, mean = np.exp(-steps), -np.expm1(-steps) / steps
    gains = equilibrium[:-1] * (1 - mean) + equilibrium[1:] * (mean - kept)
    g = [0.0]
    for factor, gain in zip(kept[::-1].tolist(), gains[::-1].tolist(), strict=True):
        g.append(factor * g[-1] + gain)
    return _Gas(capacity, rate, depth, np.array(g[::-1]) / capacity)


def delivered(z: Array, z_end: float, cosmo: Cosmology, expanding: bool = True) -> Array:
    """The share of the heat given to the gas at each z that the photons have at z_end."""
    gas, share, late = _gas(cosmo, expanding), np.ones(z.size), z < max(_Z_TIGHT, 1.01 * z_end)
    z = np.append(z[late], z_end)
    capacity, depth, passed = (look_up(v, z) for v in (gas.capacity, gas.depth, gas.passed))
    held = np.exp(np.minimum(depth[-1] - depth, 0)) * capacity[-1] / capacity
    share[late] = (passed - held * passed[-1])[:-1]
    return share


def excursion(z: Array, rate: Array, cosmo: Cosmology) -> tuple[Array, Array]:
    """The δ that heating at `rate` per unit s leads to if it lasts; and, roughly, the share of
    the spectrum's peak that free-free emission then makes."""
    table, s = rates(cosmo), -np.log1p(z)
    coupling = 4 * table.theta * table.thomson
    free_free = _FREE_FREE * (table.free_free_1 + table.free_free_2) / coupling
    return rate / np.interp(s, S, coupling + table.heat_capacity), np.interp(s, S, free_free)
