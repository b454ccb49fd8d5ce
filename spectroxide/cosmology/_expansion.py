"""The expansion rate and the age of the universe."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from .._util import checks
from .._util.checks import Array
from . import _timeline
from ._parameters import Cosmology, resolve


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
    """The expansion rate H(z) in 1/s."""
    return expansion_rate(checks.array("z", z, low=0), resolve(cosmo))


def cosmic_time(z: ArrayLike, cosmo: Cosmology | None = None) -> Array:
    """The age of the universe at redshift z, in s."""
    return age(checks.array("z", z, low=0), resolve(cosmo))
