"""The sources that an evolved gas takes in its own way, and how far it is from linear."""

import math
from dataclasses import dataclass, replace

import numpy as np

from .._gas._bins import _X_HARD, _Y_FORGOTTEN, ionizes
from .._gas._linear import absorb
from .._numerics.series import SCAN_PANEL, Series, panel_edges, tabulate
from .._util.checks import Array
from .._util.lazy import lazy
from ..constants import ALPHA_RHO
from ..cosmology import _recfast, _timeline
from ..injection._problem import Problem, TabulatedLine
from ..injection._terms import GasHeat
from ..physics import photoionization
from ..physics.photoionization import ev_per_x
from ._adjoint import Evolved
from ._evolved import Gas, Undisturbed
from ._linearity import Estimate, Linearity
from ._sums import Sums, Total

# Factors on the terms of second order, which tests hold against the PDE.
_OF_SPLIT = 0.5  # the share of heat follows x_e
_OF_LAG = 1.0  # and so does the time that the gas takes to pass it on
_OF_COOLING = 40.0  # Lyman α is excited as exp(−118,000 K/T)
# Per unit d(Δρ/ρ)/ds: photons use up the few atoms that an ionized gas has. That matters most once
# neutral helium competes for them.
_OF_ABSORBERS, _Z_HELIUM = (3e7, 2e3), 4000.0
_SOLVE_ERROR = 2e-5  # relative to a signal in which nothing cancels
_LEAST_LAG = 1e-3


@dataclass(frozen=True, eq=False)
class ThroughGas:
    """Adds up and judges the problems of a solution whose gas is evolved."""

    sums: Sums
    linearity: Linearity
    evolved: Evolved

    @lazy
    def gas(self) -> Gas:
        return Gas(self.sums.solution.s, self.linearity.cosmo, self.linearity.physics)

    def _rate(
        self, term: GasHeat, z: Array, extra: Array | float = 0, warmer: Array | float = 0
    ) -> Array:
        """A term's rate in the undisturbed gas, or with extra electrons and a higher δ."""
        cosmo = self.gas.cosmo
        x_e, delta = Undisturbed.at(z, cosmo)
        delta = delta * (-np.log1p(z) >= _timeline.S[_recfast.first_node(cosmo)])
        return term.rate(z, x_e + extra, cosmo.T_cmb * (1 + z) * (1 + delta + warmer))

    def _undisturbed(self, problem: Problem) -> Problem:
        """The problem, with the heat that depends on the gas taken at its first order."""
        heat, ionizing, window = [], [], (problem.z_start, problem.z_end)
        for term in problem.gas_heat:
            if (edges := panel_edges(term.edges, *window, SCAN_PANEL)).size > 1:
                heat.append(tabulate(lambda z: self._rate(term, z), edges, window, absolute=1e-7))  # noqa: B023
                ionizing += heat[-1:] * term.ionizing
        return replace(problem, heat=problem.heat + heat, ionizing=problem.ionizing + ionizing)

    def _particles(self, problem: Problem) -> Array:
        """The ionizing heat, as `Stencil.gather` gives it. Taking energy away ionizes nothing."""
        found, rates = np.zeros((3, self.sums.solution.s.size)), problem.ionizing
        if any(series.values.min() < 0 for series in rates):

            def net(z: Array) -> Array:
                return np.maximum(sum(item(-np.log1p(z)) for item in problem.ionizing), 0) / (1 + z)

            edges = np.unique(np.concatenate([series.edges for series in rates]))
            rates = [tabulate(net, edges, (problem.z_start, problem.z_end), absolute=1e-8)]
        for series in rates:
            found += self.sums.stencil.gather(series)
        return found

    def _on_the_spot(self, line: TabulatedLine) -> tuple[TabulatedLine, Array, Array]:
        """What is left of an ionizing line; the spectrum of the rest; and its power, gathered."""
        gas, series = self.gas, line.series
        if not line.moving:  # its energy falls through each absorber's threshold
            cuts = np.log(
                line.x_0 * ev_per_x(0.0, gas.cosmo) / np.array(photoionization.THRESHOLDS)
            )
            edges = np.union1d(series.edges, cuts.clip(*series.edges[[0, -1]]))
            series = Series(edges, series(Series(edges, np.empty(0)).s.clip(*edges[[0, -1]])))
            line = line._replace(series=series)
        s = series.s + 1e-9 * (series.s.mean(axis=1, keepdims=True) - series.s)
        s, energy = np.maximum(s, gas.s[0]), line.x * ev_per_x(s, gas.cosmo)
        rates, escaping = absorb(gas.cosmo, gas.physics, s.ravel(), energy.ravel())
        evolved = series.s >= gas.s[0]
        escaping = np.where(evolved, escaping.reshape(s.shape), 1)
        power = ALPHA_RHO * line.x * series.values * evolved
        changes = Series(series.edges, power[..., None] * rates.reshape(*s.shape, 4))
        weights = self.sums.stencil.gather(changes)[0, gas.rows]
        return (
            line._replace(series=Series(series.edges, series.values * escaping)),
            np.tensordot(weights, self.evolved.unknowns, 2),
            self.sums.stencil.gather(Series(series.edges, power * (1 - escaping))),
        )

    def add_up(self, problem: Problem) -> Total:
        if problem.gas_heat:
            problem = self._undisturbed(problem)
        particles, lines = self._particles(problem), []
        more = particles[0] @ self._of_ionizing
        absorbed = np.zeros_like(particles)
        for line in problem.lines:
            if ionizes(line, problem, self.gas.s[0]):
                line, spectrum, power = self._on_the_spot(line)
                more, absorbed = more + spectrum, absorbed + power
            lines.append(line)
        total = self.sums.add_up(replace(problem, lines=lines) if lines else problem)
        total.smooth += more
        total.particles, total.absorbed = particles + absorbed, absorbed
        total.heat = absorbed if total.heat is None else total.heat + absorbed
        return total

    @lazy
    def _of_ionizing(self) -> Array:
        return self.evolved.particles - self.sums.solution.heat

    @lazy
    def _peaks(self) -> Array:
        """In each row of the gas, the signals of: ionizing; what fixed ions miss of heat; and the
        Compton loss per unit x_e δ. Last comes the share of that loss that is not linear."""
        linearity, gas, solution = self.linearity, self.gas, self.sums.solution
        heat, plain = linearity.heat_peaks[gas.rows], linearity.peak_of_y / 4
        particles = np.maximum(linearity.peaks(self._of_ionizing)[gas.rows], heat)
        missed = linearity.peaks(solution.heat - self.evolved.absorbed)[gas.rows]
        filling = linearity.run.filling[gas.rows]
        coupling = plain * (1 - filling) * gas.equations[3] * np.diff(gas.s, prepend=gas.s[0])
        lag = 1 / linearity.run.relaxation[gas.rows] + _LEAST_LAG
        return np.array([particles, missed, coupling, lag + _OF_COOLING * missed / plain])

    def _changes(self, total: Total, estimate: Estimate) -> tuple[Array, Array]:
        """Roughly the change of x_e and of δ in each row of the gas."""
        assert total.heat is not None and total.particles is not None
        gas = self.gas
        heat = total.heat[1:] - total.particles[1:]
        if estimate.photons is not None:
            heat = heat + estimate.photons[1:3]
        amounts, rates = np.stack([heat, total.particles[1:]], axis=1)[:, :, gas.rows]
        # Within a cell, a short burst counts by its rate if the gas follows that.
        duration = np.diff(gas.s, prepend=gas.s[0])
        most = np.abs(amounts) * (1 + self.linearity.run.relaxation[gas.rows] * duration)
        strongest = np.maximum(np.minimum(np.abs(rates) * duration, most), np.abs(amounts))
        electrons, delta = np.tensordot(gas.forward, np.copysign(strongest, amounts), 2)
        return electrons, delta

    def second_order(self, problem: Problem, total: Total, estimate: Estimate) -> float:
        """The signal that the changes of the gas add, beyond their first order."""
        assert total.particles is not None
        gas, (particles, _, coupling, lag) = self.gas, self._peaks
        (x_e, delta), (extra, warmer) = gas.state, self._changes(total, estimate)
        ionized, warmed = np.abs(extra) / x_e, np.abs(warmer) / (1 + delta)
        error = _OF_SPLIT * (np.abs(total.particles[1, gas.rows]) * particles) @ ionized
        exchanged = np.minimum(lag, 1) * x_e * np.abs(warmer) + np.abs(delta * extra)
        # A gas that is out of touch with the photons passes on its heat in proportion to x_e.
        error += _OF_LAG * (coupling * exchanged) @ (ionized + warmed * np.minimum(0.1 / lag, 1))
        if estimate.photons is not None:
            assert total.absorbed is not None
            amounts, rates = np.abs(total.absorbed[1:, gas.rows]) * (x_e > 0.5)
            scarce = np.where(gas.z < _Z_HELIUM, *_OF_ABSORBERS) * rates
            error += (scarce * amounts) @ self.linearity.heat_peaks[gas.rows]
            error += 2 * estimate.photons[3, gas.rows] @ (ionized + warmed)
        steps = np.diff(gas.s, prepend=gas.s[0]) * (1 + gas.z) * particles
        for term in problem.gas_heat:  # scaled down, so that no state is unphysical
            scale = 1 + 10 * (ionized + warmed)
            inside = (gas.z <= problem.z_start) & (gas.z >= problem.z_end)
            if term.edges is not None:
                inside &= (gas.z <= term.edges[0]) & (gas.z >= term.edges[-1])
            if inside.any():
                z, changes = gas.z[inside], ((v / scale)[inside] for v in (extra, warmer))
                change = self._rate(term, z, *changes) - self._rate(term, z)
                error += np.abs(change) @ (steps * scale)[inside]
        return float(error)

    @lazy
    def _ionizing_depth(self) -> tuple[Array, Array]:
        """Some ln x, and the depth of photo-ionization from each row to the end, (rows, x)."""
        run, gas = self.linearity.run, self.gas
        ln_x = np.arange(math.log(_X_HARD), 15, 0.1)
        columns = photoionization.columns(
            _recfast.history(gas.cosmo), _timeline.ONE_PLUS_Z - 1, gas.cosmo
        )
        energy = np.outer(ev_per_x(run.s, gas.cosmo), np.exp(ln_x))
        rate = sum(
            np.interp(run.s, _timeline.S, column)[:, None] * cross_section(energy)
            for column, cross_section in zip(columns, photoionization.CROSS_SECTIONS, strict=True)
        )
        return ln_x, np.stack([run.until_end(column) for column in np.transpose(rate)], axis=1)

    def left_out(self, problem: Problem, total: Total, estimate: Estimate) -> float:
        """The error of the gas's first order: mostly the photons' heat, and their absorption."""
        assert total.particles is not None
        run, gas = self.linearity.run, self.gas
        error = _SOLVE_ERROR * float(np.abs(total.particles[1, gas.rows]) @ self._peaks[0])
        if estimate.photons is None:
            return error
        error += float(np.abs(estimate.photons[1, gas.rows]) @ self._peaks[1])
        hard = any(ionizes(item, problem, gas.s[0]) for item in problem.lines)
        hard |= any(ionizes(item, problem, gas.s[0]) for item in problem.fields)
        for source in total.photons if hard else ():
            if source.x.max() * (1 + 4 * source.width) < _X_HARD:
                continue
            ln_x, depths = self._ionizing_depth
            y = run.until_end(run.compton)[source.rows, None]
            # Recoil softens the photons before they meet atoms, and diffusion spreads them.
            x = source.x / (1 + source.x * y)
            reach = np.log(x) + 2 * np.sqrt(min(source.width, 0.05) ** 2 + y / (1 + x * y))
            column = ln_x.searchsorted(reach).clip(0, ln_x.size - 1)
            depth = (
                np.take_along_axis(depths[source.rows], column, axis=1)
                * (reach > ln_x[0])
                * (y < _Y_FORGOTTEN)
            )
            signal = self.linearity.fates(source)[0] + ALPHA_RHO * x * self.linearity.peak_of_y / 4
            error += float((np.abs(source.cells[0]) * signal * -np.expm1(-depth)).sum())
        return error
