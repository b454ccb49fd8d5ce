"""Derivatives of a linear spectrum: the same sums, over differences of its source."""

from collections.abc import Callable

import numpy as np

from .._util.checks import Array
from ..errors import UnphysicalError

_STEP = 1e-3  # the first, relative to the value
_BEND = 0.01  # the largest second difference, relative to the first
_NOISE = 1e-6  # the least first difference, relative to the spectrum
_TRIES = 6


def _differences(
    spectrum: Callable[[float], Array], value: float, centre: Array, step: float
) -> tuple[Array, Array]:
    """The first and second difference over a step. At the end of a range they are one-sided."""
    try:
        above, below = spectrum(value + step), spectrum(value - step)
    except UnphysicalError:
        pass
    else:
        return (above - below) / 2, above - 2 * centre + below
    try:
        near, far = spectrum(value + step), spectrum(value + 2 * step)
    except UnphysicalError:
        near, far = spectrum(value - step), spectrum(value - 2 * step)
        return (3 * centre - 4 * near + far) / 2, far - 2 * near + centre
    return (4 * near - far - 3 * centre) / 2, far - 2 * near + centre


def derivative(
    spectrum: Callable[[float], Array], value: float, centre: Array, peak: Callable[[Array], float]
) -> Array:
    """The derivative at a value, where the spectrum is `centre`, with a step that suits it."""
    step, size = _STEP * (abs(value) or 1), peak(centre)
    shrunk = False
    for _ in range(_TRIES):
        first, second = _differences(spectrum, value, centre, step)
        slope, change, bend = first / step, peak(first), peak(second)
        if bend > _BEND * change and bend > _NOISE * size:
            # At zero nothing tells the scale, so the step may be wrong by many orders.
            step, shrunk = step * (max(0.3 * _BEND * change / bend, 1e-3) if value else 1e-6), True
        elif change < _NOISE * size and not shrunk and not value:
            step *= min(100 * _NOISE * size / (change + 1e-300), 1e6)
        else:
            break
    return np.asarray(slope)
