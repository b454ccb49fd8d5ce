"""The ionization history from CAMB (Lewis, Challinor & Lasenby 2000), an optional extra."""

import math
import os
import threading
from concurrent.futures import Future
from typing import Any

import numpy as np

from .._util.checks import Array
from .._util.warn import warn
from ..errors import UnphysicalError
from . import _timeline
from ._parameters import Cosmology

_LOCK = threading.Lock()  # CAMB's Fortran keeps global state, and is called without the GIL
_IONIZED = 1e5  # K; nothing changes above this
_PIVOT = 0.05  # 1/Mpc

if hasattr(os, "register_at_fork"):  # a child must not inherit that state half written
    os.register_at_fork(
        before=_LOCK.acquire, after_in_parent=_LOCK.release, after_in_child=_LOCK.release
    )


def _module() -> Any:
    try:
        import camb
    except ImportError as error:
        raise ImportError(
            "ionization='camb' needs CAMB: pip install 'spectroxide[camb]'"
        ) from error
    return camb


def provenance(cosmo: Cosmology) -> dict[str, str]:
    """For a file's header: the release of CAMB, if this cosmology uses it."""
    uses_camb = isinstance(cosmo.ionization, str) and cosmo.ionization == "camb"
    return {"camb_version": _module().__version__} if uses_camb else {}


def background(cosmo: Cosmology) -> Any:
    """CAMB's results for the same flat universe with massless neutrinos."""
    camb = _module()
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


def _electrons(cosmo: Cosmology, z: Array) -> Array:
    """X_e, from a thread of its own.

    OpenMP's team belongs to the thread that calls, and ends with it. One that outlived the call
    would be missing from a forked child, which would wait for it for ever.
    """
    outcome: Future[Array] = Future()

    def call() -> None:
        try:
            with _LOCK:
                found = background(cosmo).get_background_redshift_evolution(z, ["x_e"])
            outcome.set_result(found["x_e"])
        except BaseException as error:
            outcome.set_exception(error)

    _module()  # an import must not hold the lock, in case it forks
    threading.Thread(target=call).start()
    return outcome.result()


def log_electrons(cosmo: Cosmology) -> Array:
    """ln X_e on the timeline."""
    z = np.clip(_timeline.ONE_PLUS_Z - 1, 0, _IONIZED / cosmo.T_cmb)
    x_e = _electrons(cosmo, z)
    if not np.all(x_e > 0):
        raise UnphysicalError(f"CAMB finds no ionization history for {cosmo}")
    return np.log(x_e)


def cosmology_of(parameters: Any, base: Cosmology, reionized: bool) -> Cosmology:
    """`base` with the background of a `camb.CAMBparams`, whose neutrinos are taken as massless.

    CAMB's optical depth is taken if the gas will be `reionized`, by us or by CAMB.
    """
    energy, late = parameters.DarkEnergy, parameters.Reion
    if parameters.omk or (getattr(energy, "w", None), getattr(energy, "wa", 0)) != (-1, 0):
        warn(
            "flat_background",
            "CAMB's curvature and dark energy are replaced by a flat universe's cosmological "
            "constant, which is right only for what happens before z = 10",
        )
    reionized = (reionized or base.ionization == "camb") and late.Reionization
    tau = late.optical_depth if reionized and late.use_optical_depth else 0
    return Cosmology.from_physical(
        parameters.ombh2,
        parameters.omch2,
        parameters.H0 / 100,
        Y_p=parameters.YHe,
        T_cmb=parameters.TCMB,
        N_eff=parameters.N_eff,
        ionization=base.ionization,
        tau_reio=tau or None,
    )


def power_of(parameters: Any, kind: str) -> dict[str, Any]:
    """The ``"scalar"`` or ``"tensor"`` P(k) of a `camb.CAMBparams`, as a scenario's arguments."""
    law, power = parameters.InitPower, getattr(parameters, f"{kind}_power")
    is_law = type(law) is _module().InitialPowerLaw
    if not is_law or (law.nrunrun if kind == "scalar" else law.ntrun):
        return {"power": lambda k: power(np.ravel(k)).reshape(np.shape(k))}
    a_s = float(parameters.scalar_power(_PIVOT))
    if kind == "tensor":
        return {"a_s": a_s, "r": float(power(_PIVOT)) / a_s, "n_t": law.nt}
    n_s = law.ns + law.nrun * math.log(_PIVOT / law.pivot_scalar)
    return {"a_s": a_s, "n_s": n_s, "n_run": law.nrun}
