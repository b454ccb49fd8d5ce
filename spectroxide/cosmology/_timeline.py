"""The grid in s = −ln(1 + z) on which every background quantity is tabulated."""

import numpy as np

from .._core.interpolation import lagrange
from .._util.checks import Array

Z_MAX = 1e8  # electron–positron pairs matter above this
STEP = 0.005

# A few nodes lie beyond each end, so that interpolation is centred everywhere.
S: Array = np.arange(-int(np.log1p(Z_MAX) / STEP) - 5, 5, dtype=float) * STEP
ONE_PLUS_Z = np.exp(-S)


def look_up(values: Array, z: Array) -> Array:
    """Interpolate a smooth table on `S`. Above `Z_MAX`, it must have reached its limit."""
    s = -np.log1p(np.minimum(z, Z_MAX))
    return lagrange(S, values, np.ravel(s), 4).reshape(np.shape(z))[()]


def cumulative(rate: Array) -> Array:
    """∫ rate ds from the first node of `S` to each node, to fourth order."""
    slope = np.gradient(rate, edge_order=2)
    return STEP * (np.cumsum(rate) - (rate + rate[0]) / 2 - (slope - slope[0]) / 12)
