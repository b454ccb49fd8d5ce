"""Particle physics: scenarios given by masses, lifetimes, cross-sections and couplings.

All of them default to ``physics="full"``.
"""

from ._annihilation import DMAnnihilation
from ._axion import AxionResonance
from ._black_holes import PBHEvaporation
from ._dark_photon_dm import DarkPhotonDM
from ._decay import DecayingDM
from ._scattering import DMScattering
from ._tensors import TensorDamping

__all__ = [
    "AxionResonance",
    "DMAnnihilation",
    "DMScattering",
    "DarkPhotonDM",
    "DecayingDM",
    "PBHEvaporation",
    "TensorDamping",
]
