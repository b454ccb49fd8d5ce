"""The ionization history of a cosmology, from which every use of X_e draws."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._util import checks
from .._util.checks import Array
from .._util.warn import warn
from . import _camb, _recfast, _recombination, _reionization, _table, _timeline
from ._parameters import Cosmology, resolve
from ._smoothing import monotone_spline

_REIONIZED = 10.0  # X_e has risen from its lowest value by this factor


class Plasma(NamedTuple):
    """Abundances per hydrogen nucleus, on the timeline."""

    x_e: Array
    ln_x_e: Array
    charge_1: Array  # H⁺ and He⁺
    charge_2: Array  # He²⁺


def plasma_of(h_1: Array, he_1: Array, he_2: Array) -> Plasma:
    """The plasma with these H⁺, He⁺ and He²⁺."""
    x_e = h_1 + he_1 + 2 * he_2
    return Plasma(x_e, np.log(x_e), h_1 + he_1, he_2)


def _reionized(ions: tuple[Array, ...], cosmo: Cosmology) -> tuple[Array, ...]:
    if cosmo.tau_reio is None:
        return ions
    z = _timeline.ONE_PLUS_Z - 1
    share, hot = _reionization.filling(z, cosmo), _reionization.ions(z, cosmo._f_helium)
    return tuple(old + share * (new - old) for old, new in zip(ions, hot, strict=True))


@lru_cache(maxsize=16)
def plasma(cosmo: Cosmology) -> Plasma:
    """The free electrons and ions of a cosmology."""
    if cosmo.ionization in ("peebles", "recfast"):
        if cosmo.ionization == "peebles":
            ions = _recombination.ions(cosmo)
        else:
            ions = _recfast.history(cosmo).ions(cosmo._f_helium)
        return plasma_of(*_reionized(ions, cosmo))
    if cosmo.ionization == "camb":
        ln_x_e = _camb.log_electrons(cosmo)
    else:
        ln_x_e = _table.log_electrons(cosmo.ionization, cosmo)
    x_e = np.exp(ln_x_e)
    he_2 = _bare_helium(x_e, cosmo._f_helium)
    return Plasma(x_e, ln_x_e, x_e - 2 * he_2, he_2)


def _bare_helium(x_e: Array, f_helium: float) -> Array:
    """He²⁺ from X_e alone: helium loses its second electron after every atom has lost its first.

    The corner is rounded, because the kernels interpolate the logarithm.
    """
    beyond, corner = x_e - 1 - f_helium, 1e-4 * x_e
    larger = np.hypot(beyond, corner) + np.abs(beyond)
    return np.minimum(np.where(beyond > 0, larger, corner * corner / larger) / 2, f_helium)


@lru_cache(maxsize=16)
def _log_electrons(cosmo: Cosmology) -> Any:
    return monotone_spline(_timeline.S, plasma(cosmo).ln_x_e)


def electron_fraction(z: Array, cosmo: Cosmology) -> Array:
    """X_e(z), for checked arguments."""
    if cosmo.ionization == "peebles" and cosmo.tau_reio is None:
        return np.exp(_timeline.look_up(plasma(cosmo).ln_x_e, z))
    # Other histories may have steps, beside which a plain cubic would overshoot.
    return np.exp(_log_electrons(cosmo)(-np.log1p(np.minimum(z, _timeline.Z_MAX))))


def warn_of_cold_reionization(z_end: float, cosmo: Cosmology) -> None:
    """Warn if a run goes on into reionization, which frees electrons here but heats nothing."""
    if cosmo.ionization in ("peebles", "recfast") and cosmo.tau_reio is None:
        return
    x_e = plasma(cosmo).x_e[1 + z_end <= _timeline.ONE_PLUS_Z]
    risen = np.flatnonzero(x_e > _REIONIZED * np.minimum.accumulate(x_e))
    if risen.size:
        warn(
            "cold_reionization",
            f"the gas is reionized after z = {_timeline.ONE_PLUS_Z[risen[0]] - 1:.3g}, but the "
            "heat that comes with that is not modelled, so it is too cold and absorbs too many "
            "soft photons; use physics='full', or end the run before then",
        )


def ionization_fraction(z: ArrayLike, cosmo: Cosmology | None = None) -> Array:
    """Free electrons per hydrogen nucleus, X_e = n_e/n_H. It exceeds 1 while helium is ionized.

    Examples
    --------
    >>> from spectroxide import ionization_fraction
    >>> print(ionization_fraction([1e4, 1100]).round(2))
    [1.16 0.14]
    """
    return electron_fraction(checks.array("z", z, low=0), resolve(cosmo))
