"""What the ways of finding a limit share: trials of a model, and the words for the outcome."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

from .._observation.family import Family
from .._observation.signals import to_delta_n
from .._observation.template import Solver
from .._util.checks import Array
from .._util.warn import collect, reissue, warn
from ..errors import SpectroxideWarning
from ..injection import Scenario
from ..injection._resonance import ResonantConversion
from ..physics import Physics
from ..physics.release import LARGE
from ..result import SolverResult
from ._analysis import MAX_DELTA_TAU, Limit, Spectrum
from ._judges import ByCriterion, ByData, Judge, warn_of_misfit

MAX_ENERGY = 0.04  # |Δρ/ρ| at γ_con = 0.1, where the paper ends its dark-photon limit
MAX_RELEASE = LARGE.trusted * (1 - 1e-6)
SOLVES_OWN_BOUND = "large_distortion"  # a warning whose place `MAX_ENERGY` takes here


class Trial(NamedTuple):
    """A model at one strength: its signal over the baseline, and what solving it gave."""

    scenario: Scenario
    solver: Solver
    signal: Array
    result: SolverResult | None
    warnings: list[SpectroxideWarning]


def max_energy(physics: Physics) -> float:
    return MAX_RELEASE if physics.large_releases else MAX_ENERGY


class Work:
    """The work on one limit. `found` holds what is known so far."""

    def __init__(
        self, family: Family, judge: Judge, solver: Solver, blank: Limit, brief: bool
    ) -> None:
        self.family, self.judge, self.brief = family, judge, brief
        self.solver = solver.within(family.cosmo).pinned(family)
        self.found = blank
        self.baseline = self.judge.zero
        # The response saves nothing if the gas must be solved, or on a conversion's short run.
        needs_gas = self.found.physics.gas and family.model is None
        if needs_gas or isinstance(family.scenario, ResonantConversion):
            self.solver = self.solver._replace(by_response=False)

    def _trial(self, strength: float, solver: Solver) -> Trial:
        with collect() as warnings:
            scenario, cosmo = self.family.placed(strength)
            solver = solver.within(cosmo)
            signal, result = self.judge.signal(solver, scenario)
        return Trial(scenario, solver, signal - self.baseline, result, warnings)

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

    def _at_limit(self, strength: float, trial: Trial) -> Limit:
        """The limit at a strength, with all that the solve there has to say."""
        scenario, solver, signal, _, warnings = trial
        for warning in warnings:
            if warning.code != SOLVES_OWN_BOUND:
                reissue(warning)
        warn_of_misfit(self.judge.fit(signal, solver.cosmo))
        if self.brief:
            return replace(self.found, upper_limit=self.family.value_at(strength))
        changes: dict[str, Any] = {}
        if self.found.physics.gas:
            changes["delta_tau"] = self._delta_tau(trial)
        if isinstance(self.judge, ByData):
            data = self.judge.data
            changes["_spectrum"] = Spectrum(data, to_delta_n(data.nu, signal), solver.cosmo)
        own = [part for part in scenario._parts() if not any(part is r for r in self.family.rest)]
        derived = own[0].derived(solver.cosmo) if len(own) == 1 else {}
        return replace(
            self.found,
            upper_limit=self.family.value_at(strength),
            delta_rho_over_rho=solver.energy(scenario),
            _derived=tuple(item for item in derived.items() if item[0] != self.family.name),
            **changes,
        )

    def _delta_tau(self, trial: Trial) -> float:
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
