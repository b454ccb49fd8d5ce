"""The ionization history of a cosmology, from which every use of X_e draws."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Array
from . import _recombination, _timeline
from ._parameters import Cosmology, resolve


class Plasma(NamedTuple):
    """Abundances per hydrogen nucleus, on the timeline."""

    x_e: Array
    ln_x_e: Array
    charge_1: Array  # H⁺ and He⁺
    charge_2: Array  # He²⁺


@lru_cache(maxsize=16)
def plasma(cosmo: Cosmology) -> Plasma:
    """The free electrons and ions of a cosmology."""
    h_1, he_1, he_2 = _recombination.ions(cosmo)
    x_e = h_1 + he_1 + 2 * he_2
    return Plasma(x_e, np.log(x_e), h_1 + he_1, he_2)


def electron_fraction(z: Array, cosmo: Cosmology) -> Array:
    """X_e(z), for checked arguments."""
    return np.exp(_timeline.look_up(plasma(cosmo).ln_x_e, z))


def ionization_fraction(z: ArrayLike, cosmo: Cosmology | None = None) -> Array:
    """Free electrons per hydrogen nucleus, X_e = n_e/n_H. It exceeds 1 while helium is ionized."""
    return electron_fraction(_checks.array("z", z, low=0), resolve(cosmo))
