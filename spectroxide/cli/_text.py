"""Lay out an answer for people, as JSON and as CSV."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from .._storage import comma_separated, files
from ..physics.switches import Physics, as_physics

_VERSION = 1  # of the formats that only the command writes


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return " -" if math.isnan(value) else f"{value: .4e}"
    return "" if value is None else str(value)


def aligned(rows: Iterable[Sequence[Any]]) -> str:
    """Rows in columns."""
    cells = [[_cell(value) for value in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "".join("  ".join(map(str.ljust, row, widths)).rstrip() + "\n" for row in cells)


def table(records: Sequence[Mapping[str, Any]], names: Sequence[str]) -> str:
    """These entries of each record, under a header."""
    header = [" " * isinstance(records[0][name], float) + name for name in names]  # over the digits
    return aligned([header, *([record[name] for name in names] for record in records)])


def with_unit(name: str, unit: str) -> str:
    return f"{name} [{unit}]" if unit else name


def describe(part: Mapping[str, Any]) -> str:
    """A scenario's plain data in one line."""
    words = [part["type"]]
    for name, value in part.items():
        if isinstance(value, list):
            words.append(f"{name}=<table>")
        elif name != "type" and value is not None:
            words.append(f"{name}={value:g}" if isinstance(value, float) else f"{name}={value}")
    return " ".join(words)


def physics(chosen: Physics) -> str:
    """The nearer level, and the switches that differ from it."""
    level = "full" if chosen.gas else "paper"
    usual = as_physics(level).to_dict()
    return describe({"type": level} | {k: v for k, v in chosen.to_dict().items() if v != usual[k]})


def _plain(value: Any) -> Any:
    """Data for JSON, which has no NaN."""
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, Mapping):
        return {name: _plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def as_json(kind: str, record: Mapping[str, Any]) -> str:
    """The record after the stamp of its format, with a line for each entry."""
    entries = _plain(files.stamp(kind, _VERSION) | dict(record)).items()
    return "{\n" + ",\n".join(f' "{name}": {json.dumps(item)}' for name, item in entries) + "\n}\n"


def as_csv(
    kind: str, names: Sequence[str], rows: Iterable[Iterable[Any]], notes: Mapping[str, Any]
) -> str:
    """A header and rows, and then the stamp and the notes in comments, as in a result's CSV."""
    return comma_separated.as_csv(names, rows, _plain(files.stamp(kind, _VERSION) | dict(notes)))
