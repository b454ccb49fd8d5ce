"""How far a linear spectrum is from the full equation's.

Each term of second order has the form of its cause. The factors on them are envelopes of the
distance from the PDE, and tests hold them against it.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._core.response import second_order
from .._util.checks import Array
from .._util.lazy import lazy
from ..constants import ALPHA_RHO, G2, G3
from ..cosmology import Cosmology
from ..injection._problem import T_RECOMBINED
from ..physics.switches import Physics
from ..shapes import _g_bb, _planck, _y_shape
from ._adjoint import Solution
from ._background import Background
from ._sums import Photons, Total

_OF_ENERGY = 2.5  # the blackbody that scatters has changed
_OF_SHIFT, _OF_MU = 1.0, 1.0  # thermalization goes at another rate
_OF_GAS = 1.5  # free-free rates go as T_e^(−3/2)
_OF_CROWDING = 1.0  # photons stimulate their own scattering


class Sizes(NamedTuple):
    """What a source builds up on its way. A signal is the largest weighted Δn of any channel."""

    energy: float  # the largest |Δρ/ρ| that the gas has passed on
    gross: float  # the signal if nothing in it cancelled
    signal: float  # the largest signal, had the source stopped early
    of_shift: float  # ∫ signal × Δρ/ρ over the depth of thermalization
    of_mu: float  # the same with μ/x_c
    of_gas: float  # the part of the signal that is due to free-free, times |T_e/T_γ − 1|
    gas_bound: float  # that part itself
    hottest: float  # the largest rise of T_e after recombination, in K
    coldest: float  # the lowest T_e/T_γ − 1


class Estimate(NamedTuple):
    """A signal, and errors relative to it."""

    signal: float
    growing: float  # in proportion to the amplitude
    saturating: float  # the same, but only up to `bound`
    bound: float
    gross: float  # what the errors of the solve itself are in proportion to
    sizes: Sizes

    @property
    def nonlinear(self) -> float:
        return self.growing + min(self.saturating, self.bound)

    def headroom(self, tolerance: float) -> float:
        """The factor on the amplitude at which the error reaches a tolerance."""
        tiny = 1e-300
        factor = tolerance / (self.growing + self.saturating + tiny)
        factor = max(factor, (tolerance - self.bound) / (self.growing + tiny))
        return min(factor, 0.5 / (tiny - self.sizes.coldest))  # T_e must stay above zero


@dataclass(frozen=True, eq=False)
class Linearity:
    """Judges the spectra of one solution."""

    solution: Solution
    x: Array
    cosmo: Cosmology
    physics: Physics

    @lazy
    def weights(self) -> Array:
        """Errors are measured in intensity, but so that μ counts at the lowest frequencies too."""
        return self.x * self.x * (self.x + 0.1)

    @lazy
    def run(self) -> Background:
        return Background(self.cosmo, self.physics, self.solution.s)

    @lazy
    def _y(self) -> Array:
        return self.run.until_end(self.run.compton)[:, None]

    @lazy
    def soft_depth(self) -> Array:
        return self.run.until_end(self.run.soft_opacity)[:, None] + 1e-100

    @lazy
    def peak_of_y(self) -> float:
        return self.peak(_y_shape(self.x, _planck(self.x)))

    @lazy
    def first_peak(self) -> float:
        """The signal of a unit Δρ/ρ in the earliest row."""
        return self.peak(self.solution.heat[0, :-1])

    def peak(self, delta_n: Array) -> float:
        return float(np.abs(self.weights * delta_n).max())

    def _peaks(self, spectra: Array) -> Array:
        """The signal of each spectrum along the last axis, which ends with the shift."""
        return np.abs(spectra[..., :-1] * self.weights).max(axis=-1)

    @lazy
    def _photon_peaks(self) -> Array:
        """The signal of a unit ΔN/N, (rows, nodes)."""
        return np.array(
            [self._peaks(row) for row in (*self.solution.early, *self.solution.late[1:])]
        )

    def _emission(self) -> Array:
        """The signal that free-free emission makes, per unit s and T_e/T_γ − 1, in each row."""
        solution, x = self.solution, self.solution.nodes.x
        photons = x**3 * solution.nodes.widths * _g_bb(x, _planck(x))
        late = slice(len(solution.early) - 1, None)
        emitted = self.run.opacity(x, late) * photons
        spectra = np.array([e @ row for e, row in zip(emitted, solution.late, strict=True)]) / G2
        spectra -= (emitted @ x / G3)[:, None] * solution.heat[late]
        direct = self.run.opacity(self.x, late) * self.x**3 * _g_bb(self.x, _planck(self.x))
        spectra[:, :-1] += direct * solution.spikes[..., 0] / G2
        return np.append(np.zeros(late.start), self._peaks(spectra))  # earlier, the gas never warms

    @lazy
    def _facts(self) -> Array:
        """The table of `second_order`."""
        run, s = self.run, self.solution.s
        duration, peak = np.diff(s, prepend=s[0] - 1e-3), self._peaks(self.solution.heat)
        temperature = self.cosmo.T_cmb * np.exp(-s)
        peak[1:] = np.maximum(peak[1:], peak[:-1]) / 2 + peak[1:] / 2
        thermalizing = self._y[:, 0] / (1 + self._y[:, 0])
        columns = [
            duration,
            peak,
            run.thermalization * duration * thermalizing,
            1 / (run.critical_frequency * peak),
            run.rates.heat_capacity,
            run.relaxation,
            np.exp(-run.relaxation * duration),
            self._emission(),
            temperature * (temperature < T_RECOMBINED),
        ]
        return np.stack(columns, axis=1)

    def _of_photons(self, source: Photons) -> tuple[Array, float]:
        """The rows that `second_order` takes, and the error from stimulated scattering.

        They hold the signal; the heat that the gas gets, and its rate; and the part of the signal
        that depends on the opacity.
        """
        rows = np.flatnonzero(source.amounts.any(axis=1))
        used = slice(rows[0], rows[-1] + 1) if rows.size else slice(0)
        x = source.x if len(source.x) == 1 else source.x[used]
        amounts, rates, run = source.amounts[used], source.rates[used], self.run
        if source.spectra is None:
            nodes = self.solution.nodes.x
            near = nodes.searchsorted(x[0]).clip(0, nodes.size - 1)
            peaks = self._photon_peaks[used][:, near] * (x / nodes[near])
        else:
            peaks = self._peaks(source.spectra[used])[:, None]
        size, y, critical = np.abs(amounts), self._y[used], run.critical_frequency[used, None]
        signal = size * peaks
        depth = np.minimum(self.soft_depth[used] / (x * x), critical / x * (1 + 1 / (y + 1e-30)))
        surviving = np.exp(-depth)
        passed = ALPHA_RHO * x * np.minimum(1 - surviving + (4 + x) * y, 1)
        direct = signal * surviving / (surviving + x / 3)

        # Stimulated scattering moves photons by x Δn y in ln x, until they spread or are absorbed.
        y = np.minimum(np.minimum(y, 1), (x / critical) ** 2)
        spread = np.sqrt(source.width**2 + 2 * y)
        stay = (source.width**2 + 2 * y) / run.compton[used, None]
        if source.moving:
            stay = np.minimum(stay, 2.5 * spread)
        present = np.minimum(size.cumsum(axis=0), np.abs(rates) * stay) / source.spans
        moved = G2 * present / (x * x) * y * (2 * source.width / (source.width + spread))
        seen = (x > self.x.min() / 1.5) & (x < self.x.max() * 1.5)
        crowding = float((direct * moved * (1 + 2 * depth + seen / spread)).sum())

        table = np.zeros((4, self.solution.s.size))
        table[:, used] = np.sum([signal, passed * amounts, passed * rates, direct * depth], axis=2)
        return table, crowding

    def estimate(self, total: Total) -> Estimate:
        heat, photons, crowding = total.heat, None, 0.0
        for source in total.photons:
            table, own = self._of_photons(source)
            photons, crowding = table if photons is None else photons + table, crowding + own
        heat = np.zeros((3, self.solution.s.size)) if heat is None else heat
        sizes = Sizes(*second_order(self._facts, heat, photons))
        signal = self.peak(total.delta_n)
        if not signal:
            return Estimate(0.0, 0.0, 0.0, 0.0, math.inf if sizes.gross else 0.0, sizes)
        # A shift in temperature has a y-distortion of (ΔT/T)²/2 as its second order.
        shift = max(sizes.energy / 4, abs(float(total.smooth[-1])))
        growing = _OF_ENERGY * sizes.energy * max(sizes.signal, signal)
        growing += _OF_SHIFT * sizes.of_shift + _OF_MU * sizes.of_mu + _OF_CROWDING * crowding
        growing += shift * shift / 2 * self.peak_of_y
        of_gas, bound = _OF_GAS * sizes.of_gas / signal, sizes.gas_bound / signal
        return Estimate(signal, growing / signal, of_gas, bound, sizes.gross / signal, sizes)
