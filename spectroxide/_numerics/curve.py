"""Interpolate tables whose values span decades or change sign.

Between two rows the interpolant is a cubic in ln x that never leaves their range (Steffen 1990,
A&A 239, 443). It is a cubic of ln|y| where that is the smoother function, and of y elsewhere.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._util import checks
from .._util.checks import Array
from .._util.lazy import lazy
from ..errors import InputError

MAX_ROWS = 1_000_000


class Pieces(NamedTuple):
    """For each interval, the slopes at both its ends, per unit of its width."""

    linear: Array  # (2, intervals, ...), of y
    log: Array  # the same, of ln|y|
    is_log: NDArray[np.bool_]


def _padded(values: Array, count: int) -> Array:
    """`values` with NaN before and after them on the first axis."""
    blank = np.full((count, *values.shape[1:]), np.nan)
    return np.concatenate([blank, values, blank])


def _slopes(width: Array, secant: Array) -> Array:
    """Steffen's slopes. A secant that is NaN ends the table for its neighbours."""
    before, after = secant[:-1], secant[1:]
    parabola = (before * width[1:] + after * width[:-1]) / (width[1:] + width[:-1])
    size = np.minimum(np.abs(parabola), 2 * np.minimum(np.abs(before), np.abs(after)))
    inner = _padded(size * (np.sign(before) + np.sign(after)) / 2, 1)
    ends = np.array([inner[:-1], inner[1:]])
    other = ends[::-1]
    # A ramp from the end of the table to a peak or plateau keeps the area of a straight one.
    free = np.where(np.isnan(other), secant, np.where(other == 0, 0, 2 * secant - other))
    return np.where(np.isnan(ends), free, ends) * width


def _roughness(u: Array, secant: Array) -> Array:
    """Third divided differences on the three sets of four rows around each interval, or NaN."""
    if len(secant) < 3:
        return np.full((3, *secant.shape), np.nan)
    second = np.diff(secant, axis=0) / (u[2:] - u[:-2])
    third = _padded(np.abs(np.diff(second, axis=0)) / (u[3:] - u[:-3]), 2)
    return np.array([third[:-2], third[1:-1], third[2:]])


def log_size(y: Array) -> Array:
    """ln|y|, and 0 where y is."""
    return np.log(np.abs(np.where(y == 0, 1, y)))


def from_log(values: Array, sign: Array) -> Array:
    """Undo `log_size` wherever `sign` is not 0."""
    return np.where(sign, sign * np.exp(values * np.abs(sign)), values)


def pieces(u: Array, y: Array) -> Pieces:
    """The cubics through y along its first axis."""
    u = u.reshape(-1, *[1] * (y.ndim - 1))
    width, ln_y = np.diff(u, axis=0), log_size(y)
    one_sign = np.sign(y[1:]) * np.sign(y[:-1]) > 0
    rise = np.where(one_sign, np.diff(ln_y, axis=0), np.nan)
    secant, log_secant = np.diff(y, axis=0) / width, rise / width
    log_slopes = _slopes(width, log_secant)
    is_log = one_sign & one_sign.all(axis=0)
    if len(y) > 3:
        error = np.fmin.reduce(_roughness(u, log_secant)) * np.exp((ln_y[1:] + ln_y[:-1]) / 2)
        is_log = error <= np.fmax.reduce(_roughness(u, secant))
        # A jump that the rows around it do not foretell has the same area on any floor.
        is_log &= ~(np.abs(log_slopes).max(axis=0) < np.abs(rise) / 2)
    return Pieces(_slopes(width, secant), np.nan_to_num(log_slopes), is_log)


def hermite(t: Array, start: Array, end: Array, start_slope: Array, end_slope: Array) -> Array:
    """The cubic with these values and slopes at t = 0 and t = 1."""
    rise, rest = end - start, 1 - t
    bend = (start_slope - rise) * rest - (end_slope - rise) * t
    return start * rest + end * t + t * rest * bend


def locate(nodes: Array, u: Array) -> tuple[NDArray[np.intp], Array]:
    """The interval that holds each u, and how far along it u lies."""
    index = np.clip(np.searchsorted(nodes, u, side="right") - 1, 0, nodes.size - 2)
    return index, np.clip((u - nodes[index]) / (nodes[index + 1] - nodes[index]), 0, 1)


def within(nodes: Array, x: Array) -> NDArray[np.bool_]:
    """Which x are in the table. An end row stays inside after a trip through ln and exp."""
    return (x >= nodes[0] * (1 - 1e-13)) & (x <= nodes[-1] * (1 + 1e-13))


def in_order(x: Array, y: Array, names: tuple[str, str], offset: float) -> tuple[Array, Array]:
    """Rows by rising x, each once. `y` has a value, or a row of them, for each x."""
    if x.size > MAX_ROWS:
        raise InputError(f"{names[0]} has {x.size:,} rows, and the limit is {MAX_ROWS:,}")
    _, first, place = np.unique(np.log(x + offset), return_index=True, return_inverse=True)
    differs = np.nonzero(y[first][place] != y)[0]
    if differs.size:
        raise InputError(f"{names[0]} = {x[differs[0]]:g} has two values of {names[1]}")
    if first.size < 2:
        raise InputError(f"a table needs at least 2 different {names[0]}, got {first.size}")
    x, y = x[first] + 0.0, y[first] + 0.0  # −0.0 becomes 0.0, so equal tables hash alike
    x.flags.writeable = y.flags.writeable = False
    return x, y


class Table:
    """Arrays that compare and hash by value, and pickle without what is derived from them."""

    _columns: tuple[str, ...]
    offset: float = 0.0

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in (*self._columns, "offset")}

    def __eq__(self, other: object) -> bool:
        return self is other or (
            type(other) is type(self)
            and all(np.array_equal(v, getattr(other, n)) for n, v in self.__getstate__().items())
        )

    def __hash__(self) -> int:
        return self._hash

    @lazy
    def _hash(self) -> int:
        return hash(tuple(getattr(self, name).tobytes() for name in self._columns))

    @lazy
    def _lists(self) -> list[Any]:
        return [getattr(self, name).tolist() for name in self._columns]

    def _describe(self) -> list[Any]:
        """The columns as plain data. Every result of a sweep shares the one copy."""
        return self._lists


class Curve(Table):
    """A function through the rows (x, y), and zero outside them. Power laws are exact.

    Parameters
    ----------
    x, y
        The rows, in any order, with x ≥ 0. The attributes `x` and `y` hold them by rising x.
    names
        What error messages call x and y.
    offset
        The cubics are in ln(x + offset): 1 suits redshifts. By default 0, or 1 if an x is 0.
    """

    _columns = ("x", "y")

    def __init__(
        self,
        x: ArrayLike,
        y: ArrayLike,
        *,
        names: tuple[str, str] = ("x", "y"),
        offset: float | None = None,
    ) -> None:
        x, y = checks.array(names[0], x, low=0), checks.array(names[1], y)
        if x.ndim != 1 or x.shape != y.shape:
            raise InputError(
                f"{names[0]} and {names[1]} must be 1-D and of one length, got shapes {x.shape} "
                f"and {y.shape}"
            )
        self.offset = float(not x.all() if offset is None else offset)
        self.x, self.y = in_order(x, y, names, self.offset)

    @lazy
    def u(self) -> Array:
        """ln(x + offset) at the rows."""
        return np.log(self.x + self.offset)

    @lazy
    def _cubics(self) -> tuple[Array, Array]:
        """For each interval, the arguments of `hermite`, and the sign of y if they are of ln|y|."""
        y, ln_y, (linear, log, is_log) = self.y, log_size(self.y), pieces(self.u, self.y)
        cubics = np.where(is_log, [ln_y[:-1], ln_y[1:], *log], [y[:-1], y[1:], *linear])
        return cubics, np.sign(y[1:]) * is_log

    def __call__(self, x: ArrayLike) -> Array:
        x = np.asarray(x, dtype=np.float64)
        inside = within(self.x, x)
        index, t = locate(self.u, np.log(x[inside] + self.offset))
        cubics, signs = self._cubics
        result = np.where(np.isnan(x), np.nan, 0.0)
        result[inside] = from_log(hermite(t, *cubics.take(index, axis=1)), signs[index])
        return result[()]

    def __repr__(self) -> str:
        return f"<table of {self.x.size} rows from {self.x[0]:g} to {self.x[-1]:g}>"
