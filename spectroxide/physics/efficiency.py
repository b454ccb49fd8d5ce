"""f_eff(z), the share of the particles' power that the gas receives."""

import math
from typing import Any

import numpy as np

from .._numerics.curve import Curve
from .._numerics.rows import interpolated_range, two_columns
from .._util import checks
from .._util.callables import vectorised
from .._util.checks import Array
from ..cosmology._timeline import Z_MAX
from ..errors import InputError

_SAVED_ROWS = 1001  # at which a function is sampled for a file


def checked_efficiency(f_eff: Any) -> Any:
    """A float, a `Curve` or a function."""
    if callable(f_eff):
        return f_eff
    if not isinstance(f_eff, list | tuple) and not getattr(f_eff, "ndim", 0):
        return checks.number("f_eff", f_eff, low=0)
    z, values = two_columns(f_eff, "f_eff must be a number, a function of z or a table (z, f_eff)")
    return Curve(z, checks.array("f_eff", values, low=0), names=("z of f_eff", "f_eff"), offset=1)


def _range(f_eff: Any) -> tuple[float, float]:
    if isinstance(f_eff, Curve):
        return float(f_eff.x[0]), float(f_eff.x[-1])
    return interpolated_range(f_eff) or (0.0, Z_MAX)


def check_coverage(f_eff: Any, z_start: float, z_end: float) -> None:
    """Refuse a table that stops within the run."""
    low, high = _range(f_eff)
    if z_end < low or z_start > high:
        raise InputError(
            f"the table of f_eff covers z = {high:g} to {low:g}, but the run goes from z_start = "
            f"{z_start:g} to z_end = {z_end:g}; extend the table, or shorten the run"
        )


def efficiency(f_eff: Any, z: Array) -> Array:
    """A checked f_eff at a flat array of z."""
    if isinstance(f_eff, float):
        return np.full(z.shape, f_eff)
    values = f_eff(z) if isinstance(f_eff, Curve) else vectorised(f_eff, "f_eff", "z")(z)
    if values.min() < 0:
        raise InputError(f"f_eff is negative at z = {z[values.argmin()]:.6g}")
    return values


def efficiency_rows(f_eff: Any) -> Array | None:
    """The redshifts at which a checked f_eff may have kinks; None if they are not known."""
    if isinstance(f_eff, float):
        return np.empty(0)
    return f_eff.x if isinstance(f_eff, Curve) else None


def plain_efficiency(f_eff: Any) -> Any:
    """A number or two lists. A function is sampled, wherever it has a value."""
    if isinstance(f_eff, float):
        return f_eff
    if isinstance(f_eff, Curve):
        return [f_eff.x.tolist(), f_eff.y.tolist()]
    low, high = _range(f_eff)
    z = np.clip(np.expm1(np.linspace(math.log1p(low), math.log1p(high), _SAVED_ROWS)), low, high)
    try:
        return [z.tolist(), efficiency(f_eff, z).tolist()]
    except (ValueError, ArithmeticError):
        rows = [row for point in z for row in _row(f_eff, point)]
        return [list(column) for column in zip(*rows, strict=True)]


def _row(f_eff: Any, z: float) -> list[tuple[float, float]]:
    try:
        return [(float(z), efficiency(f_eff, np.array([z])).item())]
    except (ValueError, ArithmeticError):
        return []
