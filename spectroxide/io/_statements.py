"""Decide a column's unit from all that a file states. What is stated is obeyed or refused.

A header's unit counts most, and so does a clause that is plainly about the column, such as
"column 2 is in Jy/sr". A mention that may or may not be about it is never obeyed.
"""

import enum
import re

from .._storage.decoding import fault
from .._util.warn import warn
from ..errors import InputError, SpectroxideWarning
from . import _columns as col
from . import _units
from ._columns import Column, Scale, key
from ._header import Place
from ._mentions import Mention
from ._reader import Rows

_ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth")
_NUMBERED = re.compile(
    r"\bcol(?:umn|\.)? ?#?(\d+)|\b(\d)(?:st|nd|rd|th)\b|^\W*(\d+) ?[:)]"
    rf"|\b({'|'.join(_ORDINALS)})(?= col| one| is|:)"
)
_FILLER = re.compile(
    "the|an?|all|is|are|in|units?|of|given|expressed|measured|quoted|listed|stated|as|here|holds?|"
    "contains|gives|has|columns?|col|values?|array|data|note|that|axis|actually|really|total|each|"
    "every|its|this|file|table|below"
)
_INTENSITIES = (col.NOISE, col.DELTA_I, col.DELTA_N)


class About(enum.IntEnum):
    """How surely a mention is about a column."""

    ANOTHER = 0
    UNKNOWN = 1  # "the dust's temperature in K"
    LIKELY = 2  # "noise of the mission in K", and "all values are in K"
    PLAINLY = 3  # "the noise is in K"


def _without(words: list[str], names: set[str]) -> list[str]:
    """The words that are no part of any of these names, which may be plural."""
    taken: set[int] = set()
    for start in range(len(words)):
        for end in range(start + 1, min(start + 4, len(words)) + 1):
            name = "".join(words[start:end])
            if name in names or (len(name) > 2 and name.removesuffix("s") in names):
                taken.update(range(start, end))
    return [word for index, word in enumerate(words) if index not in taken]


def _words(text: str) -> list[str]:
    return [word for word in map(key, re.split(r"[\s()\[\]:=]+", text)) if word]


def _about(mention: Mention, place: Place, rows: Rows) -> About:
    column, before = place.column, mention.before.lower()
    numbers = list(_NUMBERED.finditer(before))
    if numbers:
        label = numbers[-1][numbers[-1].lastindex or 0]
        if (int(label) - 1 if label.isdigit() else _ORDINALS.index(label)) != place.position:
            return About.ANOTHER
        before = before[numbers[-1].end() :]
    words = _words(before)
    rest = _without(words, column.keys | set(column.words.split()))
    if all(map(_FILLER.fullmatch, rest)):
        return About.PLAINLY if numbers or rest != words else About.LIKELY
    if numbers or _without(words, {name for name in column.keys if len(name) > 1}) != words:
        return About.LIKELY
    others = {key(re.split(r"[\[(]", name)[0]) for name in rows.names}
    others -= {key(p.column.name) for p in rows.places}
    return About.ANOTHER if _without(words, others) != words else About.UNKNOWN


def _could_apply(mention: Mention, column: Column, about: About, named: bool) -> bool:
    """Whether a column is at times found in such a unit, or with such a meaning.

    `named` says whether the file has a header.
    """
    if mention.kind == "logarithm":
        after = _words(mention.after)[:3]
        is_its = _without(after, column.keys) != after or (column is col.Z and "1+z" in after)
        return is_its or (about > About.UNKNOWN and not after)
    if mention.kind == "prefactor":
        return about > About.UNKNOWN and key(mention.after) in column.keys
    if mention.kind == "unknown unit" and re.match(r"[num]?K\b", mention.text):
        return column in _INTENSITIES or about is About.PLAINLY
    if mention.kind != "unit":
        return {
            col.ONE_PLUS_Z: column is col.Z,
            "scale factor": column is col.Z and (about is About.PLAINLY or not named),
            "other intensity": column in _INTENSITIES and about > About.UNKNOWN,
            "other fraction": column is col.X_E and about > About.UNKNOWN,
            "content": False,
            "other rate": column in (col.DQ_DZ, col.DN_DZ),
            "k/h": column is col.K,
            "multiple": about > About.UNKNOWN,
            "unknown unit": not column.says_nothing(mention.text)
            and about >= (About.LIKELY if column.unit else About.PLAINLY),
        }[mention.kind]
    unit = _units.parse(mention.text)
    if column.unit and column.scale(mention.text):
        return True
    if unit is None or about is About.PLAINLY:
        return about is About.PLAINLY
    if not any(unit.powers):
        return about is About.LIKELY
    mass, length, time = map(unit.power, ("kg", "m", "s"))
    is_energy = (mass, length, time) == (1, 2, -2)
    if column in _INTENSITIES:
        return bool(unit.power("K") or (mass and not is_energy))
    return {
        col.NU: about is About.LIKELY and (is_energy or (mass, length) == (0, 1)),
        col.K: bool(unit.power("h")),
        col.POWER: length == 3 and not mass,
        col.DQ_DZ: bool(mass and time == -3),
        col.DN_DZ: about is About.LIKELY and time == -1,
    }.get(column, False)


def _scale(mention: Mention, column: Column) -> Scale | None:
    return column.scale(mention.text) if mention.kind in ("unit", col.ONE_PLUS_Z) else None


def _relevant(rows: Rows, place: Place) -> list[tuple[About, Mention]]:
    """The mentions that may be about a column. A unit that suits another column is left to it."""
    column, found = place.column, []
    others = [p.column for p in rows.places if p.column.unit and p is not place]
    for mention in rows.mentions:
        about = _about(mention, place, rows)
        suits_other = any(_scale(mention, other) for other in others)
        if about and not suits_other and _could_apply(mention, column, about, bool(rows.names)):
            if mention.kind == col.ONE_PLUS_Z and (rows.names or _words(mention.after)):
                about = min(about, About.LIKELY)  # it would overrule the header's z
            if column is col.K:  # no other unit of a table of k has an h
                about = max(about, About.LIKELY)
            found.append((about, mention))
    return found


def _stated(
    rows: Rows, place: Place, found: list[tuple[About, Mention]]
) -> tuple[str, Scale] | None:
    """The one unit that the header and the plain clauses give."""
    column = place.column
    claims = [m for about, m in found if about is About.PLAINLY]
    if not column.says_nothing(place.unit):
        claims.insert(0, Mention(rows.header_line or 1, "unit", place.unit, "", ""))
    stated = None
    for claim in claims:
        scale = _scale(claim, column)
        if scale is None:
            verb = "is in" if "unit" in claim.kind else "is said to hold"
            raise fault(
                rows.path, claim.line, f"{column.name} {verb} {claim.text!r}: {column.advice}"
            )
        if stated and scale != stated[1]:
            cause = f"{column.name} is given both in {stated[0]} and in {claim.text}"
            raise fault(rows.path, claim.line, cause)
        if re.search(r"MJY|mjy|Mjy", claim.text):
            message = f"{rows.path}: {claim.text} is read as MJy/sr, and not as mJy/sr"
            warn("assumed_unit", message, SpectroxideWarning)
        stated = claim.text, scale
    return stated


def _warn_of_other_content(rows: Rows, place: Place) -> None:
    """A column without a header may be said to hold something that is none of its names."""
    column = place.column
    for mention in rows.mentions:
        if mention.kind == "content" and _about(mention, place, rows) is not About.ANOTHER:
            words = [word for word in _words(mention.text) if not _FILLER.fullmatch(word)]
            if words and _without(words, column.keys | set(column.words.split())) == words:
                said = f"{rows.path}, line {mention.line} says that a column holds {mention.text!r}"
                message = f"{said}; it is read as {column.name}, which a header can confirm"
                warn("assumed_columns", message, SpectroxideWarning)


def speaks_of_units(rows: Rows, *columns: Column) -> bool:
    """Whether the comments have a unit that one of these columns could be in."""
    return any(_scale(mention, column) for mention in rows.mentions for column in columns)


def scale_of(rows: Rows, index: int, given: str | None = None) -> Scale | None:
    """What the caller or the file says of a column's unit. None if neither says anything."""
    place = rows.places[index]
    column, found = place.column, _relevant(rows, place)
    text, scale = _stated(rows, place, found) or ("", None)
    if not (rows.names or found):
        _warn_of_other_content(rows, place)
    if given:
        if scale and scale != column.scale(given):
            raise InputError(f"unit is {given!r}, but {rows.path} gives {column.name} in {text}")
        text, scale = given, column.scale(given)
    if place.unit and not column.unit:  # "[-]" says that it is a pure number
        text, scale = place.unit, scale or Scale()
    differing = [(about, m) for about, m in found if _scale(m, column) != (scale or Scale())]
    agreed = len(differing) < len(found)
    for about, mention in sorted(differing, reverse=True)[:1]:
        convertible = _scale(mention, column) is not None
        said = f"{rows.path}, line {mention.line} mentions {mention.text}"
        if scale is not None:
            if convertible and column.unit and not agreed:
                message = f"{said}, but {column.name} is read in {text}, as is stated"
                warn("assumed_unit", message, SpectroxideWarning)
        elif convertible or (
            about is About.LIKELY and not (rows.names and mention.kind == "logarithm")
        ):
            example = f"'{column.name} [{column.unit or '-'}]'"
            raise InputError(
                f"{said}, but does not tie that to a column: state the unit of {column.name} in "
                f"a header, as in {example}" + f"; {column.advice}" * (not convertible)
            )
        elif column.unit or about is About.LIKELY or not rows.names:
            read = f"in {column.unit}" if column.unit else "as it stands"
            message = f"{said}; {column.name} is read {read}, which a header can confirm"
            warn("assumed_unit", message, SpectroxideWarning)
    return scale or (Scale() if agreed else None)
