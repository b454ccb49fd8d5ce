"""CSV with notes, in which a spreadsheet finds no formula, whichever its separator."""

import csv
import io
import json
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

from . import files

_BEFORE_FORMULA = re.compile(r'(?:^|(?<=[;\t\r\n]))(?=[\s"]*[-=+@])')
_JSON_STRING = re.compile(r'"(?:[^"\\]|\\.)*"')
_FORMULA_IN_STRING = re.compile(r'([",;] *)([-=+@])')
_DECIMAL_COMMA = re.compile(r"-?\d+,\d+(?:[eE][-+]?\d+)?")
_NOTES = ("# ", '"# ')


def _cell(value: Any) -> Any:
    """An apostrophe marks a cell as text."""
    return _BEFORE_FORMULA.sub("'", value) if isinstance(value, str) else value


def _escaped(string: re.Match[str]) -> str:
    """A JSON string of the same value, with a code for each sign that could start a formula."""
    return _FORMULA_IN_STRING.sub(lambda found: f"{found[1]}\\u{ord(found[2]):04x}", string[0])


def as_csv(names: Sequence[str], rows: Iterable[Iterable[Any]], notes: Mapping[str, Any]) -> str:
    """A header and rows. The notes follow as JSON in comments, so that the header comes first."""
    stream = io.StringIO()
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(map(_cell, names))
    writer.writerows(map(_cell, row) for row in rows)
    for name, value in notes.items():
        stream.write(f"# {name}: {_JSON_STRING.sub(_escaped, files.to_json(value))}\n")
    return stream.getvalue()


def _plain(cell: str) -> str:
    """A cell without the mark of a text, and with numbers and truth values as JSON has them."""
    if _DECIMAL_COMMA.fullmatch(cell):
        return cell.replace(",", ".")
    return cell.lower() if cell in ("TRUE", "FALSE") else cell.removeprefix("'")


def _note(line: str, delimiter: str) -> tuple[str, Any]:
    """A spreadsheet splits a note into cells, pads it, and quotes the cells that have quotes."""
    with suppress(ValueError):
        name, _, value = line.removeprefix("# ").partition(": ")
        return name, json.loads(value)
    cells = next(csv.reader([line], delimiter=delimiter))
    name, _, value = ",".join(map(_plain, cells)).rstrip(",").removeprefix("# ").partition(": ")
    return name, json.loads(value)


def from_csv(text: str) -> tuple[list[str], list[list[str]], dict[str, Any]]:
    """The names, rows and notes that `as_csv` wrote, though a spreadsheet may have saved them."""
    lines = [line for line in text.split("\n") if line.strip(" ,;\t")]
    delimiter = max(",;\t", key="".join(lines[:1]).count)
    notes = dict(_note(line, delimiter) for line in lines if line.startswith(_NOTES))
    table = (line for line in lines if not line.startswith(_NOTES))
    names, *rows = csv.reader(table, delimiter=delimiter)
    names = [name for name in names if name]
    return names, [list(map(_plain, row[: len(names)])) for row in rows], notes
