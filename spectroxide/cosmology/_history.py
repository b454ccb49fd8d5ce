"""Bring a user's ionization history into a form that can be compared, hashed and saved."""

from os import PathLike
from typing import Any

import numpy as np

from .._numerics.curve import Curve
from .._numerics.rows import interpolated_range, two_columns
from .._util import checks
from .._util.callables import vectorised
from .._util.warn import warn
from ..errors import InputError, UnphysicalError
from . import _timeline

NAMES = ("peebles", "recfast", "camb")
MEANING = "X_e is n_e/n_H, helium's electrons included"
T_BARE = 2.5e4  # K; hydrogen and helium are bare above this


def _sampled(function: Any) -> tuple[Any, Any]:
    """A function's values on the timeline, which is all that any method sees of it."""
    z = np.expm1(np.abs(_timeline.S[(_timeline.S <= 0) & (_timeline.ONE_PLUS_Z < _timeline.Z_MAX)]))
    if ends := interpolated_range(function):
        z = np.union1d(z[(z > ends[0]) & (z < ends[1])], np.clip(ends, 0, _timeline.Z_MAX))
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
        return checks.choice("ionization", ionization, NAMES)
    if isinstance(ionization, Curve):
        ionization = ionization.x, ionization.y
    elif callable(ionization):
        ionization = _sampled(ionization)
    z, x_e = two_columns(
        ionization,
        "ionization must be 'peebles', 'recfast', 'camb', a function of z or a pair of arrays "
        "(z, x_e), as io.read_ionization gives",
    )
    names = "z of ionization", "x_e of ionization"
    return Curve(z, checks.array(names[1], x_e, positive=True), names=names, offset=1)


def check_electrons(table: Curve, available: float, t_cmb: float) -> None:
    """Warn, or raise, if a table frees more electrons than the gas has, or binds them when hot."""
    excess = table.y.max() / available
    if excess > 1.05:
        message = (
            f"ionization reaches X_e = {table.y.max():.3g}, but with this Y_p the gas has only "
            f"{available:.4g} electrons per hydrogen nucleus; {MEANING}"
        )
        if excess > 1.5:
            raise UnphysicalError(message)
        warn("too_many_electrons", message)
    lacking = np.flatnonzero((t_cmb * (1 + table.x) > T_BARE) & (table.y < 0.95 * available))
    if lacking.size:
        warn(
            "too_few_electrons",
            f"ionization gives X_e = {table.y[lacking[-1]]:.3g} at z = {table.x[lacking[-1]]:.3g}, "
            f"where the gas is fully ionized and X_e = {available:.4g} ({MEANING}); a history "
            "that stops sooner must be given as a table (z, x_e)",
        )
