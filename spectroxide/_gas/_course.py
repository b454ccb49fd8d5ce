"""One solve of the gas: its departure from the undisturbed history, at the stages of each step."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from .._core import gas as kernel
from .._numerics.grid import X_MAX
from .._util.checks import Array
from .._util.lazy import lazy
from ..cosmology import Cosmology, _recfast, _reionization, _timeline
from ..cosmology._recfast import State
from ..pde._outcome import failure
from ..physics.rates import _per_particle

# The longest step in s, while T_γ falls from one temperature in K to the next. These resolve the
# undisturbed gas, which the departure's error control does not see.
_TEMPERATURES = (1e5, 4500.0, 1500.0, 500.0, 0.5)
_STEPS = (0.1, 0.05, 0.1, 0.18)
Z_DEPTH = 600.0  # the extra optical depth is counted from here
_STEP_SHARE = 0.25  # the error of one step, in units of the tolerance
_WEIGHTS = np.array(kernel.STAGE_WEIGHTS)


def _absorbers(gas: State) -> Array:
    return np.maximum([gas.h_0, gas.he_0, gas.he_1], 0) + 1e-14


@dataclass(frozen=True, eq=False)
class Course:
    """The gas along a run. Powers are d(Δρ/ρ)/ds; all but one count from the undisturbed gas."""

    cosmo: Cosmology
    reionized: bool
    edges: Array  # of the steps
    s: Array  # of the stages, three to a step
    change: Array  # of the four unknowns of `State`
    undisturbed: State
    deposited: Array
    fed_back: Array  # the part of `deposited` that depends on the gas
    net_heat: Array  # what warms the gas, less what it radiates
    free_free: Array
    undisturbed_free_free: Array
    coupling: Array  # the Compton loss per unit x_e δ
    from_lines: Array  # what ionizing lines add, and the photon solver is not given
    shared: Array  # the part of `deposited` that atoms take from photons that it is given,
    shared_electrons: Array  # and the part of that which their electrons get
    from_bins: Array  # the part of `deposited` that comes from all photons in the bins
    escaping: Array  # for each ionizing line, the share that it is given
    bin_x: Array
    survivors: dict[float, Array]  # by each stop, the Δρ/ρ in each bin that it was not given

    @lazy
    def weights(self) -> Array:
        """Such that Σ weights · f = ∫ f ds, also up to the end of any step."""
        return (np.diff(self.edges)[:, None] * _WEIGHTS).ravel()

    @lazy
    def z(self) -> Array:
        return np.expm1(-self.s)

    @lazy
    def gas(self) -> State:
        return self.magnified(1)

    def magnified(self, gain: float) -> State:
        """The gas, with its departure magnified."""
        return State(*(self.undisturbed + gain * self.change))

    @lazy
    def x_e(self) -> Array:
        return self.undisturbed.x_e(self.cosmo._f_helium) + self.extra_electrons

    @lazy
    def extra_electrons(self) -> Array:
        return self.cosmo._f_helium * (self.change[2] - self.change[1]) - self.change[0]

    @lazy
    def size(self) -> float:
        """The largest relative change of x_e or of the temperature."""
        warming = self.change[3] / (1 + self.undisturbed.delta)
        return float(np.abs([self.extra_electrons / self.x_e, warming]).max(initial=0))

    @lazy
    def undisturbed_compton(self) -> Array:
        """What scattering takes from the undisturbed gas."""
        return self.coupling * self.undisturbed.x_e(self.cosmo._f_helium) * self.undisturbed.delta

    @lazy
    def compton(self) -> Array:
        """What it takes besides."""
        extra = self.x_e * self.change[3] + self.extra_electrons * self.undisturbed.delta
        return self.coupling * extra

    @lazy
    def lag(self) -> Array:
        """The time in s that scattering needs to take the gas's excess heat."""
        particles = 1 + self.cosmo._f_helium + self.x_e
        return _per_particle(self.cosmo).heat_capacity[0] * particles / (self.coupling * self.x_e)

    def total_compton(self, cooling: bool) -> Array:
        """What scattering gives the spectrum, with or without the undisturbed gas's part."""
        return self.compton + cooling * self.undisturbed_compton

    def free_free_on_grid(self, cooling: bool) -> Array:
        """The part of the free-free loss that falls on the photon solver's grid."""
        rate = self.free_free + cooling * self.undisturbed_free_free
        return rate * -np.expm1(-X_MAX / (1 + self.gas.delta))

    @lazy
    def extra_charge(self) -> Array:
        """The relative change of Σ Z² n over the ions."""
        f, gas, change = self.cosmo._f_helium, self.undisturbed, self.change
        extra = f * (3 * change[2] - change[1]) - change[0]
        return extra / (1 - gas.h_0 + f * (1 - gas.he_0 + 3 * gas.he_2))

    @lazy
    def filling(self) -> Array:
        """The share of space that is reionized."""
        return _reionization.filling(self.z, self.cosmo) * self.reionized

    @lazy
    def hot_delta(self) -> Array:
        """δ of the reionized gas."""
        return _reionization.TEMPERATURE / (self.cosmo.T_cmb * (1 + self.z)) - 1

    @lazy
    def hot_compton(self) -> Array:
        """What scattering takes from the reionized gas."""
        electrons = _reionization.electrons(self.z, self.cosmo._f_helium)
        return self.coupling * self.filling * electrons * self.hot_delta

    def stages_until(self, s: float) -> int:
        """How many stages there are up to the end of a step, or before the first."""
        return 3 * int(self.edges[1:].searchsorted(s, "right"))

    def absorbers(self) -> Array:
        """H⁰/H, He⁰/He and He⁺/He on the timeline, each relative to itself however rare it is."""
        before, now = (_absorbers(gas) for gas in (self.undisturbed, self.gas))
        values = _absorbers(_recfast.history(self.cosmo))
        if self.s.size:
            first = int(_timeline.S.searchsorted(self.edges[0]))
            start = _timeline.look_up(np.log(values[2]), np.expm1(-self.edges[0]))
            # Undisturbed He⁺ vanishes, so it is no measure for the rest.
            logs = np.log([now[0] / before[0], now[1] / before[1], now[2]])
            powers = _recfast.cubics(logs, np.array([0, 0, start]))
            values[2, first:] = 1
            values[:, first:] *= np.exp(
                _recfast.between_stages(self.edges, powers, _timeline.S[first:])
            )
        return np.minimum(values, 1)

    @lazy
    def timeline(self) -> State:
        """The gas at all times. It keeps the last departure after the run."""
        values = np.array(_recfast.history(self.cosmo))
        if not self.size:
            return State(*values)
        first = int(_timeline.S.searchsorted(self.edges[0]))
        powers = _recfast.cubics(self.change, 0)
        values[:, first:] += _recfast.between_stages(self.edges, powers, _timeline.S[first:])
        values[0] = np.clip(values[0], 0, 1 - 1e-12)
        values[3] = np.maximum(values[3], 1e-7 - 1)
        return State(*values)


@lru_cache(maxsize=16)
def _mesh(cosmo: Cosmology, reionized: bool, tolerance: float) -> Array:
    ends = np.log(cosmo.T_cmb / np.array(_TEMPERATURES))
    finer = min(tolerance / 3e-5, 1) ** 0.2
    parts = [np.arange(ends[i], ends[i + 1], finer * step) for i, step in enumerate(_STEPS)]
    if reionized:
        z = _reionization.midpoint(cosmo) + _reionization.WIDTH * np.arange(-7, 7.1, finer)
        parts.append(-np.log1p(np.concatenate([z[z > 0], np.arange(2, 5.1, finer / 2)])))
    return np.concatenate(parts)


def solve(
    cosmo: Cosmology,
    reionized: bool,
    span: tuple[float, float],
    stops: tuple[float, ...],
    tolerance: float,
    supply: _recfast.Supply = _recfast.NOTHING,
    feedback: Callable[[float, float, float], tuple[float, float]] | None = None,
) -> Course:
    """Evolve the gas between two times, which may be equal. A step ends at each of the `stops`."""
    start, end = span
    mesh = np.unique(np.concatenate([_mesh(cosmo, reionized, tolerance), stops, [start, end]]))
    mesh = mesh[(mesh >= start) & (mesh <= end)]
    status, reached, rows, survivors = kernel.integrate(
        _recfast.universe(cosmo),
        _recfast.history_table(cosmo),
        _timeline.S[0],
        _timeline.STEP,
        np.zeros(4),
        mesh,
        supply,
        _STEP_SHARE * tolerance,
        feedback,
    )
    if status:
        raise failure(status, reached)
    table = rows.T.copy()
    edges = np.append(start, table[0, 2::3])
    powers: list[Any] = [*table[9:19], table[19:], supply.bins.x]
    powers.append(dict(zip(mesh.tolist(), survivors, strict=True)) if survivors.size else {})
    return Course(cosmo, reionized, edges, table[0], table[1:5], State(*table[5:9]), *powers)


undisturbed = lru_cache(maxsize=8)(solve)


@lru_cache(maxsize=16)
def as_evolved(cosmo: Cosmology, reionized: bool) -> Cosmology:
    """The cosmology whose own ions are those of the undisturbed gas."""
    return cosmo.replace(ionization="recfast", tau_reio=cosmo.tau_reio if reionized else None)
