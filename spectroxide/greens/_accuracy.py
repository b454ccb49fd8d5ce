"""The measure of error that the linear methods share with the PDE."""

import numpy as np

from .._numerics.grid import Grid
from .._util.checks import Array


def peak(grid: Grid, delta_n: Array) -> Array:
    """The peak of the number-conserving x³Δn in the band, for spectra along the last axis."""
    return np.abs(grid.strip(delta_n) * grid.x**3)[..., grid.band].max(axis=-1, initial=0)


def relative_error(grid: Grid, delta_n: Array, doubt: float) -> float:
    """A doubt as `SolverResult.error`, where 1 means that the distortion is not known at all."""
    return doubt / max(float(peak(grid, delta_n)), doubt) if doubt else 0.0
