"""Every kind of model as one thing: a map from named parameters to a source and a cosmology."""

import inspect
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import MISSING
from typing import Any, NamedTuple

from .. import _checks
from ..cosmology import Cosmology
from ..cosmology._parameters import _RANGES
from ..errors import InputError
from ..injection._scenario import (
    SCENARIOS,
    Scenario,
    _parameters,
    _plain,
    as_scenario,
    scenario_class,
)

_SHAPE_MODELS = {"mu": ("mu",), "y": ("y",), "mu_y": ("mu", "y")}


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
        return {name: _checks.number(name, values[name]) for name in _SHAPE_MODELS[self.label]}


class _Part(NamedTuple):
    """A scenario's class, the values that came with it, and its field for each public name."""

    cls: type[Scenario]
    given: dict[str, Any]
    fields: dict[str, str]


class _Scenarios(NamedTuple):
    """One scenario or a sum. A name that several parts share gets each part's index: f_x_0."""

    parts: list[_Part]

    @classmethod
    def of(cls, model: Any) -> "_Scenarios":
        found = _split(model)
        uses = Counter(name for kind, _ in found for name in _parameters(kind))
        return cls(
            [
                _Part(kind, given, {f"{n}_{i}" if uses[n] > 1 else n: n for n in _parameters(kind)})
                for i, (kind, given) in enumerate(found)
            ]
        )

    @property
    def label(self) -> str:
        return " + ".join(part.cls.type or part.cls.__name__ for part in self.parts) or "the model"

    def slots(self) -> dict[str, _Slot]:
        slots = {}
        for kind, given, fields in self.parts:
            for name, own in fields.items():
                item = _parameters(kind)[own]
                no_default = item.default is MISSING and item.default_factory is MISSING
                slots[name] = _Slot(no_default and own not in given, item.metadata)
        return slots

    def build(self, values: dict[str, Any], cosmo: Cosmology) -> Any:
        return as_scenario(
            [
                kind(
                    **given | {own: values[name] for name, own in fields.items() if name in values}
                )
                for kind, given, fields in self.parts
            ]
        )


def _split(model: Any) -> list[tuple[type[Scenario], dict[str, Any]]]:
    """The class of each part, and those of its values that are given."""
    if isinstance(model, list | tuple):
        return [part for item in model for part in _split(item)]
    if isinstance(model, str):
        return [(scenario_class(model), {})]
    if isinstance(model, type) and issubclass(model, Scenario):
        return [(model, {})]
    if isinstance(model, Scenario):
        return [
            (type(part), {name: getattr(part, name) for name in _parameters(type(part))})
            for part in model._parts()
        ]
    if isinstance(model, Mapping) and "type" in model:
        given = dict(model)
        kind = scenario_class(given.pop("type"))
        _checks.keys(kind.type, given, _parameters(kind))
        return [(kind, given)]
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
                others = [n for n in names if n not in _RANGES and n not in self.required]
                self.required |= dict.fromkeys(others, False)
            elif item.kind in (item.POSITIONAL_OR_KEYWORD, item.KEYWORD_ONLY):
                self.required[name] = item.default is item.empty
        self.takes_cosmo = self.required.pop("cosmo", None) is not None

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
    if isinstance(model, str):
        _checks.choice("model", model, [*SCENARIOS, *_SHAPE_MODELS])
        if model in _SHAPE_MODELS:
            return _Shapes(model)
    is_scenario = issubclass(model if isinstance(model, type) else type(model), Scenario)
    return _Function(model, names) if callable(model) and not is_scenario else _Scenarios.of(model)


class Model:
    """A model whose parameters have all been accounted for, as free, fixed or at their default."""

    def __init__(
        self, model: Any, free: Sequence[str], fixed: Mapping[str, Any], cosmo: Cosmology
    ) -> None:
        self.kind, self.free = _kind(model, [*free, *fixed]), tuple(free)
        slots, label = self.kind.slots(), self.kind.label
        _checks.keys(label, [*free, *fixed], [*slots, *(n for n in _RANGES if n not in slots)])
        self.fixed = dict(fixed)
        for name, slot in slots.items():
            if slot.required and name not in free and name not in fixed:
                raise InputError(f"{label} needs the parameter {name!r}, in priors or in fixed")
            if fixed.get(name) is not None and "low" in slot.rule:
                limits, positive = (
                    map(slot.rule.get, ("unit", "low", "high")),
                    slot.rule["positive"],
                )
                self.fixed[name] = _checks.number(name, fixed[name], *limits, positive=positive)
        for name in free:
            if name in fixed:
                raise InputError(f"{name} is in both priors and fixed")
        units = {name: limits[0] for name, limits in _RANGES.items()}
        units |= {name: slot.rule["unit"] for name, slot in slots.items() if "unit" in slot.rule}
        self.units = {name: units.get(name, "") for name in free}
        # A scenario has the cosmology at hand, so a field of the same name is its own affair.
        own = slots if isinstance(self.kind, _Scenarios) else {}
        cosmic = [name for name in _RANGES if name not in own]
        self.cosmic = [name for name in free if name in cosmic]
        changes = {name: value for name, value in fixed.items() if name in cosmic}
        self.cosmo = cosmo.replace(**changes) if changes else cosmo

    @property
    def has_scenario(self) -> bool:
        """False for plain μ and y, which need no solve."""
        return not isinstance(self.kind, _Shapes)

    def is_amplitude(self, scenario: Scenario) -> bool:
        """Whether all that is free is the amplitude of this scenario, which the model has built."""
        return isinstance(self.kind, _Scenarios) and self.free == (scenario.amplitude,)

    def __call__(self, point: Sequence[float]) -> tuple[Any, Cosmology]:
        """The source and the cosmology at a point."""
        values, cosmo = self.fixed | dict(zip(self.free, point, strict=True)), self.cosmo
        if self.cosmic:
            cosmo = cosmo.replace(**{name: values[name] for name in self.cosmic})
        return self.kind.build(values, cosmo), cosmo

    def describe(self) -> dict[str, Any]:
        """The model as plain data, in which a function is only named."""
        fixed = {}
        if isinstance(self.kind, _Scenarios):
            for kind, given, fields in self.kind.parts:
                for name, own in fields.items():
                    value = given.get(own, _parameters(kind)[own].default)
                    if value is not MISSING and name not in self.free:
                        fixed[name] = value
        return {
            "model": self.kind.label,
            "fixed": {name: _plain(value) for name, value in (fixed | self.fixed).items()},
            "cosmo": self.cosmo.to_dict(),
        }
