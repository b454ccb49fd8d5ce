"""Resonant conversion of CMB photons into dark photons (the paper's section 6)."""

from dataclasses import dataclass
from typing import NamedTuple

from .._util.checks import Array
from ..cosmology import Cosmology
from ..physics.refraction import crossings, photon_energy
from ._resonance import ResonantConversion, conversion_depth
from ._scenario import parameter


class Resonance(NamedTuple):
    """A redshift at which the plasma frequency equals the mass, and γ_con there."""

    z: float
    gamma: float


def resonances(m_ev: float, cosmo: Cosmology) -> tuple[Resonance, ...]:
    """Every z at which ω_pl equals the mass, earliest first, with γ_con at ε = 1."""
    return tuple(
        Resonance(at.z, conversion_depth(m_ev**2, m_ev, photon_energy(1, at.z, cosmo), at.sweep))
        for at in crossings(m_ev, cosmo, atoms=False)
    )


@dataclass(frozen=True)
class DarkPhotonResonance(ResonantConversion):
    """A dark photon of mass `m_ev` and kinetic mixing `epsilon`.

    Wherever the plasma frequency equals the mass, a photon converts with probability
    1 − exp(−γ_con/x). With ``physics="full"`` atoms add to the photon's mass, so that below
    1e-9 eV each frequency converts at its own redshift.

    Examples
    --------
    >>> import spectroxide as sx
    >>> print(f"{sx.solve(sx.DarkPhotonResonance(1e-8, 1e-6)).mu:.1e}")
    7.4e-06
    """

    type = "dark_photon_resonance"

    epsilon: float = parameter("kinetic mixing", low=0, high=1, symbol=r"\epsilon")
    m_ev: float = parameter("mass", "eV", positive=True, symbol="m")

    def _mixing(self, energy: Array, z: Array) -> float:
        return self.epsilon * self.m_ev**2
