"""Convert between the solver's x and Δn and an observer's GHz and MJy/sr."""

from typing import TypeVar

from ..constants import C_LIGHT, H_PLANCK, JANSKY, K_B
from .checks import Array

_Value = TypeVar("_Value", float, Array)


def ghz_per_x(temperature: _Value) -> _Value:
    """The frequency in GHz at which x = 1, for a temperature in K."""
    return K_B * temperature / H_PLANCK / 1e9


def intensity_per_n(nu: Array) -> Array:
    """2hν³/c² in MJy/sr, for ν in GHz."""
    return 2 * H_PLANCK * (1e9 * nu) ** 3 / C_LIGHT**2 / (1e6 * JANSKY)
