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
from .._numerics.grid import X_MAX, Grid
from .._util.checks import Array
from ..constants import ALPHA, ELECTRON_ENERGY, G3, K_B
from ..cosmology import _reionization
from ..physics import free_free
from ._course import Course

_STEP = 0.25  # in ln x
_LN_GAMMA2, _LN_U = (-14.0, 24.0), (-66.0, 30.0)
_LAST_X = 60.0  # in units of kT, for the hottest gas that emits
_STENCIL = 8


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
    finer: int  # than the lattice is their table

    @property
    def ln_x(self) -> Array:
        return _STEP * np.arange(self.first, self.last + 1.0)

    def on_grid(self, found: Array, grid: Grid) -> Array:
        """Turn what `shine` finds into y and Δn on a grid."""
        nodes, x = self.ln_x, grid.x
        coarse, ln_x = np.exp(nodes), np.minimum(grid.ln_x, nodes[-1])
        smooth = found.copy()  # without the shapes of the thick and of the Wien limit
        smooth[2:] *= np.exp(self.decay * coarse) * (1 + coarse) / coarse
        rows = [lagrange(nodes, row, ln_x, _STENCIL) for row in smooth.reshape(-1, nodes.size)]
        fine = np.reshape(rows, (*found.shape[:2], -1))
        fine[2:] *= np.exp(-np.minimum(self.decay * x, 600)) / (x * x * (1 + x) * -np.expm1(-x))
        return fine


def fineness(tolerance: float) -> int:
    """How many rows of Gaunt factors to take for each step of the lattice."""
    return 3 if tolerance > 5e-5 else 8


def lattice_for(grid: Grid, hottest: float, gaunt: str, tolerance: float) -> Lattice:
    """The lattice that covers a grid, as far as gas with δ up to `hottest` emits."""
    decay = 1 / (1 + max(float(hottest), 0))
    last = min(grid.ln_x[-1], math.log(_LAST_X / decay))
    return Lattice(
        math.floor(grid.ln_x[0] / _STEP) - 1,
        math.ceil(last / _STEP),
        decay,
        gaunt,
        fineness(tolerance),
    )


@cache
def _gaunt_table(kind: str, finer: int) -> Array:
    """Sharpened, so that linear interpolation is right on average."""
    from scipy.interpolate import RectBivariateSpline

    ln_gamma2, ln_u = (np.arange(*ends, _STEP / finer) for ends in (_LN_GAMMA2, _LN_U))
    coarse = ln_gamma2[::finer], ln_u[::finer]
    factor = free_free.gaunt_factor if kind == "exact" else free_free.fitted_gaunt_factor
    values = factor(*np.exp(np.meshgrid(*coarse, indexing="ij")))
    table = RectBivariateSpline(*coarse, values)(ln_gamma2, ln_u)
    table[1:-1] -= np.diff(table, 2, axis=0) / 12
    table[:, 1:-1] -= np.diff(table, 2, axis=1) / 12
    return table


def _gaunt(lattice: Lattice, gamma2: Array, first_u: Array, count: int) -> Array:
    """For each time, the factors at `count` values of u that are `_STEP` apart in ln u."""
    finer = lattice.finer
    table = sliding_window_view(_gaunt_table(lattice.gaunt, finer), finer * count, axis=1)[
        ..., ::finer
    ]
    places = (np.log([gamma2, first_u]).T - (_LN_GAMMA2[0], _LN_U[0])) * (finer / _STEP)
    places = np.minimum(np.maximum(places, 0), np.array(table.shape[:2]) - 1.001)
    index = places.astype(int)
    (i, j), (a, b) = index.T, (places - index).T[:, :, None]
    low, high = table[i, j], table[i + 1, j]
    low += b * (table[i, j + 1] - low)
    high += b * (table[i + 1, j + 1] - high)
    return low + a * (high - low)


def _free_free(
    phase: Phase, theta: Array, rate: Array, x: Array, lattice: Lattice
) -> tuple[Array, Array]:
    """The depth of each time's slab, and the x³ (1 − e⁻ˣ) Δn that it emits."""
    phi = 1 / (1 + phase.delta)
    rate = rate * phase.filling * (phase.charge_1 + 2 * phase.charge_2) * np.sqrt(phi)
    gamma2, u = ALPHA**2 / 2 * phi / theta, x[0] * phi
    total = (rate * phase.charge_1)[:, None] * _gaunt(lattice, gamma2, u, x.size)
    if np.any(phase.charge_2 > 1e-7 * phase.charge_1):
        total += (4 * rate * phase.charge_2)[:, None] * _gaunt(lattice, 4 * gamma2, u, x.size)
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

    Each stage of the course stands for a slab. The result, (2 + phases, stops, lattice), holds y;
    the Δρ/ρ of the first phase's free-free emission, as far as scattering would else have passed it
    on; and each phase's emission itself.
    """
    cosmo, first, x = course.cosmo, int(course.s.searchsorted(start)), np.exp(lattice.ln_x)
    z, weights = course.z[first:], course.weights[first:]
    theta = K_B * cosmo.T_cmb / ELECTRON_ENERGY * (1 + z)
    rate = weights * _reionization.depth_per_electron(z, cosmo)
    rate *= free_free.emissivity(theta, cosmo._n_hydrogen * (1 + z) ** 3)
    slabs = [_free_free(phase.after(first), theta, rate, x, lattice) for phase in phases]
    depth = sum((slab[0] for slab in slabs), np.array(1e-30))
    y = np.broadcast_to((weights * y_rate[first:])[:, None], depth.shape)
    energy = (
        slabs[0][1] @ (x / -np.expm1(-x) * (x < X_MAX)) * (_STEP / G3) / (1 + course.lag[first:])
    )
    sources = np.array(
        [y, np.broadcast_to(energy[:, None], depth.shape), *(slab[1] for slab in slabs)]
    )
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
