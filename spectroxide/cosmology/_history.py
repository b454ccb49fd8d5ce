"""Bring a user's ionization history into a form that can be compared, hashed and saved."""

from os import PathLike
from typing import Any

import numpy as np

from .. import _checks
from .._callables import vectorised
from .._tabulated import Curve
from .._warn import warn
from ..errors import InputError, UnphysicalError
from . import _timeline

NAMES = ("peebles", "camb")
MEANING = "X_e is n_e/n_H, helium's electrons included"


def _sampled(function: Any) -> tuple[Any, Any]:
    """A function's values on the timeline, which is all that any method sees of it."""
    z = np.expm1(np.abs(_timeline.S[(_timeline.S <= 0) & (_timeline.ONE_PLUS_Z < _timeline.Z_MAX)]))
    if type(function).__module__.startswith("scipy.interpolate") and hasattr(function, "x"):
        low, high = np.min(function.x), np.max(function.x)  # it knows nothing beyond its rows
        z = np.union1d(z[(z > low) & (z < high)], np.clip([low, high], 0, _timeline.Z_MAX))
    try:
        return z, vectorised(function, "ionization", "z")(z)
    except ValueError as error:
        if type(error) not in (ValueError, InputError):  # the user's own class
            raise
        raise InputError(
            f"ionization must give X_e from z = 0 to {_timeline.Z_MAX:g}, or else be a table "
            f"(z, x_e), which may stop sooner: {error}"
        ) from error


def as_history(ionization: Any) -> str | Curve:
    """One of `NAMES`, or a checked table."""
    if ionization is None:
        return NAMES[0]
    if isinstance(ionization, PathLike) or (isinstance(ionization, str) and "." in ionization):
        raise InputError(f"ionization takes no file name: pass io.read_ionization('{ionization}')")
    if isinstance(ionization, str):
        return _checks.choice("ionization", ionization, NAMES)
    if isinstance(ionization, Curve):
        ionization = ionization.x, ionization.y
    elif callable(ionization):
        ionization = _sampled(ionization)
    try:
        z, x_e = ionization
    except (TypeError, ValueError):
        raise InputError(
            "ionization must be 'peebles', 'camb', a function of z or a pair of arrays (z, x_e), "
            f"as io.read_ionization gives; got {ionization!r:.60}"
        ) from None
    names = "z of ionization", "x_e of ionization"
    return Curve(z, _checks.array(names[1], x_e, positive=True), names=names, offset=1)


def check_electrons(table: Curve, available: float) -> None:
    """Warn, or raise, if a table frees more electrons per hydrogen nucleus than the gas has."""
    excess = table.y.max() / available
    if excess > 1.05:
        message = (
            f"ionization reaches X_e = {table.y.max():.3g}, but with this Y_p the gas has only "
            f"{available:.4g} electrons per hydrogen nucleus; {MEANING}"
        )
        if excess > 1.5:
            raise UnphysicalError(message)
        warn(message)
