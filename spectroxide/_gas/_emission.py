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
from ..cosmology import Cosmology, _reionization
from ..physics import free_free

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


@cache
def _gaunt_table(kind: str) -> Array:
    gamma2, u = (np.exp(np.arange(*ends, _STEP)) for ends in (_LN_GAMMA2, _LN_U))
    factor = free_free.gaunt_factor if kind == "exact" else free_free.fitted_gaunt_factor
    return factor(*np.broadcast_arrays(gamma2[:, None], u))


def _gaunt(kind: str, gamma2: Array, first_u: Array, count: int) -> Array:
    """For each time, the factors at `count` values of u that are `_STEP` apart in ln u."""
    table = sliding_window_view(_gaunt_table(kind), count, axis=1)
    places = (np.log([gamma2, first_u]).T - (_LN_GAMMA2[0], _LN_U[0])) / _STEP
    places = np.minimum(np.maximum(places, 0), np.array(table.shape[:2]) - 1.001)
    index = places.astype(int)
    (i, j), (a, b) = index.T, (places - index).T[:, :, None]
    low, high = table[i, j], table[i + 1, j]
    low += b * (table[i, j + 1] - low)
    high += b * (table[i + 1, j + 1] - high)
    return low + a * (high - low)


class Sky:
    """The times at which gas radiates, with their quadrature weights, and a grid of frequencies."""

    def __init__(
        self, cosmo: Cosmology, gaunt: str, z: Array, weights: Array, grid: Grid, hottest: float
    ) -> None:
        self.gaunt, self.grid, self.decay = gaunt, grid, 1 / (1 + max(hottest, 0))
        last = min(grid.ln_x[-1], math.log(_LAST_X / self.decay))
        self.ln_x = np.arange(grid.ln_x[0] - _STEP, last + 2 * _STEP, _STEP)
        self.x = np.exp(self.ln_x)
        self.theta = K_B * cosmo.T_cmb / ELECTRON_ENERGY * (1 + z)
        self.rate = weights * _reionization.depth_per_electron(z, cosmo)
        self.rate *= free_free.emissivity(self.theta, cosmo._n_hydrogen * (1 + z) ** 3)

    def _free_free(self, phase: Phase) -> tuple[Array, Array]:
        """The depth of each time, and x³ (1 − e⁻ˣ) Δn that it emits."""
        x, phi = self.x, 1 / (1 + phase.delta)
        rate = self.rate * phase.filling * (phase.charge_1 + 2 * phase.charge_2) * np.sqrt(phi)
        gamma2, u = ALPHA**2 / 2 * phi / self.theta, x[0] * phi
        total = (rate * phase.charge_1)[:, None] * _gaunt(self.gaunt, gamma2, u, x.size)
        if np.any(phase.charge_2 > 1e-7 * phase.charge_1):
            bare = 4 * rate * phase.charge_2
            total += bare[:, None] * _gaunt(self.gaunt, 4 * gamma2, u, x.size)
        # e^(−xφ) − e⁻ˣ, with the larger exponential factored out.
        excess = np.exp(np.maximum(np.minimum(phi, 1)[:, None] * -x, -600))
        excess *= np.expm1(np.abs(phase.delta * phi)[:, None] * -x)
        excess *= (-np.sign(phase.delta) * phase.emitting)[:, None]
        return total * np.expm1(phi[:, None] * -x) * (-phase.absorbing / x**3), total * excess

    def shine(self, phases: list[Phase], y: Array, stops: list[int]) -> tuple[Array, Array]:
        """After each rising number of times: the y that is left at each x of the grid, from the
        amounts `y` at each time; and the Δn of each phase's free-free emission.
        """
        depths, emitted = zip(*map(self._free_free, phases), strict=True)
        depth = sum(depths) + 1e-30
        sources = np.array([*emitted, np.broadcast_to(y[:, None], depth.shape)])
        sources *= -np.expm1(-depth) / depth  # what leaves its own slab
        found, now = np.empty((len(stops), *sources[:, 0].shape)), 0.0
        for stop, (first, last) in enumerate(zip([0, *stops], stops, strict=False)):
            ahead = np.zeros((last - first + 1, self.x.size))
            np.cumsum(depth[first:last][::-1], axis=0, out=ahead[:-1][::-1])
            passing = np.exp(-np.minimum(ahead, 600))
            now = now * passing[0] + np.einsum("ptx,tx->px", sources[:, first:last], passing[1:])
            found[stop] = now
        return self._on_grid(found)

    def _on_grid(self, found: Array) -> tuple[Array, Array]:
        """Interpolate, with the shapes of the thick and of the Wien limit taken out."""
        x, ln_x = self.grid.x, np.minimum(self.grid.ln_x, self.ln_x[-1])
        found[:, :-1] *= np.exp(self.decay * self.x) * (1 + self.x) / self.x
        rows = [lagrange(self.ln_x, row, ln_x, _STENCIL) for row in found.reshape(-1, self.x.size)]
        found = np.reshape(rows, (*found.shape[:2], -1))
        shape = np.exp(-np.minimum(self.decay * x, 600)) / (x * x * (1 + x) * -np.expm1(-x))
        return found[:, -1], found[:, :-1] * shape
