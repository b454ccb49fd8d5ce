"""Spectral distortions of the cosmic microwave background."""

import pkgutil as _pkgutil

# Finds the installed kernels and data when Python starts in a checkout that hides the package.
__path__ = _pkgutil.extend_path(__path__, __name__)

from . import dark_photon, firas, forecast, greens, io, limits, primordial, radio, sensitivity
from ._familiar import (
    ALPHA_RHO,
    BETA_MU,
    G1_PLANCK,
    G2_PLANCK,
    G3_PLANCK,
    KAPPA_C,
    MU_FIRAS_68,
    MU_FIRAS_95,
    X_BALANCED,
    Y_FIRAS_68,
    Y_FIRAS_95,
    Z_MU,
    C,
    apply_style,
    distortion_from_heating,
    greens_function,
    greens_function_photon,
    load_or_build_greens_table,
    mu_from_heating,
    mu_from_photon_injection,
    run_photon_sweep,
    y_from_heating,
)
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
from .firas import FIRASData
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
from .models import (
    AxionResonance,
    DarkPhotonDM,
    DecayingDM,
    DMAnnihilation,
    DMScattering,
    PBHEvaporation,
    TensorDamping,
)
from .physics import Physics
from .response import Response
from .result import SolverResult, delta_n_to_delta_I, load_result
from .shapes import g_bb, mu_shape, planck, y_shape
from .sky import lcdm_sky
from .sweep import FailedPoint, run_sweep, solve_many

_moved.register()

__all__ = [
    "ALPHA_RHO",
    "BETA_MU",
    "G1_PLANCK",
    "G2_PLANCK",
    "G3_PLANCK",
    "KAPPA_C",
    "MU_FIRAS_68",
    "MU_FIRAS_95",
    "X_BALANCED",
    "Y_FIRAS_68",
    "Y_FIRAS_95",
    "Z_MU",
    "AccuracyWarning",
    "AcousticBump",
    "AcousticDamping",
    "AcousticPeak",
    "AcousticStep",
    "AnnihilatingDM",
    "AnnihilatingDMPWave",
    "AxionResonance",
    "C",
    "Cosmology",
    "CustomHeating",
    "CustomPhotons",
    "DMAnnihilation",
    "DMScattering",
    "DarkPhotonDM",
    "DarkPhotonResonance",
    "DecayingDM",
    "DecayingParticle",
    "DecayingParticlePhoton",
    "Decomposition",
    "FIRASData",
    "FailedPoint",
    "GreensTable",
    "InputError",
    "LogProbability",
    "MonochromaticPhoton",
    "PBHEvaporation",
    "PhotonTable",
    "Physics",
    "PhysicsWarning",
    "Posterior",
    "Response",
    "Scenario",
    "SingleBurst",
    "SolverError",
    "SolverResult",
    "SpectroxideWarning",
    "TabulatedHeating",
    "TabulatedPhotons",
    "TensorDamping",
    "UnphysicalError",
    "__version__",
    "apply_style",
    "cosmic_time",
    "dark_photon",
    "decompose_distortion",
    "delta_n_to_delta_I",
    "distortion_from_heating",
    "firas",
    "forecast",
    "g_bb",
    "greens",
    "greens_function",
    "greens_function_photon",
    "hubble",
    "io",
    "ionization_fraction",
    "j_bb_star",
    "j_mu",
    "j_y",
    "lcdm_sky",
    "limit",
    "limits",
    "load_or_build_greens_table",
    "load_result",
    "mu_from_heating",
    "mu_from_photon_injection",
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
    "run_photon_sweep",
    "run_sweep",
    "sample",
    "sensitivity",
    "solve",
    "solve_many",
    "y_from_heating",
    "y_shape",
]
