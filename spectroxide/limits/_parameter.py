"""The limit on any other parameter, or the bands of it that are excluded."""

import math
from dataclasses import replace

import numpy as np

from .._util.warn import collect, reissue
from ..errors import InputError, SolverError, UnphysicalError
from ..injection._scenario import as_scenario
from ._analysis import Limit
from ._survey import Sample, first_values, survey
from ._work import SOLVES_OWN_BOUND, Trial, Work, max_energy


class OnParameter(Work):
    """For a parameter that the signal may rise and fall with."""

    def find(self) -> Limit:
        """Test values over the whole range."""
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
                    if not problem.peak_energy(exchanged=True) <= max_energy(problem.physics):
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

    def _near(self, strength: float) -> Trial:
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
                if warning.code != SOLVES_OWN_BOUND:
                    reissue(warning, f"at {family.label} = {family.value_at(edge):.3g}, {warning}")
        if bands == [(0, math.inf)]:
            return self._flagged("excluded", "every value that can be solved is excluded")
        spans = " and ".join(f"from {low:.3g} to {high:.3g}" for low, high in ends).replace(
            f"{math.ulp(0):.3g}", "0"
        )
        words = f"{spans} {family.unit}".strip()
        return self._flagged("band", f"it is excluded just {words} ({self.found._basis})")
