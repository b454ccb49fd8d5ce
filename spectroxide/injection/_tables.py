"""Histories of heat and photons that are given as tables."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._numerics.curve import Curve, locate
from .._numerics.series import NODES, ORDER, TO_POWERS
from .._numerics.surface import Surface
from .._util import checks
from .._util.checks import Array
from .._util.warn import warn
from ..cosmology import Cosmology
from ..physics import Physics
from ._problem import Z_START
from ._scenario import Scenario, parameter
from ._terms import Field, Heat, Term

_WIDEST_PANEL = 0.2  # in ln(1 + z)
_TOLERANCE = 1e-5  # the share of a panel's heat that its polynomial may misplace
_MISSED = 0.05  # the share of a table that a run may leave out without a warning


@lru_cache(maxsize=8)
def _edges(curve: Curve) -> Array:
    """Falling rows between which one polynomial follows all rows, so that none can be missed.

    A smooth table then costs the same however many rows it has.
    """
    u, y = curve.u, curve.y
    weight = np.gradient(u) * (1 + curve.x)
    weight /= weight.max()
    floor = 1e-5 * _TOLERANCE * (weight @ np.abs(y))
    kept = np.union1d(np.searchsorted(u, np.arange(u[0], u[-1], _WIDEST_PANEL)), [u.size - 1])
    while True:
        half = np.diff(u[kept])[:, None] / 2
        powers = curve(np.expm1(u[kept[:-1], None] + half * (1 + NODES))) @ TO_POWERS.T
        panel, t = locate(u[kept], u)
        miss = np.abs(np.polynomial.polynomial.polyval(2 * t - 1, powers[panel].T, False) - y)
        missed, size = (np.add.reduceat(weight * v, kept[:-1]) for v in (miss, np.abs(y)))
        rows = np.diff(kept)
        rough = np.flatnonzero((missed > _TOLERANCE * size + floor) & (rows > 1))
        if not rough.size:
            return curve.x[kept[::-1]]
        cuts = rows[rough, None] * np.arange(ORDER) // ORDER
        kept = np.union1d(kept, kept[rough, None] + cuts)


@lru_cache(maxsize=8)
def _running_total(table: Curve | Surface) -> tuple[Array, Array]:
    """The rows' z, and roughly how much of the source's size lies below each."""
    if isinstance(table, Curve):
        z, size = table.x, np.abs(table.y)
    else:
        z, size = table.z, (table.x**2 * np.gradient(table.x)) @ np.abs(table.values)
    size = size * (1 + z)
    return z, np.append(0, np.cumsum((size[1:] + size[:-1]) / 2 * np.diff(np.log1p(z))))


class _Tabulated(Scenario):
    """What both tables share. Their columns are fields, but live in `_table`."""

    amplitude = "scale"

    _table: Any  # a Curve or a Surface
    scale: float

    def _fill(self, scale: Any, **parts: Any) -> None:
        vars(self).update(parts, scale=checks.number("scale", scale))

    def _named(self, columns: Any) -> dict[str, Any]:
        """Every field by name, given the table's columns."""
        names = [item.name for item in dataclasses.fields(self)]
        return dict(zip(names, [*columns, self.scale], strict=True))

    def _changed(self, changes: Mapping[str, Any], cosmo: Cosmology | None) -> Any:
        """A copy that is only rescaled shares the table."""
        if not changes.keys() <= {"scale"}:
            return self.__class__(**{**self._named(self._table._describe()), **changes})
        rescaled = object.__new__(self.__class__)
        rescaled._fill(**{**vars(self), **changes})
        return rescaled

    def _describe(self) -> dict[str, Any]:
        return {"type": self.type} | self._named(self._table._describe())

    def check_run(self, z_start: float, z_end: float, cosmo: Cosmology, physics: Physics) -> None:
        z, total = _running_total(self._table)
        ends = np.log1p([z_end, z_start, max(z_start, Z_START)])  # earlier sources leave no trace
        late, start, whole = np.interp(ends, np.log1p(z), total)
        window = f"z_start = {z_start:g} to z_end = {z_end:g}"
        if z[0] >= z_start or z[-1] <= z_end:
            warn(
                "table_outside_run",
                f"the table, from z = {z[-1]:g} to {z[0]:g}, is outside {window}",
            )
        elif late + whole - start > _MISSED * whole:
            share = 100 * (late + whole - start) / whole
            warn(
                "table_outside_run",
                f"about {share:.2g} % of the table's source is outside {window} and is left out",
            )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Tabulated) and (self._table, self.scale) == (
            other._table,
            other.scale,
        )

    def __hash__(self) -> int:
        return hash((self._table, self.scale))

    def __repr__(self) -> str:
        return f"{self.__class__.__name__}({self._table!r}, scale={self.scale!r})"


@dataclass(frozen=True, init=False, eq=False, repr=False)
class TabulatedHeating(_Tabulated):
    """Heat at a tabulated rate, which is zero outside the table.

    Between rows, the rate stays within their range, and a power of 1 + z is exact. As for every
    scenario, ``dq_dz(z)`` gives the rate at any z.

    Parameters
    ----------
    z, dq_dz
        Redshifts in any order, and d(Δρ/ρ)/dz at each, positive for heating.
    scale
        A factor on the whole table, and the amplitude that a limit constrains.

    Examples
    --------
    >>> import spectroxide as sx
    >>> heat = sx.TabulatedHeating(z=[1e5, 2e5], dq_dz=[1e-11, 1e-11])
    >>> print(f"{sx.solve(heat, cooling=False).delta_rho_over_rho:.2e}")
    1.00e-06
    """

    type = "tabulated_heating"

    # dataclass removes these from the class again, which uncovers the method dq_dz.
    z: Array = dataclasses.field()
    dq_dz: Any = dataclasses.field()
    scale: float = parameter("factor on the table", default=1.0)

    def __init__(self, z: ArrayLike, dq_dz: ArrayLike, scale: float = 1.0) -> None:
        table = Curve(z, dq_dz, names=("z", "dq_dz"), offset=1)
        self._fill(scale, _table=table, z=table.x)

    def source_terms(self, cosmo: Cosmology, physics: Physics) -> list[Term]:
        curve = self._table
        return [Heat(lambda z: self.scale * curve(z), _edges(curve))]


@dataclass(frozen=True, init=False, eq=False, repr=False)
class TabulatedPhotons(_Tabulated):
    """Photons at a tabulated rate, which is zero outside the table in both x and z.

    Parameters
    ----------
    x, z
        Frequencies hν/kT and redshifts, each in any order.
    dn_dz
        dΔn/dz, positive for injection: ``dn_dz[i, j]`` holds at ``x[i]`` and ``z[j]``.
    scale
        A factor on the whole table, and the amplitude that a limit constrains.

    Examples
    --------
    >>> import spectroxide as sx
    >>> rates = [[0, 0], [1e-12, 1e-12], [0, 0]]
    >>> source = sx.TabulatedPhotons(x=[4, 5, 6], z=[1e5, 2e5], dn_dz=rates)
    >>> print(f"{sx.solve(source, cooling=False).delta_n_over_n:.0e}")
    1e-06
    """

    type = "tabulated_photons"

    x: Array
    z: Array
    dn_dz: Array
    scale: float = parameter("factor on the table", default=1.0)

    def __init__(self, x: ArrayLike, z: ArrayLike, dn_dz: ArrayLike, scale: float = 1.0) -> None:
        table = Surface(x, z, dn_dz, "dn_dz")
        self._fill(scale, _table=table, x=table.x, z=table.z, dn_dz=table.values)

    def source_terms(self, cosmo: Cosmology, physics: Physics) -> list[Term]:
        return [Field(lambda x, z: self.scale * self._table(x, z), self.z[::-1], self.x)]
