"""The undisturbed history of the gas that `_core/gas.pyx` evolves: RECFAST's atom."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._core import gas as kernel
from .._util.checks import Array
from ..constants import C_LIGHT, ELECTRON_ENERGY, EV, K_B, SIGMA_T
from ..errors import SolverError
from . import _recombination, _timeline
from ._expansion import expansion_rate
from ._parameters import Cosmology

T_START = 2.7e4  # K; above this T_γ, the gas is bare and in equilibrium, whatever is injected
FIXED_POWERS = 3
_TOLERANCE = 1e-6
_LONGEST_STEP = 0.05
_TIMES = np.array([0, *kernel.STAGE_TIMES])
TO_CUBIC = np.linalg.inv(np.vander(_TIMES, increasing=True))  # from a step's start and stages


class Bins(NamedTuple):
    """Ionizing photons, as `_core/gas_photons.pxd` reads them."""

    x: Array
    sections: Array
    energy: Array
    klein_nishina: float = 0.0


class Supply(NamedTuple):
    """The sources of a gas, as `_core/gas_deposit.pxd` reads them."""

    edges: Array
    powers: Array
    activity: Array
    lines: Array
    knots: Array
    shares: Array
    bins: Bins


NOTHING = Supply(
    np.array([-20.0, 1.0]),
    np.zeros((1, 8, FIXED_POWERS)),
    np.zeros((1, 9)),
    np.empty((0, 3)),
    np.array([0.0, 1.0]),
    np.zeros((1, 4, 4)),
    Bins(np.empty(0), np.zeros((2, 3)), np.empty((2, 0))),
)


class State(NamedTuple):
    """The gas at some times."""

    h_0: Array  # H⁰/H
    he_0: Array  # He⁰/He
    he_2: Array  # He²⁺/He
    delta: Array  # T_m/T_γ − 1

    @property
    def he_1(self) -> Array:
        """He⁺/He."""
        return np.maximum(1 - self.he_0 - self.he_2, 0)

    def ions(self, f_helium: float) -> tuple[Array, Array, Array]:
        """H⁺, He⁺ and He²⁺ per hydrogen nucleus."""
        return 1 - self.h_0, f_helium * self.he_1, f_helium * np.maximum(self.he_2, 0)

    def x_e(self, f_helium: float) -> Array:
        """Free electrons per hydrogen nucleus."""
        return 1 - self.h_0 + f_helium * (1 - self.he_0 + self.he_2)


def universe(cosmo: Cosmology) -> dict[str, float]:
    """A cosmology, as the kernel takes it."""
    return {
        "t_cmb": cosmo.T_cmb,
        "n_hydrogen": cosmo._n_hydrogen,
        "helium": max(cosmo._f_helium, 1e-12),  # the kernel divides by it
        "hubble": cosmo._hubble,
        "matter": cosmo.Omega_m,
        "radiation": cosmo._omega_radiation,
        "photon_energy": cosmo._rho_gamma / (cosmo._n_hydrogen * EV),
    }


def first_node(cosmo: Cosmology) -> int:
    """The node of the timeline at which the gas starts to be evolved."""
    return int(_timeline.S.searchsorted(math.log(cosmo.T_cmb / T_START))) - 1


def cubics(values: Array, start: Array | float) -> Array:
    """The powers of each step's cubic, (..., steps, 4), from values at the stages."""
    stages = values.reshape(*values.shape[:-1], -1, 3)
    known = np.empty((*stages.shape[:-1], 4))
    known[..., 1:], known[..., 1:, 0], known[..., 0, 0] = stages, stages[..., :-1, 2], start
    return known @ TO_CUBIC.T


def between_stages(edges: Array, powers: Array, s: Array) -> Array:
    """`cubics` at the times s. Outside the steps' `edges`, they keep their end values."""
    step = edges[1:-1].searchsorted(s)
    t = np.minimum(np.maximum((s - edges[step]) / np.diff(edges)[step], 0), 1)
    p = np.moveaxis(powers, -1, 0).take(step, axis=-1)
    return p[0] + t * (p[1] + t * (p[2] + t * p[3]))


def _equilibrium(cosmo: Cosmology, a_inv: Array) -> Array:
    """The unknowns while the gas is all but bare, and its temperature follows the photons'."""
    temperature, f = cosmo.T_cmb * a_inv, cosmo._f_helium
    n_e = (1 + 2 * f) * cosmo._n_hydrogen * a_inv**3
    binding = np.array(kernel.BINDING_ENERGIES)[:, None] * (EV / K_B)
    h_0, he_0, he_1 = (
        n_e / _recombination.electron_states(temperature) * np.exp(binding / temperature)
    )
    compton = 8 / 3 * SIGMA_T * C_LIGHT * cosmo._rho_gamma * a_inv**4 / ELECTRON_ENERGY
    delta = -(2 + 3 * f) / (1 + 2 * f) * expansion_rate(a_inv - 1, cosmo) / compton
    return np.array([h_0, he_0 * he_1 / 4, 1 / (1 + he_1), delta])


@lru_cache(maxsize=16)
def history(cosmo: Cosmology) -> State:
    """The undisturbed gas on the timeline, without reionization."""
    first, s = first_node(cosmo), _timeline.S
    early = _equilibrium(cosmo, _timeline.ONE_PLUS_Z[: first + 1])
    start, ends = early[:, -1].copy(), s[[first, -1]]
    mesh = np.linspace(ends[0], ends[1], int((ends[1] - ends[0]) / _LONGEST_STEP))
    failure, reached, rows, _ = kernel.integrate(
        universe(cosmo), np.empty((0, 4)), 0, 1, start, mesh, NOTHING, _TOLERANCE
    )
    if failure:
        raise SolverError(f"recombination failed at z = {math.expm1(-reached):.5g} for {cosmo}")
    edges = np.append(ends[0], rows[2::3, 0])
    late = between_stages(edges, cubics(rows[:, 1:5].T, start), s[first + 1 :])
    values = np.concatenate([early, late], axis=1)
    values[:2] = np.clip(values[:2], 1e-60, 1)
    values.flags.writeable = False
    return State(*values)


@lru_cache(maxsize=16)
def history_table(cosmo: Cosmology) -> Array:
    """`history`, as the kernel takes it."""
    gas = history(cosmo)
    return np.stack([np.log(gas.h_0), np.log(gas.he_0), gas.he_2, gas.delta], axis=1)
