"""Photon diffusion in the tightly coupled plasma (Silk 1968; Kaiser 1983)."""

from functools import lru_cache

import numpy as np

from .._util.checks import Array
from .._util.remember import remembered
from ..constants import C_LIGHT, MPC
from ..cosmology import _timeline
from ..cosmology._expansion import expansion_rate
from ..cosmology._parameters import Cosmology
from .rates import rates


@lru_cache(maxsize=16)
def _log_tables(cosmo: Cosmology) -> tuple[Array, Array]:
    a_inv = _timeline.ONE_PLUS_Z
    loading = 0.75 * cosmo.Omega_b * cosmo._rho_critical / cosmo._rho_gamma / a_inv  # R
    horizon = C_LIGHT / MPC * a_inv / expansion_rate(a_inv - 1, cosmo)
    friction = (16 / 15 + loading**2 / (1 + loading)) / (6 * (1 + loading))
    growth = friction * horizon**2 / rates(cosmo).thomson
    # Before the timeline starts, radiation dominates and k_D⁻² ∝ a³.
    return np.log(growth[0] / 3 + _timeline.cumulative(growth)), np.log(growth)


@remembered
def diffusion(z: Array, cosmo: Cosmology) -> tuple[Array, Array]:
    """k_D⁻² and |dk_D⁻²/dz| in Mpc², for checked arguments."""
    earlier = np.minimum((1 + _timeline.Z_MAX) / (1 + z), 1) ** 3
    area, growth = (earlier * np.exp(_timeline.look_up(table, z)) for table in _log_tables(cosmo))
    return area, growth / (1 + z)
