"""Every kind of model as one thing: a map from named parameters to a source and a cosmology."""

import inspect
import math
import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import MISSING
from typing import Any, NamedTuple

import numpy as np

from .._util import checks
from ..cosmology import Cosmology
from ..errors import InputError
from ..injection._scenario import (
    SCENARIOS,
    Scenario,
    _parameters,
    _plain,
    as_scenario,
    scenario_class,
)
from ._background import PARAMETERS, changed, check_densities

_SHAPE_MODELS = {"mu": ("mu",), "y": ("y",), "mu_y": ("mu", "y")}
_LIFETIME = {"unit": "s", "low": 0.0, "high": math.inf, "positive": True}


class _Slot(NamedTuple):
    """A parameter of a model: whether it needs a value, and what `parameter` declared of it."""

    required: bool
    rule: Mapping[str, Any] = {}


class _Shapes(NamedTuple):
    """Plain μ and y, whose source is a dict of their amplitudes."""

    label: str

    def slots(self) -> dict[str, _Slot]:
        return dict.fromkeys(_SHAPE_MODELS[self.label], _Slot(True))

    def build(self, values: dict[str, Any], cosmo: Cosmology) -> Any:
        return {name: checks.number(name, values[name]) for name in _SHAPE_MODELS[self.label]}


class _Part(NamedTuple):
    """A scenario's class, the values that came with it, and its field for each public name."""

    cls: type[Scenario]
    given: dict[str, Any]
    instance: Scenario | None  # if there is one, it is changed and not rebuilt: it may hold a table
    fields: dict[str, str]
    lifetime: str = ""  # the public name, if there is one, that stands for 1/gamma_x

    def build(self, values: dict[str, Any]) -> Scenario:
        arguments = {own: values[name] for name, own in self.fields.items() if name in values}
        if self.lifetime:
            lifetime = checks.number(self.lifetime, values[self.lifetime], "s", positive=True)
            arguments["gamma_x"] = 1 / lifetime
        if self.instance is None:
            return self.cls(**self.given | arguments)
        return self.instance.replace(**arguments) if arguments else self.instance


class _Scenarios(NamedTuple):
    """One scenario or a sum. A name that several parts share gets each part's index: f_x_0."""

    parts: list[_Part]

    @classmethod
    def of(cls, model: Any, names: Sequence[str]) -> "_Scenarios":
        found, parts = _split(model), []
        uses = Counter(name for kind, *_ in found for name in _parameters(kind))
        for index, (kind, given, instance) in enumerate(found):
            public = {own: f"{own}_{index}" if uses[own] > 1 else own for own in _parameters(kind)}
            lifetime = public.get("gamma_x", "").replace("gamma_x", "lifetime")
            if lifetime not in names or uses["lifetime"]:
                lifetime = ""
            elif public.pop("gamma_x") in names:
                raise InputError(f"{lifetime} is 1/gamma_x: give one of them, not both")
            fields = {name: own for own, name in public.items()}
            parts.append(_Part(kind, given, instance, fields, lifetime))
        return cls(parts)

    @property
    def label(self) -> str:
        return " + ".join(part.cls.type or part.cls.__name__ for part in self.parts)

    def slots(self) -> dict[str, _Slot]:
        slots = {part.lifetime: _Slot(True, _LIFETIME) for part in self.parts if part.lifetime}
        for part in self.parts:
            for name, own in part.fields.items():
                item = _parameters(part.cls)[own]
                no_default = item.default is MISSING and item.default_factory is MISSING
                slots[name] = _Slot(no_default and own not in part.given, item.metadata)
        return slots

    def build(self, values: dict[str, Any], cosmo: Cosmology) -> Any:
        return as_scenario([part.build(values) for part in self.parts])


def _split(model: Any) -> list[tuple[type[Scenario], dict[str, Any], Scenario | None]]:
    """The class of each part, those of its values that are given, and its instance if any."""
    if isinstance(model, list | tuple) and model:
        return [part for item in model for part in _split(item)]
    if isinstance(model, str):
        if model in _SHAPE_MODELS:
            raise InputError(
                f"{model!r} cannot be summed with a scenario; to leave it free beside one, pass "
                f"data=data.marginalise({', '.join(map(repr, _SHAPE_MODELS[model]))})"
            )
        return [(scenario_class(model), {}, None)]
    if isinstance(model, type) and issubclass(model, Scenario):
        return [(model, {}, None)]
    if isinstance(model, Scenario):
        return [(type(part), part._describe(), part) for part in model._parts()]
    if isinstance(model, Mapping) and "type" in model:
        given = dict(model)
        kind = scenario_class(given.pop("type"))
        checks.keys(kind.type, given, _parameters(kind))
        return [(kind, given, None)]
    raise InputError(
        "model must be a scenario (its name, class, instance or dict, or a list of them), 'mu', "
        f"'y', 'mu_y', or a function from parameters to an injection; got {model!r:.60}"
    )


class _Function:
    """A user's function of named parameters, and of ``cosmo`` if it asks for that."""

    def __init__(self, function: Callable[..., Any], names: Sequence[str]) -> None:
        self.function = function
        self.label = getattr(function, "__name__", type(function).__name__)
        self.required: dict[str, bool] = {}
        for name, item in inspect.signature(function).parameters.items():
            if item.kind is item.VAR_KEYWORD:
                others = [n for n in names if n not in PARAMETERS and n not in self.required]
                self.required |= dict.fromkeys(others, False)
            elif item.kind in (item.POSITIONAL_OR_KEYWORD, item.KEYWORD_ONLY):
                self.required[name] = item.default is item.empty
        self.takes_cosmo = self.required.pop("cosmo", None) is not None
        own = [name for name in names if name not in PARAMETERS]
        if own and len(self.required) == 1 and not self.required.keys() & set(names):
            raise InputError(
                f"{self.label} must take each parameter by its name, as in "
                f"def model({', '.join(own)}); it takes only {', '.join(self.required)}"
            )

    def slots(self) -> dict[str, _Slot]:
        return {name: _Slot(required) for name, required in self.required.items()}

    def build(self, values: dict[str, Any], cosmo: Cosmology) -> Any:
        arguments = {name: values[name] for name in self.required if name in values}
        injection = self.function(**arguments, **{"cosmo": cosmo} if self.takes_cosmo else {})
        if injection is None or inspect.isroutine(injection):
            raise InputError(
                f"{self.label} must return an injection, such as a scenario or "
                f"CustomHeating(dq_dz); got {injection!r:.60}"
            )
        return as_scenario(injection)


def _kind(model: Any, names: Sequence[str]) -> _Shapes | _Scenarios | _Function:
    if isinstance(model, list | tuple) and all(isinstance(item, str) for item in model):
        by_parts = {parts: name for name, parts in _SHAPE_MODELS.items()}
        model = by_parts.get(tuple(sorted(model)), model)
    if isinstance(model, str):
        checks.choice("model", model, [*SCENARIOS, *_SHAPE_MODELS])
        if model in _SHAPE_MODELS:
            return _Shapes(model)
    is_scenario = issubclass(model if isinstance(model, type) else type(model), Scenario)
    if callable(model) and not is_scenario:
        return _Function(model, names)
    return _Scenarios.of(model, names)


def _check_names(label: str, names: Sequence[str], known: Sequence[str]) -> None:
    for name in names:
        plain = re.sub(r"^(log|ln)(10)?_?", "", name)
        if name not in known and plain in known:
            raise InputError(
                f"{label} has no parameter {name!r}: for a prior that is flat in the logarithm, "
                f"use {{{plain!r}: scipy.stats.loguniform(low, high)}}, with low and high as values"
            )
    checks.keys(label, names, known)


class Model:
    """A model whose parameters have all been accounted for, as free, fixed or at their default.

    `units` and `bounds`, (lows, highs), are what the model declares of each free parameter.
    `cosmic` lists those that change the cosmology.
    """

    def __init__(
        self, model: Any, free: Sequence[str], fixed: Mapping[str, Any], cosmo: Cosmology
    ) -> None:
        names = [*free, *fixed]
        self.kind, self.free, self.fixed = _kind(model, names), tuple(free), dict(fixed)
        slots, label = self.kind.slots(), self.kind.label
        _check_names(label, names, [*slots, *(name for name in PARAMETERS if name not in slots)])
        for name in free:
            if name in fixed:
                raise InputError(f"{name} is in both priors and fixed")
        ranges = dict(PARAMETERS)
        for name, (required, rule) in slots.items():
            if required and name not in names:
                raise InputError(f"{label} needs the parameter {name!r}, in priors or in fixed")
            if "low" in rule:
                ranges[name] = rule["unit"], rule["low"], rule["high"]
                if fixed.get(name) is not None:
                    self.fixed[name] = checks.number(
                        name, fixed[name], *ranges[name], positive=rule["positive"]
                    )
        declared = {name: ranges.get(name, ("", -math.inf, math.inf)) for name in free}
        self.units = {name: unit for name, (unit, _, _) in declared.items()}
        self.bounds = np.array([(low, high) for _, low, high in declared.values()], float).T
        # A scenario has the cosmology at hand, so a field of the same name is its own affair.
        own = slots if isinstance(self.kind, _Scenarios) else {}
        self._background = [name for name in names if name in PARAMETERS and name not in own]
        check_densities(self._background)
        self.cosmic = [name for name in free if name in self._background]
        self.cosmo = cosmo if self.cosmic else self._cosmology(cosmo, self.fixed)

    def _cosmology(self, base: Cosmology, values: Mapping[str, Any]) -> Cosmology:
        return changed(base, {name: values[name] for name in self._background})

    @property
    def has_scenario(self) -> bool:
        """False for plain μ and y, which need no solve."""
        return not isinstance(self.kind, _Shapes)

    def scaled_part(self, scenario: Scenario) -> int | None:
        """The index of the part of `scenario`, as built here, whose amplitude alone is free."""
        if isinstance(self.kind, _Scenarios) and len(self.free) == 1:
            for index, built in enumerate(scenario._parts()):
                if self.kind.parts[index].fields.get(self.free[0]) == built.amplitude:
                    return index
        return None

    def __call__(self, point: Sequence[float]) -> tuple[Any, Cosmology]:
        """The source and the cosmology at a point."""
        values = self.fixed | dict(zip(self.free, point, strict=True))
        cosmo = self._cosmology(self.cosmo, values) if self.cosmic else self.cosmo
        return self.kind.build(values, cosmo), cosmo

    def describe(self) -> dict[str, Any]:
        """The model as plain data, in which a function is only named."""
        fixed = {}
        for part in self.kind.parts if isinstance(self.kind, _Scenarios) else []:
            for name, own in part.fields.items():
                value = part.given.get(own, _parameters(part.cls)[own].default)
                if value is not MISSING and name not in self.free:
                    fixed[name] = value
        return {
            "model": self.kind.label,
            "fixed": {name: _plain(value) for name, value in (fixed | self.fixed).items()},
            "cosmo": self.cosmo.to_dict(),
        }
