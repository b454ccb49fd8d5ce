"""Read cells as numbers, as Python, Fortran and spreadsheets in any locale spell them."""

import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np

from .._util.checks import Array
from .decoding import fault
from .files import PathLike

_SIGNS = str.maketrans("−–dD", "--ee")
_TIMES_TEN = re.compile(r"\s*[x×*·]\s*10(?:\^|\*\*|(?=[⁻⁺⁰¹²³⁴⁵⁶⁷⁸⁹]))|\*\^")
_SPACE_IN_DIGITS = re.compile(r"(?<=\d)[ '’](?=\d{3}(?!\d))")
_BARE_EXPONENT = re.compile(r"(?<=[.,])(\d+)([-+]\d{3})$")  # Fortran drops the E of 1.0E-105
_NUMBER = re.compile(r"[-+]?[.,]?\d[\d.,]*(e[-+]?\d+)?|[-+]?(nan|inf|infinity)", re.IGNORECASE)
_DATE = re.compile(r"\d\d?\.\d\d?\.\d+")
_TWO_GROUPS = re.compile(r"\.\d{3}\.|,\d{3},")
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{group}\d{{3}})+(\{mark}\d*)?")
    for mark, group in (".,", ",.")
}


def _tidy(cell: str) -> str:
    cell = unicodedata.normalize("NFKC", _TIMES_TEN.sub("e", cell.strip())).translate(_SIGNS)
    return _BARE_EXPONENT.sub(r"\1e\2", _SPACE_IN_DIGITS.sub("", cell))


def is_number(cell: str) -> bool:
    """Whether a cell is meant as a number, finite or not."""
    return bool(_NUMBER.fullmatch(_tidy(cell))) and not _DATE.fullmatch(cell)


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


def _decimal_mark(
    path: PathLike, columns: Mapping[str, Sequence[str]], lines: Sequence[int], usual: str
) -> str:
    """The mark that decides a cell such as 1,250: the one that other cells show to be decimal."""
    other = "," if usual == "." else "."
    text = "\n".join("\n".join(cells) for cells in columns.values())
    has_groups = _TWO_GROUPS.search(text)  # 2.000.000 makes every 1.000 ambiguous
    if other not in text and not has_groups:
        return usual
    one_mark = usual not in text and not has_groups
    decimal, grouped = set(), False
    doubtful: dict[str, tuple[int, str]] = {}
    for line, *cells in zip(lines, *columns.values(), strict=True):
        for cell in map(_tidy, cells):
            fits = [mark for mark in ".," if _read(cell, mark) is not None]
            if len(fits) == 1:
                decimal.add(fits[0])
                grouped |= bool(_GROUPED[fits[0]].fullmatch(cell))
            elif fits and (found := re.search("[.,]", cell)):
                doubtful.setdefault(found[0], (line, cell))
        if one_mark and decimal == {other}:
            return other
    for sign, (line, cell) in doubtful.items():
        if len(decimal) == 2 or not (grouped or sign in (decimal or {usual})):
            readings = f"{cell.replace(',', '.')} or {cell.replace(sign, '')}"
            fix = "save the file with one decimal mark and no thousands separators"
            raise fault(path, line, f"{cell!r} could be {readings}: {fix}")
    return other if decimal == {other} else usual


def _value(path: PathLike, line: int, name: str, cell: str, mark: str) -> float:
    if not cell.strip():
        raise fault(path, line, f"the cell for {name} is missing")
    readings = (_read(_tidy(cell), either) for either in (mark, ".", ","))
    value = next((value for value in readings if value is not None), None)
    if value is None:
        raise fault(path, line, f"{name} is {cell.strip()!r:.40}, which is not a number")
    if not math.isfinite(value):
        raise fault(path, line, f"{name} is {'NaN' if math.isnan(value) else 'infinite'}")
    return value


def parse(
    path: PathLike, columns: Mapping[str, Sequence[str]], lines: Sequence[int], delimiter: str
) -> list[Array]:
    """Finite numbers from named columns of cells."""
    mark = _decimal_mark(path, columns, lines, "," if delimiter == ";" else ".")
    parsed = []
    for name, cells in columns.items():
        values = _plain(cells, mark)
        if values is None:
            pairs = zip(lines, cells, strict=True)
            values = np.array([_value(path, line, name, cell, mark) for line, cell in pairs])
        parsed.append(values)
    return parsed
