"""Free-free emission and absorption, and its Gaunt factors.

A Gaunt factor depends on γ² = Z²α²/2θ_e and u = hν/kT_e, for ions of charge Z.
"""

import math
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from .._util import datafiles
from .._util.checks import Array
from ..constants import ALPHA, COMPTON_WAVELENGTH

SOFT_SLOPE = math.sqrt(3) / math.pi  # −dg/d ln u as u → 0
# Where the table is used. It reaches a quarter of a decade further, for interpolation.
GAMMA2_RANGE = (1e-4, 100.0)
U_RANGE = (1e-9, 10**2.25)


class GauntTable(NamedTuple):
    """Exact thermally averaged Gaunt factors, on evenly spaced logarithms."""

    ln_gamma2: Array
    ln_u: Array
    ln_g: Array  # (γ², u)


def emissivity(theta: Array, n_ions: Array) -> Array:
    """K_br eˣ/g_ff, the rate per Thomson scattering, for `n_ions` of charge 1 per m³ at θ_e."""
    front = ALPHA * COMPTON_WAVELENGTH**3 / (2 * math.pi * math.sqrt(6 * math.pi))
    return front * n_ions / (theta * theta * theta * np.sqrt(theta))


@cache
def gaunt_table() -> GauntTable:
    """The table that ``data/compute_gaunt.py`` writes."""
    rows = np.array(datafiles.rows("gaunt.csv"), dtype=float)
    return GauntTable(math.log(10) * rows[1:, 0], math.log(10) * rows[0, 1:], np.log(rows[1:, 1:]))


@cache
def _spline() -> Any:
    from scipy.interpolate import RectBivariateSpline

    return RectBivariateSpline(*gaunt_table())


def fitted_gaunt_factor(gamma2: Array, u: Array) -> Array:
    """Draine's (2011) fit, which is a quarter too high at z = 5e6."""
    soft = SOFT_SLOPE * np.log(2.25 * ALPHA / (np.sqrt(2 * gamma2) * u)) + 1.425
    return 1 + np.logaddexp(0, soft)


def gaunt_factor(gamma2: Array, u: Array) -> Array:
    """The exact factor, continued past its table.

    Soft photons follow the logarithmic limit. In gas below about 1,600 K, it joins Draine's fit,
    which becomes exact there. It keeps its last value for γ² < 1e-4, where Born's limit holds, and
    for u > 178, where no photons are.
    """
    edge, inside = np.clip(gamma2, *GAMMA2_RANGE), np.clip(u, *U_RANGE)
    g = np.exp(_spline()(np.log(edge), np.log(inside), grid=False))
    g = g + SOFT_SLOPE * np.log(np.maximum(inside / u, 1))
    cold = fitted_gaunt_factor(gamma2, u) * (g / fitted_gaunt_factor(edge, u)) ** (edge / gamma2)
    return np.where(gamma2 > edge, cold, g)
