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

_X_FLAT = 0.1
_OF_ENERGY = 2.3  # the blackbody that scatters has changed
_OF_SHIFT, _OF_MU = 2.0, 0.55  # thermalization goes at another rate
_OF_GAS = 1.5  # free-free rates go as T_e^(−3/2)
_OF_PHOTONS = 1.3
_OF_BALANCE = 0.15  # a photon's energy and number cancel at an x that moves with the blackbody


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
        return self.x * self.x * (self.x + _X_FLAT)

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
    def _early_depth(self) -> Array:
        """x times the depth of absorption, for photons that scatter many times."""
        return self.run.critical_frequency[:, None] * (1 + 1 / (self._y + 1e-30))

    @lazy
    def _sharp(self) -> Array:
        """How far a line still stands out at the end."""
        return np.exp(-self._y)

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
        """The signal and the temperature shift of a unit ΔN/N, (2, rows, nodes)."""
        rows = *self.solution.early, *self.solution.late[1:]
        return np.stack([(self._peaks(row), row[:, -1]) for row in rows], axis=1)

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

    def _fates(self, source: Photons, used: slice) -> tuple[Array, Array, Array]:
        """For the photons of some rows: their x, their signal per ΔN/N, and their optical depth."""
        x = source.x if len(source.x) == 1 else source.x[used]
        if source.spectra is None:
            nodes = self.solution.nodes.x
            near = nodes.searchsorted(x[0]).clip(0, nodes.size - 1)
            peaks, shifts = self._photon_peaks[:, used][:, :, near] * (x / nodes[near])
        else:
            spectra = source.spectra[used]
            peaks, shifts = self._peaks(spectra)[:, None], spectra[:, -1:]
        # Scattering lets more escape than exp(−τ), which shows in the number that is left.
        left = 3 * np.abs(shifts - ALPHA_RHO * x * self.solution.heat[used, -1:])
        depth = np.minimum(self.soft_depth[used] / x, self._early_depth[used]) / x
        return x, peaks, np.minimum(depth, -np.log(np.clip(left, 1e-30, 1)))

    def _of_photons(self, source: Photons) -> tuple[Array, float]:
        """The rows that `second_order` takes, and the error from the photons' effect on each other.

        The rows hold the signal; the heat that the gas gets, and its rate; and the part of the
        signal that depends on the opacity.
        """
        rows = np.flatnonzero(source.amounts.any(axis=1))
        used, run = slice(rows[0], rows[-1] + 1) if rows.size else slice(0), self.run
        x, peaks, depth = self._fates(source, used)
        amounts, rates, y = source.amounts[used], np.abs(source.rates[used]), self._y[used]
        compton, absorbing = run.compton[used, None], (run.critical_frequency[used, None] / x) ** 2
        size, surviving = np.abs(amounts), np.exp(-depth)
        signal, present = size * peaks, size.cumsum(axis=0)
        direct = signal * surviving / (surviving + x / 3)

        # The gas gets the photons' energy no faster than they come, or are absorbed or scattered.
        energy, passed = ALPHA_RHO * x, np.minimum(1 - surviving + (4 + x) * y, 1)
        exchange = np.minimum(compton * (absorbing + 4 + x), passed * run.relaxation[used, None])
        heat, heating = energy * passed * amounts, np.minimum(passed * rates, present * exchange)
        of_heat = np.abs(heat) * self._facts[used, 1:2]
        table = np.zeros((4, self.solution.s.size))
        columns = signal + _OF_BALANCE * of_heat, heat, np.copysign(energy * heating, heat)
        table[:, used] = np.sum([*columns, direct * depth], axis=2)

        # Photons act on each other until they have spread, or are absorbed.
        y = np.minimum(np.minimum(y, 1), 1 / absorbing)
        variance = source.width**2 + 2 * y
        spread, stay = np.sqrt(variance), variance / compton
        present = np.minimum(present, rates * (np.minimum(stay, 2.5 * spread) if source.moving else stay))
        seen = (x > self.x.min() / 1.5) & (x < self.x.max() * 1.5)
        shape = seen * size * surviving * self._sharp[used] * (1 + _X_FLAT / x) / variance  # per ln x
        # Stimulated scattering moves them by x Δn y in ln x.
        moved = G2 * present / (source.spans * x * x) * y * (2 / (1 + spread / source.width))
        error = moved * (direct * (depth * (1.5 + depth / 2) + x + y / 2) + shape)
        # Their recoil warms the gas, which then scatters them more.
        delta = (present * energy * (4 + x) / 4).sum(axis=1, keepdims=True)
        error += delta * (shape * y / spread + of_heat * surviving * 4 / (4 + x) / (1 + x * y))
        return table, _OF_PHOTONS * float(error.sum())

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
        shift = sizes.energy / 4
        if self.physics.large_releases:  # a true blackbody is removed, whatever made its photons
            shift = max(shift, abs(float(total.smooth[-1])))
        growing = _OF_ENERGY * sizes.energy * max(sizes.signal, signal)
        growing += _OF_SHIFT * sizes.of_shift + _OF_MU * sizes.of_mu + crowding
        growing += shift * shift / 2 * self.peak_of_y
        of_gas, bound = _OF_GAS * sizes.of_gas / signal, sizes.gas_bound / signal
        return Estimate(signal, growing / signal, of_gas, bound, sizes.gross / signal, sizes)
