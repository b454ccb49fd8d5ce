"""Warn of sources that lie outside their run, or outside the physics."""

import math

import numpy as np
from numpy.typing import NDArray

from .._numerics.grid import importance
from .._util.checks import Array
from .._util.warn import warn
from ..constants import ELECTRON_ENERGY, EV
from ..physics import Physics
from ..physics.thermalization import survival
from ._terms import Conversion, Field, Heat, Line, Term

Z_RELATIVISTIC, _Z_PAIRS = 1e7, 2e7
IONIZING_EV = 13.6
_SHARE = 0.05  # of a source, which may be left out or mistreated without a warning
_STEP = 0.02  # in ln(1 + z)
_X = np.geomspace(1e-8, 300, 240)[None, :]


def warn_of_early_start(z_start: float, z_event: float, physics: Physics) -> None:
    """For a run that starts above `Z_RELATIVISTIC`, for a source that acts from `z_event` on."""
    if not physics.relativistic_compton:
        warn(
            "too_early",
            f"z_start = {z_start:.3g}: above z = 1e7 the Kompaneets equation needs corrections; "
            "physics='full' has them, and holds to z = 2e7",
        )
    elif z_event > _Z_PAIRS:
        warn(
            "too_early",
            f"z_start = {z_start:.3g}: above z = 2e7 electron–positron pairs matter, and are not "
            "modelled",
        )


def warn_of_hard_photons(energy: Array, photons: Array, unabsorbed: NDArray[np.bool_]) -> None:
    """For photons of an `energy` in eV. Some meet atoms, but stay `unabsorbed` in this physics."""
    ionizing = "13.6 eV after recombination, and would ionize atoms, which is not modelled"
    cascading = "the electron's rest energy, and would start cascades, which is not modelled"
    for where, fate in [
        ((energy > IONIZING_EV) & unabsorbed, f"{ionizing} without physics='full'"),
        (energy > ELECTRON_ENERGY / EV, cascading),
    ]:
        if (share := np.abs(photons[where]).sum() / np.abs(photons).sum()) > _SHARE:
            warn("hard_photons", f"{100 * share:.3g} % of the photons exceed {fate}")


def _amount(term: Heat | Line | Field, z_high: float, z_low: float) -> float:
    """Roughly the size of what is added between two redshifts, and not thermalized."""
    if term.edges is not None:
        z_high, z_low = min(z_high, term.edges[0]), max(z_low, term.edges[-1])
    high, low = math.log1p(z_high), math.log1p(z_low)
    if high <= low:
        return 0.0
    count = int((high - low) / _STEP) + 20
    z = np.expm1(low + (high - low) / count * (np.arange(count) + 0.5))
    if isinstance(term, Field):
        size = np.abs(term.rate(_X, z[:, None])) @ (_X**3 * importance(_X))[0]
    else:
        size = np.abs(term.rate(z))
    return float(size @ ((1 + z) * survival(z))) * (high - low) / count


def warn_of_missed_source(term: Term, z_start: float, z_end: float) -> None:
    """Look beyond the run, for a term whose scenario does not."""
    if isinstance(term, Conversion) and term.z > z_start:
        warn(
            "source_before_start",
            f"the conversion at z = {term.z:g} comes before z_start = {z_start:g} and is left out; "
            "raise z_start to include it",
        )
    share = float(isinstance(term, Conversion) and term.z < z_end)
    if z_end and isinstance(term, Heat | Line | Field):
        try:
            late = _amount(term, z_end, 0)
        except Exception:  # a function need not have a value outside its run
            return
        share = late and late / (late + _amount(term, z_start, z_end))
    if share > _SHARE:
        warn(
            "source_after_end",
            f"about {100 * share:.3g} % of the source comes after z_end = {z_end:g} and is left "
            "out; lower z_end to include it",
        )
