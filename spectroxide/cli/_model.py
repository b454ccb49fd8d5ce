"""The scenarios and the cosmology that a command line describes."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from .._util import checks
from .._util.lazy import lazy
from ..cosmology import Cosmology
from ..errors import InputError
from ..injection import Scenario
from ..injection._scenario import SCENARIOS, as_scenario
from . import _values
from ._parameters import fields, flag


@dataclass
class Part:
    """One scenario of a sum, or a shape such as "mu", and the parameters that were typed for it.

    Numbers stay as text, since it depends on the command what they may be.
    """

    name: str
    table: Scenario | None = None
    numbers: dict[str, str] = field(default_factory=dict)
    others: dict[str, Any] = field(default_factory=dict)

    def unfinished(self, numbers: Mapping[str, float]) -> Any:
        """The part with these numbers, for a library call that supplies the rest."""
        values = {**self.others, **numbers}
        if self.name not in SCENARIOS:
            return self.name
        if self.table is not None:
            return self.table.replace(**values) if values else self.table
        if "lifetime" in values and "lifetime" not in fields(self.name):
            lifetime = checks.number("lifetime", values.pop("lifetime"), "s", positive=True)
            values["gamma_x"] = 1 / lifetime
        return {"type": self.name} | values

    def build(self, numbers: Mapping[str, float], cosmo: Cosmology) -> Scenario:
        """The scenario with these numbers, which must be all that it needs."""
        values, cls = self.unfinished(numbers), SCENARIOS[self.name]
        if not (hasattr(cls, "from_mass") and numbers.keys() & {"m_ev", "f_dm"}):
            return as_scenario(values)
        if values.keys() - {"type", *self.others} != {"m_ev", "f_dm", "gamma_x"}:
            raise InputError(
                f"{self.name} by its mass takes just --m-ev, --f-dm and the decay rate"
            )
        del values["type"]
        return cls.from_mass(**values, cosmo=cosmo)


class Slot(NamedTuple):
    """A number that was typed: its part's index, or None for the cosmology, and its text."""

    part: int | None
    name: str
    text: str


@dataclass
class Model:
    """A sum of parts in a cosmology. Numbers go by labels: their names, or ``z_h_0`` if shared."""

    parts: list[Part]
    base: Cosmology
    cosmology: dict[str, str]

    def __post_init__(self) -> None:
        for part in self.parts:
            if {"lifetime", "gamma_x"} <= part.numbers.keys():
                raise InputError("--lifetime is 1/gamma_x: give it or --gamma-x, not both")
            if part.name not in SCENARIOS and len(self.parts) > 1:
                raise InputError(f"the shape {part.name} cannot be in a sum; see --marginalise")

    @lazy
    def slots(self) -> dict[str, Slot]:
        """The numbers that were typed, by their labels, which are those that `sample` uses."""
        uses = Counter(name for part in self.parts for name in fields(part.name))
        uses |= Counter(name for part in self.parts for name in part.numbers)
        slots = {
            f"{name}_{index}" if uses[name] > 1 else name: Slot(index, name, text)
            for index, part in enumerate(self.parts)
            for name, text in part.numbers.items()
        }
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

    def cosmo(self, numbers: Mapping[str, float]) -> Cosmology:
        changes = self.share(None, numbers)
        return self.base.replace(**changes) if changes else self.base

    def scenario(self, numbers: Mapping[str, float], cosmo: Cosmology) -> Scenario:
        parts = enumerate(self.parts)
        return as_scenario([part.build(self.share(i, numbers), cosmo) for i, part in parts])

    def unfinished(self, numbers: Mapping[str, float]) -> Any:
        """The one part or the list of them, which may lack an amplitude or free parameters."""
        parts = [part.unfinished(self.share(i, numbers)) for i, part in enumerate(self.parts)]
        return parts[0] if len(parts) == 1 else parts

    def unit(self, label: str) -> str:
        part, name, _ = self.slots[label]
        if part is not None and (item := fields(self.parts[part].name).get(name)):
            return item.metadata.get("unit", "")
        return {"lifetime": "s", "m_ev": "eV", "T_cmb": "K"}.get(name, "")

    def record(self, numbers: Mapping[str, float]) -> dict[str, Any]:
        """The model with these of its numbers, as plain data for a file."""
        parts = [
            (part.table._describe() if part.table else {"type": part.name})
            | part.others
            | self.share(index, numbers)
            for index, part in enumerate(self.parts)
        ]
        cosmo = self.base.to_dict() | self.share(None, numbers)
        varied = self.cosmology.keys() - numbers.keys()
        return {"injection": parts, "cosmo": {n: v for n, v in cosmo.items() if n not in varied}}
