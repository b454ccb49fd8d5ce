"""The limit on an amplitude: a linear template, and a search near the limit that it gives."""

import math
from dataclasses import replace

import numpy as np

from .._observation.template import Template, template_of
from ..errors import SolverError, UnphysicalError
from ._analysis import MAX_DELTA_TAU, Limit
from ._search import TOLERANCE, crossing
from ._work import MAX_RELEASE, Trial, Work, max_energy

_SATURATED = 1e25  # times the linear limit: a signal that saturates has long done so
_LINEAR_STANDS = 0.01  # within this, the linear limit is not corrected
_CEILING_STEPS = 6
_LEAP = 0.06  # a step this short is good to a few parts in 1000


class OnAmplitude(Work):
    """For a parameter that the signal grows with."""

    def _energy_ceiling(self, template: Template) -> float:
        """The strength at which the energy leaves the range of the equations."""
        if self.family.saturates:
            return math.inf
        room = max_energy(self.found.physics) - template.baseline_energy
        if room <= 0:
            raise UnphysicalError(
                f"the fixed part alone gives |Δρ/ρ| = {template.baseline_energy:.3g}, which is "
                "beyond the range of a limit"
            )
        share = template.problem.peak_energy(exchanged=True) / template.problem.peak_energy()
        return room / (template.energy_slope * share) if share else math.inf

    def _true_ceiling(self, ceiling: float) -> float:
        """The same, where the energy is not proportional to the strength, and may level off."""
        for _ in range(_CEILING_STEPS):
            energy = self.solver.posed(self.family.at(ceiling)).peak_energy(exchanged=True)
            ceiling *= MAX_RELEASE / energy
            # A larger release starts earlier, so its energy is the one to go by.
            if energy > MAX_RELEASE and self.solver.energy(self.family.at(ceiling)) < MAX_RELEASE:
                return ceiling
            if abs(energy / MAX_RELEASE - 1) < TOLERANCE or ceiling >= self.family.strengths[1]:
                return ceiling
        return math.inf if energy < MAX_RELEASE / 2 else ceiling

    def find(self) -> Limit:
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
            run = f"z_start = {template.problem.z_start:g} and z_end = {template.problem.z_end:g}"
            return self._flagged("unconstrained", f"it injects nothing between {run}")
        by_energy, (least, most) = self._energy_ceiling(template), family.strengths
        if physics.large_releases and by_energy < min(most, 1e4 * linear):
            by_energy = self._true_ceiling(by_energy)
        ceiling = min(by_energy, most, _SATURATED * linear if family.saturates else math.inf)
        if (
            linear > ceiling and not (bends and template.slope.any())
        ) or ceiling == math.inf == linear:
            return self._out_of_reach(by_energy < most)

        solver, start = self.solver.for_search(template.problem), min(max(linear, least), ceiling)
        trials: dict[float, Trial] = {}

        def allowed(strength: float) -> float:
            trial = trials[strength] = self._trial(strength, solver)
            # Below its range the model stays as it is, so let the room grow as if it shrank.
            return judge.room(trial.signal, cosmo) * max(least / strength, 1)

        try:
            strength = crossing(
                allowed,
                start,
                min(ceiling, 1e300),
                tolerance=TOLERANCE if bends else _LINEAR_STANDS,
                stretch=2 if family.saturates else 1,
                leap=_LEAP * self.brief,
            )
        except SolverError as error:
            if trials and all(judge.room(t.signal, cosmo) <= 0 for t in trials.values()):
                return self._negative()
            return self._flagged("failed", f"near the limit, {error}")
        except UnphysicalError as error:
            return self._flagged("nonlinear", f"near the limit, {error}")
        if start in trials and not self.brief:
            full, scaled = (
                judge.seen(s, cosmo) for s in (trials[start].signal, start * template.slope)
            )
            gap = np.linalg.norm(full - scaled) / (np.linalg.norm(scaled) or math.nan)
            self.found = replace(self.found, nonlinearity=float(gap))
        if strength is None:
            found = self._out_of_reach(ceiling == by_energy)
            gas = getattr(next(reversed(trials.values())).result, "gas", None)
            if gas is not None and gas.delta_tau > MAX_DELTA_TAU:
                more = f"; but that adds an optical depth of {gas.delta_tau:.2g}, which the "
                return replace(found, reason=f"{found.reason}{more}anisotropies rule out")
            return found
        trial = trials.get(strength) or next(reversed(trials.values()))
        if strength < least:
            return self._flagged("excluded", "even its least value is excluded")
        return self._at_limit(strength, trial)
