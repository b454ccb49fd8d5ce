"""How a limit is found: from a template and a search near it, or by a survey of all values."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._observation.family import Family
from .._observation.fit import confidence
from .._observation.signals import SHAPE_UNITS, SHAPES, to_delta_n
from .._observation.template import Solver, Template, template_of, warning_once
from .._util import checks
from .._util.checks import Array
from .._util.warn import collect, reissue, warn
from ..cosmology import Cosmology
from ..errors import AccuracyWarning, InputError, SolverError, SpectroxideWarning, UnphysicalError
from ..forecast._instrument import as_measurement
from ..injection import Scenario
from ..injection._scenario import as_scenario
from ..physics import Physics
from ..result import SolverResult
from ._analysis import MAX_DELTA_TAU, Limit, Spectrum
from ._judges import ByCriterion, ByData, Judge, warn_of_misfit
from ._search import TOLERANCE, crossing
from ._survey import Sample, first_values, survey

MAX_ENERGY = 0.04  # |Δρ/ρ| at γ_con = 0.1, where the paper ends its dark-photon limit
MAX_RELEASE = 0.3 / 1.3 * (1 - 1e-6)  # with large releases: 0.3 of the energy before them
_SOLVES_OWN_BOUND = "large_distortion"  # a warning whose place `MAX_ENERGY` takes here
_SATURATED = 1e25  # times the linear limit: a signal that saturates has long done so
_SOLVES_PER_LIMIT = 3


class _Trial(NamedTuple):
    """A model at one strength: its signal over the baseline, and what solving it gave."""

    scenario: Scenario
    solver: Solver
    signal: Array
    result: SolverResult | None
    warnings: list[SpectroxideWarning]


def _max_energy(physics: Physics) -> float:
    return MAX_RELEASE if physics.large_releases else MAX_ENERGY


class _Search:
    """The work on one limit. `found` holds what is known so far."""

    def __init__(self, analysis: "Analysis", family: Family) -> None:
        self.family, self.judge, self.with_gas = family, analysis.judge, analysis.with_gas
        self.solver = analysis.solver.within(family.cosmo).pinned(family)
        self.found = analysis.blank(family)
        self.baseline = self.judge.zero
        if self.found.physics.gas and self.with_gas and family.model is None:
            self.solver = self.solver._replace(by_response=False)  # the gas must be solved anyway

    def _trial(self, strength: float, solver: Solver) -> _Trial:
        with collect() as warnings:
            scenario, cosmo = self.family.placed(strength)
            solver = solver.within(cosmo)
            signal, result = self.judge.signal(solver, scenario)
        return _Trial(scenario, solver, signal - self.baseline, result, warnings)

    def _beside(self, baseline: Array) -> None:
        """Take a signal that does not depend on the parameter as known."""
        if baseline.any():
            self.baseline, self.judge = baseline, self.judge.beside(baseline, self.solver.cosmo)
        if isinstance(self.judge, ByData):
            spectrum = Spectrum(self.judge.data, None, self.solver.cosmo)
            self.found = replace(self.found, _spectrum=spectrum)

    def _flagged(self, flag: str, reason: str) -> Limit:
        return replace(self.found, flag=flag, reason=reason)

    def _negative(self) -> Limit:
        if isinstance(self.judge, ByCriterion):
            return self._flagged("excluded", "the fixed part alone breaks the criterion")
        reason = "the best fit is so far below zero that the limit is too; use floor=True"
        return self._flagged("negative", reason)

    def _out_of_reach(self, by_energy: bool) -> Limit:
        """Say why there is no limit, when all is allowed up to the end of a range."""
        subject = "the data allow" if isinstance(self.judge, ByData) else "the criterion allows"
        if not by_energy:
            end = self.family.value_at(self.family.strengths[1])
            which = f"its largest value, {end:g}" if math.isfinite(end) else "any value"
            return self._flagged("unconstrained", f"{subject} {which}")
        if self.found.physics.large_releases:
            reason = f"{subject} a release of 0.3 of the photons' energy, where the range ends"
            return self._flagged("unconstrained", reason)
        reason = f"{subject} |Δρ/ρ| = {MAX_ENERGY}, where the linear regime ends"
        return self._flagged("nonlinear", reason)

    def _at_limit(self, strength: float, trial: _Trial) -> Limit:
        """The limit at a strength, with all that the solve there has to say."""
        scenario, solver, signal, _, warnings = trial
        for warning in warnings:
            if warning.code != _SOLVES_OWN_BOUND:
                reissue(warning)
        warn_of_misfit(self.judge.fit(signal, solver.cosmo))
        changes: dict[str, Any] = {}
        if self.found.physics.gas and self.with_gas:
            changes["delta_tau"] = self._delta_tau(trial)
        if isinstance(self.judge, ByData):
            data = self.judge.data
            changes["_spectrum"] = Spectrum(data, to_delta_n(data.nu, signal), solver.cosmo)
        own = [part for part in scenario._parts() if not any(part is r for r in self.family.rest)]
        return replace(
            self.found,
            upper_limit=self.family.value_at(strength),
            delta_rho_over_rho=solver.energy(scenario),
            _derived=tuple(own[0].derived(solver.cosmo).items()) if len(own) == 1 else (),
            **changes,
        )

    def _delta_tau(self, trial: _Trial) -> float:
        with collect():  # the trial has given the same warnings
            gas = (trial.result or trial.solver.solved(trial.scenario)).gas
        delta_tau = math.nan if gas is None else float(gas.delta_tau)
        if delta_tau > MAX_DELTA_TAU:
            warn(
                "anisotropies",
                f"at the limit the optical depth below z = 600 grows by {delta_tau:.2g}; above "
                f"{MAX_DELTA_TAU} the anisotropies constrain the model more strongly",
            )
        return delta_tau

    def _energy_ceiling(self, template: Template) -> float:
        """The strength at which the energy leaves the range of the equations."""
        if self.family.saturates:
            return math.inf
        room = _max_energy(self.found.physics) - template.baseline_energy
        if room <= 0:
            raise UnphysicalError(
                f"the fixed part alone gives |Δρ/ρ| = {template.baseline_energy:.3g}, which is "
                "beyond the range of a limit"
            )
        share = template.problem.peak_energy(exchanged=True) / template.problem.peak_energy()
        return room / (template.energy_slope * share) if share else math.inf

    def _true_ceiling(self, ceiling: float) -> float:
        """The same, where the energy is not quite proportional to the strength."""
        for _ in range(2):
            problem = self.solver.posed(self.family.at(ceiling))
            energy = problem.peak_energy(exchanged=True)
            ceiling = min(ceiling * MAX_RELEASE / energy, self.family.strengths[1])
        return ceiling

    def of_amplitude(self) -> Limit:
        """Fit the linear template, then move to where the full spectrum is as large as allowed.

        Each amplitude is tested with its own spectrum as the template, so the test keeps its
        confidence level however the shape changes.
        """
        family, cosmo, physics = self.family, self.solver.cosmo, self.found.physics
        template = template_of(
            family, self.solver, lambda part: self.judge.signal(self.solver, part)[0], self.baseline
        )
        self._beside(template.baseline)
        judge = self.judge
        self.found = replace(self.found, fit=judge.fit(family.sign * template.slope, cosmo))
        # With the gas or a large release, even a limit that is far off may come within reach.
        bends = physics.gas or physics.large_releases or family.saturates
        linear = judge.room(template.slope, cosmo)
        if linear <= 0 and bends:
            linear = judge.room(template.slope, cosmo, floor=True)
        if linear <= 0:
            return self._negative()
        if not template.energy_slope:
            return self._flagged("unconstrained", "it injects nothing")
        by_energy, (least, most) = self._energy_ceiling(template), family.strengths
        if physics.large_releases and by_energy < min(most, 100 * linear):
            by_energy = self._true_ceiling(by_energy)
        ceiling = min(by_energy, most, _SATURATED * linear if family.saturates else math.inf)
        if (
            linear > ceiling and not (bends and template.slope.any())
        ) or ceiling == math.inf == linear:
            return self._out_of_reach(by_energy < most)

        solver, start = self.solver.for_search(template.problem), min(max(linear, least), ceiling)
        trials: dict[float, _Trial] = {}

        def allowed(strength: float) -> float:
            trial = trials[strength] = self._trial(strength, solver)
            return judge.room(trial.signal, cosmo)

        try:
            strength = crossing(
                allowed,
                start,
                min(ceiling, 1e300),
                *([TOLERANCE, 2.0] if family.saturates else [TOLERANCE] if bends else []),
            )
        except SolverError as error:
            if trials and all(judge.room(t.signal, cosmo) <= 0 for t in trials.values()):
                return self._negative()
            return self._flagged("failed", f"near the limit, {error}")
        except UnphysicalError as error:
            return self._flagged("nonlinear", f"near the limit, {error}")
        if start in trials:
            full, scaled = (
                judge.seen(s, cosmo) for s in (trials[start].signal, start * template.slope)
            )
            gap = np.linalg.norm(full - scaled) / (np.linalg.norm(scaled) or math.nan)
            self.found = replace(self.found, nonlinearity=float(gap))
        if strength is None:
            return self._out_of_reach(ceiling == by_energy)
        if strength <= least and judge.room(trials[strength].signal, cosmo) < 1 - TOLERANCE:
            return self._flagged("excluded", "even its least value is excluded")
        return self._at_limit(strength, trials[strength])

    def of_any_parameter(self) -> Limit:
        """Test values over the whole range, since the signal may rise and fall with them."""
        family = self.family
        errors: dict[float, Exception | None] = {}  # None where the energy is too large
        if family.rest:
            self._beside(self.judge.signal(self.solver, as_scenario(family.rest))[0])
        self._beside(self.judge.zero)

        def sample(strength: float) -> Sample:
            try:
                with collect(), np.errstate(all="ignore"):
                    scenario, cosmo = family.placed(strength)
                    solver = self.solver.within(cosmo)
                    problem = solver.posed(scenario)
                    if not problem.peak_energy(exchanged=True) <= _max_energy(problem.physics):
                        errors[strength] = None
                        return Sample(math.nan)
                    if solver.is_erased(scenario) or not problem.peak_energy():
                        return Sample.of(math.inf, np.zeros(1))
                    signal = self._trial(strength, solver.for_search(problem)).signal
            except (InputError, SolverError, ArithmeticError) as error:
                errors[strength] = error
                return Sample(math.nan)
            room = self.judge.room(signal, cosmo)
            if room <= 0:  # a signal too faint to see is not excluded by a downward fluctuation
                room = self.judge.room(signal, cosmo, floor=True)
            return Sample.of(room, self.judge.seen(signal, cosmo))

        values = first_values(*family.strengths, abs(family.value))
        bands, samples = survey(sample, values)
        if len(errors) == len(samples) and all(errors.values()):
            raise errors.get(abs(family.value)) or errors[values[len(values) // 2]]
        if len(bands) == 1 and bands[0][0] > 0 and bands[0][1] == math.inf:
            return self._at_edge(bands[0][0])
        if bands:
            return self._in_bands(bands)
        if failed := [error for error in errors.values() if isinstance(error, SolverError)]:
            return self._flagged("failed", f"no value is excluded, but at some, {failed[0]}")
        if None in errors.values():
            return self._out_of_reach(by_energy=True)
        return self._flagged("unconstrained", "no value is excluded")

    def _near(self, strength: float) -> _Trial:
        return self._trial(
            strength, self.solver.for_search(self.solver.posed(self.family.at(strength)))
        )

    def _at_edge(self, strength: float) -> Limit:
        """The limit at the lower edge of all that is excluded."""
        trial = self._near(strength)
        signal, cosmo = trial.signal, trial.solver.cosmo
        if self.judge.room(signal, cosmo) <= 0:
            return self._negative()
        try:
            half = self._near(strength / 2).signal
        except (UnphysicalError, SolverError):
            half = 0 * signal
        whole = self.judge.seen(signal, cosmo)
        gap = np.linalg.norm(2 * self.judge.seen(half, cosmo) - whole) / np.linalg.norm(whole)
        if gap < 0.01:  # it is an amplitude after all
            fit = self.judge.fit(signal / self.family.value_at(strength), cosmo)
            self.found = replace(self.found, fit=fit, nonlinearity=float(gap))
        return self._at_limit(strength, trial)

    def _in_bands(self, bands: list[tuple[float, float]]) -> Limit:
        family = self.family
        ends = [sorted(float(family.value_at(end)) for end in band) for band in bands][
            :: family.sign
        ]
        self.found = replace(self.found, _bands=tuple((low, high) for low, high in ends))
        for edge in (end for band in bands for end in band if 0 < end < math.inf):
            for warning in self._near(edge).warnings:
                if warning.code != _SOLVES_OWN_BOUND:
                    reissue(warning, f"at {family.label} = {family.value_at(edge):.3g}, {warning}")
        if bands == [(0, math.inf)]:
            return self._flagged("excluded", "every value that can be solved is excluded")
        spans = " and ".join(f"from {low:.3g} to {high:.3g}" for low, high in ends).replace(
            f"{math.ulp(0):.3g}", "0"
        )
        words = f"{spans} {family.unit}".strip()
        return self._flagged("band", f"it is excluded just {words} ({self.found._basis})")


class Analysis(NamedTuple):
    """All that the limits of one call share. It pickles, and so can go to other processes.

    Without `with_gas`, no solve is spent on the optical depth alone.
    """

    judge: Judge
    solver: Solver
    with_gas: bool = True

    @classmethod
    def checked(
        cls,
        data: Any,
        cl: Any,
        floor: Any,
        solver: Solver,
        foregrounds: Any = None,
        criterion: Any = None,
    ) -> "Analysis":
        cl, floor = confidence(cl), checks.flag("floor", floor)
        if criterion is None:
            data = as_measurement(data, foregrounds=foregrounds)
            return cls(ByData(data, cl, floor or data.floored), solver)
        unused = {"data": data is not None, "cl": cl != 0.95, "floor": floor}
        for name, is_set in (unused | {"foregrounds": foregrounds not in (None, False)}).items():
            if is_set:
                raise InputError(f"{name} has no use with a criterion, which replaces the data")
        return cls(ByCriterion.checked(criterion), solver)

    def for_limits(self, count: int, cosmo: Cosmology) -> "Analysis":
        """With the response, if it pays for so many limits in this cosmology."""
        solver = self.solver.within(cosmo)
        if isinstance(self.judge, ByData):
            solver = solver.expecting(_SOLVES_PER_LIMIT * count, self.judge.data)
        return self._replace(solver=solver)

    def blank(self, family: Family) -> Limit:
        """A limit that says only what it is about."""
        judge = self.judge
        cl, floor = (judge.cl, judge.floor) if isinstance(judge, ByData) else (math.nan, False)
        return Limit(
            family.label,
            family.unit,
            family.power,
            cl,
            floor,
            physics=self.solver.physics(as_scenario([family.scenario, *family.rest])),
            criterion=str(judge) if isinstance(judge, ByCriterion) else "",
            _symbol=family.symbol,
            _sign=family.sign,
        )

    def shape(self, name: str, cosmo: Cosmology | None) -> Limit:
        """The limit on a plain spectrum, which is linear by definition and may be negative."""
        if not isinstance(self.judge, ByData):
            raise InputError(f"criterion has no use in a limit on the shape {name!r}")
        data, cl, floor = self.judge
        fit = data.fit(name, cosmo)
        warn_of_misfit(fit)
        value = fit.upper_limit(cl, floor=floor)
        unit = SHAPE_UNITS.get(name, "")
        if value == math.inf:
            reason = "the data allow any value"
            return Limit(name, unit, 1, cl, floor, flag="unconstrained", reason=reason, fit=fit)
        spectrum = Spectrum(data, value * SHAPES[name](data.x(cosmo)), cosmo)
        return Limit(name, unit, 1, cl, floor, value, fit=fit, _spectrum=spectrum)

    def limit(self, family: Family) -> Limit:
        search = _Search(self, family.on_its_side())
        return search.of_amplitude() if family.model is None else search.of_any_parameter()

    def point(self, item: tuple[Family, str]) -> Limit:
        """A limit for a scan, which goes on past a point that has none. Warnings name the place."""
        family, place = item
        try:
            with collect() as warnings:
                found = warning_once(self.limit, family)
        except UnphysicalError as error:
            return replace(self.blank(family), flag="unphysical", reason=str(error))
        except SolverError as error:
            found = replace(self.blank(family), flag="failed", reason=str(error))
        if found.flag == "failed":
            warn("failed_points", f"at {place} there is no limit: {found.reason}", AccuracyWarning)
        for warning in warnings if found.flag in ("", "band") else []:
            text = str(warning)
            reissue(warning, text if text.startswith(place) else f"at {place}, {text}")
        return found
