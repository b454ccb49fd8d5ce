"""How much the CMB speeds up a decay X → γγ into a line at x = x_0/(1 + z)."""

from functools import lru_cache

import numpy as np

from .._util.checks import Array
from ..cosmology import Cosmology, _timeline
from ..cosmology._expansion import expansion_rate
from ..shapes import _planck

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)


def enhancement(x_0: float, z: Array) -> Array:
    """Stimulated decay less inverse decay, (1 + n)² − n² = 1 + 2n."""
    return 1 + 2 * _planck(x_0 / (1 + z))


@lru_cache(maxsize=16)
def _log_exposure(x_0: float, cosmo: Cosmology) -> Array:
    z = _timeline.ONE_PLUS_Z - 1
    hubble_time = 1 / expansion_rate(z, cosmo)
    # Before the timeline starts, radiation dominates: dt = v dv/H₁, with v = a/a₁.
    v = (_NODES + 1) / 2
    earlier = hubble_time[0] * (_WEIGHTS / 2 * v) @ enhancement(x_0, (1 + z[0]) / v - 1)
    return np.log(earlier + _timeline.cumulative(enhancement(x_0, z) * hubble_time))


def exposure(x_0: float, z: Array, cosmo: Cosmology) -> Array:
    """∫ (1 + 2n) dt up to z, in s. It takes the place of the age in the law of decay."""
    return np.exp(_timeline.look_up(_log_exposure(x_0, cosmo), z))
