"""Interpolate a table over frequency and redshift, as `Curve` does along one axis."""

import numpy as np
from numpy.typing import ArrayLike

from .._util import checks
from .._util.checks import Array
from .._util.lazy import lazy
from ..errors import InputError
from .curve import MAX_ROWS, Table, from_log, hermite, in_order, locate, log_size, pieces, within

_BLOCK = 8192  # points evaluated at once


class Surface(Table):
    """A function through ``values[i, j]`` at ``x[i]`` and ``z[j]``, and zero outside them.

    Each cell is the Coons patch of the cubics along its four sides, in ln x and ln(1 + z). It is
    a patch of ln|values| if all four are, and it stays within the range of its corners.
    """

    _columns = ("x", "z", "values")

    def __init__(self, x: ArrayLike, z: ArrayLike, values: ArrayLike, name: str) -> None:
        x, z = checks.array("x", x, positive=True), checks.array("z", z, low=0)
        values = checks.array(name, values)
        if x.ndim != 1 or z.ndim != 1 or values.shape != (x.size, z.size):
            raise InputError(
                f"x and z must be 1-D, and {name} of shape (len(x), len(z)), got shapes {x.shape}, "
                f"{z.shape} and {values.shape}"
            )
        if values.size > MAX_ROWS:
            raise InputError(f"{name} has {values.size:,} values, and the limit is {MAX_ROWS:,}")
        self.x, values = in_order(x, values, ("x", name), 0)
        self.z, values = in_order(z, values.T, ("z", name), 1)
        self.values = values.T

    @lazy
    def _cells(self) -> Array:
        """For each cell: its corners, the slopes of its sides, and a sign if they are of logs."""
        along_x = pieces(np.log(self.x), self.values)
        along_z = pieces(np.log1p(self.z), self.values.T)

        def patch(y: Array, by_x: Array, by_z: Array) -> list[Array]:
            by_z = by_z.transpose(0, 2, 1)
            corners = [y[:-1, :-1], y[:-1, 1:], y[1:, :-1], y[1:, 1:]]
            return [*corners, *by_z[:, :-1], *by_z[:, 1:], *by_x[..., :-1], *by_x[..., 1:]]

        log_x, log_z = along_x.is_log, along_z.is_log.T
        is_log = log_x[:, :-1] & log_x[:, 1:] & log_z[:-1] & log_z[1:]
        linear = patch(self.values, along_x.linear, along_z.linear)
        log = patch(log_size(self.values), along_x.log, along_z.log)
        cells = [np.where(is_log, *pair) for pair in zip(log, linear, strict=True)]
        return np.array([*cells, np.sign(self.values[1:, 1:]) * is_log]).reshape(13, -1)

    def _inside(self, x: Array, z: Array) -> Array:
        (i, s), (j, t) = locate(np.log(self.x), np.log(x)), locate(np.log1p(self.z), np.log1p(z))
        cells = self._cells.take(i * (self.z.size - 1) + j[:, None], axis=1)
        a, b, c, d = corners = cells[:4]
        t = t[:, None]
        low, high = hermite(t, a, b, *cells[4:6]), hermite(t, c, d, *cells[6:8])
        slopes = high - low + (1 - t) * (cells[8:10] - (c - a)) + t * (cells[10:12] - (d - b))
        values = np.clip(hermite(s, low, high, *slopes), corners.min(axis=0), corners.max(axis=0))
        return from_log(values, cells[12])

    def __call__(self, x: Array, z: Array) -> Array:
        """The values at a row of x and a column of z."""
        x, z = x.ravel(), z.ravel()
        result = np.zeros((z.size, x.size))
        columns, rows = np.flatnonzero(within(self.x, x)), np.flatnonzero(within(self.z, z))
        step = 1 + _BLOCK // (1 + columns.size)
        for start in range(0, rows.size, step):
            block = rows[start : start + step]
            result[block[:, None], columns] = self._inside(x[columns], z[block])
        return result

    def __repr__(self) -> str:
        return f"<table of {self.x.size} x by {self.z.size} z>"
