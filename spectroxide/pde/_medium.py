"""What an evolved gas gives the photon solver, and what the solver hands back."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._numerics.series import NODES, Series
from .._util.checks import Array
from ..constants import ELECTRON_ENERGY, EV, G2
from ..cosmology import _timeline
from ..cosmology._ionization import Plasma

_ENERGY_STEP = 0.004  # in ln E; a threshold is smeared over one step
_ENERGIES = 10 * np.exp(_ENERGY_STEP * np.arange(4000))  # eV, up to 90 MeV
_THIN = 1e10  # a column, in 1/m², that absorbs nothing
# From a parabola's mean, first value and last value in a panel to its values at the nodes.
_PARABOLA = np.array([[6, 0, -6], [-1, -2, 3], [-1, 2, 3]]) / 4 @ NODES ** np.arange(3)[:, None]


class Absorber(NamedTuple):
    """An atom or ion that removes the distortion's photons, but not the blackbody's."""

    column: Array  # n c/H in 1/m², which times the cross-section is the depth per unit s
    cross_section: Callable[[Array], Array]  # in m², at energies in eV; tabulated once for each


class Medium(NamedTuple):
    """The gas that the photons cross. Every array is on the timeline."""

    plasma: Plasma
    absorbers: tuple[Absorber, ...] = ()  # at most three
    free_free_scale: Array | float = 1.0  # multiplies both free-free rates
    released: float | None = None  # `released_energy`, if the problem has only part of it


class Exchange(NamedTuple):
    """What passed between a medium and the photons over a run, with rates per unit s."""

    soft_heat: Series  # the Δρ/ρ that the gas gains because Δn is not zero
    delta: Series  # T_e/T_γ − 1
    absorbed_number: tuple[Series, ...]  # the ΔN/N that each absorber takes
    absorbed_energy: tuple[Series, ...]  # and the Δρ/ρ


class Sinks(NamedTuple):
    """A medium's absorbers, as `_core/medium.pxd` reads them."""

    log_columns: Array
    sections: Array
    first_energy: float = math.log(_ENERGIES[0] * EV / ELECTRON_ENERGY)
    energy_step: float = _ENERGY_STEP


@lru_cache(maxsize=8)
def _sections(functions: tuple[Callable[[Array], Array], ...]) -> Array:
    return np.array([function(_ENERGIES) for function in functions]).reshape(-1, _ENERGIES.size)


def sinks(absorbers: tuple[Absorber, ...]) -> Sinks:
    """Tabulate some absorbers."""
    logs = np.empty((_timeline.S.size, len(absorbers)))
    for index, absorber in enumerate(absorbers):
        logs[:, index] = np.log(absorber.column + _THIN)
    return Sinks(logs, _sections(tuple(absorber.cross_section for absorber in absorbers)))


def exchange(medium: Medium, start: float, history: Array) -> Exchange:
    """The rates that have the kernel's amount in each step, and its value at each step's end."""
    edges, last = np.append(start, history[:, 0]), history[:, 10:]
    mean = history[:, 2:10] / np.diff(edges)[:, None]
    first = np.concatenate([2 * mean[:1] - last[:1], last[:-1]])
    soft, delta, *absorbed = np.stack([mean.T, first.T, last.T], axis=-1) @ _PARABOLA
    absorbed = absorbed[: 2 * len(medium.absorbers)]
    return Exchange(
        Series(edges, soft),
        Series(edges, delta),
        tuple(Series(edges, values / G2) for values in absorbed[::2]),
        tuple(Series(edges, values) for values in absorbed[1::2]),
    )
