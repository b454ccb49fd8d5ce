"""Scenarios: histories of injected heat and photons."""

from ._acoustic import AcousticBump, AcousticDamping, AcousticPeak, AcousticStep
from ._custom import CustomHeating, CustomPhotons
from ._dark_photon import DarkPhotonResonance
from ._heat import AnnihilatingDM, AnnihilatingDMPWave, DecayingParticle, SingleBurst
from ._photons import DecayingParticlePhoton, MonochromaticPhoton
from ._scenario import Scenario, parameter
from ._tables import TabulatedHeating, TabulatedPhotons
from ._terms import ColdBath, Conversion, Field, GasHeat, Heat, Line

__all__ = [
    "AcousticBump",
    "AcousticDamping",
    "AcousticPeak",
    "AcousticStep",
    "AnnihilatingDM",
    "AnnihilatingDMPWave",
    "ColdBath",
    "Conversion",
    "CustomHeating",
    "CustomPhotons",
    "DarkPhotonResonance",
    "DecayingParticle",
    "DecayingParticlePhoton",
    "Field",
    "GasHeat",
    "Heat",
    "Line",
    "MonochromaticPhoton",
    "Scenario",
    "SingleBurst",
    "TabulatedHeating",
    "TabulatedPhotons",
    "parameter",
]
