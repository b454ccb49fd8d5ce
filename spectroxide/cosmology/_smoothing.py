"""Turn the rows of a table of ln X_e into a curve whose slope can be trusted.

A resonance takes dX_e/dz, which magnifies noise and rounding. The noise is measured from the table
itself, so a clean table passes through all but unchanged.
"""

import math
from typing import Any

import numpy as np

from .._util.checks import Array
from ._timeline import STEP

_NEIGHBOURS = 41  # rows over which the noise is measured
_OUTLIER = 8.0  # a row this many times rougher than is usual around it is a feature, not noise,
_ROUNDING = 3e-3  # unless it is as small as a step in the third digit
_SPARSE = 0.04  # between rows this far apart in s, structure looks like noise
_CALM = 30.0  # |d³ ln X_e/ds³| that is expected where the table shows no structure
_MEMORY = 0.005  # the distance in s over which that derivative keeps its value
_BEND_ROWS = 5
_PASSES = 8


def monotone_spline(s: Array, values: Array) -> Any:
    """A cubic spline, limited to stay between each two rows (Hyman 1983)."""
    from scipy.interpolate import CubicHermiteSpline, CubicSpline

    secant = np.diff(values) / np.diff(s)
    before, after = np.append(secant[0], secant), np.append(secant, secant[-1])
    sign = np.sign(before) * (before * after > 0)
    largest = 3 * np.minimum(np.abs(before), np.abs(after))
    slopes = sign * np.clip(sign * CubicSpline(s, values)(s, 1), 0, largest)
    return CubicHermiteSpline(s, values, slopes)


def _binned(s: Array, values: Array) -> tuple[Array, Array]:
    """The mean of the rows nearest to each node of the timeline."""
    _, place, count = np.unique(np.round(s / STEP), return_inverse=True, return_counts=True)
    return np.bincount(place, s) / count, np.bincount(place, values) / count


def _derivative(s: Array, order: int) -> Any:
    """The sparse matrix that estimates a derivative from each `order` + 1 rows."""
    from scipy import sparse

    nodes = np.lib.stride_tricks.sliding_window_view(s, order + 1)
    gaps = nodes[:, :, None] - nodes[:, None, :] + np.eye(order + 1)
    weights = math.factorial(order) / gaps.prod(axis=2)
    return sparse.diags(weights.T, range(order + 1), (len(nodes), s.size), format="csr")


def _noise(s: Array, values: Array) -> Array:
    """The scatter of each row, from what no quartic through its neighbours explains."""
    from scipy.ndimage import median_filter

    fifth = _derivative(s, 5)
    rough = np.abs(fifth @ values) / np.sqrt(fifth.power(2) @ np.ones(s.size))
    rough *= rough < np.maximum(_OUTLIER * median_filter(rough, _NEIGHBOURS), _ROUNDING)
    noise = np.pad(np.sqrt(_running_mean(rough**2, _NEIGHBOURS)), (2, 3), mode="edge")
    return np.where(np.gradient(s) < _SPARSE, noise, np.minimum(noise, 3 * np.median(rough)))


def _running_mean(values: Array, count: int) -> Array:
    return np.convolve(np.pad(values, count // 2, mode="reflect"), np.ones(count) / count, "valid")


def _denoised(s: Array, values: Array) -> Array:
    """Whittaker's smoother, stiff where the noise is large and pliant where the curve bends."""
    from scipy import sparse
    from scipy.sparse.linalg import spsolve

    third, variance = _derivative(s, 3), sparse.diags(_noise(s, values) ** 2)
    length = (s[3:] - s[:-3]) / 3
    expected = np.full(length.size, (100 * _CALM) ** 2)
    for _ in range(_PASSES):
        penalty = third.T @ sparse.diags(length / (_MEMORY * expected)) @ third
        smooth = spsolve((sparse.identity(s.size) + variance @ penalty).tocsc(), values)
        expected = _CALM**2 + _running_mean((third @ smooth) ** 2, _BEND_ROWS)
    return smooth


def smooth_rows(s: Array, values: Array) -> tuple[Array, Array]:
    """Rows by rising s, thinned to the timeline's spacing and rid of noise."""
    if s[-1] - s[0] > 2 * STEP:
        s, values = _binned(s, values)
    return s, _denoised(s, values) if s.size > _NEIGHBOURS else values
