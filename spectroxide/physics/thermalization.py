"""Roughly how much of a distortion thermalization erases (Hu & Silk 1993)."""

import numpy as np

from .._util.checks import Array

Z_FORGET = 2e6


def survival(z: Array) -> Array:
    """exp[−(z/`Z_FORGET`)^2.5], roughly the share of heat that escapes thermalization."""
    ratio = z / Z_FORGET
    return np.exp(-ratio * ratio * np.sqrt(ratio))
