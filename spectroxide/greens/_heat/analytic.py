"""The analytic Green's function for heat (Chluba 2013; the paper's section 5.1.1)."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._numerics.grid import make_grid
from ..._util import checks
from ..._util.checks import Array
from ...cosmology import Cosmology
from ...cosmology._parameters import resolve
from ...errors import InputError
from ...shapes import _g_bb, _mu_shape, _planck, _y_shape
from .._depths import Z_EARLY, check_cosmology
from .._shared import peak
from .._visibility import LITERATURE, Visibility, resolve_visibility
from .history import Doses, doses, pose_heat
from .result import Spectrum, check_small

# Bounds on the formula's distance from the PDE, in units of the peak of its μ and y parts.
_MISFIT_Z = np.array([500, 800, 1400, 6e3, 2e4, 6e4, 1e5, 3e5, 2.5e6, 4e6, 5e6])
_MISFIT = np.array([0.001, 0.002, 0.02, 0.01, 0.06, 0.25, 0.2, 0.025, 0.02, 0.1, 0.6])


def shapes(x: Array) -> Array:
    """M, Y and G_bb, along a new first axis."""
    n_pl = _planck(x)
    return np.array([_mu_shape(x, n_pl), _y_shape(x, n_pl), _g_bb(x, n_pl)])


def broadcast(x: Array, z_h: Array) -> tuple[Array, ...]:
    """The two arguments of a Green's function in one shape."""
    try:
        return tuple(np.broadcast_arrays(x, z_h))
    except ValueError:
        raise InputError(
            f"x has shape {x.shape}, but z_h has {z_h.shape}; for a row of x at each z_h, "
            "pass z_h[:, None]"
        ) from None


def greens_function(x: ArrayLike, z_h: ArrayLike, *, visibility: Visibility | None = None) -> Array:
    """The Δn at x that a unit Δρ/ρ of heat at z_h leaves, temperature shift included.

    G_th = (3/κ_c) J_μ J_bb* M + J_y Y/4 + (1 − J_bb*) G_bb/4. The arguments broadcast. Between
    the μ and y eras this is only a rough fit; `GreensTable` has the true function.

    Examples
    --------
    >>> from spectroxide.greens import greens_function
    >>> print(f"{greens_function(1.0, z_h=5e5):.2f}")
    -0.66
    """
    x, z_h = checks.array("x", x, positive=True), checks.array("z_h", z_h, low=0)
    broadcast(x, z_h)
    return np.einsum("k...,k...", resolve_visibility(visibility)._amplitudes(z_h), shapes(x))


def _check_cosmology(heat: Doses, cosmo: Cosmology) -> None:
    """Judge the fit's cosmology, if over a hundredth of the heat comes early enough to care."""
    size = np.abs(heat.amounts)
    if size @ (heat.z > Z_EARLY) > 0.01 * size.sum():
        check_cosmology(heat.z, cosmo)


def _amplitudes(history: Any, cosmo: Any, z_start: Any, z_end: Any, visibility: Any) -> Array:
    parameters = resolve_visibility(visibility)
    problem = pose_heat(history, resolve(cosmo), z_start, z_end)
    check_small(problem.peak_energy())
    heat = doses(problem)
    if visibility is None:
        _check_cosmology(heat, problem.cosmo)
    return parameters._amplitudes(heat.z) @ heat.amounts


def distortion_from_heating(
    x: ArrayLike,
    history: Any,
    *,
    cosmo: Cosmology | None = None,
    z_start: float | None = None,
    z_end: float | None = None,
    visibility: Visibility | None = None,
) -> Array:
    """Δn at x from the convolution of `greens_function` with a history of heat.

    Parameters
    ----------
    x
        Frequencies hν/kT, of any shape.
    history
        A function of z giving d(Δρ/ρ)/dz, or heat scenarios in any form that `solve` takes.
    cosmo
        The background in which a scenario's rate is computed.
    z_start, z_end
        The limits of the integral, with the defaults of `solve`.
    visibility
        Other parameters than the literature's.

    Examples
    --------
    >>> from spectroxide.greens import distortion_from_heating
    >>> print(f"{distortion_from_heating(1.0, lambda z: 1e-10 * (z < 1e4)):.1e}")
    -4.1e-07
    """
    x = checks.array("x", x, positive=True)
    return np.tensordot(_amplitudes(history, cosmo, z_start, z_end, visibility), shapes(x), 1)[()]


def mu_y_from_heating(
    history: Any,
    *,
    cosmo: Cosmology | None = None,
    z_start: float | None = None,
    z_end: float | None = None,
    visibility: Visibility | None = None,
) -> tuple[float, float]:
    """μ = (3/κ_c) ∫ J_μ J_bb* d(Δρ/ρ) and y = ¼ ∫ J_y d(Δρ/ρ), with no spectrum and no fit.

    The arguments are those of `distortion_from_heating`.

    Examples
    --------
    >>> from spectroxide.greens import mu_y_from_heating
    >>> mu, y = mu_y_from_heating(lambda z: 1e-6 / (1 + z))
    >>> print(f"{mu:.1e} {y:.1e}")
    4.9e-06 1.2e-06
    """
    mu, y, _ = _amplitudes(history, cosmo, z_start, z_end, visibility).tolist()
    return mu, y


def respond(heat: Doses, cosmo: Cosmology) -> Spectrum:
    """The analytic spectrum of some heat, with the literature's parameters."""
    _check_cosmology(heat, cosmo)
    grid, amplitudes = make_grid(), LITERATURE._amplitudes(heat.z)
    basis = shapes(grid.x)
    misfit = np.interp(np.log1p(heat.z), np.log1p(_MISFIT_Z), _MISFIT)
    error = peak(grid, basis) @ amplitudes @ (misfit * np.abs(heat.amounts))
    return Spectrum(grid, amplitudes @ heat.amounts @ basis, float(error))
