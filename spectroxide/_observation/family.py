"""A scenario as a function of the amplitude that is to be constrained."""

import dataclasses
import inspect
import math
from collections.abc import Mapping
from dataclasses import MISSING, dataclass
from typing import Any

from .._util import checks
from ..errors import InputError
from ..injection import Scenario
from ..injection._scenario import _parameters, as_scenario, scenario_class
from ..result import SolverResult

_PLACEHOLDER = 1e-20  # an amplitude to stand for one that is left out


@dataclass(frozen=True)
class Family:
    """`scenario` at any value of its parameter `name`, beside the fixed scenarios `rest`.

    With no name, the scenario is a sum that is scaled as a whole.
    """

    scenario: Scenario
    name: str
    power: int = 1
    low: float = 0.0
    high: float = math.inf
    unit: str = ""
    value: float = 1.0  # that which the scenario came with; zero if it had none
    rest: tuple[Scenario, ...] = ()

    @property
    def label(self) -> str:
        return self.name or "scale"

    @classmethod
    def of(cls, given: Any, parameters: Mapping[str, Any], name: str | None = None) -> "Family":
        """From a scenario, or a class, name or dict that may leave the amplitude out, or a sum."""
        if isinstance(given, Scenario) and given._parts() != (given,):
            given = given._parts()
        if isinstance(given, list | tuple):
            return cls._of_sum(given, parameters, name)
        scenario, left_out = _build(given, parameters, name)
        fields = _parameters(type(scenario))
        name = scenario.amplitude if name is None else name
        if not name:
            raise InputError(
                f"{type(scenario).__name__} does not say which parameter is its amplitude: set "
                "its class attribute `amplitude`, or pass amplitude="
            )
        item = fields[checks.choice("amplitude", name, fields)]
        value = 0.0 if left_out else checks.number(name, getattr(scenario, name))
        power = scenario.amplitude_power if name == scenario.amplitude else 1
        return cls(scenario, name, power, *_bounds(item), item.metadata.get("unit", ""), value)

    @classmethod
    def _of_sum(cls, items: Any, parameters: Mapping[str, Any], name: str | None) -> "Family":
        """Vary the part that has the amplitude `name`, or whose amplitude is open; else all."""
        if not items:
            raise InputError("scenario is empty: there is no amplitude to constrain")
        if len(items) == 1:
            return cls.of(items[0], parameters, name)
        if name is None:
            chosen = [i for i, item in enumerate(items) if _is_open(item)]
        else:
            chosen = [i for i, item in enumerate(items) if name in fields_of(item)]
        if len(chosen) == 1:
            rest = as_scenario([item for i, item in enumerate(items) if i != chosen[0]])._parts()
            return dataclasses.replace(cls.of(items[chosen[0]], parameters, name), rest=rest)
        if name is not None:
            checks.choice("parameter", name, fields_of(items))
            raise InputError(f"in a sum, just one part may have {name}; {len(chosen)} do")
        if chosen or parameters:
            raise InputError(
                "in a sum, just one part must leave its amplitude out, or be picked by "
                f"amplitude=; {len(chosen)} do"
            )
        total = as_scenario(items)
        for part in total._parts():
            if not part.amplitude:
                raise InputError(f"{type(part).__name__} has no amplitude to scale it by")
        return cls(total, "")

    def at(self, strength: float) -> Scenario:
        """The whole injection when the amplitude, to its power, is `strength`."""
        if self.name:
            value = min(max(strength ** (1 / self.power), self.low), self.high)  # for rounding
            return as_scenario([self.scenario.replace(**{self.name: value}), *self.rest])
        parts = self.scenario._parts()
        sizes = [getattr(p, p.amplitude) * strength ** (1 / p.amplitude_power) for p in parts]
        return as_scenario(
            [p.replace(**{p.amplitude: size}) for p, size in zip(parts, sizes, strict=True)]
        )


def _class_of(given: Any) -> type[Scenario]:
    if isinstance(given, Mapping) and "type" in given:
        return scenario_class(given["type"])
    if isinstance(given, str):
        return scenario_class(given)
    if inspect.isclass(given) and issubclass(given, Scenario):
        return given
    if inspect.isroutine(given):
        raise InputError(
            "scenario is a function: wrap a source in CustomHeating or CustomPhotons, or fit a "
            "spectrum with FIRASData().fit"
        )
    if isinstance(given, SolverResult):
        raise InputError("scenario is a result: pass its scenario, or use FIRASData().fit(result)")
    if given is None:
        raise InputError(
            "scenario is missing; for dq_dz or photon_source, pass CustomHeating(function) or "
            "CustomPhotons(function)"
        )
    return type(as_scenario(given))


def fields_of(given: Any) -> dict[str, dataclasses.Field[Any]]:
    """The parameters of a scenario in any of its forms, or of all the parts of a sum."""
    parts = given._parts() if isinstance(given, Scenario) else given
    parts = parts if isinstance(parts, list | tuple) else [parts]
    return {name: item for part in parts for name, item in _parameters(_class_of(part)).items()}


def _is_required(item: dataclasses.Field[Any]) -> bool:
    return item.default is MISSING and item.default_factory is MISSING


def _is_open(given: Any) -> bool:
    """Whether a part of a sum has an amplitude that is left out or zero."""
    if isinstance(given, Scenario):
        return bool(given.amplitude) and getattr(given, given.amplitude) == 0
    name, values = _class_of(given).amplitude, given if isinstance(given, Mapping) else {}
    return (
        values[name] == 0 if name in values else bool(name) and _is_required(fields_of(given)[name])
    )


def _bounds(item: dataclasses.Field[Any]) -> tuple[float, float]:
    low, high = item.metadata.get("low", -math.inf), item.metadata.get("high", math.inf)
    return max(low, math.ulp(0)) if item.metadata.get("positive") else low, high


def _build(given: Any, parameters: Mapping[str, Any], name: str | None) -> tuple[Scenario, bool]:
    """One scenario with these parameters, and whether its amplitude had to be made up."""
    kind = _class_of(given)
    title, fields = kind.type or kind.__name__, _parameters(kind)
    values = (
        {key: given[key] for key in given if key != "type"} if isinstance(given, Mapping) else {}
    )
    for key in parameters:
        if key in values:
            raise InputError(f"{key} is given twice: in the scenario's dict and beside it")
    values |= parameters
    if "lifetime" in values and "lifetime" not in fields and "gamma_x" in fields:
        if "gamma_x" in values:
            raise InputError("lifetime is 1/gamma_x: give one of them, not both")
        lifetime = checks.number("lifetime", values.pop("lifetime"), "s", positive=True)
        values["gamma_x"] = 1 / lifetime
    checks.keys(title, values, fields)
    for key, value in parameters.items():
        is_many = isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0
        if is_many and key in fields and "low" in fields[key].metadata:
            raise InputError(f"{key} must be one real number; for several, use limits.scan")
    if isinstance(given, Scenario):
        return given.replace(**values) if values else given, False
    name = kind.amplitude if name is None else checks.choice("amplitude", name, fields)
    missing = [key for key, item in fields.items() if key not in values and _is_required(item)]
    for key in missing:
        if key != name:
            raise InputError(f"{title} needs the parameter {key!r}")
        low, high = _bounds(fields[key])
        values[key] = min(max(_PLACEHOLDER, low), high)
    return kind(**values), bool(missing)
