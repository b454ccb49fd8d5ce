"""A scenario as a function of its amplitude, and its spectrum in the linear regime."""

import inspect
import math
from collections.abc import Mapping
from dataclasses import MISSING, dataclass
from typing import Any, NamedTuple

from . import _checks, pde
from ._checks import Array
from ._measurement import Measurement
from ._warn import collect
from .api import _METHODS, solve
from .cosmology import Cosmology
from .cosmology._parameters import resolve
from .cosmology._timeline import Z_MAX
from .errors import InputError
from .injection import Scenario
from .injection._problem import pose
from .injection._scenario import _parameters, as_scenario, scenario_class

_SOLVE_OPTIONS = ("method", "z_start", "z_end", "rtol", "n_points", "scheme")
_PLACEHOLDER = 1e-20  # an amplitude to stand for one that is left out

# The gas holds only 1e-9 of the photons' energy, and soft photons are few: at this Δρ/ρ even they
# respond linearly. A fixed part of the scenario must be outweighed instead, to be subtracted well.
_LINEAR_ENERGY = 1e-20
_OVER_BASELINE = 100.0


class Solver(NamedTuple):
    """`solve` with checked options and without cooling, which no amplitude multiplies."""

    cosmo: Cosmology
    options: dict[str, Any]

    @classmethod
    def split(cls, cosmo: Any, keywords: Mapping[str, Any]) -> tuple["Solver", dict[str, Any]]:
        """A solver from the keywords that are `solve`'s, and the others."""
        if "cooling" in keywords:
            raise InputError(
                "cooling does not grow with the amplitude, so templates leave it out; "
                "to allow for it, use data.subtract(solve())"
            )
        options = {key: keywords[key] for key in _SOLVE_OPTIONS if keywords.get(key) is not None}
        # Checked now, or a scan would take a bad option for a fault of every one of its points.
        _checks.choice("method", options.get("method", "pde"), _METHODS)
        pde.Settings.checked(None, *map(options.get, ("rtol", "n_points", "scheme")))
        z_end = _checks.number("z_end", options.get("z_end", 0), low=0)
        _checks.number("z_start", options.get("z_start", Z_MAX), "", z_end, Z_MAX)
        others = {key: value for key, value in keywords.items() if key not in _SOLVE_OPTIONS}
        return cls(resolve(cosmo), options), others

    def energy(self, scenario: Scenario) -> float:
        """The largest |Δρ/ρ| that a scenario puts in."""
        window = self.options.get("z_start"), self.options.get("z_end")
        with collect():  # the solve that follows gives the same warnings
            return pose(scenario, self.cosmo, *window, False).peak_energy()

    def intensity(self, scenario: Scenario, data: Measurement) -> Array:
        """A scenario's spectrum at the channels, in Jy/sr."""
        result = solve(scenario, cosmo=self.cosmo, cooling=False, **self.options)
        return data._observe("scenario", result, None)[0]


@dataclass(frozen=True)
class Family:
    """One scenario at any value of the parameter `name`. A sum is scaled as a whole."""

    scenario: Scenario
    name: str
    power: int = 1
    low: float = -math.inf
    high: float = math.inf
    unit: str = ""
    label: str = ""  # what to call the parameter

    @classmethod
    def of(cls, given: Any, parameters: Mapping[str, Any], name: str | None = None) -> "Family":
        """From a scenario, or a class, name or dict that may leave the amplitude out."""
        if isinstance(given, Mapping) and "type" in given:
            twice = [key for key in parameters if key in given]
            if twice:
                raise InputError(f"{twice[0]} is given twice: in the scenario's dict and beside it")
            parameters = {key: given[key] for key in given if key != "type"} | dict(parameters)
            given = scenario_class(given["type"])
        if isinstance(given, str):
            given = scenario_class(given)
        if not (inspect.isclass(given) and issubclass(given, Scenario)):
            given = as_scenario(given)
            if len(given._parts()) != 1:
                return cls._of_sum(given, parameters, name)
        kind = given if inspect.isclass(given) else type(given)
        title, fields = kind.type or kind.__name__, _parameters(kind)
        name = kind.amplitude if name is None else name
        if not name:
            raise InputError(
                f"{title} does not say which parameter is its amplitude: set its class attribute "
                "`amplitude`, or pass amplitude="
            )
        rule = fields[_checks.choice("amplitude", name, fields)].metadata
        low, high = rule.get("low", -math.inf), rule.get("high", math.inf)
        low = max(low, math.ulp(0)) if rule.get("positive") else low
        values = _with_decay_rate(parameters, fields)
        _checks.keys(title, values, fields)
        if isinstance(given, Scenario):
            scenario = given.replace(**values) if values else given
        else:
            values.setdefault(name, min(max(_PLACEHOLDER, low), high))
            for key, item in fields.items():
                if key not in values and item.default is MISSING is item.default_factory:
                    raise InputError(f"{title} needs the parameter {key!r}")
            scenario = kind(**values)
        power = kind.amplitude_power if name == kind.amplitude else 1
        return cls(scenario, name, power, low, high, rule.get("unit", ""), name)

    @classmethod
    def _of_sum(cls, total: Scenario, parameters: Mapping[str, Any], name: str | None) -> "Family":
        if not total._parts():
            raise InputError("scenario is empty: there is no amplitude to constrain")
        if parameters or name is not None:
            raise InputError(
                f"a sum of scenarios is scaled as a whole, so {next(iter(parameters), name)!r} "
                "cannot be singled out; to hold one part fixed, use data.subtract(part)"
            )
        for part in total._parts():
            if not part.amplitude:
                raise InputError(f"{type(part).__name__} has no amplitude to scale it by")
        return cls(total, "", low=0.0, label="scale")

    def at(self, strength: float) -> Scenario:
        """The scenario whose amplitude, to its power, is `strength`."""
        if self.name:
            value = min(max(strength ** (1 / self.power), self.low), self.high)  # for rounding
            return self.scenario.replace(**{self.name: value})
        parts = self.scenario._parts()
        sizes = [getattr(p, p.amplitude) * strength ** (1 / p.amplitude_power) for p in parts]
        return as_scenario(
            [p.replace(**{p.amplitude: size}) for p, size in zip(parts, sizes, strict=True)]
        )


def _with_decay_rate(parameters: Mapping[str, Any], fields: Mapping[str, Any]) -> dict[str, Any]:
    """The parameters, with a `lifetime` turned into the `gamma_x` that scenarios take."""
    values = dict(parameters)
    if "lifetime" in values and "lifetime" not in fields and "gamma_x" in fields:
        if "gamma_x" in values:
            raise InputError("lifetime is 1/gamma_x: give one of them, not both")
        values["gamma_x"] = 1 / _checks.number("lifetime", values.pop("lifetime"), "s", 1e-300)
    return values


class Template(NamedTuple):
    """The spectrum baseline + strength · slope in Jy/sr, and its |Δρ/ρ| in the same form."""

    baseline: Array
    slope: Array
    baseline_energy: float
    energy_slope: float

    def energy(self, strength: float) -> float:
        return self.baseline_energy + abs(strength) * self.energy_slope


def _energy_slope(family: Family, solver: Solver, baseline: float) -> float:
    """|Δρ/ρ| per unit strength, at the first strength that stands out from the baseline."""
    low, high = max(family.low, 0) ** family.power, family.high**family.power
    for exponent in range(-30, 121, 10):
        strength = min(max(10.0**exponent, low), high)
        excess = abs(solver.energy(family.at(strength)) - baseline)
        if excess > baseline or strength == high:
            return excess / strength
    return 0.0


def linear_template(family: Family, solver: Solver, data: Measurement) -> Template:
    """Solve at an amplitude that is small enough, whatever value the scenario came with."""
    baseline, energy = 0 * data.nu, solver.energy(family.at(0.0)) if family.low <= 0 else 0.0
    if energy:
        baseline = solver.intensity(family.at(0.0), data)
    per_strength = _energy_slope(family, solver, energy)
    if not per_strength:
        return Template(baseline, 0 * data.nu, energy, 0.0)
    wanted = max(_LINEAR_ENERGY, min(_OVER_BASELINE * energy, max(energy, 1e-5))) / per_strength
    strength = min(max(wanted, max(family.low, 0) ** family.power), family.high**family.power)
    slope = (solver.intensity(family.at(strength), data) - baseline) / strength
    return Template(baseline, slope, energy, per_strength)
