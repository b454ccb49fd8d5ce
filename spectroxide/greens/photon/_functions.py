"""The analytic photon Green's function and its parts, with their arguments checked."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ..._util import checks
from ..._util.checks import Array
from ...cosmology import Cosmology
from ...cosmology._parameters import resolve
from ...cosmology._timeline import Z_MAX
from .._depths import X_RANGE, absorption_depth, check_cosmology, compton_depth
from . import _analytic
from ._arguments import broadcast, checked_width, evaluate

_BLOCK = 2048


def _redshifts(z: ArrayLike) -> Array:
    return checks.array("z", z, "", 0, Z_MAX)


def _line(x_inj: ArrayLike, z_h: ArrayLike, cosmo: Cosmology) -> tuple[Array, Array]:
    x_inj = checks.array("x_inj", x_inj, "", *X_RANGE)
    z_h = checks.array("z_h", z_h, high=Z_MAX, positive=True)
    if (gap := _analytic.in_gap(z_h)).any():
        raise _analytic.in_transition(f"z_h = {z_h[gap][0]:.6g} is")
    check_cosmology(z_h, cosmo)
    return x_inj, z_h


def _in_blocks(function: Callable[[Array, Array], Array], x: Array, z: Array) -> Array:
    """A function of flat pairs, on arrays of one shape, in little memory."""
    result, blocks = np.empty(z.size), np.arange(_BLOCK, z.size, _BLOCK)
    for members in np.split(np.argsort(z, axis=None), blocks) if z.size else ():
        result[members] = function(x.flat[members], z.flat[members])
    return result.reshape(z.shape)[()]


def x_c(z: ArrayLike) -> Array:
    """The critical frequency of the μ era, below which absorption outruns scattering.

    It is 8.60e-3 r^0.5 for double Compton and 1.23e-3 r^−0.672 for bremsstrahlung, added in
    quadrature, with r = (1 + z)/2e6. This is a fit for the standard cosmology.

    Examples
    --------
    >>> from spectroxide.greens.photon import x_c
    >>> print(f"{x_c(2e6):.1e}")
    8.7e-03
    """
    return _analytic.critical_frequency(_redshifts(z))


def y_gamma(z: ArrayLike, *, cosmo: Cosmology | None = None) -> Array:
    """The Compton parameter of the photons, ∫ θ_γ dτ from z to today.

    Examples
    --------
    >>> from spectroxide.greens.photon import y_gamma
    >>> print(f"{y_gamma(1e5):.2f}")
    0.47
    """
    return np.maximum(compton_depth(_redshifts(z), resolve(cosmo)), 0)


def tau_ff(x: ArrayLike, z: ArrayLike, *, cosmo: Cosmology | None = None) -> Array:
    """The optical depth of double Compton and bremsstrahlung at x, from z to today.

    It is taken at T_e = T_γ, with the PDE's own absorption rate. The arguments broadcast.

    Examples
    --------
    >>> from spectroxide.greens.photon import tau_ff
    >>> print(f"{tau_ff(1e-3, 2e3):.1f}")
    1.7
    """
    x, z = broadcast(x=checks.array("x", x, "", *X_RANGE), z=_redshifts(z))
    return _in_blocks(partial(absorption_depth, z_end=0, cosmo=resolve(cosmo)), x, z)


def survival_probability(
    x_inj: ArrayLike, z_h: ArrayLike, *, cosmo: Cosmology | None = None
) -> Array:
    """The chance P_s that an injected photon is not absorbed. The arguments broadcast.

    It is exp(−τ_ff) in the y era and exp(−x_c/x_inj) in the μ era.

    Raises
    ------
    UnphysicalError
        For 5e4 < z_h < 2e5, where neither holds.

    Examples
    --------
    >>> from spectroxide.greens.photon import survival_probability
    >>> print(f"{survival_probability(0.01, z_h=5e5):.2f}")
    0.59
    """
    cosmo = resolve(cosmo)
    x_inj, z_h = _line(x_inj, z_h, cosmo)
    x_inj, z_h = broadcast(x_inj=x_inj, z_h=z_h)
    return _in_blocks(partial(_analytic.surviving_share, cosmo=cosmo), x_inj, z_h)


def greens_function(
    x: ArrayLike,
    x_inj: ArrayLike,
    z_h: ArrayLike,
    *,
    width: float = 0.0,
    strip: bool = False,
    cosmo: Cosmology | None = None,
) -> Array:
    """Today's Δn at x per unit ΔN/N of photons, temperature shift included.

    Parameters
    ----------
    x, x_inj, z_h
        The frequency hν/kT that is observed, that of the line, and the redshift at which the
        line is released. They broadcast.
    width
        σ_x/x_inj of a Gaussian line; by default it is sharp, as in the paper.
    strip
        True removes the temperature shift, so that ∫ x² Δn dx = 0.
    cosmo
        The background of y_γ and τ_ff. The μ era's fits do not depend on it, so one that is far
        from the standard draws a warning there.

    Raises
    ------
    UnphysicalError
        For 5e4 < z_h < 2e5. Use `PhotonTable` or the PDE there.

    Examples
    --------
    >>> print(f"{greens_function(1.0, x_inj=5.0, z_h=5e5):.2f}")
    -0.03
    """
    cosmo = resolve(cosmo)
    width, strip = checked_width(width), checks.flag("strip", strip)
    response = partial(_analytic.response, z_end=0, width=width, cosmo=cosmo, strip=strip)
    return evaluate(response, x, *_line(x_inj, z_h, cosmo))
