"""Scenarios: histories of injected heat and photons."""

from ._custom import CustomHeating, CustomPhotons
from ._dark_photon import DarkPhotonResonance
from ._heat import AnnihilatingDM, AnnihilatingDMPWave, DecayingParticle, SingleBurst
from ._photons import DecayingParticlePhoton, MonochromaticPhoton
from ._scenario import Scenario, parameter

__all__ = [
    "AnnihilatingDM",
    "AnnihilatingDMPWave",
    "CustomHeating",
    "CustomPhotons",
    "DarkPhotonResonance",
    "DecayingParticle",
    "DecayingParticlePhoton",
    "MonochromaticPhoton",
    "Scenario",
    "SingleBurst",
    "parameter",
]
