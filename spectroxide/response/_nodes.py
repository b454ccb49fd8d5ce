"""The frequencies at which photons may be added."""

import math
from dataclasses import dataclass

import numpy as np

from .._core.interpolation import lagrange
from .._util.checks import Array
from .._util.lazy import lazy
from ..constants import G2
from ..shapes import _planck

X_RANGE = (1e-9, 1e5)  # of the lines' centres
_MARGIN = (3.0, 10.0)  # the nodes go on by these factors
_POINTS, _FINER = 8, 16

# Cells per unit ln x. A soft photon's survival, exp(−τ) with τ ∝ 1/x², needs the close ones.
_CLOSE, _WIDE = 20.0, 6.0
_X_CLOSE = (1e-7, 60.0)
_X_ABSORBED = 5e-3
_WIEN_STEP = 0.6  # in x


@dataclass(frozen=True, eq=False)
class Nodes:
    """Rising ln x, and weights such that Σ widths · f = ∫ f d ln x."""

    ln_x: Array
    widths: Array

    @lazy
    def x(self) -> Array:
        return np.exp(self.ln_x)

    @lazy
    def arrays(self) -> tuple[Array, Array]:
        """The nodes as the kernels take them: a table, and the barycentric weights."""
        near = np.lib.stride_tricks.sliding_window_view(self.ln_x, _POINTS)
        gaps = near[:, :, None] - near[:, None, :] + np.eye(_POINTS)
        return np.array([self.ln_x, self.x, self.widths]), 1 / gaps.prod(axis=2)

    @lazy
    def blackbody(self) -> Array:
        """The share of its photons that each node stands for."""
        return _planck(self.x) * self.x**3 * self.widths / G2

    @lazy
    def finer(self) -> "Nodes":
        """Nodes for a spectrum that jumps."""
        index = np.arange(self.ln_x.size, dtype=float)
        wanted = np.arange(_FINER * index[-1] + 1) / _FINER
        ln_x, widths = (lagrange(index, v, wanted, _POINTS) for v in (self.ln_x, self.widths))
        return Nodes(ln_x, widths / _FINER)

    def part(self, chosen: slice) -> "Nodes":
        return Nodes(self.ln_x[chosen].copy(), self.widths[chosen] * (chosen.step or 1))


def fine_nodes(x: Array, sigma: float, fineness: float, soft: bool) -> Nodes:
    """Nodes of which every other one resolves a bump of this width in ln x, around each of `x`.

    They are even in a smooth function of ln x, so that Richardson's extrapolation holds.
    """
    wien, step = (
        min(1.5 * max(x.max(), 15), max(70, x.max() / 2) * fineness**2),
        _WIEN_STEP / fineness,
    )
    low, high = math.log(min(_X_CLOSE[0], x.min() / 10)), math.log(max(_X_CLOSE[1], 10 * x.max()))
    close, wide = fineness * _CLOSE, fineness * _WIDE
    ranges = [(low, high, close - wide), (low, math.log(_X_ABSORBED), (_CLOSE - close) * soft)]
    if 2 / sigma > close:
        ranges.append((math.log(x.min()) - 3, high, 2 / sigma - close))

    def count(ln_x: Array) -> tuple[Array, Array]:
        """The cells up to each ln x, and their density."""
        scaled = np.exp(ln_x) / wien
        cells = wide * ln_x + wien / step * np.arctan(scaled)
        density = wide + wien / step * scaled / (1 + scaled * scaled)
        for start, stop, extra in ranges:
            rise, fall = 2 * (ln_x - start), 2 * (ln_x - stop)
            cells += extra / 2 * (np.logaddexp(0, rise) - np.logaddexp(0, fall))
            density += extra / 2 * (np.tanh(rise / 2) - np.tanh(fall / 2))
        return cells, density

    trial = np.linspace(math.log(X_RANGE[0] / _MARGIN[0]), math.log(X_RANGE[1] * _MARGIN[1]), 400)
    cells = count(trial)[0]
    wanted = cells[0] + np.arange(2 * math.ceil(cells[-1] - cells[0]) + 1) / 2
    ln_x = np.interp(wanted, cells, trial)
    for _ in range(3):
        cells, density = count(ln_x)
        ln_x += (wanted - cells) / density
    return Nodes(ln_x, 0.5 / count(ln_x)[1])
