"""Combine the kernel's four runs into one spectrum of higher order, and estimate its error."""

from typing import NamedTuple

import numpy as np

from .._checks import Array
from .._grid import Grid

# The eight-point rule for a value half-way between evenly spaced ones.
_MIDPOINT = np.array([-5, 49, -245, 1225, 1225, -245, 49, -5]) / 2048

# Halving a fourth-order method leaves 1/15 of the change that it makes. Stiff modes lower the
# order in time, and the coarsest grid is not always in the asymptotic range, so allow for more.
_TIME_SHARE = 1 / 4
_SPACE_SHARE = 1 / 8
_ROUNDING = 1e-13  # of a spectrum with its temperature shift


class Estimate(NamedTuple):
    """A spectrum on the finest grid, with its errors relative to its peak."""

    delta_n: Array
    time_error: float
    space_error: float
    size: float  # of the spectrum without its temperature shift, as ∫ x³ |Δn| dx in the band


def combine(values: Array) -> Array:
    """Extrapolate a quantity that is given for each run along the first axis."""
    return values[1] + 4 / 3 * (values[2] - values[0])


def extrapolate(grid: Grid, runs: Array) -> Estimate:
    """Richardson's extrapolation in x, added to the run with half steps in time."""
    middle, coarse = grid.halved, grid.halved.halved
    plain, half_steps, fine = runs[0, : middle.x.size], runs[1, : middle.x.size], runs[2]
    in_space, in_time = (fine[::2] - plain) / 3, half_steps - plain
    correction = in_space + in_time

    # Interpolating the correction as energy per node keeps its energy exactly.
    energy = np.convolve(correction * middle.w * middle.x, _MIDPOINT)[4:-4]
    delta_n = fine.copy()
    delta_n[::2] += correction
    delta_n[1::2] += energy / (2 * grid.w[1::2] * grid.x[1::2])

    cube = middle.x**3
    intensity = np.abs(middle.strip(delta_n[::2])) * cube
    floor = _ROUNDING * float(np.abs(delta_n[::2] * cube).max()) / 1e-4 + 1e-300
    band_peak, peak = intensity[middle.band].max() + floor, intensity.max() + floor

    def relative(level: Grid, change: Array, cube: Array) -> float:
        size = np.abs(level.strip(change)) * cube
        return float(max(size[level.band].max() / band_peak, size.max() / peak))

    # The same extrapolation from the two coarser grids differs by this much.
    from_coarser = 4 * in_space[::2] - (plain[::2] - runs[3, : coarse.x.size]) / 3
    return Estimate(
        delta_n,
        _TIME_SHARE * relative(middle, in_time, cube),
        _SPACE_SHARE * relative(coarse, from_coarser, cube[::2]),
        band_peak,
    )
