"""Read a model from the words that click leaves over.

Which options exist depends on the scenario before them, and one may come once for each part of a
sum. click cannot express that.
"""

import os
import re
from collections import deque
from collections.abc import Collection, Sequence
from typing import Any

import click

from .. import io
from .._model import COSMOLOGICAL, Parameter
from .._util import checks
from .._util.warn import warn
from ..errors import InputError, SpectroxideWarning
from ..injection._scenario import SCENARIOS
from . import _values
from ._data import bind_foregrounds
from ._output import input_file
from ._parameters import (
    COSMOLOGY_WORDS,
    PHYSICS,
    PRESETS,
    TABLES,
    flag,
    is_typable,
    parameters,
    write_background,
    write_scenarios,
)
from ._request import Part, Request

_ALIASES = {
    "cosmo": "cosmology",
    "photon_source_table": "photon_table",
    "power": "power_table",
    "z_injections": "z_h",
}
_COSMOLOGY = (*COSMOLOGICAL, *COSMOLOGY_WORDS)
_LARGEST_OMEGA_B = 0.035  # an ω_b above this is likelier to be an Ω_b


def _find(key: str, known: Collection[str]) -> str | None:
    """The known name that a key spells, in any letter case if just one matches."""
    matches = [key] if key in known else [name for name in known if name.lower() == key.lower()]
    return matches[0] if len(matches) == 1 else None


class _Parser:
    """Words, from left to right. A parameter belongs to the scenario that was named last."""

    def __init__(self, command: "ModelCommand", words: Sequence[str]) -> None:
        self.command, self.words = command, deque(words)
        self.names = [*(SCENARIOS if command.implied else ()), *command.shapes]
        self.tables = TABLES if command.implied else {}
        self.parts: list[Part] = []
        self.cosmology: dict[str, str] = {}
        self.physics: dict[str, Any] = {}
        self.joinable = False  # whether a table and a name may still turn out to be one part

    def parse(self) -> Request:
        while self.words:
            word = self.words.popleft()
            if word == "+":
                self.joinable = False
            elif word.startswith("--") or "=" in word:
                key, equals, text = word.removeprefix("--").partition("=")
                self._option(key.replace("-", "_"), text if equals else None)
            else:
                self._name(word)
        for part in self.parts:
            if part.table is None and part.name in SCENARIOS and not is_typable(part.name):
                tables = [flag(key) for key, item in TABLES.items() if item.scenario == part.name]
                raise InputError(f"{part.name} needs {tables[0] if tables else 'Python'}")
        return self._request()

    def _name(self, word: str) -> None:
        if not (word[:1].isalpha() and self.names) or (self.parts and not self.command.implied):
            hint = "; a list is written A,B,C with no spaces" * word[:1].isdigit()
            raise InputError(f"unexpected argument {word!r}{hint}")
        if os.path.isfile(word) and word not in self.names:
            options = ", ".join(map(flag, [*self.tables, "ionization_table"]))
            raise InputError(f"the file {word} needs an option before it, such as {options}")
        what = "scenario" if self.command.implied else "kind"
        name = checks.choice(what, word.replace("-", "_"), self.names)
        if self.joinable and self.parts[-1].name == name and self.parts[-1].table is not None:
            self.joinable = False
        else:
            self.parts.append(Part(name))
            self.joinable = True

    def _text(self, name: str, text: str | None) -> str:
        if text is not None:
            return text
        if not self.words or self.words[0].startswith("--"):
            raise InputError(f"{flag(name)} needs a value")
        return self.words.popleft()

    def _owner(self) -> str | None:
        """The scenario that a parameter would now belong to."""
        if self.parts:
            return self.parts[-1].name
        ahead = (word.replace("-", "_") for word in self.words)
        return next((word for word in ahead if word in self.names), self.command.implied)

    def _option(self, key: str, text: str | None) -> None:
        owner = self._owner()
        own = parameters(owner) if owner in SCENARIOS else {}
        if owner in self.command.shapes:
            own = self.command.shapes[owner]
        known = PHYSICS | own
        negated = _find(key.removeprefix("no_"), known) if key.startswith("no_") else None
        if negated and text is None and known[negated].kind is bool:
            key, text = negated, "false"
        key = key if key in own else _ALIASES.get(key, key)
        if key == "power_table" and owner == "tensor_damping" and (self.joinable or not self.parts):
            key = "tensor_table"
        if owner and (name := _find(key, own)):
            self._parameter(owner, own[name], text)
        elif key in PHYSICS:
            _set(self.physics, key, self._value(PHYSICS[key], text))
        elif key.startswith("omega_") and key not in COSMOLOGICAL:
            raise InputError(
                f"{flag(key)} would be a physical density ω = Ωh². The options are --omega-b and "
                "--omega-cdm, or the shares of the critical density, --Omega-b and --Omega-m"
            )
        elif name := _find(key, _COSMOLOGY):
            _set(self.cosmology, name, self._text(name, text))
        elif key in self.tables:
            self._table(key, self._text(key, text))
        else:
            raise self._unknown(key, owner, own)

    def _parameter(self, owner: str, item: Parameter, text: str | None) -> None:
        if not self.parts:  # it came before its scenario's name
            ahead = [word for word in self.words if word.replace("-", "_") == owner]
            if ahead:
                self.words.remove(ahead[0])
            self._name(owner)
        part = self.parts[-1]
        if item.kind is float:
            _set(part.numbers, item.name, self._text(item.name, text))
        else:
            _set(part.others, item.name, self._value(item, text))

    def _value(self, item: Parameter, text: str | None) -> Any:
        option = flag(item.name)
        if item.kind is bool:
            stated = text is not None or (self.words and _values.is_truth(self.words[0]))
            return not stated or _values.truth(option, self._text(item.name, text))
        text = self._text(item.name, text)
        if item.kind is str:
            return checks.choice(option, text, item.choices) if item.choices else text
        value = _values.number(option, text)
        return checks.integer(option, value) if item.kind is int else value

    def _table(self, key: str, path: str) -> None:
        name, table = TABLES[key].scenario, TABLES[key].read(input_file(path))
        if self.joinable and self.parts[-1].name == name and self.parts[-1].table is None:
            self.parts[-1].table, self.joinable = table, False
        else:
            self.parts.append(Part(name, table))
            self.joinable = True

    def _unknown(self, key: str, owner: str | None, own: Collection[str]) -> InputError:
        takers = [name for name in self.names if name in SCENARIOS and key in parameters(name)]
        if takers:
            place = f"not of {owner}" if self.parts else "which must be named"
            return InputError(f"{flag(key)} is a parameter of {' and '.join(takers)}, {place}")
        if key in ("scenario", "injection", "type", "model"):
            return InputError(
                f"no option {flag(key)}: name it alone, as in: single_burst --z-h 1e5"
            )
        known = [*map(flag, [*own, *_COSMOLOGY, *PHYSICS, *self.tables])]
        known += [name for item in self.command.params for name in item.opts if name[:2] == "--"]
        hint = checks.suggestion(flag(key)[2:], [name[2:] for name in known])  # all share the --
        hint = hint.replace("'", "'--", 1) if hint[-1] == "?" else "see --help"
        return InputError(f"no option {flag(key)}: {hint}")

    def _request(self) -> Request:
        preset, history, table = (self.cosmology.pop(name, None) for name in COSMOLOGY_WORDS)
        base = PRESETS[
            checks.choice("cosmology", "default" if preset is None else preset, PRESETS)
        ]()
        if table is not None and history is not None:
            raise InputError("--ionization-table takes the place of --ionization: give one of them")
        if table is not None:
            base = base.replace(ionization=io.read_ionization(input_file(table)))
        elif history is not None:
            base = base.replace(ionization=history)
        _check_baryons(self.cosmology.get("omega_b", ""))
        level = self.physics.pop("physics", self.command.physics)
        table = self.physics.pop("f_eff_table", None)
        if table is not None:
            if "f_eff" in self.physics:
                raise InputError("--f-eff-table takes the place of --f-eff: give one of them")
            self.physics["f_eff"] = io.read_efficiency(input_file(table))
        return Request(self.parts, base, self.cosmology, level, self.physics)


def _check_baryons(text: str) -> None:
    """The two ways to give the density differ by one letter's case."""
    is_number = text and not (_values.is_axis(text) or _values.is_prior(text))
    if is_number and _values.number("--omega-b", text) > _LARGEST_OMEGA_B:
        message = f"--omega-b {text} is the physical density ω = Ωh²; for Ω itself, give --Omega-b"
        warn("implausible_density", message, SpectroxideWarning)


def _set(values: dict[str, Any], name: str, value: Any) -> None:
    if name in values:
        raise InputError(f"{flag(name)} is given twice; for a sum, name each scenario")
    values[name] = value


def _bind_negatives(words: list[str]) -> list[str]:
    """Join an option and its negative value: click would find the option -o in -2:-1:5:log."""
    bound: list[str] = []
    for word in words:
        if bound and re.fullmatch(r"--[^=]+", bound[-1]) and re.match(r"-[\d.]", word):
            bound[-1] += f"={word}"
        else:
            bound.append(word)
    return bound


class ModelCommand(click.Command):
    """A command whose function gets a `Request` as ``request``.

    `shapes` are further names that it takes in place of a scenario, with their parameters.
    `implied` owns parameters that come without any name; with None, no scenario is taken.
    `physics` is the level to use if none is named, in place of the scenario's own.
    """

    ignore_unknown_options = True

    def __init__(
        self,
        *args: Any,
        shapes: dict[str, Any] | None = None,
        implied: str | None = "single_burst",
        physics: str | None = None,
        **rest: Any,
    ) -> None:
        super().__init__(*args, **rest)
        self.shapes, self.implied, self.physics = shapes or {}, implied, physics
        words = f"[{'|'.join(self.shapes)}]" * bool(self.shapes)
        usage = "[SCENARIO [--PARAMETER VALUE]...]..." if implied else words or " "
        self.params.append(
            click.Argument(["request"], nargs=-1, type=click.UNPROCESSED, metavar=usage)
        )

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        ctx.meta["named"] = [name for name in SCENARIOS if {name, name.replace("_", "-")} & {*args}]
        rest = super().parse_args(ctx, _bind_negatives(bind_foregrounds(args)))
        ctx.params["request"] = _Parser(self, ctx.params["request"]).parse()
        return rest

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        write_background(formatter, self.physics)
        if self.implied:
            write_scenarios(formatter, ctx.meta.get("named", []))
