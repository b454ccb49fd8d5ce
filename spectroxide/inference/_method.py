"""Choose the fastest accurate way to a model's likelihood, by trying it across the prior."""

import dataclasses
import itertools
import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .._model import Model
from .._observation.measurement import Measurement
from .._observation.template import Family, Solver, linear_template
from .._util import checks
from .._util.warn import collect, reissue
from ..cosmology import Cosmology
from ..errors import InputError, SolverError, UnphysicalError
from ..injection import Scenario
from ..injection._options import METHODS, Options
from ..injection._problem import Problem, pose
from ..physics.switches import FULL, PAPER
from ._likelihood import Likelihood, Linear, is_heat
from ._priors import Priors

_Value = TypeVar("_Value")

_PROBES = 12  # random points of the prior, beside its centre and the ends of its axes
_TAIL, _EDGE = 1e-3, 1e-9  # the share of a prior beyond such an end, if it is open or closed
_REACH = 4.0  # σ from the best fit at which a template is checked,
_TOLERANCE = 0.04  # and the σ by which a spectrum may be off
_SMALL = 1e-3  # the |Δρ/ρ| up to which a template that has been checked is trusted
_PDE_ERROR = 1e-4, 1e-3  # relative to the signal, at best and at worst
_RESPONSE_ERROR = {"all": 2e-3, "heat": 2e-4}


class Plan(NamedTuple):
    """The method's name, the likelihood of any point, and a faster one for most if there is one."""

    method: str
    likelihood: Likelihood
    linear: Linear | None = None
    exact: Likelihood | None = None  # the PDE, where something faster was chosen in its place
    example: Any = None  # what the model gives at one point, as plain data


class _Probe(NamedTuple):
    """The model at one valid point."""

    scenario: Scenario
    cosmo: Cosmology
    problem: Problem

    @classmethod
    def at(cls, model: Model, options: Options, point: list[float]) -> "_Probe":
        scenario, cosmo = model(point)
        return cls(scenario, cosmo, pose(scenario, cosmo, options.replace(cooling=False)))

    def describe(self) -> list[Any]:
        """The energy stands for what no description holds: the body of a function."""
        parts = [part._describe() for part in self.scenario._parts()]
        return [*parts, {"energy": float(f"{self.problem.peak_energy():.5g}")}]


def _across(priors: Priors, function: Callable[[list[float]], _Value]) -> Iterator[_Value]:
    """`function` at those of some points where it works. Input that works at none is refused."""
    size, refusals, works = len(priors.each), [], False
    down, up = map(np.diag, 0.5 - np.where(np.isinf([priors.low, priors.high]), _TAIL, _EDGE))
    axes = 0.5 + np.concatenate([np.zeros((1, size)), up, -down])
    cube = np.concatenate([axes, np.random.RandomState(0).random_sample((_PROBES, size))])
    for point in priors.quantile(cube).tolist():
        try:
            with collect():
                value = function(point)
        except (UnphysicalError, SolverError):
            continue
        except InputError as error:
            refusals.append(error)
            continue
        works = True
        yield value
    if refusals and not works:
        raise refusals[0]


def _of_shapes(model: Model, data: Measurement) -> Linear | None:
    if model.cosmic or not data.is_gaussian:
        return None
    project, seen = data._projected(model.cosmo.T_cmb)
    origin, *units = (
        project(data._observe("model", model(point)[0], model.cosmo)[0])
        for point in np.eye(len(model.free) + 1, len(model.free), -1).tolist()
    )
    return Linear(seen - origin, np.array(units) - origin)


def _of_amplitude(family: Family, full: Likelihood, priors: Priors) -> Linear | None:
    """A template, if the PDE agrees with it at both ends of the range that the data allow."""
    cosmo, options = full.model.cosmo, full.options
    project, seen = full.data._projected(cosmo.T_cmb)
    template = linear_template(family, Solver(cosmo, options), full.data)
    slope = project(template.slope)
    baseline = project(full.solved(family.at(0.0), cosmo) if options.cooling else template.baseline)
    if not (size := math.hypot(*slope)):
        return None
    best = float(slope / size @ (seen - baseline))  # in σ

    def amplitude(strength: float) -> float:
        return math.copysign(abs(strength) ** (1 / family.power), strength)

    low = max(family.low, 0.0 if family.power != 1 else -math.inf)
    ends = [amplitude((best - _REACH) / size), amplitude((max(best, 0) + _REACH) / size)]
    ends = np.clip(ends, max(low, priors.low[0]), min(family.high, priors.high[0])).tolist()
    for end in filter(None, ends):
        strength = end**family.power
        solved = project(full.solved(family.at(strength), cosmo))
        if np.linalg.norm(solved - baseline - strength * slope) > _TOLERANCE:
            return None
    small = amplitude(_SMALL / template.energy_slope)
    low, high = max(low, min(-small, ends[0])), min(family.high, max(small, ends[1]))
    return Linear(seen - baseline, slope[None], family.power, low, high)


def _try_template(
    likelihood: Likelihood, parts: tuple[Scenario, ...], index: int, priors: Priors
) -> Linear | None:
    family = Family.of(parts[index], {}, cosmo=likelihood.model.cosmo)
    family = dataclasses.replace(family, rest=parts[:index] + parts[index + 1 :])
    try:
        with collect() as warnings:
            linear = _of_amplitude(family, likelihood, priors)
    except (InputError, SolverError):
        return None
    for warning in warnings if linear else []:
        reissue(warning)
    return linear


def _scales(full: Likelihood) -> bool:
    """Whether one spectrum may be scaled: the gas and large releases bend it with the amplitude."""
    physics = full.options.physics
    return full.data.is_gaussian and not (physics.gas or physics.large_releases)


def _fastest(full: Likelihood, fast: str, probes: list[_Probe], priors: Priors) -> Plan:
    """A template, or else the response for what is `fast`, in place of the `full` PDE if they do.

    The response to heat alone is the Green's table, and goes by that name.
    """
    scenario = probes[0].scenario
    index = full.model.scaled_part(scenario) if _scales(full) else None
    if index is not None and (linear := _try_template(full, scenario._parts(), index, priors)):
        return Plan("linear", full, linear, full)
    heat = [is_heat(probe.scenario, probe.cosmo, full.options) for probe in probes]
    responds = not all(probe.problem.gas_heat for probe in probes)
    if responds and (fast == "all" or (fast and any(heat))):
        name = "table" if all(heat) else "response"
        return Plan(name, dataclasses.replace(full, fast=fast), exact=full)
    return Plan("pde", full)


def as_options(method: str, **options: Any) -> Options:
    """The options of a posterior's solves, in which ``"auto"`` stands for the PDE."""
    checks.choice("method", method, ("auto", *METHODS))
    return Options("pde" if method == "auto" else method, **options)


def for_any_point(
    model: Model, data: Measurement, method: str, options: Options, steady: bool
) -> Likelihood:
    """The likelihood as far as it can be chosen without priors. A `steady` cosmology is fixed."""
    given = [*options.plain("z_start", "z_end", "rtol"), *["cooling"] * options.cooling]
    if not model.has_scenario:
        if given or method != "auto":
            raise InputError(f"{[*given, 'method'][0]} has no use with plain μ and y")
        return Likelihood(model, data, options)
    if method == "table" and not steady:
        raise InputError(
            f"with {[*model.cosmic, 'the cosmology'][0]} free, method='table' would build a table "
            "for every point; the default method is far faster"
        )
    solver = Solver(model.cosmo, options.replace(method="pde")).expecting(math.inf, data)
    responds = steady and solver.by_response and not options.cooling
    if options.method != "pde":
        return Likelihood(model, data, options, "heat" * (responds and method == "table"))
    signal = math.sqrt(max(data.chi2(None, model.cosmo) - data.dof, 1))  # in σ
    allowed = _TOLERANCE / signal
    if options.rtol is None and allowed < _PDE_ERROR[1]:
        options = options.replace(rtol=min(max(allowed, 1e-8), _PDE_ERROR[0]))
    fast = next((kind for kind, error in _RESPONSE_ERROR.items() if error <= allowed), "")
    return Likelihood(model, data, options, fast * (responds and method == "auto"))


def choose(model: Model, priors: Priors, data: Measurement, method: str, options: Options) -> Plan:
    """The plan for a `method`. In that of a scenario, the options name the physics."""
    likelihood = for_any_point(model, data, method, options, not model.cosmic)
    if not model.has_scenario:
        next(_across(priors, likelihood.spectrum), None)
        return Plan("linear", likelihood, _of_shapes(model, data))

    probes = list(_across(priors, partial(_Probe.at, model, options)))
    if options.physics is None:  # one level for the whole prior, whatever a function returns
        is_full = any(probe.problem.physics == FULL for probe in probes)
        options = likelihood.options.replace(physics=FULL if is_full else PAPER)
        likelihood = dataclasses.replace(likelihood, options=options)
    plan = Plan(options.method, likelihood)
    if method == "auto" and probes:
        plan = _fastest(dataclasses.replace(likelihood, fast=""), likelihood.fast, probes, priors)
    for spectrum in itertools.islice(_across(priors, plan.likelihood.spectrum), 1):
        data._chi2(*spectrum)  # the method or the data may refuse the model
    return plan._replace(example=probes[0].describe() if probes else None)
