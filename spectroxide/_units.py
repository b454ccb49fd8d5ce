"""Convert between the solver's x and Δn and an observer's GHz and MJy/sr."""

import numpy as np
from numpy.typing import ArrayLike

from . import _checks
from ._checks import Array
from .constants import C_LIGHT, H_PLANCK, JANSKY, K_B
from .cosmology import Cosmology
from .cosmology._parameters import resolve
from .errors import InputError


def ghz_per_x(temperature: float) -> float:
    """The frequency in GHz at which x = 1, for a temperature in K."""
    return K_B * temperature / H_PLANCK / 1e9


def intensity_per_n(nu: Array) -> Array:
    """2hν³/c² in MJy/sr, for ν in GHz."""
    return 2 * H_PLANCK * (1e9 * nu) ** 3 / C_LIGHT**2 / (1e6 * JANSKY)


def delta_n_to_delta_I(x: ArrayLike, delta_n: ArrayLike, cosmo: Cosmology | None = None) -> Array:
    """Today's intensity ΔI = (2hν³/c²) Δn in MJy/sr, at ν = x k T_cmb/h."""
    x = _checks.array("x", x, positive=True)
    delta_n = _checks.array("delta_n", delta_n)
    try:
        np.broadcast_shapes(x.shape, delta_n.shape)
    except ValueError:
        raise InputError(f"x has shape {x.shape}, but delta_n has {delta_n.shape}") from None
    return intensity_per_n(x * ghz_per_x(resolve(cosmo).T_cmb)) * delta_n
