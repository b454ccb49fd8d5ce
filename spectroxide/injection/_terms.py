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

    `rate(z)` is d(Δρ/ρ)/dz. `edges` are falling redshifts between which it is smooth, and outside
    which it is zero. With None, nothing is known, and the rate is scanned for sharp features.

    Energetic particles are `ionizing`: their power is multiplied by ``f_eff``, and an evolved gas
    splits it into heat, ionization and excitation. Heat that is not, such as that of damped sound
    waves, is heat at either level of physics.

    Examples
    --------
    >>> import spectroxide as sx
    >>> class Source(sx.Scenario):
    ...     def source_terms(self, cosmo, physics):
    ...         return [sx.injection.Heat(lambda z: 1e-6 / (1 + z), edges=[2e5, 1e5])]
    >>> print(f"{sx.solve(Source(), cooling=False).delta_rho_over_rho:.1e}")
    6.9e-07
    """

    rate: Callable[[Array], Array]
    edges: Array | None = None
    ionizing: bool = True


class GasHeat(NamedTuple):
    """`Heat` at a rate that depends on the gas, which must then be evolved.

    `rate(z, x_e, T_m)` is d(Δρ/ρ)/dz, with x_e per hydrogen nucleus and T_m in K.

    Examples
    --------
    >>> import spectroxide as sx
    >>> class Source(sx.Scenario):
    ...     def source_terms(self, cosmo, physics):
    ...         return [sx.injection.GasHeat(lambda z, x_e, T_m: 1e-12 * x_e * (z < 3e3))]
    >>> print(f"{sx.solve(Source(), cooling=False, physics='full').y:.1e}")
    4.5e-10
    """

    rate: Callable[[Array, Array, Array], Array]
    edges: Array | None = None
    ionizing: bool = True


class ColdBath(NamedTuple):
    """A bath that drains the gas: d(Δρ/ρ)/dz = −coupling(z) · (T_m − T_bath)/T_γ.

    `lag(z)` is 1 − T_bath/T_γ, given apart because it can be too small to subtract.
    `lag(z)` is 1 − T_bath/T_γ, given apart because it can be too small to subtract.
    Where the gas is not evolved, T_m is taken to be T_γ. `edges` are those of `Heat`.

    Examples
    --------
    >>> import spectroxide as sx
    >>> import numpy as np
    >>> class Source(sx.Scenario):
    ...     def source_terms(self, cosmo, physics):
    ...         return [sx.injection.ColdBath(lambda z: 1e-8 / z, np.ones_like, [2e5, 1e5])]
    >>> print(f"{sx.solve(Source(), cooling=False).delta_rho_over_rho:.1e}")
    -6.9e-09
    """

    coupling: Callable[[Array], Array]
    lag: Callable[[Array], Array]
    edges: Array | None = None


class Line(NamedTuple):
    """Photons in a Gaussian line at x = x_0/(1 + z) if it is `moving`, and else at x_0.

    `rate(z)` is d(ΔN/N)/dz, and `width` is σ_x/x. `edges` are those of `Heat`.

    Examples
    --------
    >>> import spectroxide as sx
    >>> class Source(sx.Scenario):
    ...     def source_terms(self, cosmo, physics):
    ...         return [sx.injection.Line(lambda z: 1e-6 / z, [2e5, 1e5], x_0=5, width=0.05)]
    >>> print(f"{sx.solve(Source(), cooling=False).delta_n_over_n:.1e}")
    6.9e-07
    """

    rate: Callable[[Array], Array]
    edges: Array | None
    x_0: float
    width: float
    moving: bool = False


class Field(NamedTuple):
    """Photons with any spectrum. `x_edges` and `edges` bound it and mark its kinks, if known.

    `rate(x, z)` is dΔn/dz, at a row of x and a column of z. `x_edges` rise, and `edges` fall.

    Examples
    --------
    >>> import spectroxide as sx
    >>> class Source(sx.Scenario):
    ...     def source_terms(self, cosmo, physics):
    ...         return [sx.injection.Field(lambda x, z: 1e-6 * sx.y_shape(x) / z, [2e3, 1e3])]
    >>> print(f"{sx.solve(Source(), cooling=False).y:.1e}")
    6.9e-07
    """

    rate: Callable[[Array, Array], Array]
    edges: Array | None = None
    x_edges: Array | None = None


class Conversion(NamedTuple):
    """An instant at which each photon is lost with a `probability` that depends on x.

    Examples
    --------
    >>> import spectroxide as sx
    >>> class Source(sx.Scenario):
    ...     def source_terms(self, cosmo, physics):
    ...         return [sx.injection.Conversion(2e3, lambda x: 1e-6 + 0 * x)]
    >>> print(f"{sx.solve(Source(), cooling=False).delta_rho_over_rho:.1e}")
    -1.0e-06
    """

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
