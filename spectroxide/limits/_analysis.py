"""One limit on an amplitude: how it is found and checked, and the object that holds it."""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy.special import chdtrc

from .._observation.family import Family
from .._observation.fit import Fit, confidence
from .._observation.measurement import Measurement
from .._observation.signals import SHAPES, to_delta_n
from .._observation.template import Solver, Template, linear_template, warning_once
from .._util import checks
from .._util.checks import Array
from .._util.warn import collect, reissue, warn
from ..cosmology import Cosmology
from ..errors import AccuracyWarning, InputError, SolverError, SpectroxideWarning, UnphysicalError
from ..forecast._instrument import as_measurement
from ._search import crossing

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_ENERGY = 0.04  # |Δρ/ρ| at γ_con = 0.1, where the paper ends its dark-photon limit
_BAD_FIT = 1e-6  # the chance of so large a χ² below which the model cannot be the whole sky
_SOLVES_OWN_BOUND = "large_distortion"  # a warning whose place `MAX_ENERGY` takes here


class Spectrum(NamedTuple):
    """What a limit is drawn from: the data, and Δn at their channels for the limit itself."""

    data: Measurement
    delta_n: Array | None
    cosmo: Cosmology | None


@dataclass(frozen=True, eq=False, repr=False)
class Limit:
    """An upper limit on the amplitude of a scenario.

    Attributes
    ----------
    parameter, unit
        What is constrained. For a sum of scenarios it is ``"scale"``, a factor on the whole.
    upper_limit
        The limit at the level `cl`; NaN if there is a `flag`.
    flag, reason
        Empty if the limit holds. Otherwise a word for why there is none, and a sentence:
        ``"nonlinear"``, ``"unconstrained"``, ``"negative"``, ``"failed"`` if the solver did, and
        in a scan also ``"unphysical"``.
    fit, power
        The linear fit of ``parameter ** power``, from which other statistics follow.
    delta_rho_over_rho
        The size of the energy that is injected at the limit.
    nonlinearity
        How far the full solution at the linear fit's limit lies from the scaled template, relative
        to it, as the data see them. Where that moves the limit by over 1 %, `upper_limit` is that
        of the full solution, and no longer follows from `fit`.
    """

    parameter: str
    unit: str
    power: int
    cl: float
    floor: bool
    upper_limit: float = math.nan
    flag: str = ""
    reason: str = ""
    fit: Fit | None = None
    delta_rho_over_rho: float = math.nan
    nonlinearity: float = math.nan
    _spectrum: Spectrum | None = None

    def __float__(self) -> float:
        return self.upper_limit

    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Axes":
        """Draw the data, and the spectrum at the limit if there is one. Return the axes."""
        if self._spectrum is None:
            raise InputError(f"there is nothing to draw: {self.reason}")
        data, delta_n, cosmo = self._spectrum
        return data.plot(delta_n, ax, cosmo=cosmo, **{"label": str(self)} | style)

    def __str__(self) -> str:
        if self.flag:
            return f"no limit on {self.parameter}: {self.reason}"
        value = f"{self.upper_limit:.3g} {self.unit}".strip()
        return f"{self.parameter} < {value} ({100 * self.cl:g} % CL)"

    def __repr__(self) -> str:
        return f"Limit({self})"


def _ceiling(family: Family, template: Template) -> float:
    """The largest strength that the model allows and that is still a small distortion."""
    small = (MAX_ENERGY - template.baseline_energy) / template.energy_slope
    return min(small, family.high**family.power)


def _out_of_reach(found: Limit, family: Family, template: Template) -> Limit:
    """Say why there is no limit, when the data allow all up to the `_ceiling`."""
    if _ceiling(family, template) == family.high**family.power:
        reason = f"the data allow its largest value, {family.high:g}"
        return replace(found, flag="unconstrained", reason=reason)
    reason = f"the data allow |Δρ/ρ| = {MAX_ENERGY}, where the linear regime ends"
    return replace(found, flag="nonlinear", reason=reason)


def _warn_of_misfit(fit: Fit | None) -> None:
    if fit and fit.dof and chdtrc(fit.dof, fit.chi2) < _BAD_FIT:
        warn(
            "bad_fit",
            f"the best fit has χ² = {fit.chi2:.3g} for {fit.dof} degrees of freedom: the data hold "
            "something else, which biases the limit; use data.subtract or data.marginalise",
        )


class Analysis(NamedTuple):
    """All that the limits of one call share. It pickles, and so can go to other processes."""

    data: Measurement
    cl: float
    floor: bool
    solver: Solver

    @classmethod
    def checked(cls, data: Any, cl: Any, floor: Any, solver: Solver) -> "Analysis":
        return cls(as_measurement(data), confidence(cl), checks.flag("floor", floor), solver)

    def _blank(self, family: Family) -> Limit:
        return Limit(family.label, family.unit, family.power, self.cl, self.floor)

    def shape(self, name: str, cosmo: Cosmology | None) -> Limit:
        """The limit on μ or y, which are linear by definition and may be negative."""
        fit = self.data.fit(name, cosmo)
        _warn_of_misfit(fit)
        value = fit.upper_limit(self.cl, floor=self.floor)
        spectrum = Spectrum(self.data, value * SHAPES[name](self.data.x(cosmo)), cosmo)
        return Limit(name, "", 1, self.cl, self.floor, value, fit=fit, _spectrum=spectrum)

    def _allowed(self, fit: Fit | None) -> float:
        return math.inf if fit is None else fit.upper_limit(self.cl, floor=self.floor)

    def limit(self, family: Family) -> Limit:
        """Fit the linear template, then see whether the limit is one that the model can reach."""
        cosmo = self.solver.cosmo
        template = linear_template(family, self.solver, self.data)
        data = self.data
        if template.baseline_energy:
            data = data.subtract(to_delta_n(data.nu, template.baseline), cosmo)
        fit = data._fit(template.slope, cosmo.T_cmb)
        strength = self._allowed(fit)
        found = replace(self._blank(family), fit=fit, _spectrum=Spectrum(data, None, cosmo))
        if strength <= 0:
            reason = "the best fit is so far below zero that the limit is too; use floor=True"
            return replace(found, flag="negative", reason=reason)
        if not template.energy_slope:
            return replace(found, flag="unconstrained", reason="it injects nothing")
        if strength > _ceiling(family, template):
            return _out_of_reach(found, family, template)
        return self._confirmed(found, family, template, data, strength)

    def _confirmed(
        self, found: Limit, family: Family, template: Template, data: Measurement, linear: float
    ) -> Limit:
        """Solve at the limit itself, and move it until the full spectrum is as large as allowed.

        Each amplitude is tested with its own spectrum as the template, so the test keeps its
        confidence level however the shape changes. A parameter that is no true amplitude gets its
        limit in this way too.
        """
        cosmo, solver = self.solver.cosmo, self.solver.for_search(family.at(linear))
        solves: list[tuple[Array, list[SpectroxideWarning]]] = []

        def allowed(strength: float) -> float:
            with collect() as warnings:
                signal = solver.intensity(family.at(strength), data) - template.baseline
            solves.append((signal, warnings))
            return self._allowed(data._fit(signal, cosmo.T_cmb))

        try:
            strength = crossing(allowed, linear, _ceiling(family, template))
        except SolverError as error:
            return replace(found, flag="failed", reason=f"near the limit, {error}")
        except UnphysicalError as error:
            return replace(found, flag="nonlinear", reason=f"near the limit, {error}")
        project, scaled = data._projected(cosmo.T_cmb)[0], linear * template.slope
        gap = np.linalg.norm(project(solves[0][0] - scaled)) / np.linalg.norm(project(scaled))
        found = replace(found, nonlinearity=float(gap))
        if strength is None:
            return _out_of_reach(found, family, template)
        signal, warnings = solves[-1]
        for warning in warnings:
            if warning.code != _SOLVES_OWN_BOUND:
                reissue(warning)
        _warn_of_misfit(data._fit(signal, cosmo.T_cmb))
        moved = strength != linear
        energy = self.solver.energy(family.at(strength)) if moved else template.energy(strength)
        return replace(
            found,
            upper_limit=strength ** (1 / family.power),
            delta_rho_over_rho=energy,
            _spectrum=Spectrum(data, to_delta_n(data.nu, signal), cosmo),
        )

    def point(self, item: tuple[Family, str]) -> Limit:
        """A limit for a scan, which goes on past a point that has none. Warnings name the place."""
        family, place = item
        try:
            with collect() as warnings:
                found = warning_once(self.limit, family)
        except UnphysicalError as error:
            return replace(self._blank(family), flag="unphysical", reason=str(error))
        except SolverError as error:
            found = replace(self._blank(family), flag="failed", reason=str(error))
        if found.flag == "failed":
            warn("failed_points", f"at {place} there is no limit: {found.reason}", AccuracyWarning)
        for warning in [] if found.flag else warnings:
            text = str(warning)
            reissue(warning, text if text.startswith(place) else f"at {place}, {text}")
        return found
