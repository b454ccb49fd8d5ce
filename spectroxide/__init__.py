"""Spectral distortions of the cosmic microwave background."""

import pkgutil as _pkgutil

# Finds the installed kernels and data when Python starts in a checkout that hides the package.
__path__ = _pkgutil.extend_path(__path__, __name__)

from . import dark_photon, firas, forecast, greens, io, limits, primordial, radio, sensitivity
from ._util import moved as _moved
from ._version import __version__
from .api import solve
from .budget import physics_budget
from .cosmology import (
    Cosmology,
    cosmic_time,
    hubble,
    ionization_fraction,
    n_electron,
    n_hydrogen,
    redshift_at,
    rho_dm,
    rho_gamma,
)
from .decomposition import Decomposition, decompose_distortion
from .errors import (
    AccuracyWarning,
    InputError,
    PhysicsWarning,
    SolverError,
    SpectroxideWarning,
    UnphysicalError,
)
from .greens import GreensTable, j_bb_star, j_mu, j_y
from .greens.photon import PhotonTable
from .inference import LogProbability, Posterior, sample
from .injection import (
    AcousticBump,
    AcousticDamping,
    AcousticPeak,
    AcousticStep,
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
    TabulatedHeating,
    TabulatedPhotons,
    parameter,
)
from .limits import limit
from .physics import Physics
from .result import SolverResult, delta_n_to_delta_I, load_result
from .shapes import g_bb, mu_shape, planck, y_shape
from .sky import lcdm_sky
from .sweep import FailedPoint, run_sweep, solve_many

_moved.register()

__all__ = [
    "AccuracyWarning",
    "AcousticBump",
    "AcousticDamping",
    "AcousticPeak",
    "AcousticStep",
    "AnnihilatingDM",
    "AnnihilatingDMPWave",
    "Cosmology",
    "CustomHeating",
    "CustomPhotons",
    "DarkPhotonResonance",
    "DecayingParticle",
    "DecayingParticlePhoton",
    "Decomposition",
    "FailedPoint",
    "GreensTable",
    "InputError",
    "LogProbability",
    "MonochromaticPhoton",
    "PhotonTable",
    "Physics",
    "PhysicsWarning",
    "Posterior",
    "Scenario",
    "SingleBurst",
    "SolverError",
    "SolverResult",
    "SpectroxideWarning",
    "TabulatedHeating",
    "TabulatedPhotons",
    "UnphysicalError",
    "__version__",
    "cosmic_time",
    "dark_photon",
    "decompose_distortion",
    "delta_n_to_delta_I",
    "firas",
    "forecast",
    "g_bb",
    "greens",
    "hubble",
    "io",
    "ionization_fraction",
    "j_bb_star",
    "j_mu",
    "j_y",
    "lcdm_sky",
    "limit",
    "limits",
    "load_result",
    "mu_shape",
    "n_electron",
    "n_hydrogen",
    "parameter",
    "physics_budget",
    "planck",
    "primordial",
    "radio",
    "redshift_at",
    "rho_dm",
    "rho_gamma",
    "run_sweep",
    "sample",
    "sensitivity",
    "solve",
    "solve_many",
    "y_shape",
]
