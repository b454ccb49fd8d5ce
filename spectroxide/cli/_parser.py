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
from .._util import checks
from ..errors import InputError
from ..injection._scenario import SCENARIOS
from . import _values
from ._model import Model, Part
from ._output import input_file
from ._parameters import (
    COSMOLOGY_NUMBERS,
    COSMOLOGY_WORDS,
    PRESETS,
    TABLES,
    flag,
    is_typable,
    parameters,
    write_cosmology,
    write_scenarios,
)

_ALIASES = {
    "cosmo": "cosmology",
    "photon_source_table": "photon_table",
    "power": "power_table",
    "z_injections": "z_h",
}
_COSMOLOGY = (*COSMOLOGY_NUMBERS, *COSMOLOGY_WORDS)


def _find(key: str, known: Collection[str]) -> str | None:
    """The known name that a key spells, in any letter case if that leaves no doubt."""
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
        self.joinable = False  # whether a table and a name may still turn out to be one part

    def parse(self) -> Model:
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
            if part.table is None and not is_typable(part.name):
                tables = [flag(key) for key, item in TABLES.items() if item.scenario == part.name]
                raise InputError(f"{part.name} needs {tables[0] if tables else 'Python'}")
        return self._model()

    def _name(self, word: str) -> None:
        if not word[:1].isalpha() or (self.parts and not self.command.implied):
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
        negated = _find(key.removeprefix("no_"), own) if key.startswith("no_") else None
        if negated and text is None and own[negated].kind is bool:
            key, text = negated, "false"
        key = key if key in own else _ALIASES.get(key, key)
        if owner and (name := _find(key, own)):
            self._parameter(owner, name, own[name].kind, text)
        elif key.startswith("omega_"):
            raise InputError(
                f"{flag(key)} would be the physical density ω = Ωh²; the options are --Omega-b "
                "and --Omega-m, which are shares Ω of the critical density"
            )
        elif name := _find(key, _COSMOLOGY):
            _set(self.cosmology, name, self._text(name, text))
        elif key in self.tables:
            self._table(key, self._text(key, text))
        else:
            raise self._unknown(key, owner, own)

    def _parameter(self, owner: str, name: str, kind: type, text: str | None) -> None:
        if not self.parts:  # it came before its scenario's name
            ahead = [word for word in self.words if word.replace("-", "_") == owner]
            if ahead:
                self.words.remove(ahead[0])
            self._name(owner)
        part = self.parts[-1]
        if kind is float:
            _set(part.numbers, name, self._text(name, text))
        elif kind is bool:
            stated = text is not None or (self.words and _values.is_truth(self.words[0]))
            _set(part.others, name, not stated or _values.truth(flag(name), self._text(name, text)))
        elif kind is int:
            value = _values.number(flag(name), self._text(name, text))
            _set(part.others, name, checks.integer(flag(name), value))
        else:
            _set(part.others, name, self._text(name, text))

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
        known = [*map(flag, [*own, *_COSMOLOGY, *self.tables])]
        known += [name for item in self.command.params for name in item.opts if name[:2] == "--"]
        hint = checks.suggestion(flag(key)[2:], [name[2:] for name in known])  # all share the --
        hint = hint.replace("'", "'--", 1) if hint[-1] == "?" else "see --help"
        return InputError(f"no option {flag(key)}: {hint}")

    def _model(self) -> Model:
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
        return Model(self.parts, base, self.cosmology)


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
    """A command whose function gets a `Model` as ``model``.

    `shapes` are further names that it takes in place of a scenario, with their parameters.
    `implied` owns parameters that come without any name; with None, no scenario is taken.
    """

    ignore_unknown_options = True

    def __init__(
        self,
        *args: Any,
        shapes: dict[str, Any] | None = None,
        implied: str | None = "single_burst",
        **rest: Any,
    ) -> None:
        super().__init__(*args, **rest)
        self.shapes, self.implied = shapes or {}, implied
        usage = "[SCENARIO [--PARAMETER VALUE]...]..." if implied else f"[{'|'.join(self.shapes)}]"
        self.params.append(
            click.Argument(["model"], nargs=-1, type=click.UNPROCESSED, metavar=usage)
        )

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        ctx.meta["named"] = [name for name in SCENARIOS if {name, name.replace("_", "-")} & {*args}]
        rest = super().parse_args(ctx, _bind_negatives(args))
        ctx.params["model"] = _Parser(self, ctx.params["model"]).parse()
        return rest

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        write_cosmology(formatter)
        if self.implied:
            write_scenarios(formatter, ctx.meta.get("named", []))
