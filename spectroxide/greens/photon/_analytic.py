"""The analytic response to a line, in the μ era and in the y era."""

from typing import Any

import numpy as np

from ..._util.checks import Array
from ...constants import ALPHA_RHO, KAPPA_C
from ...cosmology import Cosmology
from ...errors import UnphysicalError
from ...shapes import _g_bb, _mu_shape, _planck
from .._depths import absorption_depth
from .._visibility import LITERATURE
from ._quadrature import line_parts
from ._y_era import y_era

X_BALANCED = 4 / (3 * ALPHA_RHO)  # surviving photons of this x leave no μ
Z_Y_ERA, Z_MU_ERA = 5e4, 2e5  # the formulas hold below the one and above the other
Z_BETWEEN = 1e5  # the wing of a burst that reaches into the gap takes the nearer formula


def in_transition(subject: str) -> UnphysicalError:
    """The error for photons that come between the two eras."""
    return UnphysicalError(
        f"{subject} in the μ–y transition, {Z_Y_ERA:g} < z < {Z_MU_ERA:g}, where the analytic "
        "photon Green's function does not hold; use method='pde', or method='table' (PhotonTable)"
    )


def in_gap(z: Array | float, margin: float = 1e-9) -> Any:
    """Whether z is inside the transition by more than this share."""
    return (z > Z_Y_ERA * (1 + margin)) & (z < Z_MU_ERA * (1 - margin))


def critical_frequency(z: Array) -> Array:
    """x_c of double Compton and bremsstrahlung together (Chluba 2015)."""
    ratio = (1 + z) / 2e6
    return np.hypot(8.60e-3 * ratio**0.5, 1.23e-3 * ratio**-0.672)


def surviving_share(x_inj: Array, z: Array, cosmo: Cosmology) -> Array:
    """P_s at pairs of a flat x_inj and z, by the formula of the nearer era."""
    depth, late = critical_frequency(z) / x_inj, z <= Z_BETWEEN
    if late.any():
        depth[late] = absorption_depth(x_inj[late], z[late], 0, cosmo)
    return np.exp(-depth)


def _mu_era(x: Array, x_inj: Array, z: Array, width: float, strip: bool) -> Array:
    """Δn per ΔN/N, (lines, x), from lines that scattering has made into a chemical potential."""
    ratios, shares = line_parts(width, 1.0)
    surviving = np.exp(-np.outer(critical_frequency(z) / x_inj, 1 / ratios)) @ shares
    distorting = ALPHA_RHO * (x_inj - X_BALANCED * surviving) * LITERATURE._j_bb_star(z)
    n_pl = _planck(x)
    shift = np.outer(ALPHA_RHO * x_inj - distorting, _g_bb(x, n_pl) / 4)
    return np.outer(3 / KAPPA_C * distorting, _mu_shape(x, n_pl)) + shift * (not strip)


def response(
    x: Array,
    x_inj: Array,
    z: Array,
    z_end: float,
    width: float,
    cosmo: Cosmology,
    strip: bool = False,
) -> Array:
    """Δn per ΔN/N, (lines, x), at pairs of x_inj and z, by the formula of the nearer era."""
    result, late = _mu_era(x, x_inj, z, width, strip), z <= Z_BETWEEN
    if late.any():
        result[late] = y_era(x, x_inj[late], z[late], z_end, width, cosmo, strip)
    return result
