"""How fast photons and gas interact, per unit s = −ln(1 + z), on the timeline."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._util.checks import Array
from ..constants import ALPHA, C_LIGHT, COMPTON_WAVELENGTH, ELECTRON_ENERGY, I4, K_B, SIGMA_T
from ..cosmology import _timeline
from ..cosmology._expansion import expansion_rate
from ..cosmology._ionization import plasma
from ..cosmology._parameters import Cosmology


class Rates(NamedTuple):
    """The factors of each process that depend on neither x nor T_e (the paper's appendix A)."""

    theta: Array  # θ_γ = kT_γ/m_e c²
    thomson: Array  # dτ/ds
    double_compton: Array  # (dτ/ds) K_dc/H_dc(x)
    free_free_1: Array  # (dτ/ds) K_br eˣ/g_ff at T_e = T_γ, for ions of charge 1
    free_free_2: Array  # the same for charge 2
    heat_capacity: Array  # C = (3/2)(n_e + n_H + n_He) kT_γ/ρ_γ


@lru_cache(maxsize=16)
def rates(cosmo: Cosmology) -> Rates:
    """The rates of a cosmology."""
    a_inv, gas = _timeline.ONE_PLUS_Z, plasma(cosmo)
    theta = K_B * cosmo.T_cmb / ELECTRON_ENERGY * a_inv
    n_h = cosmo._n_hydrogen * a_inv * a_inv * a_inv
    thomson = gas.x_e * n_h * (SIGMA_T * C_LIGHT) / expansion_rate(a_inv - 1, cosmo)
    free_free = ALPHA * COMPTON_WAVELENGTH**3 / (2 * np.pi * np.sqrt(6 * np.pi))
    free_free = free_free * thomson * n_h / (theta * theta * theta * np.sqrt(theta))
    per_particle = 1.5 * cosmo._n_hydrogen * K_B * cosmo.T_cmb / cosmo._rho_gamma
    return Rates(
        theta=theta,
        thomson=thomson,
        double_compton=4 * ALPHA / (3 * np.pi) * I4 * thomson * theta**2 / (1 + 14.16 * theta),
        free_free_1=free_free * gas.charge_1,
        free_free_2=free_free * 4 * gas.charge_2,
        heat_capacity=per_particle * (gas.x_e + 1 + cosmo._f_helium),
    )


@lru_cache(maxsize=16)
def log_rate_table(cosmo: Cosmology) -> Array:
    """The logarithms of `rates`, a row for each node of the timeline, as the kernels take them."""
    # An ion that is absent gets a rate too small to matter, so that it has a logarithm.
    return np.log(np.stack(rates(cosmo), axis=1) + 1e-100)
