"""The limit on any other parameter, or the bands of it that are excluded."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from .._observation.family import Family
from .._util.warn import collect, reissue
from ..errors import SolverError, UnphysicalError
from ..injection._scenario import as_scenario
from ._analysis import Limit
from ._survey import Sample, first_values, survey
from ._work import SOLVES_OWN_BOUND, Trial, Work, max_energy

_Band = tuple[float, float]


class OnParameter(Work):
    """For a parameter that the signal may rise and fall with."""

    def _sample(self, family: Family, strength: float) -> Sample:
        try:
            with collect(), np.errstate(all="ignore"):
                scenario, cosmo = family.placed(strength)
                solver = self.solver.within(cosmo)
                problem = solver.posed(scenario)
                if not problem.peak_energy(exchanged=True) <= max_energy(problem.physics):
                    self.errors[family.value_at(strength)] = None
                    return Sample(math.nan)
                if solver.is_erased(scenario) or not problem.peak_energy():
                    return Sample.of(math.inf, np.zeros(1))
                signal = self.judge.signal(solver.for_search(problem), scenario)[0] - self.baseline
        except (ValueError, SolverError, ArithmeticError) as error:
            self.errors[family.value_at(strength)] = error
            return Sample(math.nan)
        room = self.judge.room(signal, cosmo)
        if room <= 0:  # a signal too faint to see is not excluded by a downward fluctuation
            room = self.judge.room(signal, cosmo, floor=True)
        self.any_solved = True
        return Sample.of(room, self.judge.seen(signal, cosmo))

    def _surveyed(self, sign: int) -> list[_Band]:
        """The excluded intervals on one side of zero, in rising order."""
        family = replace(self.family, sign=sign)
        values = first_values(*family.strengths, abs(family.value))
        bands = survey(partial(self._sample, family), values)
        return [(sign * band[::sign][0], sign * band[::sign][1]) for band in bands][::sign]

    def find(self) -> Limit:
        """Test the values above zero; and those below too, if the model came with one."""
        family = self.family
        self.errors: dict[float, Exception | None] = {}  # None where the energy is too large
        self.any_solved = False
        if family.rest:
            self._beside(self.judge.signal(self.solver, as_scenario(family.rest))[0])
        self._beside(self.judge.zero)
        below = self._surveyed(-1) if family.sign < 0 else []
        above = self._surveyed(1) if family.high > 0 else []
        if below and above and below[-1][1] == 0 == above[0][0]:
            above[0] = below.pop()[0], above[0][1]
        bands, least = below + above, -math.inf if family.sign < 0 else 0.0
        if bands and bands[0][0] == -math.inf and bands[0][1] < 0 and len(below) == 1:
            return self._at_edge(bands[0][1], -1)
        if len(bands) == 1 and bands[0][0] > least and bands[0][1] == math.inf:
            return self._at_edge(bands[0][0], 1)
        if bands:
            return self._in_bands(bands, is_all=bands == [(least, math.inf)])
        errors = [error for error in self.errors.values() if error]
        if failed := [error for error in errors if isinstance(error, SolverError)]:
            return self._flagged("failed", f"no value is excluded, but at some, {failed[0]}")
        if len(errors) < len(self.errors):
            return self._out_of_reach(by_energy=True)
        if errors and not self.any_solved:
            raise self.errors.get(family.value) or errors[len(errors) // 2]
        side = " above zero" * (family.low < 0 < family.sign)
        return self._flagged("unconstrained", f"no value{side} is excluded")

    def _near(self, value: float) -> Trial:
        self.family = replace(self.family, sign=-1 if value < 0 else 1)
        problem = self.solver.posed(self.family.at(abs(value)))
        return self._trial(abs(value), self.solver.for_search(problem))

    def _at_edge(self, value: float, sign: int) -> Limit:
        """The limit at a value beyond which, in the direction `sign`, all is excluded."""
        self.found = replace(self.found, _sign=sign)
        trial = self._near(value)
        signal, cosmo = trial.signal, trial.solver.cosmo
        if self.judge.room(signal, cosmo) <= 0:
            return self._negative()
        try:
            half = self._near(value / 2).signal
        except (UnphysicalError, SolverError):
            half = 0 * signal
        whole = self.judge.seen(signal, cosmo)
        gap = np.linalg.norm(2 * self.judge.seen(half, cosmo) - whole) / np.linalg.norm(whole)
        if gap < 0.01:  # it is an amplitude after all
            fit = self.judge.fit(signal / value, cosmo)
            self.found = replace(self.found, fit=fit, nonlinearity=float(gap))
        return self._at_limit(abs(value), trial)

    def _in_bands(self, bands: list[_Band], is_all: bool) -> Limit:
        family = self.family
        for edge in (end for band in bands for end in band if 0 < abs(end) < math.inf):
            for warning in self._near(edge).warnings:
                if warning.code != SOLVES_OWN_BOUND:
                    reissue(warning, f"at {family.label} = {edge:.3g}, {warning}")
        least = family.low if abs(family.low) > 1e-300 else 0.0
        bands = [(max(low, least), min(high, family.high)) for low, high in bands]
        self.found = replace(self.found, _bands=tuple(bands))
        if is_all:
            return self._flagged("excluded", "every value that was solved is excluded")
        spans = " and ".join(f"from {low:.3g} to {high:.3g}" for low, high in bands)
        words = f"{spans} {family.unit}".strip()
        return self._flagged("band", f"it is excluded just {words} ({self.found._basis})")
