"""One limit on an amplitude: how it is found and checked, and the object that holds it."""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .. import _checks
from .._checks import Array
from .._observation.family import Family
from .._observation.fit import Fit, confidence
from .._observation.measurement import Measurement
from .._observation.signals import SHAPES, to_jansky
from .._observation.template import Solver, Template, linear_template
from .._warn import collect, warn
from ..cosmology import Cosmology
from ..errors import AccuracyWarning, InputError, SolverError, UnphysicalError
from ..forecast._instrument import as_measurement

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_ENERGY = 0.04  # |Δρ/ρ| at γ_con = 0.1, where the paper ends its dark-photon limit
_TOLERANCE = 0.01  # of the full spectrum's size at the limit, relative to that which is allowed
_SHAPE_TOLERANCE = 0.1  # a part at right angles to the template enters χ² at second order
_MAX_SOLVES = 6
_SOLVES_OWN_BOUND = "not a small distortion"  # a warning whose place `MAX_ENERGY` takes here


class Spectrum(NamedTuple):
    """What a limit is drawn from: the data, and Δn at their channels for the limit itself."""

    data: Measurement
    delta_n: Array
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
        to it, as the data see them. Above 0.01, `upper_limit` has been corrected for it.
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
        model = None if self.flag else delta_n
        return data.plot(model, ax, cosmo=cosmo, **{"label": str(self)} | style)

    def __str__(self) -> str:
        if self.flag:
            return f"no limit on {self.parameter}: {self.reason}"
        value = f"{self.upper_limit:.3g} {self.unit}".strip()
        return f"{self.parameter} < {value} ({100 * self.cl:g} % CL)"

    def __repr__(self) -> str:
        return f"Limit({self})"


class Analysis(NamedTuple):
    """All that the limits of one call share. It pickles, and so can go to other processes."""

    data: Measurement
    cl: float
    floor: bool
    solver: Solver

    @classmethod
    def checked(cls, data: Any, cl: Any, floor: Any, solver: Solver) -> "Analysis":
        return cls(as_measurement(data), confidence(cl), _checks.flag("floor", floor), solver)

    def _blank(self, family: Family) -> Limit:
        return Limit(family.label, family.unit, family.power, self.cl, self.floor)

    def shape(self, name: str, cosmo: Cosmology | None) -> Limit:
        """The limit on μ or y, which are linear by definition and may be negative."""
        fit = self.data.fit(name, cosmo)
        value = fit.upper_limit(self.cl, floor=self.floor)
        spectrum = Spectrum(self.data, value * SHAPES[name](self.data.x(cosmo)), cosmo)
        return Limit(name, "", 1, self.cl, self.floor, value, fit=fit, _spectrum=spectrum)

    def limit(self, family: Family) -> Limit:
        """Fit the linear template, then see whether the limit is one that the model can reach."""
        cosmo = self.solver.cosmo
        template = linear_template(family, self.solver, self.data)
        data, per_delta_n = self.data, to_jansky(self.data.nu, np.ones(1))
        if template.baseline_energy:
            data = data.subtract(template.baseline / per_delta_n, cosmo)
        fit = data._fit(template.slope, cosmo.T_cmb)
        strength = math.nan if fit is None else fit.upper_limit(self.cl, floor=self.floor)
        energy = template.energy(strength)
        delta_n = strength * template.slope / per_delta_n
        found = replace(
            self._blank(family),
            fit=fit,
            delta_rho_over_rho=energy,
            _spectrum=Spectrum(data, delta_n, cosmo),
        )
        if fit is None:
            return replace(found, flag="unconstrained", reason="it leaves no trace in the data")
        if strength <= 0:
            reason = "the best fit is so far below zero that the limit is too; use floor=True"
            return replace(found, flag="negative", reason=reason)
        if strength > family.high**family.power:
            reason = f"the data allow its largest value, {family.high:g}"
            return replace(found, flag="unconstrained", reason=reason)
        if energy > MAX_ENERGY:
            reason = f"it would take |Δρ/ρ| = {energy:.2g}, beyond the linear regime"
            return replace(found, flag="nonlinear", reason=reason)
        return self._confirmed(found, family, template, strength)

    def _confirmed(
        self, found: Limit, family: Family, template: Template, strength: float
    ) -> Limit:
        """Solve at the limit itself, and move it until the full spectrum is as large as allowed.

        That is sound while the spectrum keeps the template's shape, since χ² is then the same
        function of its size. A parameter that is no true amplitude comes to light here too.
        """
        project = self.data._projected(self.solver.cosmo.T_cmb)[0]
        allowed = project(strength * template.slope)
        norm = max(float(np.linalg.norm(allowed)), 1.0)  # nothing below 1σ needs resolving
        steps: list[tuple[float, float]] = []  # ln strength, and ln of the size over that allowed
        reason = "at the limit, the spectrum is far from proportional to the amplitude"
        while len(steps) < _MAX_SOLVES:
            try:
                with collect() as warnings:
                    full = self.solver.intensity(family.at(strength), self.data)
            except SolverError as error:
                return replace(found, flag="failed", reason=f"at the limit, {error}")
            except UnphysicalError as error:
                reason = f"at the limit, {error}"
                break
            seen = project(full - template.baseline)
            gap = float(np.linalg.norm(seen - allowed)) / norm
            size = float(seen @ allowed / (allowed @ allowed))
            if not steps:
                found = replace(found, nonlinearity=gap)
            if gap < _TOLERANCE or (abs(size - 1) < _TOLERANCE and gap < _SHAPE_TOLERANCE):
                for warning in warnings:
                    if _SOLVES_OWN_BOUND not in str(warning):
                        warn(str(warning), type(warning))
                value = strength ** (1 / family.power)
                return replace(
                    found, upper_limit=value, delta_rho_over_rho=template.energy(strength)
                )
            if size <= 0 or np.linalg.norm(seen / size - allowed) > 2 * _SHAPE_TOLERANCE * norm:
                break
            steps.append((math.log(strength), math.log(size)))
            run, rise = np.subtract(steps[-1], steps[-2]) if len(steps) > 1 else (1.0, 1.0)
            if not rise * run > 0.2 * run * run:  # it saturates, or has turned round
                break
            strength /= size ** float(run / rise)
            if strength > family.high**family.power or template.energy(strength) > MAX_ENERGY:
                break
        return replace(found, flag="nonlinear", reason=reason)

    def point(self, family: Family) -> Limit:
        """A limit for a scan, which goes on past a point that has none."""
        try:
            with collect() as warnings:
                found = self.limit(family)
        except UnphysicalError as error:
            return replace(self._blank(family), flag="unphysical", reason=str(error))
        except SolverError as error:
            found = replace(self._blank(family), flag="failed", reason=str(error))
        if found.flag == "failed":
            warn(f"a point of the scan has no limit: {found.reason}", AccuracyWarning)
        for warning in [] if found.flag else warnings:
            warn(str(warning), type(warning))
        return found
