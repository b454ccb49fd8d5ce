"""The settings that the limits of one call share, and the choice of how each is found."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

from .._observation.family import Family
from .._observation.fit import confidence
from .._observation.signals import SHAPE_UNITS, SHAPES
from .._observation.template import Solver, warning_once
from .._util import checks
from .._util.warn import collect, reissue, warn
from ..cosmology import Cosmology
from ..errors import AccuracyWarning, InputError, SolverError, UnphysicalError
from ..forecast._instrument import as_measurement
from ..injection._scenario import as_scenario
from ._amplitude import OnAmplitude
from ._analysis import Limit, Spectrum
from ._judges import ByCriterion, ByData, Judge, warn_of_misfit
from ._parameter import OnParameter

_SOLVES_PER_LIMIT = 3


class Analysis(NamedTuple):
    """All that the limits of one call share. It pickles, and so can go to other processes.

    If it is `brief`, only the limit's value is wanted, and no solve is spent on the limit itself.
    """

    judge: Judge
    solver: Solver
    brief: bool = False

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
        family = family.on_its_side()
        kind = OnAmplitude if family.model is None else OnParameter
        return kind(family, self.judge, self.solver, self.blank(family), self.brief).find()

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
            reissue(warning, f"at {place}, {warning}")
        return found
