"""The ionization history from CAMB (Lewis, Challinor & Lasenby 2000), an optional extra."""

import threading
from typing import Any

import numpy as np

from .._util.checks import Array
from ..errors import UnphysicalError
from . import _timeline
from ._parameters import Cosmology

_LOCK = threading.Lock()  # CAMB's Fortran keeps global state, and is called without the GIL
_IONIZED = 1e5  # K; nothing changes above this


def background(cosmo: Cosmology) -> Any:
    """CAMB's results for the same flat universe with massless neutrinos."""
    try:
        import camb
    except ImportError as error:
        raise ImportError(
            "ionization='camb' needs CAMB: pip install 'spectroxide[camb]'"
        ) from error
    try:
        parameters = camb.CAMBparams()
        parameters.set_cosmology(
            H0=100 * cosmo.h,
            ombh2=cosmo.Omega_b * cosmo.h**2,
            omch2=(cosmo.Omega_m - cosmo.Omega_b) * cosmo.h**2,
            mnu=0,
            num_massive_neutrinos=0,
            nnu=cosmo.N_eff,
            YHe=cosmo.Y_p,
            TCMB=cosmo.T_cmb,
            tau=cosmo.tau_reio,
        )
        parameters.Reion.Reionization = cosmo.tau_reio is not None
        return camb.get_background(parameters)
    except (camb.CAMBError, camb.CAMBValueError) as error:
        raise UnphysicalError(f"CAMB refuses {cosmo}: {error}") from None


def log_electrons(cosmo: Cosmology) -> Array:
    """ln X_e on the timeline."""
    z = np.clip(_timeline.ONE_PLUS_Z - 1, 0, _IONIZED / cosmo.T_cmb)
    with _LOCK:
        x_e = background(cosmo).get_background_redshift_evolution(z, ["x_e"])["x_e"]
    if not np.all(x_e > 0):
        raise UnphysicalError(f"CAMB finds no ionization history for {cosmo}")
    return np.log(x_e)
