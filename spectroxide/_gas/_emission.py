"""What the gas radiates once scattering no longer reshapes the spectrum.

Then each frequency is on its own: Δn gains a y distortion and free-free emission, and loses to
free-free absorption. Those are smooth in ln x, so they are summed on a coarse grid.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._core.interpolation import lagrange
from .._numerics.grid import Grid
from .._util.checks import Array
from ..constants import ALPHA, ELECTRON_ENERGY, K_B
from ..cosmology import _reionization
from ..physics import free_free
from ._course import Course

_STEP = 0.25  # in ln x, ln u and ln γ²
_LN_GAMMA2, _LN_U = (-14.0, 24.0), (-66.0, 30.0)
_LAST_X = 60.0  # in units of kT, for the hottest gas that emits
_STENCIL = 6


class Phase(NamedTuple):
    """Some gas at each of the times."""

    filling: Array  # the share of space
    charge_1: Array  # H⁺ and He⁺ per hydrogen nucleus
    charge_2: Array
    delta: Array
    emitting: Array  # the share of its emission that counts
    absorbing: bool = True

    def after(self, first: int) -> "Phase":
        """Without the times before an index."""
        return self._replace(**{name: getattr(self, name)[first:] for name in self._fields[:-1]})


class Lattice(NamedTuple):
    """Frequencies that are whole multiples of `_STEP` in ln x, and the Gaunt factors to use."""

    first: int
    last: int
    decay: float  # no emission falls faster than exp(−decay x)
    gaunt: str

    @property
    def ln_x(self) -> Array:
        return _STEP * np.arange(self.first, self.last + 1.0)

    def on_grid(self, found: Array, grid: Grid) -> Array:
        """Turn what `shine` finds into y and Δn on a grid."""
        nodes, x = self.ln_x, grid.x
        coarse, ln_x = np.exp(nodes), np.minimum(grid.ln_x, nodes[-1])
        smooth = found.copy()  # without the shapes of the thick and of the Wien limit
        smooth[1:] *= np.exp(self.decay * coarse) * (1 + coarse) / coarse
        rows = [lagrange(nodes, row, ln_x, _STENCIL) for row in smooth.reshape(-1, nodes.size)]
        fine = np.reshape(rows, (*found.shape[:2], -1))
        fine[1:] *= np.exp(-np.minimum(self.decay * x, 600)) / (x * x * (1 + x) * -np.expm1(-x))
        return fine


def lattice_for(grid: Grid, hottest: float, gaunt: str) -> Lattice:
    """The lattice that covers a grid, as far as gas with δ up to `hottest` emits."""
    decay = 1 / (1 + max(float(hottest), 0))
    last = min(grid.ln_x[-1], math.log(_LAST_X / decay))
    return Lattice(math.floor(grid.ln_x[0] / _STEP) - 1, math.ceil(last / _STEP), decay, gaunt)


@cache
def _gaunt_table(kind: str) -> Array:
    """Sharpened, so that linear interpolation is right on average."""
    gamma2, u = (np.exp(np.arange(*ends, _STEP)) for ends in (_LN_GAMMA2, _LN_U))
    factor = free_free.gaunt_factor if kind == "exact" else free_free.fitted_gaunt_factor
    table = factor(*np.broadcast_arrays(gamma2[:, None], u))
    table[1:-1] -= np.diff(table, 2, axis=0) / 12
    table[:, 1:-1] -= np.diff(table, 2, axis=1) / 12
    return table


def _gaunt(kind: str, gamma2: Array, first_u: Array, count: int) -> Array:
    """For each time, the factors at `count` values of u that are `_STEP` apart in ln u."""
    table = sliding_window_view(_gaunt_table(kind), count + 1, axis=1)
    places = (np.log([gamma2, first_u]).T - (_LN_GAMMA2[0], _LN_U[0])) / _STEP
    places = np.minimum(np.maximum(places, 0), np.array(table.shape[:2]) - 1.001)
    index = places.astype(int)
    (i, j), (a, b) = index.T, (places - index).T[:, :, None]
    rows = table[i, j]
    rows += a * (table[i + 1, j] - rows)
    return rows[:, :-1] + b * np.diff(rows)


def _free_free(
    phase: Phase, theta: Array, rate: Array, x: Array, gaunt: str
) -> tuple[Array, Array]:
    """The depth of each time's slab, and the x³ (1 − e⁻ˣ) Δn that it emits."""
    phi = 1 / (1 + phase.delta)
    rate = rate * phase.filling * (phase.charge_1 + 2 * phase.charge_2) * np.sqrt(phi)
    gamma2, u = ALPHA**2 / 2 * phi / theta, x[0] * phi
    total = (rate * phase.charge_1)[:, None] * _gaunt(gaunt, gamma2, u, x.size)
    if np.any(phase.charge_2 > 1e-7 * phase.charge_1):
        total += (4 * rate * phase.charge_2)[:, None] * _gaunt(gaunt, 4 * gamma2, u, x.size)
    # e^(−xφ) − e⁻ˣ, with the larger exponential factored out.
    excess = np.exp(np.maximum(np.minimum(phi, 1)[:, None] * -x, -600))
    excess *= np.expm1(np.abs(phase.delta * phi)[:, None] * -x)
    excess *= (-np.sign(phase.delta) * phase.emitting)[:, None]
    return total * np.expm1(phi[:, None] * -x) * (-phase.absorbing / x**3), total * excess


def shine(
    course: Course,
    start: float,
    phases: list[Phase],
    y_rate: Array,
    lattice: Lattice,
    stops: tuple[float, ...],
) -> Array:
    """What is left at each of the rising `stops` of all that was radiated since `start`.

    Each stage of the course stands for a slab. The result, (1 + phases, stops, lattice), holds y
    and then each phase's free-free emission.
    """
    cosmo, first, x = course.cosmo, int(course.s.searchsorted(start)), np.exp(lattice.ln_x)
    z, weights = course.z[first:], course.weights[first:]
    theta = K_B * cosmo.T_cmb / ELECTRON_ENERGY * (1 + z)
    rate = weights * _reionization.depth_per_electron(z, cosmo)
    rate *= free_free.emissivity(theta, cosmo._n_hydrogen * (1 + z) ** 3)
    slabs = [_free_free(phase.after(first), theta, rate, x, lattice.gaunt) for phase in phases]
    depth = sum((slab[0] for slab in slabs), np.array(1e-30))
    y = np.broadcast_to((weights * y_rate[first:])[:, None], depth.shape)
    sources = np.array([y, *(slab[1] for slab in slabs)])
    sources *= -np.expm1(-depth) / depth  # what leaves its own slab
    found, done = np.zeros((len(sources), len(stops), x.size)), 0
    for stop, s in enumerate(stops):
        count = max(course.stages_until(s) - first, 0)
        ahead = np.zeros((count - done + 1, x.size))
        np.cumsum(depth[done:count][::-1], axis=0, out=ahead[:-1][::-1])
        passing = np.exp(-np.minimum(ahead, 600))
        added = np.einsum("ptx,tx->px", sources[:, done:count], passing[1:])
        found[:, stop], done = found[:, stop - 1] * passing[0] + added, count
    return found
