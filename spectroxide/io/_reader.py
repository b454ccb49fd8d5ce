"""The one reader: from a table in text to columns of numbers, with the line of each row."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._numerics.curve import MAX_ROWS
from .._storage import numerals
from .._storage.decoding import fault
from .._storage.files import PathLike
from .._util.checks import Array
from ..errors import InputError
from ._columns import Column
from ._header import Place, Wanted, find_header, names_all, searched
from ._mentions import Mention, mentions

Row: TypeAlias = tuple[str, ...]

_MAX_PREAMBLE = 1000  # lines that are searched for a header
_MAX_TITLES = 100_000  # lines that are searched for a number
_MAX_MENTIONS = 5000  # of units, in the titles and comments
_MAX_LINE = 100_000  # characters
_SAMPLE = 200  # rows that are searched for the delimiter
# A spreadsheet's failed formula (#N/A) and Fortran's overflow (*****) are no comments.
_COMMENT = re.compile(
    r'"?#(?!(?:N/A|NV|DIV/0!|[A-Z]+[!?])"?\s*(?:[,;\t]|$))|[%!]|//|\*(?!\**[,;\t]|\*{3,}\s+[-+.\d])'
    # The marks of IDL, SQL, C, Mathematica, Grace, IPAC and Fortran may also start a faulty row.
    r"|(?:;+|--+|[/(]\*+|[@\\]|[Cc] )\s*(?:\d+ )?(?!(?i:nan|inf|null|none)\b)[A-Za-z]"
    r"(?!.*(?:;|\d[\s,]+[-+.]?\d))"
)
_TRAILING_COMMENT = re.compile(r"(?<=[\d\s.\"])\s*(?:#(?![A-Z/0]+[!?]|N/A)|(?<=\s)(?:[%!]|//)).*")
_NAME_AND_NUMBER = re.compile(r"[A-Za-z]{3} \d|\d [A-Za-z]{3}")  # such as "Planck 2018"
_FILLER = ' \t\f\xa0,;|"-=+_`'  # all that an empty row or a rule consists of
_SPACE_BETWEEN_NUMBERS = re.compile(r"[\d.]\"?\s+\"?[-+−.\d]")


class Rows(NamedTuple):
    """A file's columns, in the order asked for."""

    path: PathLike
    columns: list[Array]
    places: list[Place]
    lines: NDArray[np.intp]
    header_line: int | None
    names: list[str]  # all the cells of the header
    mentions: list[Mention]  # of units, in titles and comments


def _content(path: PathLike, text: str) -> list[tuple[int, str]]:
    """Numbered lines, without the empty ones."""
    # Counting first refuses a huge file at once. It leaves room for an empty line after each row.
    if text.count("\n") <= 2 * (MAX_ROWS + _MAX_PREAMBLE):
        lines = [item for item in enumerate(text.split("\n"), 1) if item[1].strip(_FILLER)]
        for number, line in lines:
            if len(line) > _MAX_LINE:
                raise fault(path, number, f"longer than the limit of {_MAX_LINE:,} characters")
        if len(lines) <= MAX_ROWS + _MAX_PREAMBLE:
            return lines
    raise InputError(f"{path} has more than the limit of {MAX_ROWS:,} rows")


def _words(line: str) -> list[str]:
    """What could be a line's cells, whatever the delimiter. A comment has none."""
    if _COMMENT.match(line.lstrip()):
        return []
    return re.findall(r'[^\s,;|"]+', _TRAILING_COMMENT.sub("", line[:1000]))


def _is_faulty_row(line: str, row: str) -> bool:
    """Whether a line just above a row of numbers is a row too, and not a title."""
    words, width = _words(line), len(_words(row))
    numbers = [word for word in words if numerals.is_number(word)]
    if len(numbers) == len(words):
        return True
    starts_as_row = numerals.is_number(words[0]) and len(words) <= width  # such as "1000 null"
    if not starts_as_row and all(map(str.isdigit, numbers)) and _NAME_AND_NUMBER.search(line):
        return False
    same_marks = all((mark in line) == (mark in row) for mark in ",;")
    return same_marks and 2 * len(numbers) >= len(words) >= width


def _header_follows(lines: list[tuple[int, str]], index: int, wanted: Wanted) -> bool:
    """Whether a line of numbers, such as counts or a date, stands above the header."""
    for _, line in searched(lines[index + 1 : index + _SAMPLE]):
        if names_all(line, wanted):
            return True
        if any(map(numerals.is_number, _words(line))):
            break
    return False


def _first_row(lines: list[tuple[int, str]], wanted: Wanted) -> int:
    """Where the rows start: after the header if there is one, and else with the numbers."""
    named, reach = False, len(list(searched(lines[:_MAX_PREAMBLE])))
    numeric: list[int] = []  # lines with some number in them, which may be faulty rows
    for index, (_, line) in enumerate(lines):
        found = [numerals.is_number(word) for word in _words(line)]
        if len(found) > 1 and all(found):
            if not named and _header_follows(lines, index, wanted):
                continue
            start = index
            for above in reversed(numeric):
                if not (named or _is_faulty_row(lines[above][1], line)):
                    break
                start = above
            return start
        if index < reach and names_all(line, wanted):
            named, numeric = True, []
        elif any(found):
            numeric.append(index)
            if len(numeric) > _SAMPLE:  # the rows have a column of text
                break
        elif index > _MAX_TITLES:
            break
    return numeric[0] if numeric else len(lines)


def _delimiter(rows: list[str], header: str) -> str:
    """What separates the cells; "" stands for any white space."""
    sample = rows[:: 1 + len(rows) // _SAMPLE]

    def most(found: Sequence[object]) -> bool:
        return 2 * sum(map(bool, found)) >= len(sample)

    for delimiter in ";|":
        if most([delimiter in row for row in sample]):
            return delimiter
    bare = [re.sub(r'"[^"]*"', "0", row) for row in sample]
    if most(["," in row for row in bare]) and (
        not most([_SPACE_BETWEEN_NUMBERS.search(row) for row in bare])
        or all(row.count(",") == header.count(",") and "\t" not in row for row in bare)
    ):
        return ","
    # Tabs that only align the columns vary in number, or come with spaces between numbers.
    tabs = Counter(row.count("\t") for row in rows[len(rows) > 1 and "\t" not in rows[0] :])
    spaced = any(re.search(r"\d +[-+.\d]", row) for row in bare) and "\t" not in header
    return "\t" if len(tabs) == 1 and 0 not in tabs and not spaced else ""


def _split(row: str, delimiter: str) -> list[str]:
    if '"' not in row:
        return row.split(delimiter or None)
    if not delimiter:
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', row)]
    try:
        return next(csv.reader([row], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [row]


def _count_row(path: PathLike, cells: list[Row], lines: list[int]) -> int | None:
    """The row, such as CLASS's ``43 2``, that only counts the rows and the columns."""
    if len(cells) < 3:
        return None
    for index, neighbour in ((0, 1), (-1, -2)):  # it is last if the rows were reversed
        row, beside = ([c for c in cells[i] if c.strip()] for i in (index, neighbour))
        row = row[0].split() if len(row) == 1 else row
        try:
            count, *width = (float(cell.replace(",", ".")) for cell in row)
            value = float(beside[-1].replace(",", ".").replace("D", "e"))
        except (ValueError, IndexError):
            continue
        if not count.is_integer() or (width != [len(beside)] if width else index != 0):
            continue
        right = count == len(cells) - 1
        could_be_data = len(row) == len(beside) and 0.5 <= value <= 8
        if right and not could_be_data:
            return index
        bare = index == 0 and all(cell.strip().isdigit() for cell in row)
        if bare and width and right == could_be_data and len(cells[1]) == len(cells[2]):
            cause = "could be a row, or count the rows and columns"
            if not right:
                cause = f"seems to count the rows and columns, but {len(cells) - 1} rows follow"
            fix = f"Delete it, or write {width[0]:.1f} if it is a row"
            raise fault(path, lines[0], f"'{count:.0f} {width[0]:.0f}' {cause}. {fix}")
    return None


def _trimmed(row: Row) -> Row:
    return row[: max((i + 1 for i, cell in enumerate(row) if cell.strip()), default=0)]


def _columns(path: PathLike, cells: list[Row], lines: list[int]) -> list[Sequence[str]]:
    """Cells by column. Rows may differ in the empty cells at their end, but in nothing else."""
    widths = Counter(map(len, cells))
    if len(widths) > 1:
        cells = [_trimmed(row) for row in cells]
        widths = Counter(map(len, cells))
        width = max(widths, key=lambda count: (widths[count], count))
        for line, row in zip(lines, cells, strict=True):
            if len(row) != width:
                cause = "a cell is missing" if len(row) < width else "there are too many cells"
                raise fault(path, line, f"{cause}: {len(row)}, where other rows have {width}")
    return [[row[i] for row in cells] for i in range(len(cells[0]))]


def _check_width(
    path: PathLike, lines: list[int], width: int, places: list[Place], more: bool
) -> None:
    """Refuse a table without a header unless it is plain which column is which."""
    names = ", ".join(place.column.name for place in places)
    cause = f"the rows have {width} column(s), where {names} are expected"
    if width < len(places):
        raise fault(path, lines[0], cause)
    if len(lines) == len(places) and width > 2 * len(places):
        raise fault(path, lines[0], f"{cause}; if each row is one of them, transpose the table")
    if width > len(places) and not more:
        raise fault(path, lines[0], f"{cause}; name the columns in a header")


def _beside(header: str, names: list[str]) -> str:
    """What a header's line holds beside the names."""
    for name in names:
        header = header.replace(name, " ", 1)
    return header


def read_rows(path: PathLike, text: str, wanted: Wanted, *, more: bool = False) -> Rows:
    """Read the wanted columns, or all if none is named.

    Without a header they stand in the order given, and further ones may follow only if `more`.
    """
    content = _content(path, text)
    start = _first_row(content, wanted)
    preamble, body = content[:start][-_MAX_PREAMBLE:], content[start:]
    lines, rows, comments = [], [], []
    for line, row in body:
        if not row.lstrip()[:1].isdigit() or "#" in row or "%" in row or "!" in row or "//" in row:
            if _COMMENT.match(row.lstrip()):
                comments.append((line, row))
                continue
            if found := _TRAILING_COMMENT.search(row):
                comments.append((line, found[0]))
                row = row[: found.start()]
        lines.append(line)
        rows.append(row)
    if not rows:
        raise InputError(f"{path} has no rows of numbers")
    delimiter = _delimiter(rows, preamble[-1][1] if preamble else "")
    cells = [tuple(_split(row, delimiter)) for row in rows]  # the collector passes over tuples
    if (index := _count_row(path, cells, lines)) is not None:
        del cells[index], lines[index]
    if len(cells) > MAX_ROWS:
        raise InputError(f"{path} has more than the limit of {MAX_ROWS:,} rows")
    every = _columns(path, cells, lines)
    filled = [column for column in every if any(map(str.strip, column))]

    widths = len(filled), len(every)
    header = find_header(path, preamble, wanted, widths, delimiter) if wanted else None
    wanted = wanted or [[Column(f"column {i + 1}")] for i in range(len(filled))]
    in_order = [Place(options[0], i) for i, options in enumerate(wanted)]
    header_line, places, names = header or (None, in_order, [])
    columns = filled if len(names) in (0, len(filled)) else every
    if not header:
        _check_width(path, lines, len(columns), places, more)
    chosen = {place.column.name: columns[place.position] for place in places}
    values = numerals.parse(path, chosen, lines, delimiter)
    prose = [(n, _beside(line, names) if n == header_line else line) for n, line in preamble]
    prose += {
        text: (n, text) for n, text in comments[:_MAX_PREAMBLE] + comments[-_SAMPLE:]
    }.values()
    said = list(islice(mentions(prose), _MAX_MENTIONS + 1))
    if len(said) > _MAX_MENTIONS:
        cause = f"the comments mention units more than the limit of {_MAX_MENTIONS:,} times"
        raise fault(path, said[-1].line, cause)
    return Rows(path, values, places, np.array(lines), header_line, names, said)
