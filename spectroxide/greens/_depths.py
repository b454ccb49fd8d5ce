"""How much scattering and absorption lie between a redshift and today."""

import math
from functools import lru_cache

import numpy as np

from .._core.probe import absorption
from .._util.checks import Array
from .._util.warn import warn
from ..cosmology import Cosmology, _timeline
from ..physics.rates import log_rate_table, rates
from ..physics.thermalization import survival
from ._rows import along_rows

X_RANGE = (1e-12, 1e6)

_LN_X = np.arange(math.log(X_RANGE[0]) - 4, math.log(X_RANGE[1]) + 2, 0.2)
_TODAY = int(np.abs(_timeline.S).argmin())

Z_EARLY = 1e5  # thermalization matters above this
_NONSTANDARD = 0.05  # a change in the rate of thermalization that outweighs the fits' own error


def _until_today(rate: Array) -> Array:
    """∫ rate ds from each node of the timeline to z = 0, summed from the small end."""
    total = _timeline.cumulative(rate[::-1])[::-1]
    return total - total[_TODAY]


def _scale(x: Array) -> Array:
    """Takes the power laws at both ends out of an absorption rate."""
    return x * x * (1 + x)


@lru_cache(maxsize=16)
def _compton_table(cosmo: Cosmology) -> Array:
    background = rates(cosmo)
    return _until_today(background.theta * background.thomson)


@lru_cache(maxsize=4)
def _absorption_table(cosmo: Cosmology) -> Array:
    x = np.exp(_LN_X)
    scaled = absorption(x, log_rate_table(cosmo)) * _scale(x)
    return np.stack([_until_today(column) for column in scaled.T], axis=1)


def compton_depth(z: Array, cosmo: Cosmology) -> Array:
    """y_γ = ∫ θ_γ dτ."""
    return _timeline.look_up(_compton_table(cosmo), z)


@lru_cache(maxsize=16)
def thermalization_speed(cosmo: Cosmology) -> float:
    """The rate at which μ decays, over that in the standard cosmology.

    It is the geometric mean of the rates of scattering and of double Compton (Hu & Silk 1993).
    """
    ours, standard = (
        r.theta * r.thomson * r.double_compton for r in map(rates, (cosmo, Cosmology()))
    )
    return float(_timeline.look_up(np.sqrt(ours / standard), np.array(2e6)))


def check_cosmology(z: Array, cosmo: Cosmology) -> None:
    """Warn if the fits of the μ era are used far from the cosmology that they were made for."""
    if (z > Z_EARLY).any() and abs((speed := thermalization_speed(cosmo)) - 1) > _NONSTANDARD:
        warn(
            "fit_for_other_cosmology",
            f"cosmo thermalizes {speed:.2f} times as fast as the standard cosmology, for which the "
            "analytic function of the μ era was fitted; use method='pde' or method='table'",
        )


def thermalization_scale(cosmo: Cosmology) -> float:
    """The standard redshift of thermalization over this cosmology's, as the depth goes as z^2.5."""
    return float(thermalization_speed(cosmo) ** 0.4)


def escaping_share(z: Array, cosmo: Cosmology) -> Array:
    """`survival`, the rough share that escapes thermalization, for any cosmology."""
    return survival(z * thermalization_scale(cosmo)) + 1e-20  # safe to divide by


def absorption_depth(x: Array, z: Array, z_end: float, cosmo: Cosmology) -> Array:
    """τ_ff at T_e = T_γ from each of a flat z down to z_end, at its own row of x."""
    distinct, which = np.unique(z, return_inverse=True)
    place = _TODAY - np.log1p(np.append(distinct, z_end)) / _timeline.STEP
    nodes, t = place.astype(int)[:, None] + np.arange(-1, 3), place % 1
    cubic = [t * (1 - t) * (t - 2), 3 * (t * t - 1) * (t - 2), 3 * t * (1 + t) * (2 - t), t**3 - t]
    rows = np.einsum("kz,zkx->zx", cubic, _absorption_table(cosmo)[nodes]) / 6
    return along_rows(_LN_X, rows[:-1] - rows[-1], which, np.log(x)) / _scale(x)
