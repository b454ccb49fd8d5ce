"""Read cells as numbers, as Python, Fortran and spreadsheets in any locale spell them."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress

import numpy as np

from .._checks import Array
from .._files import PathLike
from ._text import fault

_SIGNS = str.maketrans("−–dD⁻⁺⁰¹²³⁴⁵⁶⁷⁸⁹", "--ee-+0123456789")
_TIMES_TEN = re.compile(r"\s*[x×*·]\s*10(?:\^|\*\*|(?=[⁻⁺⁰¹²³⁴⁵⁶⁷⁸⁹]))|\*\^")
_SPACE_IN_DIGITS = re.compile(r"(?<=\d)[ \xa0\u2009\u202f'’](?=\d{3}(?!\d))")
_BARE_EXPONENT = re.compile(r"(?<=[.,])(\d+)([-+]\d{3})$")  # Fortran drops the E of 1.0E-105
_NUMBER = re.compile(r"[-+]?[.,]?\d[\d.,]*(e[-+]?\d+)?|[-+]?(nan|inf|infinity)", re.IGNORECASE)
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{group}\d{{3}})+(\{mark}\d*)?")
    for mark, group in (".,", ",.")
}


def _tidy(cell: str) -> str:
    cell = _TIMES_TEN.sub("e", cell.strip()).translate(_SIGNS)
    return _BARE_EXPONENT.sub(r"\1e\2", _SPACE_IN_DIGITS.sub("", cell))


def is_number(cell: str) -> bool:
    """Whether a cell is meant as a number, finite or not."""
    return bool(_NUMBER.fullmatch(_tidy(cell)))


def _read(cell: str, mark: str) -> float | None:
    """A tidy cell's value if `mark` is the decimal mark and the other one groups thousands."""
    group = "," if mark == "." else "."
    if group in cell:
        if not _GROUPED[mark].fullmatch(cell):
            return None
        cell = cell.replace(group, "")
    try:
        return None if "_" in cell else float(cell.replace(mark, "."))
    except ValueError:
        return None


def _plain(cells: Sequence[str], mark: str) -> Array | None:
    """The quick way, for a column of finite numbers with no unusual spelling."""
    text = "\n".join(cells)
    if "_" not in text and ("," if mark == "." else ".") not in text:
        with suppress(ValueError):
            text = text.replace(mark, ".").replace("D", "e").replace("d", "e")
            values = np.array(text.split("\n"), dtype=np.float64)
            if np.isfinite(values).all():
                return values
    return None


def _marked(columns: Mapping[str, Sequence[str]]) -> Iterator[tuple[int, str]]:
    """The row and text of each number that has a point or a comma."""
    for row, cells in enumerate(zip(*columns.values(), strict=True)):
        yield from ((row, _tidy(c)) for c in cells if ("." in c or "," in c) and is_number(c))


def _decimal_mark(
    path: PathLike, columns: Mapping[str, Sequence[str]], lines: Sequence[int], usual: str
) -> str:
    """The mark that the cells prove to be decimal, or else the one usual with their delimiter."""
    text = "\n".join("\n".join(cells) for cells in columns.values())
    other = "," if usual == "." else "."
    if other not in text:
        return usual
    if usual not in text:  # one cell that cannot be read the usual way settles it
        doubtful = None
        for row, cell in _marked(columns):
            if _read(cell, usual) is None:
                return other
            doubtful = doubtful or (row, cell)
    else:
        proofs: dict[str, tuple[int, str]] = {}
        doubtful, grouped = None, False
        for row, cell in _marked(columns):
            fits = [mark for mark in ".," if _read(cell, mark) is not None]
            if len(fits) == 1:
                proofs.setdefault(fits[0], (row, cell))
                grouped |= bool(_GROUPED[fits[0]].fullmatch(cell))
            if len(proofs) == 2:
                first_row, first = proofs["," if fits[0] == "." else "."]
                cause = f"{cell!r} and {first!r} in line {lines[first_row]} have different decimal"
                raise fault(path, lines[row], f"{cause} marks: use either points or commas")
        mark = next(iter(proofs), usual)
        if grouped:
            return mark
        group = "," if mark == "." else "."
        doubtful = next((found for found in _marked(columns) if group in found[1]), None)
        usual = mark
    if doubtful is None:
        return usual
    row, cell = doubtful
    raise fault(
        path,
        lines[row],
        f"{cell!r} could be {cell.replace(',', '.')} or {re.sub('[.,]', '', cell)}: save the file "
        "without thousands separators, or with exponents",
    )


def _value(path: PathLike, line: int, name: str, cell: str, mark: str) -> float:
    if not cell.strip():
        raise fault(path, line, f"the cell for {name} is missing")
    value = _read(_tidy(cell), mark)
    if value is None:
        raise fault(path, line, f"{name} is {cell.strip()!r:.40}, which is not a number")
    if not math.isfinite(value):
        raise fault(path, line, f"{name} is {'NaN' if math.isnan(value) else 'infinite'}")
    return value


def parse(
    path: PathLike, columns: Mapping[str, Sequence[str]], lines: Sequence[int], delimiter: str
) -> list[Array]:
    """Finite numbers from named columns of cells, which all share one decimal mark."""
    mark = _decimal_mark(path, columns, lines, "," if delimiter == ";" else ".")
    parsed = []
    for name, cells in columns.items():
        values = _plain(cells, mark)
        if values is None:
            pairs = zip(lines, cells, strict=True)
            values = np.array([_value(path, line, name, cell, mark) for line, cell in pairs])
        parsed.append(values)
    return parsed
