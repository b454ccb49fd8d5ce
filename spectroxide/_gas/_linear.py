"""The gas's equations, linearised along its undisturbed history."""

from typing import NamedTuple

import numpy as np

from .._core import gas as kernel
from .._util.checks import Array
from ..cosmology import Cosmology, _recfast, _timeline
from ..physics import Physics, deposition


class Linear(NamedTuple):
    """At each time. The unknowns are those of `State`, and the sources are per unit d(Δρ/ρ)/ds."""

    jacobian: Array  # (times, 4, 4)
    heat: Array  # (times, 4)
    particles: Array
    coupling: Array  # the Compton loss per unit x_e δ


def _rows(cosmo: Cosmology, physics: Physics, s: Array, energy: Array) -> Array:
    knots, shares = deposition.pieces(physics.deposition)
    history = _recfast.history_table(cosmo), _timeline.S[0], _timeline.STEP
    s, energy = (np.ascontiguousarray(item) for item in np.broadcast_arrays(s, energy))
    return kernel.linearise(_recfast.universe(cosmo), *history, knots, shares, s, energy)


def linearise(cosmo: Cosmology, physics: Physics, s: Array) -> Linear:
    """The rates of a small departure, at times after the gas starts to be evolved."""
    rows = _rows(cosmo, physics, s, np.ones(1))
    return Linear(rows[:, :16].reshape(-1, 4, 4), rows[:, 16:20], rows[:, 20:24], rows[:, 28])


def absorb(cosmo: Cosmology, physics: Physics, s: Array, energy: Array) -> tuple[Array, Array]:
    """The rates that a line of each energy in eV gives on the spot, and the share that escapes."""
    rows = _rows(cosmo, physics, s, energy)
    return rows[:, 24:28], rows[:, 29]
