"""Frequency grids on which plain sums give spectrally accurate integrals.

Nodes are evenly spaced in a variable u. One unit of u is one cell of the coarsest useful grid, and
ln x is an analytic function of u, so the trapezoidal rule in u converges faster than any power.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._checks import Array
from .constants import G3
from .shapes import _g_bb, _planck, _y_shape

X_MIN, X_MAX = 1e-5, 50.0
BAND = (0.5, 18.0)  # where μ and y are fitted and errors are measured
SPLIT = 25.0  # photons above this hardly affect the band, however much energy they carry

_GRADING = 0.25  # a cell is at most this much wider than its neighbour
_SMOOTHING = 1.5  # in cells
_REACH = 12  # cells beyond which the smoothing kernel is below rounding


class Feature(NamedTuple):
    """A range of x that holds lines of a relative width σ/x."""

    x_low: float
    x_high: float
    width: float


def importance(x: Array) -> Array:
    """How much photons at x can distort the spectrum, per unit ∫ x² Δn dx, in terms of Δρ/ρ.

    They count by their energy, and by their number unless they are soft enough to be absorbed.
    """
    return (x + x * x / (x * x + 1e-4)) / G3


def significant(strength: Array, x: Array, share: float) -> NDArray[np.bool_]:
    """Where a source matters. Photons above `SPLIT` do not outweigh those below it."""
    low, largest = x <= SPLIT, strength.max()
    return strength > share * np.where(
        low, max(strength[low].max(initial=0), 1e-8 * largest), largest
    )


@dataclass(frozen=True, eq=False)
class Grid:
    """Nodes x and weights w, such that Σ w f = ∫ x² f dx."""

    x: Array
    w: Array

    @cached_property
    def ln_x(self) -> Array:
        return np.log(self.x)

    @cached_property
    def n_pl(self) -> Array:
        return _planck(self.x)

    @cached_property
    def g_bb(self) -> Array:
        return _g_bb(self.x, self.n_pl)

    @cached_property
    def y_shape(self) -> Array:
        return _y_shape(self.x, self.n_pl)

    @cached_property
    def band(self) -> slice:
        """The nodes within `BAND`."""
        return slice(*np.searchsorted(self.x, BAND))

    @cached_property
    def _shift_weights(self) -> Array:
        return self.w / (self.w @ self.g_bb)

    def shift(self, delta_n: Array) -> Array:
        """The ΔT/T that carries the photon number of each spectrum along the last axis."""
        return delta_n @ self._shift_weights

    def strip(self, delta_n: Array) -> Array:
        """Spectra without their temperature shifts, so that ∫ x² Δn dx = 0."""
        return delta_n - self.shift(delta_n)[..., None] * self.g_bb

    @cached_property
    def halved(self) -> "Grid":
        """Every other node."""
        return Grid(self.x[::2].copy(), 2 * self.w[::2])


def _smooth_spacing(ln_x: Array) -> Array:
    """The cell width in ln x that a spectrum without lines needs.

    Above x = 1 it follows the width, √(2x/3), to which recoil squeezes a bump as it drifts down.
    """
    x = np.exp(ln_x)
    return 1 / (1.1 + 1.1 * x / (x + 3e-4) + 2 * x / np.sqrt(1 + x + x * x / 400))


@lru_cache(maxsize=16)
def _control_points(features: tuple[Feature, ...]) -> Array:
    """ln x at each whole u, continued `_REACH` cells past both ends."""
    low = math.log(min([X_MIN, *(feature.x_low / 30 for feature in features)]))
    high = math.log(max([X_MAX, *(1.6 * f.x_high * (1 + 8 * f.width) for f in features)]))
    ranges = [(math.log(f.x_low) - 3 * f.width, math.log(f.x_high) + 3 * f.width) for f in features]
    ln_x = np.linspace(low, high, 200)
    if features:
        away = 1.4 ** np.arange(25) - 1
        parts = [ln_x]
        for (start, stop), feature in zip(ranges, features, strict=True):
            parts += [start - feature.width * away, stop + feature.width * away]
        ln_x = np.sort(np.concatenate(parts))
        ln_x = ln_x[(ln_x >= low) & (ln_x <= high)]
    spacing = _smooth_spacing(ln_x)
    for (start, stop), feature in zip(ranges, features, strict=True):
        distance = np.maximum(np.maximum(start - ln_x, ln_x - stop), 0)
        spacing = np.minimum(spacing, 1.1 * feature.width + _GRADING * distance)
    u = np.concatenate([[0], np.cumsum(2 * np.diff(ln_x) / (spacing[1:] + spacing[:-1]))])
    inner = np.interp(np.linspace(0, u[-1], math.ceil(u[-1]) + 1), u, ln_x)
    # Mirroring about each end keeps that end in place under smoothing.
    before, after = inner[_REACH:0:-1], inner[-2 : -_REACH - 3 : -1]
    return np.concatenate([2 * low - before, inner, 2 * high - after])


def natural_cells(features: Sequence[Feature] = ()) -> int:
    """The cells of the coarsest useful grid. A default solve ends on four times as many."""
    return _control_points(tuple(features)).size - 2 * _REACH - 2


def make_grid(features: Sequence[Feature] = (), cells: int | None = None) -> Grid:
    """A grid of `cells` + 1 nodes that covers X_MIN…X_MAX and resolves the features."""
    return _make_grid(tuple(features), cells or 4 * natural_cells(features))


@lru_cache(maxsize=8)
def _make_grid(features: tuple[Feature, ...], cells: int) -> Grid:
    control, length = _control_points(features), natural_cells(features)
    u = np.arange(cells + 1) * length / cells
    nearest = u.astype(int)
    ln_x, slope = np.empty((2, cells + 1))
    offsets = np.arange(2 * _REACH + 2)
    for start in range(0, cells + 1, 1024):  # in blocks, to bound the memory
        block = slice(start, start + 1024)
        centre = control[nearest[block] + _REACH]
        distance = (offsets - _REACH - (u - nearest)[block, None]) / _SMOOTHING
        terms = np.exp(-0.5 * distance * distance)
        terms *= control[nearest[block, None] + offsets] - centre[:, None]
        ln_x[block] = centre + terms.sum(axis=1) / (_SMOOTHING * math.sqrt(2 * math.pi))
        slope[block] = (terms * distance).sum(axis=1) / (_SMOOTHING**2 * math.sqrt(2 * math.pi))
    x = np.exp(ln_x)
    w = x * x * x * slope * (length / cells)
    w[[0, -1]] /= 2
    return Grid(x, w)
