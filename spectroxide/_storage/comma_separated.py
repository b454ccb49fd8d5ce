"""Write CSV in which a spreadsheet finds no formula, whichever separator its locale splits at."""

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from . import files

_BEFORE_FORMULA = re.compile(r'(?:^|(?<=[;\t\r\n]))(?=[\s"]*[-=+@])')
_JSON_STRING = re.compile(r'"(?:[^"\\]|\\.)*"')
_FORMULA_IN_STRING = re.compile(r'([",;] *)([-=+@])')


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
