"""The default ionization history: Saha's equilibrium for helium, Peebles' atom for hydrogen.

The gas is taken to be at the photons' temperature. All abundances are per hydrogen nucleus.
"""

import numpy as np

from .._core.gas import BINDING_ENERGIES
from .._core.relaxation import relax
from .._util.checks import Array
from ..constants import C_LIGHT, EV, H_PLANCK, K_B, M_ELECTRON
from . import _timeline
from ._expansion import expansion_rate
from ._parameters import Cosmology

# Ionization energies of H, He and He⁺, as temperatures.
_HYDROGEN, _HELIUM_1, _HELIUM_2 = (energy * EV / K_B for energy in BINDING_ENERGIES)
_TWO_PHOTON_RATE = 8.2246  # 2s → 1s, in 1/s
_FUDGE = 1.125  # makes the three-level atom mimic the full one
_SAHA_SWEEPS = 6  # each gains more than a digit
# Peebles' equation takes over at this temperature in K. It is so stiff there that its solution
# is Saha's, and X_e has no kink.
_HANDOVER = 7000.0


def electron_states(temperature: Array) -> Array:
    """(2π m_e kT/h²)^(3/2) in 1/m³."""
    square = 2 * np.pi * M_ELECTRON * K_B / H_PLANCK**2 * temperature
    return square * np.sqrt(square)


def _saha(temperature: Array, n_h: Array, f_he: float) -> tuple[Array, Array, Array]:
    """H⁺, He⁺ and He²⁺ in equilibrium with all the free electrons."""
    states = electron_states(temperature) / n_h
    hydrogen = states * np.exp(-_HYDROGEN / temperature)
    first = 4 * states * np.exp(-_HELIUM_1 / temperature)
    second = states * np.exp(-_HELIUM_2 / temperature)
    from_helium = np.zeros_like(temperature)
    for _ in range(_SAHA_SWEEPS):
        linear = hydrogen + from_helium
        h_1 = 2 * hydrogen / (linear + np.sqrt(linear * linear + 4 * hydrogen))
        x_e = h_1 + from_helium
        he_1 = f_he * first / (x_e + first * (1 + second / x_e))
        he_2 = he_1 * second / x_e
        from_helium = he_1 + 2 * he_2
    return h_1, he_1, he_2


def _case_b(temperature: Array) -> Array:
    """Péquignot, Petitjean & Boisson's (1991) recombination coefficient, in m³/s."""
    t_4 = temperature / 1e4
    return _FUDGE * 4.309e-19 * t_4**-0.6166 / (1 + 0.6703 * t_4**0.53)


def ions(cosmo: Cosmology) -> tuple[Array, Array, Array]:
    """H⁺, He⁺ and He²⁺ on the timeline."""
    a_inv = _timeline.ONE_PLUS_Z
    temperature, n_h = cosmo.T_cmb * a_inv, cosmo._n_hydrogen * a_inv * a_inv * a_inv
    h_1, he_1, he_2 = np.zeros((3, a_inv.size))
    warm = temperature > 2000  # helium is neutral below
    h_1[warm], he_1[warm], he_2[warm] = _saha(temperature[warm], n_h[warm], cosmo._f_helium)

    late = temperature < _HANDOVER
    temperature, n_h = temperature[late], n_h[late]
    rate = expansion_rate(a_inv[late] - 1, cosmo)
    alpha = _case_b(temperature)
    beta = alpha * electron_states(temperature) * np.exp(-_HYDROGEN / 4 / temperature)
    lyman_alpha = H_PLANCK * C_LIGHT / (0.75 * K_B * _HYDROGEN)
    trapping = lyman_alpha**3 * n_h / (8 * np.pi * rate)
    h_1[late] = relax(
        h_1[late],
        _timeline.STEP,
        gain=beta * np.exp(-0.75 * _HYDROGEN / temperature) / rate,
        loss=alpha * n_h / rate,
        offset=(he_1 + 2 * he_2)[late],
        upper=trapping * _TWO_PHOTON_RATE,
        lower=trapping * (_TWO_PHOTON_RATE + beta),
    )
    return h_1, he_1, he_2
