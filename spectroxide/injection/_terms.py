"""The four kinds of source that scenarios are made of, and that the methods understand.

Rates are per unit redshift, and positive for what is added as time goes on.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from .._checks import Array
from .._grid import make_grid
from ..constants import G3


class Heat(NamedTuple):
    """Heat given to the electrons.

    `edges` are falling redshifts between which the rate is smooth, and outside which it is zero.
    With None, nothing is known, and the rate is scanned for sharp features.
    """

    rate: Callable[[Array], Array]  # d(Δρ/ρ)/dz
    edges: Array | None = None


class Line(NamedTuple):
    """Photons in a Gaussian line at x = x_0/(1 + z) if it is `moving`, and else at x_0."""

    rate: Callable[[Array], Array]  # d(ΔN/N)/dz
    edges: Array | None
    x_0: float
    width: float  # σ_x/x
    moving: bool = False


class Field(NamedTuple):
    """Photons with any spectrum. `x_edges` and `edges` bound it and mark its kinks, if known."""

    rate: Callable[[Array, Array], Array]  # dΔn/dz, at a row of x and a column of z
    edges: Array | None = None
    x_edges: Array | None = None


class Conversion(NamedTuple):
    """An instant at which each photon is lost with probability 1 − exp(−gamma/x)."""

    z: float
    gamma: float

    def loss(self, x: Array) -> Array:
        """The probability of that loss."""
        return -np.expm1(-self.gamma / x)

    def energy(self) -> float:
        """The Δρ/ρ that it gives a blackbody."""
        grid = make_grid()
        return -float((grid.w * grid.x * grid.n_pl) @ self.loss(grid.x)) / G3


Term: TypeAlias = Heat | Line | Field | Conversion
