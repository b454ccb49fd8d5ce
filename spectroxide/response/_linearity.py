"""How far a linear spectrum is from the full equation's.

Each term of second order has the form of its cause. The factors on them are envelopes of the
distance from the PDE, and tests hold them against it.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._core.response_errors import follow_heat, follow_photons, largest, peak
from .._util.checks import Array
from .._util.lazy import lazy
from ..constants import G2, G3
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
_OF_RESCALING = 5.0
_OF_GAS = 1.5  # free-free rates go as T_e^(−3/2)
_OF_PHOTONS = 1.3  # photons stimulate their own scattering, and warm the gas that scatters them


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
    photons: Array | None = None  # what `follow_photons` has found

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
    """Judges the spectra of one solution, by the channels within a `band` of x."""

    solution: Solution
    x: Array
    cosmo: Cosmology
    physics: Physics
    band: tuple[float, float] = (0, math.inf)

    @lazy
    def weights(self) -> Array:
        """Errors are measured in intensity, but so that μ counts at the lowest frequencies too."""
        x = self.x
        return x * x * (x + _X_FLAT) * ((x >= self.band[0]) & (x <= self.band[1]))

    @lazy
    def _seen(self) -> tuple[float, float]:
        """The x of photons that may stand out in a channel."""
        x = self.x[self.weights > 0]
        return float(x.min()) / 1.5, float(x.max()) * 1.5

    @lazy
    def run(self) -> Background:
        return Background(self.cosmo, self.physics, self.solution.s)

    @lazy
    def soft_depth(self) -> Array:
        """x² times the optical depth of soft photons, from each row to the end."""
        return self.run.until_end(self.run.soft_opacity)

    @lazy
    def peak_of_y(self) -> float:
        return self.peak(_y_shape(self.x, _planck(self.x)))

    @lazy
    def heat_peaks(self) -> Array:
        """The signal of a unit Δρ/ρ in each row."""
        return self.peaks(self.solution.heat)

    def peak(self, delta_n: Array) -> float:
        return peak(np.ascontiguousarray(delta_n, float), self.weights)

    def peaks(self, spectra: Array) -> Array:
        """The signal of each row of spectra, which ends with its shift."""
        return largest(np.ascontiguousarray(spectra), self.weights)[0, :, 0]

    @lazy
    def _photon_fates(self) -> Array:
        """The signal and the temperature shift of a unit ΔN/N, (2, rows, nodes)."""
        rows = (self.solution.read(row.astype(float)) for row in self.solution.photons)
        found = [largest(row, self.weights) for row in rows]
        return np.stack(found, axis=1)[..., 0]

    def _emission(self) -> Array:
        """The signal that free-free emission makes, per unit s and T_e/T_γ − 1, in each row."""
        solution, x, late = self.solution, self.solution.nodes.x, self.solution.late
        emitted = self.run.opacity(x, late) * (x**3 * solution.nodes.widths * _g_bb(x, _planck(x)))
        spectra = [part @ row for part, row in zip(emitted, solution.photons[late], strict=True)]
        net = (
            solution.read(np.array(spectra)) / G2
            - (emitted @ x / G3)[:, None] * solution.heat[late]
        )
        direct = self.run.opacity(self.x, late) * self.x**3 * _g_bb(self.x, _planck(self.x))
        net[:, :-1] += direct * solution.spikes[..., 0] / G2
        return np.append(np.zeros(late.start), self.peaks(net))  # earlier, the gas hardly warms

    @lazy
    def _facts(self) -> Array:
        """The table that the kernels take."""
        run, s, signal = self.run, self.solution.s, self.heat_peaks.copy()
        duration, y = np.diff(s, prepend=s[0]), run.until_end(run.compton)
        temperature = self.cosmo.T_cmb * np.exp(-s)
        signal[1:] = np.maximum(signal[1:], signal[:-1]) / 2 + signal[1:] / 2
        columns = [
            duration,
            signal + 1e-300,
            self.solution.heat[:, -1],
            run.thermalization * duration * y / (1 + y),
            run.critical_frequency,
            run.rates.heat_capacity,
            run.relaxation,
            np.exp(-run.relaxation * duration),
            self._emission(),
            temperature * (temperature < T_RECOMBINED),
            run.compton,
            y,
            self.soft_depth,
        ]
        return np.stack(columns, axis=1)

    def fates(self, source: Photons) -> Array:
        """The signal and the shift per ΔN/N, wherever a source adds photons."""
        if source.spectra is not None:
            return largest(source.spectra, self.weights)
        nodes, x = self.solution.nodes.x, source.x[0]
        near = np.minimum(nodes.searchsorted(x), nodes.size - 1)
        return self._photon_fates[:, source.rows][:, :, near] * (x / nodes[near])

    def estimate(self, total: Total) -> Estimate:
        heat, photons, crowding, rows = total.heat, None, 0.0, self.solution.s.size
        for source in total.photons:
            photons = np.zeros((4, rows)) if photons is None else photons
            where = source.first, source.x, source.cells, self.fates(source), source.spans
            shape = source.width, source.moving, *self._seen
            crowding += _OF_PHOTONS * follow_photons(self._facts, *where, *shape, photons)
        heat = np.zeros((3, rows)) if heat is None else heat
        sizes = Sizes(*follow_heat(self._facts, heat, photons))
        signal = self.peak(total.delta_n)
        if not signal:
            return Estimate(0.0, 0.0, 0.0, 0.0, math.inf if sizes.gross else 0.0, sizes)
        # A shift in temperature has a y-distortion of (ΔT/T)²/2 as its second order.
        shift = sizes.energy / 4
        growing = _OF_ENERGY * sizes.energy * max(sizes.signal, signal)
        if self.physics.large_releases and total.photons:
            # A true blackbody is removed, and x counts in its temperature, whatever made it.
            shift, width = (
                max(shift, abs(float(total.smooth[-1]))),
                min(p.width for p in total.photons),
            )
            sharp = 0.0 if total.direct is None else self.peak(total.direct) / width
            growing += shift * (_OF_RESCALING * signal + 2 * sharp)
        growing += _OF_SHIFT * sizes.of_shift + _OF_MU * sizes.of_mu + crowding
        growing += shift * shift / 2 * self.peak_of_y
        of_gas, bound = _OF_GAS * sizes.of_gas / signal, sizes.gas_bound / signal
        return Estimate(
            signal, growing / signal, of_gas, bound, sizes.gross / signal, sizes, photons
        )
