"""How H, He and He⁺ absorb photons (Verner, Ferland, Korista & Yakovlev 1996)."""

from functools import partial

import numpy as np

from .._core import gas as kernel
from .._util.checks import Array
from ..constants import EV, K_B, SIGMA_T
from ..cosmology import Cosmology
from ..cosmology._recfast import State
from ..cosmology._reionization import depth_per_electron

THRESHOLDS = kernel.BINDING_ENERGIES  # eV


def cross_section(species: int, energy: Array) -> Array:
    """In m², for H (0), He (1) or He⁺ (2), at energies in eV. It is zero below the threshold."""
    flat = np.ascontiguousarray(energy, dtype=float).ravel()
    return kernel.cross_section(species, flat).reshape(np.shape(energy))


CROSS_SECTIONS = tuple(partial(cross_section, species) for species in range(3))


def ev_per_x(s: Array | float, cosmo: Cosmology) -> Array:
    """kT_γ in eV, at s = −ln(1 + z)."""
    return K_B * cosmo.T_cmb / EV * np.exp(-s)


def columns(gas: State | Array, z: Array, cosmo: Cosmology) -> Array:
    """n c/H of each absorber in 1/m², which times its cross-section is the depth per unit s.

    `gas` may also be rows of H⁰/H, He⁰/He and He⁺/He.
    """
    h_0, he_0, he_1 = (gas.h_0, gas.he_0, gas.he_1) if isinstance(gas, State) else gas
    absorbers = np.array([h_0, cosmo._f_helium * he_0, cosmo._f_helium * he_1])
    return absorbers * (depth_per_electron(z, cosmo) / SIGMA_T)
