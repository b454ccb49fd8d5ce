"""Choose the fastest accurate way to a model's likelihood, by trying it across the prior."""

import dataclasses
import math
from typing import Any, NamedTuple

import numpy as np

from .. import _checks, pde
from .._observation.measurement import Measurement
from .._observation.template import Family, Solver, linear_template
from .._warn import collect, warn
from ..api import _METHODS
from ..cosmology import Cosmology
from ..errors import InputError, SolverError, UnphysicalError
from ..injection import Scenario
from ..injection._problem import Z_END, pose
from ._late import late_share
from ._likelihood import SMALL, Likelihood, Linear, suits_table
from ._model import Model
from ._priors import Priors

_PROBES = 12  # random points of the prior, beside its centre and the ends of its axes
_LATE_FOLLOWED, _LATE_REPORTED = 0.1, 0.02  # shares of the energy that come after z = 500
_REACH = 4.0  # σ from the best fit at which a template is checked,
_TOLERANCE = 0.04  # and the σ by which a spectrum may be off
_TABLE_ERROR, _PDE_ERROR = 2e-4, (1e-4, 1e-3)  # relative to the signal; the PDE's best and worst


class Plan(NamedTuple):
    """The method's name, the likelihood of any point, and a faster one for most if there is one."""

    method: str
    likelihood: Likelihood
    linear: Linear | None = None


def _probes(model: Model, priors: Priors) -> list[tuple[Scenario, Cosmology]]:
    """The model at some valid points. A fault in it that is not about physics surfaces here."""
    size, found = len(model.free), []
    axes = 0.5 + 0.499 * np.concatenate([np.zeros((1, size)), np.eye(size), -np.eye(size)])
    cube = np.concatenate([axes, np.random.RandomState(0).random_sample((_PROBES, size))])
    for point in priors.quantile(cube).tolist():
        try:
            with collect():
                scenario, cosmo = model(point)
                scenario._terms(cosmo)
        except (UnphysicalError, SolverError):
            continue
        found.append((scenario, cosmo))
    return found


def _z_end(probes: list[tuple[Scenario, Cosmology]], can_follow: bool) -> float | None:
    """0 if much energy comes late somewhere in the prior; else the default, as limits and mocks."""
    share = 0.0
    for scenario, cosmo in probes:
        try:
            share = max(share, late_share(scenario, cosmo))
        except (UnphysicalError, SolverError):
            continue
        except Exception as error:  # a user's function need not hold down to z = 0
            with collect():
                pose(scenario, cosmo, None, None, False)  # raises if that is not the cause
            warn(f"all after z_end = {Z_END:g} is left out, as the model fails there: {error}")
            return None
    if share > _LATE_FOLLOWED and can_follow:
        return 0.0
    if share > _LATE_REPORTED:
        warn(
            f"up to {100 * share:.2g} % of the energy comes after z_end = {Z_END:g} and is left "
            "out; set z_end to choose, with 0 for all of it"
        )
    return None


def _of_shapes(model: Model, data: Measurement) -> Linear | None:
    if model.cosmic:
        return None
    project, seen = data._projected(model.cosmo.T_cmb)
    origin, *units = (
        project(data._observe("model", model(point)[0], model.cosmo)[0])
        for point in np.eye(len(model.free) + 1, len(model.free), -1).tolist()
    )
    return Linear(seen - origin, np.array(units) - origin)


def _of_amplitude(
    family: Family, solver: Solver, data: Measurement, priors: Priors
) -> Linear | None:
    """A template, if the PDE agrees with it at both ends of the range that the data allow."""
    project, seen = data._projected(solver.cosmo.T_cmb)
    template = linear_template(family, solver, data)
    slope, baseline = project(template.slope), project(template.baseline)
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
        full = project(solver.intensity(family.at(strength), data))
        if np.linalg.norm(full - baseline - strength * slope) > _TOLERANCE:
            return None
    small = amplitude(SMALL / template.energy_slope)
    low, high = max(low, min(-small, ends[0])), min(family.high, max(small, ends[1]))
    return Linear(seen - baseline, slope[None], family.power, low, high)


def _try_template(likelihood: Likelihood, scenario: Scenario, priors: Priors) -> Linear | None:
    options = {name: value for name, value in likelihood.options.items() if name != "cooling"}
    family, solver = Family.of(scenario, {}), Solver(likelihood.model.cosmo, options)
    try:
        with collect() as warnings:
            linear = _of_amplitude(family, solver, likelihood.data, priors)
    except (UnphysicalError, SolverError):
        return None
    for warning in warnings if linear else []:
        warn(str(warning), type(warning))
    return linear


def _check_options(method: str, options: dict[str, Any]) -> None:
    pde.Settings.checked(None, options["rtol"], None, None)
    if options["rtol"] is not None and method not in ("auto", "pde"):
        raise InputError(f"rtol applies to method='pde', not to method={method!r}")
    options["cooling"] = _checks.flag("cooling", options["cooling"])
    low = 0.0
    for name in "z_end", "z_start":
        if options[name] is not None:
            low = options[name] = _checks.number(name, options[name], low=low)


def choose(model: Model, priors: Priors, data: Measurement, method: str, **options: Any) -> Plan:
    """The plan for a `method`, with `solve`'s z_start, z_end, cooling and rtol."""
    _checks.choice("method", method, ("auto", *_METHODS))
    _check_options(method, options)
    given = [name for name, value in options.items() if value is not None and value is not False]
    if not model.has_scenario:
        if given or method != "auto":
            raise InputError(f"{[*given, 'method'][0]} has no use with plain μ and y")
        return Plan("linear", Likelihood(model, data, {}), _of_shapes(model, data))

    probes = _probes(model, priors)
    if options["z_end"] is None:
        options["z_end"] = _z_end(probes, can_follow=method in ("auto", "pde"))
    tabular = not given and not model.cosmic
    if method in ("table", "greens_function"):
        projected = tabular and method == "table"
        return Plan(method, Likelihood(model, data, options | {"method": method}, projected))

    signal = math.sqrt(max(data.chi2(None, model.cosmo) - data.dof, 1))  # in σ
    if options["rtol"] is None and signal * _PDE_ERROR[1] > _TOLERANCE:
        options["rtol"] = min(max(_TOLERANCE / signal, 1e-8), _PDE_ERROR[0])
    full = Likelihood(model, data, options)
    if method == "auto" and probes:
        tabular &= signal * _TABLE_ERROR <= _TOLERANCE
        if model.is_amplitude(probes[0][0]) and not options["cooling"]:
            if linear := _try_template(full, probes[0][0], priors):
                return Plan("linear", full, linear)
        elif tabular and any(suits_table(*probe) for probe in probes):
            return Plan("table", dataclasses.replace(full, projected=True, strict=True))
    return Plan("pde", full)
