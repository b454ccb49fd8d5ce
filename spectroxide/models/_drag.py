"""The temperature of dark matter that scatters, and the heat that it takes.

With θ = T_m/T_γ, r = T_χ/T_γ and rates in units of H, the gas and the dark matter obey

    dθ/ds = −θ + c (1 − θ) − N g (θ − r),    dr/ds = −r + g (θ − r)

where c is Compton scattering's rate and N the dark matter's particles per particle of the gas.
Papers take θ = 1. That fails around recombination, when the dark matter can drain the gas faster
than the photons heat it. The unknowns are 1 − θ and θ − r, which can be too small to subtract.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._util.checks import Array
from ..cosmology import Cosmology, _timeline
from ..errors import SolverError
from ..physics.rates import rates

# Every other node. The march starts half of its step before the first, which is at z = 1e8.
NODES = slice(int(_timeline.S.searchsorted(-np.log1p(_timeline.Z_MAX))) + 1, None, 2)
S = _timeline.S[NODES].copy()
_BDF = np.array([25 / 12, -4, 3, -4 / 3, 1 / 4]) / (2 * _timeline.STEP)
_TOLERANCE = 1e-8
_MAX_SWEEPS = 300


class Exchange(NamedTuple):
    """The heat that flows to the dark matter, at `S`."""

    drain: Array  # −d(Δρ/ρ)/ds
    gas: Array  # θ
    gap: Array  # θ − r
    strain: Array  # roughly the share by which the drain lowers θ, if it passes through the gas


def _sweep(
    compton: Array, number: Array | float, coupling: Array, ratio: float | None
) -> tuple[Array, Array]:
    """1 − θ and θ − r for a known g, by fourth-order backward differences."""
    from scipy.linalg import solve_banded

    # Rows and columns alternate between the two unknowns.
    bands, known = np.zeros((10, 2 * S.size)), np.zeros(2 * S.size)
    bands[0, 1::2], bands[2, ::2] = -number * coupling, -compton
    bands[1, ::2], bands[1, 1::2] = 1 + compton, 1 + (number + 1) * coupling
    bands[1::2] += _BDF[:, None]
    known[::2] = 1
    # Before the first node the gas is at T_γ, and r at its steady value unless it is given.
    first = 1 / (1 + coupling[0]) if ratio is None else 1 - ratio
    known[1:8:2] -= first * np.cumsum(_BDF[:0:-1])[::-1]
    solution = solve_banded((8, 1), bands, known, overwrite_ab=True, check_finite=False)
    return solution[::2], solution[1::2]


def exchange(
    coupling: Callable[[Array, Array], Array],
    index: float,
    capacity: float,
    through_gas: bool,
    ratio: float | None,
    cosmo: Cosmology,
) -> Exchange:
    """Solve for both temperatures.

    Parameters
    ----------
    coupling, index
        g at `S`, as a function of θ and r; and the power of the temperatures that it goes as.
    capacity
        The dark matter's (3/2) n kT_γ/ρ_γ.
    through_gas
        Whether it scatters off the gas, rather than off the photons.
    ratio
        r at the start, if it is not the steady value.
    """
    table = rates(cosmo)
    supply = 4 * (table.theta * table.thomson)[NODES]
    gas_capacity = table.heat_capacity[NODES]
    compton = supply / gas_capacity if through_gas else np.full(S.size, 1e30)
    number = capacity / gas_capacity if through_gas else 0.0
    gas = np.ones(S.size)
    g, drain = coupling(gas, gas), np.zeros(S.size)
    # Where a warmer particle couples less, plain iteration would swing to and fro.
    step = 1 / (1 + max(-index, 0) / 2)
    for _ in range(_MAX_SWEEPS):
        lag, gap = _sweep(compton, number, g, ratio)
        gas, last, drain = np.maximum(1 - lag, 1e-12), drain, capacity * g * gap
        if not index or np.abs(drain - last).max() <= _TOLERANCE * np.abs(drain).max():
            return Exchange(drain, gas, gap, drain / (supply + gas_capacity * gas))
        g = g ** (1 - step) * coupling(gas, np.maximum(gas - gap, 0)) ** step
    raise SolverError("the dark matter's temperature did not converge")
