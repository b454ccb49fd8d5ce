"""A scenario made ready for a method: its window checked, and its rates tabulated."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._numerics.series import ABSOLUTE, SCAN_PANEL, SMOOTH, Series, panel_edges, tabulate, time_of
from .._util.checks import Array
from .._util.lazy import lazy
from ..constants import ALPHA_RHO, C_LIGHT, ELECTRON_ENERGY, EV, K_B, SIGMA_T
from ..cosmology import Cosmology, _recfast, _timeline, hubble, n_electron
from ..cosmology._ionization import warn_of_cold_reionization
from ..errors import InputError, UnphysicalError
from ..physics.efficiency import check_coverage, efficiency, efficiency_rows
from ..physics.refraction import photon_energy
from ..physics.switches import FULL, PAPER, Physics, describe
from ._checked import terms_of
from ._options import PDE_ONLY, Options
from ._profiles import Z_START
from ._scan import ScannedField, scan_field
from ._scenario import Scenario
from ._terms import ColdBath, Conversion, Field, GasHeat, Heat, Line, Term
from ._validity import (
    IONIZING_EV,
    Z_RELATIVISTIC,
    warn_of_early_start,
    warn_of_hard_photons,
    warn_of_missed_source,
)

Z_END = 500.0
_Z_LATE = 1000.0  # events after this are followed to the present
_X_ABSORBED = 1e-3  # softer photons may be absorbed at any time
_UNDERFLOW = 1e-250  # products of a smaller rate, such as a decay's last trace, round to zero
T_RECOMBINED = 3500.0  # K; below this T_γ, hydrogen is mostly neutral


class TabulatedLine(NamedTuple):
    """A `Line` with its rate d(ΔN/N)/ds."""

    series: Series
    x_0: float
    width: float
    moving: bool

    @property
    def x(self) -> Array:
        """The line's centre at the nodes of its series."""
        s = self.series.s
        return self.x_0 * (np.exp(s) if self.moving else np.ones_like(s))

    @property
    def energies(self) -> Array:
        """The Δρ/ρ that each node of the series stands for."""
        return ALPHA_RHO * self.x * self.series.amounts


@dataclass(frozen=True, eq=False)
class Problem:
    """Everything that a method needs to know. Its window and physics are no longer optional."""

    cosmo: Cosmology
    z_start: float
    z_end: float
    physics: Physics
    options: Options
    heat: list[Series] = field(default_factory=list)  # d(Δρ/ρ)/ds
    ionizing: list[Series] = field(default_factory=list)  # those of `heat` that particles deposit
    gas_heat: list[GasHeat] = field(default_factory=list)
    lines: list[TabulatedLine] = field(default_factory=list)
    fields: list[ScannedField] = field(default_factory=list)
    conversions: list[Conversion] = field(default_factory=list)

    @property
    def cooling(self) -> bool:
        return self.options.cooling

    def inputs(self, scenario: Scenario, method: str) -> dict[str, Any]:
        """The arguments of `solve` that pose this problem for a method, as plain data."""
        return {
            "injection": [part._describe() for part in scenario._parts()],
            "method": method,
            "z_start": self.z_start,
            "z_end": self.z_end,
            "cooling": self.cooling,
            "physics": describe(self.physics),
        } | self.options.plain(*PDE_ONLY)

    @lazy
    def undisturbed_gas_heat(self) -> list[Series]:
        """Roughly the terms of `gas_heat`, for a gas that they do not change."""

        def rate(term: GasHeat, z: Array) -> Array:
            gas, cosmo = _recfast.history(self.cosmo), self.cosmo
            x_e, delta = (_timeline.look_up(v, z) for v in (gas.x_e(cosmo._f_helium), gas.delta))
            return term.rate(z, x_e, cosmo.T_cmb * (1 + z) * (1 + delta))

        window = self.z_start, self.z_end
        panels = [(term, panel_edges(term.edges, *window, 0.1)) for term in self.gas_heat]
        return [
            tabulate(partial(rate, term), edges, window, relative=1e-2, absolute=1e-3)
            for term, edges in panels
            if edges.size > 1
        ]

    def exchanged_share(self, x: Array | float, s: Array) -> Array:
        """Roughly the share of their energy that photons, added at x and s, give to the gas."""
        z = np.maximum(np.expm1(-s), 0)
        kT = K_B * self.cosmo.T_cmb * (1 + z)
        depth = n_electron(z, self.cosmo) * SIGMA_T * C_LIGHT / hubble(z, self.cosmo)
        ionizing = self.physics.photoionization & (x * kT > IONIZING_EV * EV)
        scattered = -np.expm1(-(4 + x) * kT / ELECTRON_ENERGY * depth)
        return np.where(ionizing | (x < _X_ABSORBED), 1, scattered)

    def gross_energy(self) -> float:
        """A quick upper bound on `peak_energy`."""
        if (
            self.gas_heat
            or self.fields
            or self.conversions
            or any(line.moving for line in self.lines)
        ):
            return self.peak_energy()
        photons = sum(line.x_0 * line.series.gross for line in self.lines)
        return sum(series.gross for series in self.heat) + ALPHA_RHO * photons

    def peak_energy(self, exchanged: bool = False) -> float:
        """The largest |Δρ/ρ| that the sources have put in at any time.

        With `exchanged`, photons count only as far as they act on the gas. Those that come too
        late to scatter just add up, however many they are.
        """
        heat = [*self.heat, *self.undisturbed_gas_heat]
        steps = [(series.edges[1:], series.panel_amounts) for series in heat]
        for line in self.lines:
            share = self.exchanged_share(line.x, line.series.s) if exchanged else 1
            steps.append((line.series.edges[1:], (share * line.energies).sum(axis=1)))
        for item in self.fields:
            ends = np.array(item.x_range)[:, None]
            share = self.exchanged_share(ends, item.s).max(axis=0) if exchanged else 1
            steps.append((item.s, share * item.energies))
        steps += [(-np.log1p([item.z]), np.array([item.energy()])) for item in self.conversions]
        if not steps:
            return 0.0
        s, energies = steps[0]
        if len(steps) > 1:
            s, energies = (np.concatenate(column) for column in zip(*steps, strict=True))
            energies = energies[np.argsort(s)]
        return float(np.abs(energies.cumsum()).max(initial=0))


def physics_for(scenario: Scenario, options: Options) -> Physics:
    """The physics that is asked for, or else the highest level that a part defaults to."""
    if options.physics is not None:
        return options.physics
    return FULL if any(part.default_physics == "full" for part in scenario._parts()) else PAPER


def default_window(scenario: Scenario, cosmo: Cosmology, physics: Physics) -> tuple[float, float]:
    """From just before the first event, or from `Z_START` if anything lasts."""
    spans = [part.redshift_span(cosmo, physics) for part in scenario._parts()]
    z_start = max((Z_START if span is None else span[0] for span in spans), default=Z_START)
    is_late = physics.gas or any(span and span[1] < _Z_LATE for span in spans)
    return z_start, 0.0 if is_late else Z_END


def _window(
    scenario: Scenario, cosmo: Cosmology, physics: Physics, options: Options
) -> tuple[float, float]:
    start, end = default_window(scenario, cosmo, physics)
    if options.z_start is not None:
        start = options.z_start
    elif options.z_out:
        start = max(start, min(max(options.z_out), Z_START))
    if options.z_end is not None:
        end = options.z_end
    if end >= start and options.z_start is None:
        scenario.check_run(max(Z_START, end), end, cosmo, physics)  # names the event that is missed
    if end >= start:
        hint = "; that z_end is the default, so lower it" * (options.z_end is None)
        raise UnphysicalError(f"z_end = {end:g} must be below z_start = {start:g}{hint}")
    scenario.check_run(start, end, cosmo, physics)
    check_coverage(physics.f_eff, start, end)
    if start > Z_RELATIVISTIC:
        # A burst's run starts well before the burst, and it is the burst that counts.
        spans = [part.redshift_span(cosmo, physics) for part in scenario._parts()]
        event = options.z_start or max((span[1] for span in spans if span), default=0)
        warn_of_early_start(start, event, physics)
    return start, end


def pose(scenario: Scenario, cosmo: Cosmology, options: Options) -> Problem:
    """Check a run's window, and tabulate its sources."""
    physics = physics_for(scenario, options)
    start, end = _window(scenario, cosmo, physics, options)
    problem = Problem(cosmo, start, end, physics, options)
    for part in scenario._parts():
        is_ours = type(part).__module__.startswith("spectroxide.")
        is_checked = is_ours or type(part).check_run is not Scenario.check_run
        for term in terms_of(part, cosmo, physics):
            _add(problem, term)
            if not is_checked or getattr(term, "edges", ()) is None:
                warn_of_missed_source(term, start, end)
    if physics.large_releases and options.z_start is None and _starts_large(problem):
        earlier = pose(scenario, cosmo, options.replace(z_start=Z_RELATIVISTIC))
        return replace(earlier, options=options)
    if not physics.gas and (problem.cooling or problem.lines or problem.fields):
        warn_of_cold_reionization(end, cosmo)
    return problem


def _starts_large(problem: Problem) -> bool:
    """Whether heat before the usual start matters: a large release is slow to thermalize."""
    if problem.z_start != Z_START:
        return False
    return abs(sum(series.integral(time_of(0.9 * Z_START)) for series in problem.heat)) > 1e-3


def _add(problem: Problem, term: Term) -> None:
    if isinstance(term, Heat | Line):
        _add_rate(problem, term)
    elif isinstance(term, Field):
        problem.fields.extend(scan_field(term, problem.z_start, problem.z_end))
    elif isinstance(term, Conversion):
        if problem.z_end <= term.z <= problem.z_start and term.energy():
            problem.conversions.append(term)
    elif isinstance(term, GasHeat):
        _add_gas_heat(problem, term)
    else:
        _add_bath(problem, term)


def _deposited(rate: Callable[..., Array], f_eff: Any) -> Callable[..., Array]:
    return rate if f_eff == 1.0 else lambda z, *gas: efficiency(f_eff, z) * rate(z, *gas)


def _add_gas_heat(problem: Problem, term: GasHeat) -> None:
    if not problem.physics.gas:
        raise InputError("heating that depends on x_e and T_m needs the gas: use physics='full'")
    if term.ionizing:
        term = term._replace(rate=_deposited(term.rate, problem.physics.f_eff))
    problem.gas_heat.append(term)


def _add_bath(problem: Problem, bath: ColdBath) -> None:
    def drain(z: Array, x_e: Array, T_m: Array) -> Array:
        return -bath.coupling(z) * (T_m / (problem.cosmo.T_cmb * (1 + z)) - 1 + bath.lag(z))

    if problem.physics.gas:
        problem.gas_heat.append(GasHeat(drain, bath.edges, ionizing=False))
    else:
        _add_rate(problem, Heat(lambda z: -bath.coupling(z) * bath.lag(z), bath.edges, False))


def _add_rate(problem: Problem, term: Heat | Line) -> None:
    window = problem.z_start, problem.z_end
    edges = panel_edges(term.edges, *window, SCAN_PANEL)
    if edges.size < 2:
        return
    rate, absolute = term.rate, ABSOLUTE if term.edges is None else SMOOTH
    if isinstance(term, Heat) and term.ionizing and (f_eff := problem.physics.f_eff) != 1.0:
        rate, rows = _deposited(rate, f_eff), efficiency_rows(f_eff)
        kinks = panel_edges(None, *window, SCAN_PANEL) if rows is None else -np.log1p(rows)
        edges = np.union1d(edges, kinks[(kinks > edges[0]) & (kinks < edges[-1])])
    series = tabulate(rate, edges, window, absolute=absolute)
    if series.gross < _UNDERFLOW:
        return
    if isinstance(term, Heat):
        problem.heat.append(series)
        if term.ionizing:
            problem.ionizing.append(series)
    else:
        line = TabulatedLine(series, term.x_0, term.width, term.moving)
        problem.lines.append(line)
        hardest = photon_energy(line.x_0, 0 if line.moving else problem.z_start, problem.cosmo)
        meets_atoms = problem.cosmo.T_cmb * np.exp(-edges[-1]) < T_RECOMBINED
        if hardest > (IONIZING_EV if meets_atoms else ELECTRON_ENERGY / EV):
            is_neutral = problem.cosmo.T_cmb * (1 + series.z) < T_RECOMBINED
            unabsorbed = is_neutral & (not problem.physics.photoionization)
            energy = photon_energy(line.x, series.z, problem.cosmo)
            warn_of_hard_photons(energy, series.amounts, unabsorbed)
