"""Find the line that names a table's columns, among its titles and comments."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

from .._storage.decoding import fault
from .._storage.files import PathLike
from .._util.warn import warn
from ..errors import SpectroxideWarning
from . import _units
from ._columns import COLUMNS, Column, key

Wanted: TypeAlias = Sequence[Sequence[Column]]  # for each column, the quantities that it may be

_LEAD = re.compile(
    r"^[\s#%!*\"]*?[#%!*]+\s*|^\s*(?://|--+ |;+(?!.*;)|[/(]\*+)\s*|\*[/)]\s*$"
    r"|\b(?:the )?columns(?: are:?|:)",
    re.IGNORECASE,
)
_OUTSIDE_BRACKETS = r"(?![^\[(]*[\])])"
_NUMBERED = re.compile(r"(?:^|\s)(?:\d+[:)]|\(\d+\))")
_ONE_COLUMN = re.compile(r"col(?:umn|\.)?\s*(\d+)\s*[:=]\s*(.+)", re.IGNORECASE)
_CONTAINS = re.compile(r"\bcontains? \((.*)\)\s*$")  # CLASS's "lines must contain (z,f(z))"
_PROSE = {"vs", "versus", "against", "of", "for", "at", "by", "per", "proportional"}
_TITLE = re.compile(
    r"\b(?:my|the|tables?|data|file|model|history|values|test|example|sample|curve|run|results?"
    r"|spectrum|spaced|grid|output|input)\b|(?:^|\s)\d+(?:\s|$)",
    re.IGNORECASE,
)
_WORDS = {"rate", "noise", "power", "source", "error", "sigma", "heat"}  # as likely in a title
_LONGEST = 5000  # characters of a line
_SEARCHED = 20_000  # characters of all the lines in which a header is looked for


class Place(NamedTuple):
    """Where a quantity stands in a row, and what the header says of its unit."""

    column: Column
    position: int
    unit: str = ""


def _words(text: str, wanted: Wanted) -> list[str]:
    """Split at spaces, but keep a unit with its name, and a name of several words together."""
    words = re.split(rf"\s+(?![\s\[(]){_OUTSIDE_BRACKETS}", text.strip())
    words, cells = [word for word in words if word.lower() != "and"], []
    while words:
        count = next(
            (
                count
                for count in (4, 3, 2)
                if not any(_known(word, wanted) for word in words[1:count] if len(key(word)) < 3)
                and _known(" ".join(words[:count]), wanted)
            ),
            1,
        )
        cells.append(" ".join(words[:count]))
        del words[:count]
    return cells


def _known(cell: str, wanted: Wanted) -> bool:
    return any(column.match(cell) is not None for options in wanted for column in options)


def _is_numbered(line: str) -> bool:
    """Whether the names are as in CLASS's "1:z  2:x_e"."""
    return len(_NUMBERED.findall(line)) > 1


def _splittings(line: str, wanted: Wanted) -> Iterator[list[str]]:
    """The ways in which a line could be a list of names. It need not share the rows' delimiter."""
    text = _LEAD.sub("", line[:_LONGEST])
    if listed := _CONTAINS.search(text):
        text = listed[1]
    if _is_numbered(text):
        yield _NUMBERED.split(text)[1:]
    for part in dict.fromkeys([text, text.partition("#")[0]]):
        for delimiter in ";\t,|":
            if delimiter in part:
                cells = re.split(re.escape(delimiter) + _OUTSIDE_BRACKETS, part)
                yield cells
                yield [cell for cell in cells if key(cell)]
        yield re.split(r"\s{2,}(?![\s\[(])", part.strip())
        yield _words(part, wanted)


def _places(cells: list[str], wanted: Wanted) -> list[list[Place]]:
    """For each wanted column, the cells that name it. Its own name wins over another."""
    found = []
    for options in wanted:
        places: list[Place] = []
        for column in options:
            units = enumerate(map(column.match, cells))
            places = places or [Place(column, i, unit) for i, unit in units if unit is not None]
        exact = [place for place in places if key(cells[place.position]) == key(place.column.name)]
        usable = [place for place in places if place.column.scale(place.unit)]
        found.append(exact or usable or places)
    return found


def names_all(line: str, wanted: Wanted) -> bool:
    """Whether a line names every wanted column."""
    return bool(wanted) and any(all(_places(c, wanted)) for c in _splittings(line, wanted))


def searched(lines: Iterable[tuple[int, str]]) -> Iterator[tuple[int, str]]:
    """The first of some numbered lines: as many as are worth searching for a header."""
    left = _SEARCHED
    for number, line in lines:
        yield number, line
        if (left := left - min(len(line), _LONGEST)) < 0:
            return


def _candidates(
    preamble: Sequence[tuple[int, str]], wanted: Wanted
) -> Iterator[tuple[int, list[str]]]:
    """Possible headers and their lines, nearest to the rows first."""
    for number, line in searched(reversed(preamble)):
        yield from ((number, cells) for cells in _splittings(line, wanted))
    listed = [(n, found) for n, line in preamble if (found := _ONE_COLUMN.search(line))]
    if listed and [int(found[1]) for _, found in listed] == list(range(1, len(listed) + 1)):
        yield listed[0][0], [found[2] for _, found in listed]


def _units_below(preamble: Sequence[tuple[int, str]], header_line: int, width: int) -> list[str]:
    """The row of units that stands between a header and its rows, or else blanks."""
    below = [line for number, line in preamble if number > header_line]
    for line in below[:3]:  # IPAC's tables have a row of types before it
        is_row = len(below) == 1 and ("[" in line or not _LEAD.match(line))
        bare = _LEAD.sub("", line)
        for cells in [*_splittings(line, []), bare.strip("| ").split("|"), bare.split()]:
            units = [re.sub(r"^\(([^()]*)\)$", r"\1", cell.strip(' "[]')) for cell in cells]
            named = [unit for unit in units if key(unit)]
            if len(cells) == width and (is_row or (named and all(map(_units.parse, named)))):
                return units
    return [""] * width


def _is_symbol(cell: str) -> bool:
    """A symbol such as z marks a header, while a word such as "Heating" may start a title."""
    return len(key(cell)) <= 6 and key(cell) not in _WORDS


def _is_other_table(cells: list[str]) -> bool:
    """Whether this is the header of a table of another kind."""
    return any(map(_is_symbol, cells)) and all(_known(cell, [COLUMNS]) for cell in cells)


def _is_title(line: str, cells: list[str], delimiter: str) -> bool:
    """Whether a line that lacks a wanted name is prose, though it has as many cells as the rows."""
    if delimiter and delimiter in line:
        first, *rest = _LEAD.sub("", line).split(delimiter)
        if " " in first.strip() and not any(map(key, rest)):  # as a spreadsheet pads a title
            return True
        if not any(" " in cell.strip() for cell in cells):
            return False
    return bool(_TITLE.search(re.sub(r"[\[(].*?[\])]", "", " ".join(cells))))


def _could_be_names(line: str, delimiter: str) -> bool:
    """Whether a line is laid out as a header is, and not as "Source: CLASS" or a title in a CSV."""
    if re.search(r"\w: | in ", _LEAD.sub("", line)):
        return False
    return not delimiter.strip() or delimiter in line or bool(_LEAD.match(line))


def find_header(
    path: PathLike,
    preamble: Sequence[tuple[int, str]],
    wanted: Wanted,
    widths: tuple[int, int],
    delimiter: str,
) -> tuple[int, list[Place], list[str]] | None:
    """The header's line, the wanted columns, and all its cells. None if there is no header.

    `widths` counts the rows' columns without and with those that are empty.
    """
    listing = ", ".join(" or ".join(column.name for column in options) for options in wanted)
    error, concern, texts = None, None, dict(preamble)
    for number, cells in _candidates(preamble, wanted):
        found, keys = _places(cells, wanted), {key(cell) for cell in cells}
        shown = ", ".join(repr(cell.strip()) for cell in cells)
        line = texts[number]
        parted = (bool(delimiter) and delimiter in line) or _is_numbered(line)
        if keys & _PROSE or any(cell.rstrip().endswith("=") or " = " in cell for cell in cells):
            continue
        if len(cells) not in widths:
            if all(found) and len(cells) <= len(wanted) + 1 and not _TITLE.search(" ".join(cells)):
                cause = f"the header names {len(cells)} columns, but the rows have {widths[0]}"
                error = error or fault(path, number, cause)
            elif all(found) and (order := [p.position for p, *_ in found]) != sorted(order):
                concern = (
                    concern or f"{path}, line {number} has the names in another order, in prose"
                )
        elif all(found):
            for first, *others in found:
                if others:
                    raise fault(path, number, f"two of the columns {shown} are {first.column.name}")
            units = _units_below(preamble, number, len(cells))
            places = [p._replace(unit=p.unit or units[p.position]) for p, *_ in found]
            return number, places, cells
        elif _is_title(line, cells, delimiter):
            continue
        elif _is_other_table(cells) or any(
            parted or _is_symbol(cells[p.position]) for places in found for p in places
        ):
            missing = wanted[found.index([])][0].name
            cause = f"the columns are {shown:.200}, and none is {missing}: name them {listing}"
            error = error or fault(path, number, cause)
        elif number == preamble[-1][0] and "" not in keys and _could_be_names(line, delimiter):
            concern = concern or f"{path}, line {number}: {shown:.200} are not names of columns"
    if error:
        raise error
    if concern and widths[0] == len(wanted):
        warn("assumed_columns", f"{concern}, so the rows are read as {listing}", SpectroxideWarning)
    return None
