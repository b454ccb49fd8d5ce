"""A blackbody of another temperature, to all orders in the shift."""

import numpy as np

from .._util.checks import Array
from ..shapes import _planck


def shifted_blackbody(x: Array, shift: float) -> Array:
    """n_pl(x/(1 + shift)) − n_pl(x), with neither cancellation nor overflow."""
    moved = x / (1 + shift)
    low, high = (moved, x) if shift > 0 else (x, moved)
    return np.copysign(np.expm1(-abs(shift) * moved), shift) * _planck(low) * (1 + _planck(high))
