"""Call a user's function on arrays, whether it takes arrays or only scalars."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..errors import InputError
from . import checks
from .checks import Array


def _real(name: str, values: Any) -> Array:
    result = np.asarray(checks._without_unit(f"the value of {name}", values, ""))
    if result.dtype.kind not in "biuf":
        raise InputError(f"{name} must return real numbers, got {values!r:.60}")
    if np.ma.is_masked(values):
        return np.where(np.ma.getmaskarray(values), np.nan, result)
    return result.astype(np.float64, copy=False)


def _pointwise(function: Callable[..., Any], name: str, arguments: tuple[Array, ...]) -> Array:
    """Loop over flat arguments together; or over a column, and if need be over the row too."""
    *others, last = arguments
    if last.ndim == 2:
        return np.array(
            [
                _evaluate(lambda x, z=z: function(x, z), name, (others[0].ravel(),))
                for z in last.ravel().tolist()
            ]
        )
    points = zip(*(argument.tolist() for argument in arguments), strict=True)
    result = _real(name, [function(*point) for point in points])
    if result.size != last.size:
        raise InputError(f"{name} must return one number for each point, got {result.shape[1:]}")
    return result.ravel()


def _evaluate(function: Callable[..., Any], name: str, arguments: tuple[Array, ...]) -> Array:
    shape = np.broadcast_shapes(*(argument.shape for argument in arguments))
    try:
        # Full copies: the function may index one argument by a mask of another, or change them.
        result = _real(name, function(*(np.array(np.broadcast_to(a, shape)) for a in arguments)))
    except Exception:
        # A fault that has nothing to do with arrays comes again below, and reaches the user.
        result = None
    # One number for a whole array may be a constant, or may be a sum over it: ask point by point.
    if result is None or result.shape != shape:
        return _pointwise(function, name, arguments)
    return result


def vectorised(function: Callable[..., Any], name: str, *variables: str) -> Callable[..., Array]:
    """Wrap a function to take flat arrays, or a row of x and a column of z, and check it."""

    def call(*arguments: Array) -> Array:
        with np.errstate(all="ignore"):  # eˣ overflows harmlessly in many a formula
            result = _evaluate(function, name, arguments)
        bad = ~np.isfinite(result)
        if bad.any():
            place = ", ".join(
                f"{variable} = {np.broadcast_to(argument, bad.shape)[bad][0]:.6g}"
                for variable, argument in zip(variables, arguments, strict=True)
            )
            value = "NaN" if np.isnan(result[bad][0]) else result[bad][0]
            raise InputError(f"{name} returned {value} at {place}")
        return result

    return call
