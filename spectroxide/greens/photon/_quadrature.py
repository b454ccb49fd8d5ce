"""Quadrature rules for the analytic response to photon lines."""

import math

import numpy as np
from numpy.typing import NDArray

from ..._util.checks import Array

_SIGMAS = 5.0  # a line is followed this far from its centre,
_LOWEST = 0.05  # but not below this share of its frequency
_STEP = 1.4  # in σ: the trapezoidal rule then sums a Gaussian to 1e-4


def line_parts(width: float, kernel: float) -> tuple[Array, Array]:
    """A Gaussian line of σ/x = `width` as sharp lines: their x over its centre, and their shares.

    They are close enough to merge once each is spread to `kernel` in ln x.
    """
    if width == 0:
        return np.ones(1), np.ones(1)
    step = _STEP / math.hypot(1 / kernel, 1 / width + 6)
    low, high = math.log(max(1 - _SIGMAS * width, _LOWEST)), math.log1p(_SIGMAS * width)
    ratios = np.exp(np.linspace(low, high, math.ceil((high - low) / step) + 1))
    shares = ratios * np.exp(-0.5 * ((ratios - 1) / width) ** 2)
    shares /= shares.sum()
    # The mean is made exact, because near x = 3.6 energy and number all but cancel.
    return ratios / (shares @ ratios), shares


def condense(s: Array, amounts: Array, labels: NDArray[np.intp]) -> tuple[Array, Array]:
    """Replace amounts of one sign, at the times s, by Gauss's two for each of their labels."""
    _, bins = np.unique(labels[amounts != 0], return_inverse=True)
    s, amounts = s[amounts != 0], amounts[amounts != 0]
    total = np.bincount(bins, amounts)
    shares = amounts / total[bins]
    mean = np.bincount(bins, shares * s)
    second, third = (np.bincount(bins, shares * (s - mean[bins]) ** n) for n in (2, 3))
    variance = second + 1e-24  # a bin may hold one time only
    lean = third / (2 * variance)
    reach = np.sqrt(variance + lean * lean)
    sides = np.array([[-1], [1]])
    times, parts = mean + lean + sides * reach, total * (1 - sides * lean / reach) / 2
    return times.T.ravel(), parts.T.ravel()
