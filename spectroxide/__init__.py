"""Spectral distortions of the cosmic microwave background."""

import pkgutil as _pkgutil

# Finds the installed kernels and data when Python starts in a checkout that hides the package.
__path__ = _pkgutil.extend_path(__path__, __name__)

from ._units import delta_n_to_delta_I
from ._version import __version__
from .api import solve
from .cosmology import Cosmology, cosmic_time, hubble, ionization_fraction
from .decomposition import Decomposition, decompose_distortion
from .errors import (
    AccuracyWarning,
    InputError,
    PhysicsWarning,
    SolverError,
    SpectroxideWarning,
    UnphysicalError,
)
from .injection import (
    AnnihilatingDM,
    AnnihilatingDMPWave,
    CustomHeating,
    CustomPhotons,
    DarkPhotonResonance,
    DecayingParticle,
    DecayingParticlePhoton,
    MonochromaticPhoton,
    Scenario,
    SingleBurst,
    parameter,
)
from .result import SolverResult
from .shapes import g_bb, mu_shape, planck, y_shape

__all__ = [
    "AccuracyWarning",
    "AnnihilatingDM",
    "AnnihilatingDMPWave",
    "Cosmology",
    "CustomHeating",
    "CustomPhotons",
    "DarkPhotonResonance",
    "DecayingParticle",
    "DecayingParticlePhoton",
    "Decomposition",
    "InputError",
    "MonochromaticPhoton",
    "PhysicsWarning",
    "Scenario",
    "SingleBurst",
    "SolverError",
    "SolverResult",
    "SpectroxideWarning",
    "UnphysicalError",
    "__version__",
    "cosmic_time",
    "decompose_distortion",
    "delta_n_to_delta_I",
    "g_bb",
    "hubble",
    "ionization_fraction",
    "mu_shape",
    "parameter",
    "planck",
    "solve",
    "y_shape",
]

_LAZY = {
    "sweep": "solve_many run_sweep FailedPoint",
    "greens": "j_bb_star j_mu j_y GreensTable",
    "greens._photon_table": "PhotonTable",
    "limits": "limit",
    "inference": "sample LogProbability Posterior",
    "result": "load_result",
    "injection._tables": "TabulatedHeating TabulatedPhotons",
    "injection._acoustic": "AcousticDamping",
    "sky": "lcdm_sky",
}


def __getattr__(name: str) -> object:
    from importlib import import_module, util

    for module, names in _LAZY.items():
        if name in names.split():
            return getattr(import_module(f"{__name__}.{module}"), name)
    if util.find_spec(f"{__name__}.{name}"):
        return import_module(f"{__name__}.{name}")
    raise AttributeError(name)
