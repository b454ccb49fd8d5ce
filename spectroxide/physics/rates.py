"""How fast photons and gas interact, per unit s = −ln(1 + z), on the timeline."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._util.checks import Array
from ..constants import ELECTRON_ENERGY, K_B
from ..cosmology import _timeline
from ..cosmology._expansion import expansion_rate
from ..cosmology._ionization import Plasma, plasma
from ..cosmology._parameters import Cosmology
from . import compton, double_compton, free_free


class Rates(NamedTuple):
    """The factors of each process that depend on neither x nor T_e (the paper's appendix A)."""

    theta: Array  # θ_γ = kT_γ/m_e c²
    thomson: Array  # dτ/ds
    double_compton: Array  # (dτ/ds) K_dc/H_dc(x)
    free_free_1: Array  # (dτ/ds) K_br eˣ/g_ff at T_e = T_γ, for ions of charge 1
    free_free_2: Array  # the same for charge 2
    heat_capacity: Array  # C = (3/2)(n_e + n_H + n_He) kT_γ/ρ_γ


@lru_cache(maxsize=16)
def _per_particle(cosmo: Cosmology) -> Rates:
    """The rates for one electron and one ion of each kind per H nucleus; C is for one particle."""
    a_inv = _timeline.ONE_PLUS_Z
    theta = K_B * cosmo.T_cmb / ELECTRON_ENERGY * a_inv
    n_h = cosmo._n_hydrogen * a_inv * a_inv * a_inv
    thomson = compton.scattering_rate(n_h) / expansion_rate(a_inv - 1, cosmo)
    ion = thomson * free_free.emissivity(theta, n_h)
    capacity = np.full(theta.size, 1.5 * cosmo._n_hydrogen * K_B * cosmo.T_cmb / cosmo._rho_gamma)
    return Rates(theta, thomson, thomson * double_compton.emissivity(theta), ion, 4 * ion, capacity)


def rates_in(cosmo: Cosmology, gas: Plasma, free_free_scale: Array | float = 1.0) -> Rates:
    """The rates for any history of the ions."""
    unit, electrons = _per_particle(cosmo), gas.x_e * free_free_scale
    return Rates(
        theta=unit.theta,
        thomson=unit.thomson * gas.x_e,
        double_compton=unit.double_compton * gas.x_e,
        free_free_1=unit.free_free_1 * electrons * gas.charge_1,
        free_free_2=unit.free_free_2 * electrons * gas.charge_2,
        heat_capacity=unit.heat_capacity * (gas.x_e + (1 + cosmo._f_helium)),
    )


@lru_cache(maxsize=16)
def rates(cosmo: Cosmology) -> Rates:
    """The rates for a cosmology's own ions."""
    return rates_in(cosmo, plasma(cosmo))


def log_rates_in(cosmo: Cosmology, gas: Plasma, free_free_scale: Array | float = 1.0) -> Array:
    """The logarithms of `rates_in`, a row for each node of the timeline, for the kernels."""
    table = np.stack(rates_in(cosmo, gas, free_free_scale), axis=1)
    table += 1e-100  # an absent ion gets a rate too small to matter, so that it has a logarithm
    return np.log(table, out=table)


@lru_cache(maxsize=16)
def log_rate_table(cosmo: Cosmology) -> Array:
    """`log_rates_in` a cosmology's own ions."""
    return log_rates_in(cosmo, plasma(cosmo))
