"""The response with an evolved gas, to first order in what the gas is given.

Heat then also slows recombination, and particles make electrons, which tie the cold gas more
closely to the photons. So the gas's own four equations are transposed too. What drives them
backwards is each channel's response to the photons that the gas scatters and emits.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._core.adjoint import STAGE_TIMES, TABLEAU
from .._core.response import spread_spikes
from .._gas._linear import linearise
from .._numerics.grid import X_MIN
from .._util.checks import Array
from .._util.lazy import lazy
from ..constants import ALPHA, G2, G3
from ..cosmology import Cosmology, _recfast, _timeline
from ..cosmology._ionization import plasma_of
from ..physics import free_free
from ..physics.rates import rates_in
from ..physics.switches import Physics
from ..shapes import _planck, _y_shape
from ._adjoint import Evolved, Solution
from ._background import Background
from ._stencil import Stencil

_SUBSTEPS = 2
_GAUNT_STEP = 0.7  # in ln x
_MEAN_GAUNT = 1.25  # with which the gas's own equation cools
_WARMING = 1e-4  # the relative step in T_e for a derivative


class Undisturbed(NamedTuple):
    """The gas at some times."""

    x_e: Array
    delta: Array

    @classmethod
    def at(cls, z: Array, cosmo: Cosmology) -> "Undisturbed":
        gas = _recfast.history(cosmo)
        x_e = np.exp(_timeline.look_up(np.log(gas.x_e(cosmo._f_helium)), z))
        return cls(x_e, _timeline.look_up(gas.delta, z))


def _free_free(z: Array, cosmo: Cosmology) -> list[Array]:
    """Columns of θ_γ, and of the rates for ions of charge 1 and 2 at T_e = T_γ."""
    rates = rates_in(cosmo, plasma_of(*_recfast.history(cosmo).ions(cosmo._f_helium)))
    return [
        np.exp(_timeline.look_up(np.log(rate + 1e-100), z))[:, None]
        for rate in (rates.theta, rates.free_free_1, rates.free_free_2)
    ]


def _emitted(x: Array, z: Array, delta: Array, cosmo: Cosmology, physics: Physics) -> Array:
    """The x³ Δn per unit s that the gas emits, less what it absorbs: (times, x)."""
    theta, *ions = _free_free(z, cosmo)
    factor = free_free.gaunt_factor if physics.gaunt == "exact" else free_free.fitted_gaunt_factor
    ln_x, phi = np.log(x), 1 / (1 + delta[:, None])
    few = np.arange(ln_x[0], ln_x[-1] + _GAUNT_STEP, _GAUNT_STEP)
    total = np.zeros((z.size, few.size))
    for charge, rate in enumerate(ions, 1):
        rows = (rate > 1e-6 * ions[0])[:, 0]
        gamma2, u = (charge * ALPHA) ** 2 / 2 * phi / theta, np.exp(few) * phi
        total[rows] += rate[rows] * factor(*np.broadcast_arrays(gamma2[rows], u[rows]))
    excess = np.expm1(np.minimum(x * (1 - phi), 50)) * _planck(x)
    return np.asarray(total @ Stencil(few).matrix(ln_x).T * np.sqrt(phi) * excess)


@dataclass(frozen=True, eq=False)
class Gas:
    """The linearised gas, on those of some rows at which it is evolved."""

    times: Array  # of all the rows
    cosmo: Cosmology
    physics: Physics

    @lazy
    def rows(self) -> slice:
        first = self.times.searchsorted(_timeline.S[_recfast.first_node(self.cosmo)])
        return slice(int(first), None)

    @lazy
    def s(self) -> Array:
        return self.times[self.rows]

    @lazy
    def z(self) -> Array:
        return np.maximum(np.expm1(-self.s), 0)

    @lazy
    def state(self) -> Undisturbed:
        return Undisturbed.at(self.z, self.cosmo)

    @lazy
    def equations(self) -> tuple[Array, ...]:
        """The Jacobian; the rates per unit heat and particles; and the Compton coupling."""
        return tuple(linearise(self.cosmo, self.physics, self.s))

    @lazy
    def electrons(self) -> Array:
        """The change of x_e with each unknown."""
        helium = _recfast.universe(self.cosmo)["helium"]
        return np.array([-1, -helium, helium, 0])

    def _stages(self, backwards: bool) -> tuple[Array, Array]:
        """The times of each step's stages, (steps, stages), and a quarter of each step."""
        s = np.interp(
            np.arange(_SUBSTEPS * (self.s.size - 1) + 1) / _SUBSTEPS, np.arange(self.s.size), self.s
        )[:: -1 if backwards else 1]
        steps = np.diff(s)[:, None]
        return np.clip(s[:-1, None] + steps * STAGE_TIMES, *self.s[[0, -1]]), np.abs(steps) / 4

    def _follow(self, matrices: Array, sources: Array, quarters: Array) -> tuple[Array, Array]:
        """For each step of dν = (matrices ν + sources) ds, what it makes of ν, and what it adds."""
        start = np.concatenate([np.eye(4), np.zeros(sources.shape[2:])], axis=1)
        changes: list[Array] = []
        h = quarters[:, :, None]
        for stage, row in enumerate(TABLEAU):
            known = start + sum(a * change for a, change in zip(row, changes, strict=False))
            right = np.broadcast_to(known, (len(h), *start.shape)).copy()
            right[:, :, 4:] += h * sources[:, stage]
            value = np.linalg.inv(np.eye(4) - h * matrices[:, stage]) @ right
            changes.append(value - known)
        return value[:, :, :4], value[:, :, 4:]

    def _signals(self, solution: Solution, rows: slice) -> tuple[Array, Array]:
        """What the channels gain, (rows, 3, channels + 1): from a unit Δρ/ρ that scattering gives
        the photons; from free-free emission per unit s; and from that per unit T_e/T_γ − 1.

        Also the energy of that last emission, less what the gas's own equation loses for it.
        """
        nodes, z = solution.nodes, np.maximum(np.expm1(-solution.s[rows]), 0)
        x, delta = nodes.x, Undisturbed.at(z, self.cosmo).delta
        step = _WARMING * (1 + delta)
        warm, cold = (_emitted(x, z, delta + d, self.cosmo, self.physics) for d in (step, -step))
        scattered = np.broadcast_to(x**3 * _y_shape(x, _planck(x)) / 4, warm.shape)
        # The shift counts the photons above `X_MIN`, as it does for all heat.
        counted = (1 + np.tanh(5 * np.log(x / X_MIN))) / 2
        slope = counted * (warm - cold) / (2 * step[:, None])
        sources = np.stack([scattered, counted * (warm + cold) / 2, slope], axis=1) / G2
        signals = np.empty((z.size, 3, solution.heat.shape[1]))
        for index, row in enumerate(range(rows.start, solution.s.size)):
            signals[index] = solution.read((sources[index] * nodes.widths) @ solution.photons[row])
            if row >= solution.late.start:
                spikes = solution.spikes[row - solution.late.start]
                signals[index, :, :-1] += sources[index] @ spread_spikes(*nodes.arrays, spikes).T
        lost = (
            _MEAN_GAUNT
            * np.add(*_free_free(z, self.cosmo)[1:])[:, 0]
            * (1 + delta / 2)
            / (1 + delta) ** 1.5
        )
        return signals, (slope @ (x * nodes.widths) - lost) / G3

    def adjoint(self, solution: Solution) -> Array:
        """What the channels gain from a unit change of each unknown, (rows, 4, channels + 1)."""
        rows = slice(max(self.rows.start - 6, 0), None)
        times, unique = np.unique(solution.s[rows], return_index=True)
        s, quarters = self._stages(backwards=True)
        stencil, found = Stencil(times), self._signals(solution, rows)
        signals, surplus = (stencil.interpolate(item[unique], s.ravel()) for item in found)
        signals *= 1 - Background(self.cosmo, self.physics, s.ravel()).filling[:, None, None]
        jacobian, heat, _, coupling = linearise(self.cosmo, self.physics, s.ravel())
        jacobian[:, :, 3] -= heat * surplus[:, None]  # so that energy is conserved
        x_e, delta = (v[:, None] for v in Undisturbed.at(np.expm1(-s.ravel()), self.cosmo))
        scattered = coupling[:, None] * signals[:, 0]
        by_electrons = delta * scattered + 2 * signals[:, 1] / x_e
        sources = self.electrons[:, None] * by_electrons[:, None]
        sources[:, 3] = x_e * scattered + signals[:, 2]
        matrices = jacobian.transpose(0, 2, 1).reshape(*s.shape, 4, 4)
        values = [np.zeros(sources.shape[1:])]
        steps = self._follow(matrices, sources.reshape(*s.shape, 4, -1), quarters)
        for kept, added in zip(*steps, strict=True):
            values.append(kept @ values[-1] + added)
        return np.array(values[::-_SUBSTEPS])

    @lazy
    def forward(self) -> Array:
        """The change of x_e and of δ in each row, from a unit of heat or of particles that is
        spread over the cell before each row: (2, rows, 2, rows)."""
        s, quarters = self._stages(backwards=False)
        jacobian, heat, particles, _ = linearise(self.cosmo, self.physics, s.ravel())
        sources = np.stack([heat, particles], axis=-1).reshape(*s.shape, 4, 2)
        kept, added = self._follow(jacobian.reshape(*s.shape, 4, 4), sources, quarters)
        added /= 4 * _SUBSTEPS * quarters[:, :, None] + 1e-300
        size = self.s.size
        state, found = np.zeros((4, 2, size)), np.zeros((2, size, 2, size))
        for step in range(len(kept)):
            row = step // _SUBSTEPS + 1
            state = (kept[step] @ state.reshape(4, -1)).reshape(state.shape)
            state[:, :, row] += added[step]
            found[0, row], found[1, row] = np.tensordot(self.electrons, state, 1), state[3]
        return found


def with_gas(solution: Solution, cosmo: Cosmology, physics: Physics) -> Solution:
    """The solution, with the response to heat and particles that an evolved gas has."""
    gas = Gas(solution.s, cosmo, physics)
    if not physics.gas or gas.s.size < 2:
        return solution
    unknowns = gas.adjoint(solution)
    heat, particles = solution.heat.copy(), solution.heat.copy()
    for rows, rates in zip((heat, particles), gas.equations[1:3], strict=True):
        rows[gas.rows] = np.einsum("ru,ruc->rc", rates, unknowns)
    return solution._replace(heat=heat, gas=Evolved(particles, solution.heat, unknowns))
