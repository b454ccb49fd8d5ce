"""The forms in which users hold a function of one variable: a table, or SciPy's interpolators."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..errors import InputError


def two_columns(table: Any, expected: str) -> tuple[Any, Any]:
    """Split a pair of arrays, or more than two rows of two numbers. `expected` starts the error."""
    if getattr(table, "ndim", 0) == 2 and table.shape[0] > table.shape[1] == 2:
        table = np.asanyarray(table).T
    try:
        first, second = None if isinstance(table, Mapping | str) else table  # type: ignore[misc]
    except (TypeError, ValueError):
        shape = getattr(table, "shape", ())
        given = f"an array of shape {shape}" if shape else f"{table!r:.60}"
        raise InputError(f"{expected}; got {given}") from None
    return first, second


def interpolated_range(function: Any) -> tuple[float, float] | None:
    """The ends of the rows of one of SciPy's interpolators, unless it has values beyond them."""
    if not type(function).__module__.startswith("scipy.interpolate"):
        return None
    if not getattr(function, "bounds_error", True):  # an interp1d with a fill_value
        fill = np.asarray(function.fill_value)
        if fill.dtype.kind in "iuf" and np.isfinite(fill).all():
            return None
    if hasattr(function, "get_knots"):
        rows = function.get_knots()
    else:
        rows = getattr(function, "x", getattr(function, "t", None))
    return None if rows is None else (float(np.min(rows)), float(np.max(rows)))
