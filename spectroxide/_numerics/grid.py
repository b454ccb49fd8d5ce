"""Frequency grids on which plain sums give spectrally accurate integrals.

Nodes are evenly spaced in a variable u. One unit of u is one cell of the coarsest useful grid, and
ln x is an analytic function of u, so the trapezoidal rule in u converges faster than any power.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._core.interpolation import smooth_curve
from .._core.preparation import cell_edges
from .._util.checks import Array
from .._util.lazy import lazy
from ..constants import G3
from ..shapes import _g_bb, _planck, _y_shape

X_MIN, X_MAX = 1e-5, 50.0
BAND = (0.5, 18.0)  # where μ and y are fitted and errors are measured
SPLIT = 25.0  # photons above this hardly affect the band, however much energy they carry

_GRADING = 0.25  # a cell is at most this much wider than its neighbour
_SMOOTHING = 1.5  # in cells
_REACH = 12  # cells beyond which the smoothing kernel is below rounding
# The spacing is worked out at these shares of the range, and these widths away from each feature.
_SAMPLES = np.linspace(0, 1, 200)
_AWAY = 1.4 ** np.arange(25) - 1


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

    @lazy
    def ln_x(self) -> Array:
        return np.log(self.x)

    @lazy
    def n_pl(self) -> Array:
        return _planck(self.x)

    @lazy
    def g_bb(self) -> Array:
        return _g_bb(self.x, self.n_pl)

    @lazy
    def y_shape(self) -> Array:
        return _y_shape(self.x, self.n_pl)

    @lazy
    def band(self) -> slice:
        """The nodes within `BAND`."""
        return slice(*self.x.searchsorted(BAND))

    @lazy
    def finest_in_band(self) -> float:
        """The narrowest cell within `BAND`, in ln x."""
        ln_x = self.ln_x[self.band]
        return float((ln_x[1:] - ln_x[:-1]).min(initial=np.inf))

    @lazy
    def _shift_weights(self) -> Array:
        return self.w / (self.w @ self.g_bb)

    def shift(self, delta_n: Array) -> Array:
        """The ΔT/T that carries the photon number of each spectrum along the last axis."""
        return delta_n @ self._shift_weights

    def strip(self, delta_n: Array) -> Array:
        """Spectra without their temperature shifts, so that ∫ x² Δn dx = 0."""
        return delta_n - self.shift(delta_n)[..., None] * self.g_bb

    @lazy
    def halved(self) -> "Grid":
        """Every other node."""
        return Grid(self.x[::2].copy(), 2 * self.w[::2])


@lru_cache(maxsize=16)
def _control_points(features: tuple[Feature, ...]) -> Array:
    """ln x at each whole u, continued `_REACH` cells past both ends."""
    low = math.log(min([X_MIN, *(feature.x_low / 30 for feature in features)]))
    high = math.log(max([X_MAX, *(1.6 * f.x_high * (1 + 8 * f.width) for f in features)]))
    lines = [(math.log(a) - 3 * width, math.log(b) + 3 * width, width) for a, b, width in features]
    parts = [low + (high - low) * _SAMPLES]
    for start, stop, width in lines:
        away = width * _AWAY
        parts += [np.maximum(start - away, low), np.minimum(stop + away, high)]
    ln_x = np.concatenate(parts)
    ln_x.sort()
    return cell_edges(ln_x, np.array(lines).reshape(-1, 3), _GRADING, _REACH)


def natural_cells(features: Sequence[Feature] = ()) -> int:
    """The cells of the coarsest useful grid. A default solve ends on four times as many."""
    return _control_points(tuple(features)).size - 2 * _REACH - 2


def make_grid(features: Sequence[Feature] = (), cells: int | None = None) -> Grid:
    """A grid of `cells` + 1 nodes that covers X_MIN…X_MAX and resolves the features."""
    return _make_grid(tuple(features), cells or 4 * natural_cells(features))


@lru_cache(maxsize=8)
def _make_grid(features: tuple[Feature, ...], cells: int) -> Grid:
    control, length = _control_points(features), natural_cells(features)
    ln_x, slope = smooth_curve(control, _REACH, _SMOOTHING, cells)
    x = np.exp(ln_x)
    w = x * x * x * slope * (length / cells)
    w[::cells] /= 2
    return Grid(x, w)
