"""Reionization: an ionized phase that comes to fill space, in CAMB's form (Lewis 2008)."""

from functools import lru_cache

import numpy as np

from .._util.checks import Array
from ..constants import C_LIGHT, SIGMA_T
from ..errors import UnphysicalError
from . import _timeline
from ._expansion import expansion_rate
from ._parameters import Cosmology

TEMPERATURE = 1e4  # K
WIDTH = 0.5  # in z
_HELIUM_Z, _HELIUM_WIDTH = 3.5, 0.4
_Z_RANGE = (0.0, 100.0)


def _filling(z: Array, z_re: float) -> Array:
    return (
        1 + np.tanh(((1 + z_re) ** 1.5 - (1 + z) ** 1.5) / (1.5 * WIDTH * (1 + z_re) ** 0.5))
    ) / 2


def ions(z: Array, f_helium: float) -> tuple[Array, Array, Array]:
    """H⁺, He⁺ and He²⁺ per hydrogen nucleus, within the ionized phase."""
    bare = f_helium * (1 + np.tanh((_HELIUM_Z - z) / _HELIUM_WIDTH)) / 2
    return np.ones_like(bare), f_helium - bare, bare


def electrons(z: Array, f_helium: float) -> Array:
    """X_e within the ionized phase."""
    return 1 + f_helium + ions(z, f_helium)[2]


def depth_per_electron(z: Array, cosmo: Cosmology) -> Array:
    """Thomson's dτ/ds for X_e = 1."""
    return SIGMA_T * C_LIGHT * cosmo._n_hydrogen * (1 + z) ** 3 / expansion_rate(z, cosmo)


@lru_cache(maxsize=16)
def midpoint(cosmo: Cosmology) -> float:
    """The redshift at which half of space is ionized, so that the phase's depth is `tau_reio`."""
    z = _timeline.ONE_PLUS_Z[(_timeline.S <= 0) & (_timeline.S > -5)] - 1
    depths = _timeline.STEP * depth_per_electron(z, cosmo) * electrons(z, cosmo._f_helium)
    depths[-1] /= 2
    low, high = _Z_RANGE
    least, most = (float(depths @ _filling(z, end)) for end in _Z_RANGE)
    if not least < (tau := cosmo.tau_reio or 0.0) < most:
        raise UnphysicalError(
            f"tau_reio = {tau:g} needs reionization outside {low:g} < z < {high:g}, which gives "
            f"{least:.2g} to {most:.2g} in this cosmology"
        )
    while high - low > 1e-9:
        middle = (low + high) / 2
        low, high = (middle, high) if depths @ _filling(z, middle) < tau else (low, middle)
    return low


def filling(z: Array, cosmo: Cosmology) -> Array:
    """The share of space that is reionized: none without a `tau_reio`."""
    return np.zeros_like(z) if cosmo.tau_reio is None else _filling(z, midpoint(cosmo))
