"""What a command line says of the model, the cosmology and the physics, ready to be bound."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from .._model import Model
from .._util.lazy import lazy
from ..cosmology import Cosmology
from ..cosmology._camb import provenance
from ..errors import InputError
from ..injection import Scenario
from ..injection._scenario import SCENARIOS
from ..physics import Physics
from ..physics.switches import as_physics, describe
from . import _values
from ._parameters import flag


@dataclass
class Part:
    """One scenario of a sum, or a shape such as "mu", and the parameters that were typed for it.

    Numbers stay as text, since it depends on the command what they may be.
    """

    name: str
    table: Scenario | None = None
    numbers: dict[str, str] = field(default_factory=dict)
    others: dict[str, Any] = field(default_factory=dict)

    def form(self, numbers: Mapping[str, float]) -> Any:
        """The part with these numbers, as the library takes a model."""
        values = {**self.others, **numbers}
        if self.name not in SCENARIOS:
            return self.name
        if self.table is not None:
            return self.table.replace(**values) if values else self.table
        return {"type": self.name} | values


class Slot(NamedTuple):
    """A number that was typed: its part's index, or None for the cosmology, and its text."""

    part: int | None
    name: str
    text: str


@dataclass
class Request:
    """A sum of parts in a cosmology. Numbers go by the names that `Model` has for them."""

    parts: list[Part]
    base: Cosmology
    cosmology: dict[str, str]
    level: str | None
    switches: dict[str, Any]

    def __post_init__(self) -> None:
        shapes = [part.name for part in self.parts if part.name not in SCENARIOS]
        if 0 < len(shapes) < len(self.parts):
            raise InputError(f"the shape {shapes[0]} cannot be in a sum; see --marginalise")

    @property
    def has_shapes(self) -> bool:
        return any(part.name not in SCENARIOS for part in self.parts)

    @lazy
    def physics(self) -> Physics:
        """The level that was named, or else the model's own, with the switches that were set."""
        classes = [SCENARIOS[part.name] for part in self.parts if part.name in SCENARIOS]
        usual = "full" if any(cls.default_physics == "full" for cls in classes) else "paper"
        return as_physics(self.level or usual).replace(**self.switches)

    @property
    def options(self) -> dict[str, Any]:
        """The library's argument ``physics``, if anything was said of it."""
        return {"physics": self.physics} if self.level or self.switches else {}

    @property
    def solver_options(self) -> dict[str, Any]:
        """The same for the model. A plain shape is one and the same at either level."""
        if self.has_shapes and self.switches:
            raise InputError(f"{flag(min(self.switches))} has no use for a plain shape")
        return {} if self.has_shapes else self.options

    @lazy
    def slots(self) -> dict[str, Slot]:
        """The numbers that were typed. In a sum, ``z_h_1`` is the ``z_h`` of part 1."""
        slots = {}
        for index, part in enumerate(self.parts):
            for name, text in part.numbers.items():
                label = name
                if len(self.parts) > 1 and not self.has_shapes:
                    bare = Model([item.form({}) for item in self.parts])
                    label = bare.name_of(bare.parameter(f"{name}_{index}"))
                if label in slots:
                    raise InputError(f"{flag(name)} is given twice")
                slots[label] = Slot(index, name, text)
        return slots | {name: Slot(None, name, text) for name, text in self.cosmology.items()}

    def split(
        self, varies: Callable[[str], bool], read: Callable[[str, str], Any]
    ) -> tuple[dict[str, float], dict[str, Any]]:
        """The plain numbers, and what `read` makes of the texts that vary."""
        fixed, varied = {}, {}
        for label, (_, name, text) in self.slots.items():
            if varies(text):
                varied[label] = read(flag(name), text)
            else:
                fixed[label] = _values.number(flag(name), text)
        return fixed, varied

    def numbers(self) -> dict[str, float]:
        """All the numbers, none of which may vary."""
        return self.split(lambda text: False, _values.number)[0]

    def share(self, part: int | None, numbers: Mapping[str, float]) -> dict[str, float]:
        """Those of the numbers that belong to a part, by its own names."""
        slots = {label: self.slots[label] for label in numbers}
        return {slot.name: numbers[label] for label, slot in slots.items() if slot.part == part}

    def form(self, numbers: Mapping[str, float]) -> Any:
        """The one part or the list of them, which may lack an amplitude or free parameters."""
        parts = [part.form(self.share(i, numbers)) for i, part in enumerate(self.parts)]
        return parts[0] if len(parts) == 1 else parts

    def keywords(self, numbers: Mapping[str, float]) -> dict[str, float]:
        """The numbers that `form` does not hold: the cosmology's, and the shapes' amplitudes."""
        return dict(numbers) if self.has_shapes else self.share(None, numbers)

    def bound(self, numbers: Mapping[str, float], free: Sequence[str] = ()) -> Model:
        return Model.from_keywords(self.form(numbers), self.keywords(numbers), self.base, free)

    def cosmo(self, numbers: Mapping[str, float]) -> Cosmology:
        return Model([], (), self.share(None, numbers), self.base).cosmo

    def record(self, numbers: Mapping[str, float]) -> dict[str, Any]:
        """The request with these of its numbers, as plain data for a file."""
        parts = [
            (part.table._describe() if part.table else {"type": part.name})
            | part.others
            | self.share(index, numbers)
            for index, part in enumerate(self.parts)
        ]
        varied = self.cosmology.keys() - numbers.keys()
        if varied:  # then there is no one cosmology
            cosmo = self.base.to_dict() | self.share(None, numbers)
        else:
            cosmo = self.cosmo(numbers).to_dict()
        if self.cosmology.keys() & {"omega_b", "omega_cdm"} and varied:
            varied |= {"Omega_b", "Omega_m"}
        cosmo = {name: value for name, value in cosmo.items() if name not in varied}
        record = {"injection": parts, "cosmo": cosmo, "physics": describe(self.physics)}
        return record | provenance(self.base)
