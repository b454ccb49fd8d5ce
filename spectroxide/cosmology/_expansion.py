"""The expansion rate and the age of the universe."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from .._util import checks
from .._util.checks import Array
from ..errors import UnphysicalError
from . import _timeline
from ._parameters import Cosmology, resolve

_NEWTON_STEPS = 9


def expansion_rate(z: Array, cosmo: Cosmology) -> Array:
    """H(z) in 1/s, for checked arguments."""
    a_inv, radiation = 1 + z, cosmo._omega_radiation
    vacuum = 1 - cosmo.Omega_m - radiation
    cube = a_inv * a_inv * a_inv
    return cosmo._hubble * np.sqrt(cube * (cosmo.Omega_m + radiation * a_inv) + vacuum)


def _age_without_vacuum(z: Array, cosmo: Cosmology) -> Array:
    """The closed form for matter and radiation, arranged so that nothing cancels."""
    a, radiation = 1 / (1 + z), cosmo._omega_radiation
    root = np.sqrt(1 + a * (cosmo.Omega_m / radiation))
    return 2 / (3 * cosmo._hubble * radiation**0.5) * a * a * (root + 2) / (root + 1) ** 2


@lru_cache(maxsize=16)
def _vacuum_correction(cosmo: Cosmology) -> Array:
    z = _timeline.ONE_PLUS_Z - 1
    closed_form = _age_without_vacuum(z, cosmo)
    return (closed_form[0] + _timeline.cumulative(1 / expansion_rate(z, cosmo))) / closed_form


def age(z: Array, cosmo: Cosmology) -> Array:
    """t(z) in s, for checked arguments."""
    return _age_without_vacuum(z, cosmo) * _timeline.look_up(_vacuum_correction(cosmo), z)


def hubble(z: ArrayLike, cosmo: Cosmology | None = None) -> Array:
    """The expansion rate H(z) in 1/s.

    Examples
    --------
    >>> from spectroxide.cosmology import hubble
    >>> print(f"{hubble(0):.3g}")
    2.3e-18
    """
    return expansion_rate(checks.array("z", z, low=0), resolve(cosmo))


def cosmic_time(z: ArrayLike, cosmo: Cosmology | None = None) -> Array:
    """The age of the universe at redshift z, in s.

    Examples
    --------
    >>> from spectroxide.cosmology import cosmic_time
    >>> print(f"{cosmic_time(1100):.3g}")
    1.19e+13
    """
    return age(checks.array("z", z, low=0), resolve(cosmo))


def redshift_at(t: ArrayLike, cosmo: Cosmology | None = None) -> Array:
    """The redshift at which the universe is `t` seconds old: the inverse of `cosmic_time`.

    A time after today is refused.

    Examples
    --------
    >>> from spectroxide.cosmology import cosmic_time, redshift_at
    >>> print(f"{redshift_at(cosmic_time(1100)):.6g}")
    1100
    """
    cosmo, t = resolve(cosmo), checks.array("t", t, "s", low=1e-100)
    today = float(age(np.zeros(()), cosmo))
    if np.any(t > today * (1 + 1e-12)):
        raise UnphysicalError(
            f"t = {t.max():.4g} s is after today, when the universe is {today:.4g} s old"
        )
    z = np.maximum((today / t) ** 0.5 - 1, 0)
    for _ in range(_NEWTON_STEPS):  # on ln t against ln(1 + z), which is nearly straight
        now = age(z, cosmo)
        step = np.log(now / t) * now * expansion_rate(z, cosmo)
        z = np.expm1(np.maximum(np.log1p(z) + step, 0))
    return z
