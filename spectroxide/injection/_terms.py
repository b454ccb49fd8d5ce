"""The kinds of source that scenarios are made of, and that the methods understand.

Rates are per unit redshift, and positive for what is added as time goes on.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

from .._numerics.grid import make_grid
from .._util.checks import Array
from ..constants import G2, G3


class Heat(NamedTuple):
    """Heat given to the electrons.

    `edges` are falling redshifts between which the rate is smooth, and outside which it is zero.
    With None, nothing is known, and the rate is scanned for sharp features.

    Energetic particles are `ionizing`: their power is multiplied by ``f_eff``, and an evolved gas
    splits it into heat, ionization and excitation. Heat that is not, such as that of damped sound
    waves, is heat at either level of physics.
    """

    rate: Callable[[Array], Array]  # d(Δρ/ρ)/dz
    edges: Array | None = None
    ionizing: bool = True


class GasHeat(NamedTuple):
    """`Heat` at a rate that depends on the gas, which must then be evolved."""

    rate: Callable[[Array, Array, Array], Array]  # d(Δρ/ρ)/dz at z, x_e and T_m in K
    edges: Array | None = None
    ionizing: bool = True


class ColdBath(NamedTuple):
    """A bath that drains the gas: d(Δρ/ρ)/dz = −coupling(z) · (T_m − T_bath)/T_γ.

    Where the gas is not evolved, T_m is taken to be T_γ. `edges` are those of `Heat`.
    """

    coupling: Callable[[Array], Array]
    lag: Callable[[Array], Array]  # 1 − T_bath/T_γ, which can be too small to subtract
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
    """An instant at which each photon is lost with a `probability` that depends on x."""

    z: float
    probability: Callable[[Array], Array]

    def energy(self) -> float:
        """The Δρ/ρ that it gives a blackbody."""
        grid = make_grid()
        return -float((grid.w * grid.x * grid.n_pl) @ self.probability(grid.x)) / G3

    def size(self) -> float:
        """Roughly the probability at x = 1, for a conversion that favours soft photons."""
        return min(abs(self.energy()) * G3 / G2, 1)


Term: TypeAlias = Heat | GasHeat | ColdBath | Line | Field | Conversion
