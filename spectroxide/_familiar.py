"""The names that readers of Baker, Liu & Mishra-Sharma (2026) know, as thin calls of our own."""

import math
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import greens
from ._plot.style import C, apply_style
from ._storage.files import PathLike
from ._util import checks
from ._util.checks import Array
from ._util.warn import warn, without
from .constants import ALPHA_RHO, BETA_MU, G2, G3, KAPPA_C
from .cosmology import Cosmology
from .errors import InputError
from .greens import GreensTable, greens_function, photon
from .greens._visibility import Z_THERMAL
from .greens.photon._analytic import X_BALANCED, Z_MU_ERA
from .injection import MonochromaticPhoton
from .sweep import run_sweep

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
    "C",
    "apply_style",
    "distortion_from_heating",
    "greens_function",
    "greens_function_photon",
    "load_or_build_greens_table",
    "mu_from_heating",
    "mu_from_photon_injection",
    "run_photon_sweep",
    "y_from_heating",
]

G1_PLANCK, G2_PLANCK, G3_PLANCK = math.pi**2 / 6, G2, G3  # ∫ xⁿ n_pl dx
Z_MU = Z_THERMAL  # above this redshift, heat thermalizes and leaves no μ
MU_FIRAS_95, Y_FIRAS_95 = 9e-5, 1.5e-5  # Fixsen et al. (1996)
MU_FIRAS_68, Y_FIRAS_68 = MU_FIRAS_95 / 2, Y_FIRAS_95 / 2


def _between(
    owner: str, convolve: Callable[..., Any], z_min: Any, z_max: Any, unknown: dict[str, Any]
) -> Any:
    """An integral between given limits, which is meant to leave out the heat beyond them."""
    checks.keys(owner, unknown, ("dq_dz", "z_min", "z_max"))
    low, high = checks.number("z_min", z_min, low=0), checks.number("z_max", z_max, low=0)
    if low >= high:
        raise InputError(f"z_min = {low:g} must be below z_max = {high:g}")
    with without("source_after_end"):
        return convolve(z_start=high, z_end=low)


def distortion_from_heating(
    x: ArrayLike, dq_dz: Any, z_min: float, z_max: float, **unknown: Any
) -> Array:
    """Δn at x from the heat d(Δρ/ρ)/dz between two redshifts, by the analytic Green's function.

    Examples
    --------
    >>> print(f"{distortion_from_heating(1.0, lambda z: 1e-10, 3e5, 4e5):.2e}")
    -6.77e-06
    """
    convolve = partial(greens.distortion_from_heating, x, dq_dz)
    return _between("distortion_from_heating", convolve, z_min, z_max, unknown)


def mu_from_heating(dq_dz: Any, z_min: float, z_max: float, **unknown: Any) -> float:
    """μ = (3/κ_c) ∫ J_μ J_bb* d(Δρ/ρ), for the heat d(Δρ/ρ)/dz between two redshifts.

    Examples
    --------
    >>> print(f"{mu_from_heating(lambda z: 1e-10, 3e5, 4e5):.2e}")
    1.36e-05
    """
    convolve = partial(greens.mu_y_from_heating, dq_dz)
    return _between("mu_from_heating", convolve, z_min, z_max, unknown)[0]


def y_from_heating(dq_dz: Any, z_min: float, z_max: float, **unknown: Any) -> float:
    """y = ¼ ∫ J_y d(Δρ/ρ), for the heat d(Δρ/ρ)/dz between two redshifts.

    Examples
    --------
    >>> print(f"{y_from_heating(lambda z: 1e-8, 2e3, 3e3):.2e}")
    2.50e-06
    """
    convolve = partial(greens.mu_y_from_heating, dq_dz)
    return _between("y_from_heating", convolve, z_min, z_max, unknown)[1]


def greens_function_photon(
    x_obs: ArrayLike,
    x_inj: float,
    z_h: ArrayLike,
    sigma_x: float = 0.0,
    number_conserving: bool = False,
    cosmo: Cosmology | None = None,
) -> Array:
    """The analytic Δn at `x_obs` per unit ΔN/N of a line at `x_inj`, released at `z_h`.

    `sigma_x` is the line's width in x, and `number_conserving` removes the temperature shift. It
    is `greens.photon.greens_function`, and so refuses the transition, 5e4 < z_h < 2e5.

    Examples
    --------
    >>> print(f"{greens_function_photon(1.0, 5.0, 5e5):.2f}")
    -0.03
    """
    x_inj = checks.number("x_inj", x_inj, positive=True)
    width = checks.number("sigma_x", sigma_x, "", 0, x_inj / 4) / x_inj
    strip = checks.flag("number_conserving", number_conserving)
    return photon.greens_function(x_obs, x_inj, z_h, width=width, strip=strip, cosmo=cosmo)


def mu_from_photon_injection(x_inj: float, z_h: float, delta_n_over_n: float) -> float:
    """μ = (3/κ_c) α_ρ (x_inj − P_s x₀) J_μ J_bb* ΔN/N, for a line in the μ era (Chluba 2015).

    P_s = exp(−x_c/x_inj) of the photons survive, and x₀ is `X_BALANCED`. Below z_h = 2e5 it warns.

    Examples
    --------
    >>> print(f"{mu_from_photon_injection(10.0, 5e5, 1e-5):.2e}")
    3.15e-05
    """
    x_inj = checks.number("x_inj", x_inj, positive=True)
    z_h = checks.number("z_h", z_h, positive=True)
    number = checks.number("delta_n_over_n", delta_n_over_n)
    if z_h < Z_MU_ERA:
        warn(
            "after_mu_era",
            f"z_h = {z_h:g} is after the μ era, z > {Z_MU_ERA:g}, so the line does not become a μ "
            "distortion and this is only an estimate; solve gives its spectrum",
        )
    energy = ALPHA_RHO * (x_inj - X_BALANCED * np.exp(-photon.x_c(z_h) / x_inj)) * number
    return float(3 / KAPPA_C * energy * greens.j_mu(z_h) * greens.j_bb_star(z_h))


def run_photon_sweep(
    x_inj: float,
    delta_n_over_n: float = 1e-5,
    sigma_x: float | None = None,
    z_injections: ArrayLike | None = None,
    z_end: float = 500.0,
    **options: Any,
) -> dict[str, Any]:
    """Solve a line of photons for many redshifts of injection: by default 30, from 2e3 to 3e6.

    The dict has ``x_inj``, ``delta_n_over_n`` and the ``results`` of `run_sweep`, whose options
    it takes.

    Examples
    --------
    >>> sweep = run_photon_sweep(10.0, z_injections=[5e5])
    >>> print(f"{sweep['results'][0]['pde_mu']:.1e}")
    3.2e-05
    """
    line = MonochromaticPhoton(x_inj, delta_n_over_n, 1e5, sigma_x)
    redshifts = np.geomspace(2e3, 3e6, 30) if z_injections is None else z_injections
    sweep = run_sweep(line, z_injections=redshifts, z_end=z_end, **options)
    return {"x_inj": line.x_inj, "delta_n_over_n": line.delta_n_over_n, **sweep}


def load_or_build_greens_table(
    cache_path: PathLike | None = None, rebuild: bool = False, **unknown: Any
) -> GreensTable:
    """The table of the heat's Green's function, from a file that is written if it is not there.

    Without `cache_path` it is `GreensTable.cached`. `rebuild` computes it anew in any case.

    Examples
    --------
    >>> table = load_or_build_greens_table()
    >>> print(f"{table.mu_y_from_heating(lambda z: 1e-9, 1e3, 2e3)[1]:.1e}")
    2.5e-07
    """
    checks.keys("load_or_build_greens_table", unknown, ("cache_path", "rebuild"))
    rebuild = checks.flag("rebuild", rebuild)
    if cache_path is None:
        return GreensTable.build() if rebuild else GreensTable.cached()
    path = Path(cache_path).expanduser()
    if path.exists() and not rebuild:
        return GreensTable.load(path)
    table = GreensTable.build()
    path.parent.mkdir(parents=True, exist_ok=True)
    table.save(path)
    return table
