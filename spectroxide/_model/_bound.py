"""Every kind of model as one thing: a map from named parameters to a source and a cosmology."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import MISSING
from typing import Any

import numpy as np

from .._util import checks
from ..cosmology import Cosmology
from ..cosmology._parameters import resolve
from ..errors import InputError
from ..injection._scenario import Scenario, _aliases, _plain, as_scenario
from . import _cosmology
from ._cosmology import COSMOLOGICAL
from ._forms import WRAP, Function, Part, Shapes, split
from ._parameter import Parameter


class Model:
    """A model in any of its forms, with some parameters `fixed`, and others `free` to vary.

    Both override what the model came with. A free parameter may be in `fixed` too, which is then
    its `value`. In a sum, ``f_x_1`` is the ``f_x`` of part 1. The plain name serves where just one
    part has it, or just one waits for it.

    Attributes
    ----------
    parameters
        Each of the model's own `Parameter`s, with its aliases, by a name that picks it.
    units, bounds
        The unit of each free parameter by name, and their (lows, highs).
    cosmic
        The free parameters that change the cosmology.
    cosmo
        The cosmology, with what is fixed unless some of it is free.
    missing
        The parameters that are needed, and neither free nor given.
    """

    def __init__(
        self,
        model: Any,
        free: Sequence[str] = (),
        fixed: Mapping[str, Any] | None = None,
        cosmo: Cosmology | None = None,
    ) -> None:
        self.free, self.fixed = tuple(free), dict(fixed or {})
        self._arguments = model, resolve(cosmo)
        names = list(dict.fromkeys((*self.free, *self.fixed)))
        self.parts = split(model, names)
        self.label = " + ".join(part.label for part in self.parts) or "no injection"
        self._owners: dict[str, list[Parameter]] = defaultdict(list)
        for index, part in enumerate(self.parts):
            for name, item in part.parameters.items():
                self._owners[name].append(item._replace(part=index) if index else item)
        fields = {key: [i for i in items if not i.replaces] for key, items in self._owners.items()}
        self._sole_fields = {key: items[0] for key, items in fields.items() if len(items) == 1}
        self.parameters = {
            self.name_of(item): item for items in self._owners.values() for item in items
        }
        self._routes = {name: self.parameter(name) for name in names}
        self._check_routes()
        self._background = [name for name in names if self._is_cosmological(name)]
        _cosmology.check_densities(self._background)
        self.cosmic = [name for name in self.free if name in self._background]
        self.cosmo = self._arguments[1]
        if not self.cosmic:
            self.cosmo = self._cosmology(self.fixed)
        taken = {(item.part, item.field) for item in self._routes.values()}
        self.missing = [
            name
            for name, item in self.parameters.items()
            if item.required and (item.part, item.name) not in taken and not self._came_with(item)
        ]

    @classmethod
    def from_keywords(
        cls,
        model: Any,
        keywords: Mapping[str, Any],
        cosmo: Cosmology | None,
        free: Sequence[str] = (),
    ) -> "Model":
        """With the parameters of a call, which may not repeat those in a dict."""
        bound = cls(model, free, keywords, cosmo)
        for name in keywords:
            item = bound._routes[name]
            part = None if item.part is None else bound.parts[item.part]
            if isinstance(part, Part) and part.instance is None and (key := bound._came_with(item)):
                twice = f"{name} is given twice: in the scenario's dict and beside it"
                raise InputError(twice if key == item.name else part.conflict(key, item.name))
        return bound

    def varying(self, free: Sequence[str]) -> "Model":
        """The same model, with these parameters free."""
        return Model(self._arguments[0], free, self.fixed, self._arguments[1])

    def without(self, names: Iterable[str]) -> Any:
        """The model as it was given, but with no dict holding a value for these parameters."""
        dropped = {(item.part, item.field) for item in map(self.parameter, names)}
        forms: list[Any] = []
        for index, part in enumerate(self.parts):
            if not isinstance(part, Part):
                forms.append(part.function if isinstance(part, Function) else part.names)
            elif part.instance is not None or not part.given:
                forms.append(part.cls if part.instance is None else part.instance)
            else:
                kept = [k for k in part.given if (index, part.parameters[k].field) not in dropped]
                forms.append({"type": part.cls.type} | {key: part.given[key] for key in kept})
        return forms[0] if len(forms) == 1 else forms

    def __reduce__(self) -> tuple[Any, ...]:
        return Model, (self._arguments[0], self.free, self.fixed, self._arguments[1])

    # Names

    def name_of(self, item: Parameter) -> str:
        """A name that picks a parameter, whatever is given."""
        items = self._owners[item.name]
        is_plain = len(items) == 1 or self._sole_fields.get(item.name) == item
        return item.name if is_plain else f"{item.name}_{item.part}"

    def parameter(self, name: str) -> Parameter:
        """What a name stands for: one of the model's own parameters, or a cosmological one."""
        if name in self.parameters:
            return self.parameters[name]
        if name in self._owners:
            return self._shared(name)
        if name in COSMOLOGICAL:
            return COSMOLOGICAL[name]
        stem, _, index = str(name).rpartition("_")
        for item in self._owners.get(stem, ()) if len(self.parts) > 1 else ():
            if str(item.part) == index:
                return item
        known = [*self.parameters, *COSMOLOGICAL]
        if (plain := re.sub(r"^(log|ln)(10)?_?", "", str(name))) in known:
            raise InputError(
                f"{self.label} has no parameter {name!r}: for a prior that is flat in the "
                f"logarithm, use {{{plain!r}: scipy.stats.loguniform(low, high)}}, with low and "
                "high as values"
            )
        checks.keys(self.label, [name], known)  # which raises, with advice
        raise KeyError(name)

    def _shared(self, name: str) -> Parameter:
        items = self._owners[name]
        free_parts = {self.parameters[key].part for key in self.free if key in self.parameters}
        for picked in (
            [item for item in items if self._is_open(item.part)],
            [item for item in items if self._waits_for(item)],
            [item for item in items if item.part in free_parts and name not in self.free],
        ):
            if len(picked) == 1:
                return picked[0]
        raise InputError(
            f"in a sum, just one part may have {name}; {len(items)} do: name one of "
            + ", ".join(f"{name}_{item.part}" for item in items[:8])
        )

    def _came_with(self, item: Parameter) -> str:
        """The name under which a part brought a value for this parameter's field, if it did."""
        part = self.parts[item.part or 0]
        return next((key for key in part.given if part.parameters[key].field == item.field), "")

    def _waits_for(self, item: Parameter) -> bool:
        field = self.parts[item.part or 0].parameters[item.field]
        return field.required and not self._came_with(item)

    def _is_open(self, index: int | None) -> bool:
        """Whether a part came with its amplitude left out, or zero."""
        part = self.parts[index or 0]
        if part.amplitude not in part.parameters:
            return False
        item = part.parameters[part.amplitude]._replace(part=index)
        key = self._came_with(item)
        return bool(part.given[key] == 0) if key else item.required

    def _is_cosmological(self, name: str) -> bool:
        # A scenario has the cosmology at hand, so a field of the same name is its own affair.
        index = self._routes[name].part
        return index is None or (name in COSMOLOGICAL and isinstance(self.parts[index], Function))

    def _check_routes(self) -> None:
        """Check the fixed values, and that no field is set under two names."""
        setters: dict[tuple[int | None, str], str] = {}
        for name, item in self._routes.items():
            other = setters.setdefault((item.part, item.field), name)
            if other != name:
                part, first = self.parts[item.part or 0], self._routes[other].name
                if first == item.name or not isinstance(part, Part):
                    raise InputError(f"{other} and {name} are the same: give one of them, not both")
                raise InputError(part.conflict(first, item.name))
            if item.kind is float and self.fixed.get(name) is not None and item.part is not None:
                self.fixed[name] = item.number(self.fixed[name], name)

    # What the tools ask

    @property
    def units(self) -> dict[str, str]:
        return {name: self._routes[name].unit for name in self.free}

    @property
    def bounds(self) -> checks.Array:
        items = [self._routes[name] for name in self.free]
        return np.array([[item.low for item in items], [item.high for item in items]], float)

    @property
    def has_scenario(self) -> bool:
        """False for plain spectra such as μ and y, which need no solve."""
        return not any(isinstance(part, Shapes) for part in self.parts)

    @property
    def default_physics(self) -> str:
        """The highest level that a part is known to default to."""
        levels = {part.cls.default_physics for part in self.parts if isinstance(part, Part)}
        return "full" if "full" in levels else "paper"

    def open_parts(self) -> list[int]:
        """The parts that came with their amplitudes left out, or zero."""
        return [index for index in range(len(self.parts)) if self._is_open(index)]

    def _fixed_of(self, index: int | None) -> dict[str, Any]:
        """The fixed values of one part, by its own names."""
        routes = self._routes
        return {routes[key].name: v for key, v in self.fixed.items() if routes[key].part == index}

    def _amplitude_of(self, index: int) -> str:
        """A scenario may choose its amplitude by what it is given, such as a table."""
        part, own = self.parts[index], self._fixed_of(index)
        if isinstance(part, Part):
            given = own if part.instance else part.merged(own)
            if any(part.parameters[key].kind is None for key in given):
                with suppress(InputError):  # it may wait for a free parameter
                    return part.build(own, self.cosmo).amplitude
        return part.amplitude

    @property
    def amplitude(self) -> str:
        """The amplitude of the one part, or of the one open part of a sum; else empty."""
        chosen = [0] if len(self.parts) == 1 else self.open_parts()
        if len(chosen) != 1 or not (field := self._amplitude_of(index := chosen[0])):
            return ""
        for name, item in self._routes.items():
            if (item.part, item.field) == (index, field):
                return name
        known = self.parts[index].parameters
        item = known[checks.choice("amplitude", field, known)]._replace(part=index)
        item = known[self._came_with(item) or self._in_kind(index, field)]._replace(part=index)
        return item.name if self.parameter(item.name) == item else self.name_of(item)

    def _in_kind(self, index: int, field: str) -> str:
        """A field's name in the terms that its part was given in: with a mass goes a share."""
        part = self.parts[index]
        aliases = _aliases(part.cls).values() if isinstance(part, Part) else ()
        cosmic = {alias.replaces: alias.name for alias in aliases if alias.cosmic}
        given = {*part.given, *(item.name for item in self._routes.values() if item.part == index)}
        return field if given.isdisjoint(cosmic.values()) else cosmic.get(field, field)

    def is_amplitude(self, name: str) -> bool:
        """Whether a parameter is the amplitude of its part, or stands for that."""
        item = self.parameter(name)
        return item.part is not None and item.field == self._amplitude_of(item.part)

    def power(self, name: str) -> int:
        """The power of a parameter that its part's small signal goes as; 0 if there is none."""
        index = self.parameter(name).part
        part = None if index is None else self.parts[index]
        if isinstance(part, Part) and self.is_amplitude(name) and not part.cls.saturates:
            return part.cls.amplitude_power
        return int(isinstance(part, Shapes))

    def scaled_part(self, scenario: Scenario) -> int | None:
        """The index of the part whose amplitude alone is free, if its signal goes as a power."""
        if len(self.free) != 1 or not self.power(self.free[0]):
            return None
        item = self._routes[self.free[0]]
        return (
            item.part if not item.replaces and len(scenario._parts()) == len(self.parts) else None
        )

    def value(self, name: str) -> Any:
        """A parameter's value: as fixed, as the model came, or by default. None if it has none."""
        item = self.parameter(name)
        own = self._fixed_of(item.part)
        cosmo = self._cosmology(self.fixed) if self.cosmic else self.cosmo
        if item.part is None or (name in COSMOLOGICAL and name not in own and item.required):
            return _cosmology.read(cosmo, name)
        part = self.parts[item.part]
        if isinstance(part, Part):
            if part.instance is not None:
                part = split(part.instance._changed(own, cosmo), ())[0]
            own = part.merged(own) if isinstance(part, Part) else own
        if item.name in own:
            is_number = item.kind is float and own[item.name] is not None
            return item.number(own[item.name], name) if is_number else own[item.name]
        if isinstance(part, Part) and any(part.parameters[key].field == item.field for key in own):
            return self._converted(item, part, own, cosmo)
        return None if item.default is MISSING else item.default

    def _converted(self, item: Parameter, part: Part, own: dict[str, Any], cosmo: Cosmology) -> Any:
        """The value of an alias whose field is given, or the reverse."""
        known = part.parameters
        numbers = [key for key in own if known[key].kind is float and own[key] is not None]
        fields = {key: known[key].number(own[key]) for key in numbers}
        try:
            for name, alias in _aliases(part.cls).items():
                if name in fields:
                    fields[alias.replaces] = alias.to_field(fields[name], fields, cosmo)
            if item.replaces:
                return _aliases(part.cls)[item.name].from_fields(fields, cosmo)
        except KeyError:  # it depends on another that has no value
            return None
        return fields[item.name]

    # Building

    def _cosmology(self, values: Mapping[str, Any]) -> Cosmology:
        changes = {name: values[name] for name in self._background if name in values}
        return _cosmology.changed(self._arguments[1], changes)

    def require(self) -> None:
        """Raise if a parameter is `missing`."""
        if self.missing:
            part = self.parts[self.parameters[self.missing[0]].part or 0]
            hint = f"; as a model, a function returns a scenario, and {WRAP}"
            raise InputError(
                f"{part.label} needs the parameter {self.missing[0]!r}"
                + hint * isinstance(part, Function)
            )

    def __call__(self, point: Sequence[Any] = ()) -> tuple[Any, Cosmology]:
        """The source and the cosmology at these values of the free parameters.

        The source is a `Scenario`, or for plain spectra a dict of their amplitudes.
        """
        self.require()
        values = self.fixed | dict(zip(self.free, point, strict=True))
        cosmo = self._cosmology(values) if self.cosmic else self.cosmo
        shares: list[dict[str, Any]] = [{} for _ in self.parts]
        for name, value in values.items():
            if (item := self._routes[name]).part is not None:
                shares[item.part][item.name] = value
        built = [part.build(share, cosmo) for part, share in zip(self.parts, shares, strict=True)]
        return built[0] if len(built) == 1 else as_scenario(built), cosmo

    def describe(self) -> dict[str, Any]:
        """The model as plain data, in which a function is only named."""
        taken = {(item.part, item.field) for item in self._routes.values()}
        fixed = {}
        for name, item in self.parameters.items():
            part = self.parts[item.part or 0]
            if isinstance(part, Part) and (item.part, item.field) not in taken:
                given = part.instance._describe() if part.instance else part.given
                value = given.get(item.name, MISSING if self._came_with(item) else item.default)
                if value is not MISSING:
                    fixed[name] = value
        fixed |= {name: value for name, value in self.fixed.items() if name not in self.free}
        return {
            "model": self.label,
            "fixed": {name: _plain(value) for name, value in fixed.items()},
            "cosmo": self.cosmo.to_dict(),
        }


def bind(
    model: Any, keywords: Mapping[str, Any], cosmo: Cosmology | None = None
) -> tuple[Scenario, Cosmology]:
    """The scenario and the cosmology of a model in any form, or None, with these parameters."""
    if not keywords:
        if isinstance(model, Scenario) or model is None:
            cosmo = resolve(cosmo)
            return as_scenario(model)._in(cosmo), cosmo
        if isinstance(model, dict) and "type" in model:
            cosmo = resolve(cosmo)
            return as_scenario(model, cosmo), cosmo
    bound = Model.from_keywords([] if model is None else model, keywords, cosmo)
    if not bound.has_scenario:
        raise InputError(f"{bound.label!r} is a plain spectrum, which has no history to solve")
    return bound()
