"""Take the arguments of a photon Green's function, in any shapes that broadcast."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._util import checks
from ..._util.checks import Array
from ...errors import InputError

BLOCK = 128  # lines evaluated at once


def broadcast(**arrays: Array) -> tuple[Array, ...]:
    """Named arguments in one shape."""
    try:
        return tuple(np.broadcast_arrays(*arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items())
        raise InputError(f"the shapes of {shapes} do not broadcast") from None


def checked_width(width: Any) -> float:
    """σ_x/x_inj: zero, or within the bounds of a `MonochromaticPhoton`."""
    width = checks.number("width", width, "", 0, 0.25)
    return width and checks.number("width", width, "", 1e-4, 0.25)


def frequencies(x: ArrayLike) -> Array:
    """The x that is observed."""
    return checks.array("x", x, "", 1e-30, 1e30)


def evaluate(
    response: Callable[[Array, Array, Array], Array], x: ArrayLike, x_inj: Array, z_h: Array
) -> Array:
    """A response that gives (lines, x) for flat arrays, with each line and x computed once."""
    x = frequencies(x)
    shape = broadcast(x=x, x_inj=x_inj, z_h=z_h)[0].shape
    distinct, columns = np.unique(x, return_inverse=True)
    lines, rows = np.unique(z_h + 1j * x_inj, return_inverse=True)  # sorted by z_h, then x_inj
    rows = rows.reshape(np.broadcast_shapes(x_inj.shape, z_h.shape))
    rows, columns = (np.broadcast_to(i, shape).ravel() for i in (rows, columns.reshape(x.shape)))
    result, order = np.empty(rows.size), np.argsort(rows, kind="stable")
    starts = np.arange(0, lines.size if result.size else 0, BLOCK)
    groups = np.split(order, rows[order].searchsorted(starts))[1:]
    for start, members in zip(starts, groups, strict=True):
        needed, place = np.unique(columns[members], return_inverse=True)
        block = lines[start : start + BLOCK]
        values = response(distinct[needed], block.imag, block.real)
        result[members] = values[rows[members] - start, place]
    return result.reshape(shape)[()]
