"""The measure of error that the accuracy figures use, written apart from the package's own."""

import numpy as np

BAND = np.linspace(0.5, 18, 176)


def intensity(result, x=BAND):
    """x³Δn without its temperature shift."""
    return x**3 * result.at(x, strip=True)


def distance(found, target):
    """The largest difference over the band, relative to the target's peak."""
    found, target = (s if isinstance(s, np.ndarray) else intensity(s) for s in (found, target))
    return np.abs(found - target).max() / np.abs(target).max()
