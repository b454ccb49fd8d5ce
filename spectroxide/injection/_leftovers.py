"""Warn of a user's source that goes on after its run has ended."""

import math

import numpy as np

from .._numerics.grid import importance
from .._numerics.series import Series
from .._util.checks import Array
from .._util.warn import warn
from ..physics.thermalization import survival
from ._terms import Field, Heat, Line

_MISSED = 0.05  # the share of a source that a run may leave out without a warning
_STEP = 0.02  # in ln(1 + z)
_X = np.geomspace(1e-8, 300, 240)[None, :]


def _amounts(term: Heat | Line | Field, z_high: float, z_low: float) -> Array:
    """Roughly the size of what is added between two redshifts and not thermalized, in steps."""
    high, low = math.log1p(z_high), math.log1p(z_low)
    count = int((high - low) / _STEP) + 1
    z = np.expm1(low + (high - low) / count * (np.arange(count) + 0.5))
    if isinstance(term, Field):
        size = np.abs(term.rate(_X, z[:, None])) @ (_X**3 * importance(_X))[0]
    else:
        size = np.abs(term.rate(z))
    return size * (1 + z) * survival(z) * ((high - low) / count)


def warn_of_late_source(
    term: Heat | Line | Field, z_start: float, z_end: float, series: Series | None = None
) -> None:
    """Look past the end of the run, for a term of unknown extent. `series` is its rate within."""
    if term.edges is not None or not z_end:
        return
    try:
        late = _amounts(term, z_end, 0).sum()
    except Exception:  # a function need not have a value outside its run
        return
    if not late:
        return
    within = series.amounts * survival(series.z) if series else _amounts(term, z_start, z_end)
    if (share := late / (late + np.abs(within).sum())) > _MISSED:
        warn(
            "source_after_end",
            f"about {100 * share:.3g} % of the source comes after z_end = {z_end:g} and is left "
            "out; lower z_end to include it",
        )
