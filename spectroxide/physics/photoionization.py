"""How H, He and He⁺ absorb photons (Verner, Ferland, Korista & Yakovlev 1996)."""

from functools import partial

import numpy as np

from .._core import gas as kernel
from .._util.checks import Array
from ..constants import SIGMA_T
from ..cosmology import Cosmology
from ..cosmology._recfast import State
from ..cosmology._reionization import depth_per_electron

THRESHOLDS = kernel.BINDING_ENERGIES  # eV


def cross_section(species: int, energy: Array) -> Array:
    """In m², for H (0), He (1) or He⁺ (2), at energies in eV. It is zero below the threshold."""
    flat = np.ascontiguousarray(energy, dtype=float).ravel()
    return kernel.cross_section(species, flat).reshape(np.shape(energy))


CROSS_SECTIONS = tuple(partial(cross_section, species) for species in range(3))


def columns(gas: State, z: Array, cosmo: Cosmology) -> Array:
    """n c/H of each absorber in 1/m², which times its cross-section is the depth per unit s."""
    f = cosmo._f_helium
    absorbers = np.maximum([gas.h_0, f * gas.he_0, f * gas.he_1], 0)
    return absorbers * (depth_per_electron(z, cosmo) / SIGMA_T)
