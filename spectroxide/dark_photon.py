"""Resonant conversion into dark photons."""

from typing import Any

from .cosmology import Cosmology
from .cosmology._parameters import resolve
from .injection import DarkPhotonResonance
from .injection._dark_photon import resonances as _resonances

__all__ = ["gamma_con", "resonances"]


def resonances(eps: Any, m: Any, cosmo: Cosmology | None = None) -> list[tuple[float, float]]:
    """(γ_con, z_res) of every resonance, earliest first, for mixing `eps` and mass `m` in eV.

    There is more than one only if the cosmology has reionization.
    """
    model = DarkPhotonResonance(eps, m)
    return [(model.epsilon**2 * gamma, z) for z, gamma in _resonances(model.m_ev, resolve(cosmo))]


def gamma_con(eps: Any, m: Any, cosmo: Cosmology | None = None) -> tuple[float, float]:
    """The conversion parameter and its redshift, (γ_con, z_res), for mixing `eps` and mass `m`.

    `m` is in eV. With several resonances, γ_con is their sum and z_res the earliest.
    """
    found = resonances(eps, m, cosmo)
    return sum(gamma for gamma, _ in found), found[0][1]
