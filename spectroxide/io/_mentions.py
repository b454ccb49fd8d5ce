"""Find where titles and comments speak of a unit, or of what a column holds."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from . import _units
from ._columns import ONE_PLUS_Z
from ._units import ATOM, EXPONENT, NUMBER

_LONGEST = 1000  # characters of a line
_CONTEXT = 120  # characters on either side of a mention
_FACTOR = rf"(?:{ATOM})(?![A-Za-z])(?:{EXPONENT})?(?![\d=]| =)"
_JOINT = rf"(?:\)(?:{EXPONENT})?)?[ .*]?/? ?\(?"
_UNIT = re.compile(
    rf"(?<![A-Za-z\d.^])(?:(?P<number>{NUMBER})[ *]?)?(?P<unit>(?:/ ?)?\(?(?:h(?=Mpc))?{_FACTOR}"
    rf"(?:{_JOINT}{_FACTOR})*(?:\)(?:{EXPONENT})?)?)"
)
_POWER_OF_TEN = r"(?:10\^|1\.?0?[eEdD])[-+]?\d+"
_BEFORE_UNIT = re.compile(r"(?:\bin|\bunits?(?: of| is| are| ?[:=])?|\[| \(|^\() ?$", re.IGNORECASE)
_UNITS_OF = re.compile(r"\bunits?(?: of| ?[:=]) ?(?![ \[(]*!)", re.IGNORECASE)
_BARE_SCALE = re.compile(rf"(?:(?<=\bin )|(?<=[\[(])){_POWER_OF_TEN}(?= ?(?:[\])]|$))")
_GOES_ON = re.compile(rf" ?(?:[*^] ?\S+|/(?! ?(?:chan|band|bin)) ?\S+|sqrt\S*|x? ?{_POWER_OF_TEN})")
_LIKE_A_UNIT = re.compile(rf"\bin (\S{{0,20}}?(?:/(?:{ATOM})(?![A-Za-z.])|(?:{ATOM})\^)\S*)")
_COLUMN_IS = re.compile(
    r"\b(?:col(?:umn|\.)? ?\d+|(?:first|second|third|\d(?:st|nd|rd)) col(?:umn|\.)?)"
    r" ?(?:[:=]|is\b|holds\b|contains\b|gives\b) ?(?=\S)",
    re.IGNORECASE,
)
_ECSV = re.compile(r"\{name: ([^,]+), unit: ([^,}]+).*")
_OUR_STAMP = '# format: "spectroxide.'  # the notes below a table that we wrote follow it
_SYSTEM = re.compile(r"\b(?:SI|cgs|CGS)\b")
_DENIED = re.compile(r"\b(?:converted from|not|no|without)(?: in| an?| the)? \(?$", re.IGNORECASE)
_CLAUSE_END = re.compile(r"[,;|\t]|\. |\.$| and | with ")
_SPACING = re.compile(
    r"spac|uniform|\beven|\bequal|\bsteps?\b|\bbins?\b|\bgrid|sampl|interpol|plot|power.law"
)
_OPERAND_BEFORE = re.compile(
    r"(?:[*/^∝~]|\d|\)|\b(?:proportional to|propto|"
    r"(?:scal|go|grow|fall|ris)\w* (?:as|like)|powers? of))"
    r" ?\(? ?$|\w\($"
)
_OPERAND_AFTER = re.compile(r" ?\)? ?(?:[*/^<>=]|\d)")
# What a column may hold in place of the quantity that its name suggests.
_MEANINGS = {
    ONE_PLUS_Z: r"\b1 ?(?:\+|plus) ?(?:z|redshift)\b"
    r"|\b(?:z|redshift) ?(?:\+|plus) ?(?:1|one)\b(?!\.\d)"
    r"|\bone plus (?:z|(?:the )?redshift)\b|\bzp1\b",
    "scale factor": r"\bscale factor\b|\ba ?= ?1 ?/ ?\(1 ?\+ ?z\)",
    "other rate": r"(?:\bd\S*?)?/ ?(?:unit )?(?:d? ?(?:ln|log(?:10)?) ?\(?(?:z|a|1 ?\+ ?z)\b\)?"
    r"|(?:dt|(?:hubble )?time|e-?fold|logarithmic|decade)\b)"
    r"|(?:\(1 ?\+ ?z\)|(?<=[:=] )z|(?<=\bis )z) ?\*? ?d ?\(?[qn]|\bcumulative\b",
    "other fraction": r"/ ?(?:baryon|nucleon|n_?b)\b|/ ?\(n_?H ?\+",
    "logarithm": r"(?<![/d])(?<![/d] )\b(?:log ?10|log|ln|logarithms?(?: of)?)\b",
    "k/h": r"\bk ?[/*] ?h\b|\bfactors? (?:of )?h\b|\blittle[- ]h\b(?! ?=| is)"
    r"|\b(?:h[- ]?|hubble )units?\b(?! ?[=:] ?(?:false|no|0))",
    "other intensity": r"\bRayleigh.Jeans|\b(?:brightness|antenna|thermodynamic) temperature"
    r"|(?:Δ|\bdelta ?|\bd)(?:T ?/ ?T|I ?/ ?I)\b|(?:\bnu|ν) ?\* ?(?:Δ|delta.?)?I(?![a-z])"
    r"|/ ?(?:unit )?wave(?:number|length)",
    "prefactor": rf"(?<![\w.^]){_POWER_OF_TEN} ?[*x]? ?(?=[a-z])",
    "multiple": r"\b(?:(?:multiplied|divided|scaled) by|times|(?<![\d.] )x) (?:a factor (?:of )?)?"
    rf"(?:{_POWER_OF_TEN}|h\b)",
}
_MEANING = re.compile("|".join(f"({pattern})" for pattern in _MEANINGS.values()), re.IGNORECASE)


class Mention(NamedTuple):
    """Some words in a clause. `kind` is a key of `_MEANINGS`, "unit" or "unknown unit".

    Or it is "content", for all that a numbered column is said to hold.
    """

    line: int
    kind: str
    text: str
    before: str
    after: str


def _balanced(text: str) -> str:
    """A unit without the brackets of the sentence around it."""
    if text.startswith("(") and (text.count("(") > text.count(")") or text.endswith(")")):
        text = text[1:]
    return text[: text.rindex(")")] if text.count(")") > text.count("(") else text


def _units_in(clause: str) -> Iterator[tuple[str, str, int, int]]:
    """A unit after a number, as in "from 30 GHz", says nothing of a column, unless it has h."""
    starts = set()
    for found in _UNIT.finditer(clause):
        number, text = found["number"], _balanced(found["unit"])
        before = clause[: found.start() + (not number and found["unit"].startswith("("))]
        introduced, unit = _BEFORE_UNIT.search(before), _units.parse(text)
        if unit is None:
            continue
        if number == "1" and text.startswith("/"):
            text = found[0].removesuffix(found["unit"]) + text
        elif (
            number
            and introduced
            and (re.fullmatch(f"{_POWER_OF_TEN}|10{{2,}}", number) or "nit" in introduced[0])
        ):
            text = f"{number} {text}"
        elif number and not (unit.power("h") and unit.power("m")):
            continue
        elif not (introduced or clause == "K" or re.search(r"[A-Za-z]{2}|\w ?/ ?\w+\^", text)):
            continue  # a letter is seldom a unit
        starts.add(found.start())
        if rest := _GOES_ON.match(clause, found.end()):
            yield "unknown unit", text + rest[0], found.start(), rest.end()
        else:
            yield "unit", text, found.start(), found.end()
    for found in (*_BARE_SCALE.finditer(clause), *_SYSTEM.finditer(clause)):
        starts.add(found.start())
        yield "unit", found[0], found.start(), found.end()
    for found in _LIKE_A_UNIT.finditer(clause):
        if not starts & {found.start(1), found.start(1) + 1}:
            starts.add(found.start(1))
            yield "unknown unit", found[1], found.start(1), found.end()
    for found in _UNITS_OF.finditer(clause):
        text = clause[found.end() :].strip(" ])'\"")
        if text and not starts & {found.end(), found.end() + 1}:
            yield "unit" if _units.parse(text) else "unknown unit", text, found.end(), len(clause)


def _meanings_in(clause: str) -> Iterator[tuple[str, str, int, int]]:
    """Not the 1 + z of a formula, nor the logarithm in which the rows are evenly spaced."""
    for found in _MEANING.finditer(clause):
        kind, before = [*_MEANINGS][(found.lastindex or 1) - 1], clause[: found.start()].lower()
        in_formula = _OPERAND_BEFORE.search(re.sub(r"(?:col\w*\.? ?\d+|^\W*\d+\))", "", before))
        if kind == ONE_PLUS_Z and (in_formula or _OPERAND_AFTER.match(clause, found.end())):
            continue
        if kind in (ONE_PLUS_Z, "logarithm") and _SPACING.search(clause.lower()):
            continue
        yield kind, found[0], found.start(), found.end()
    for found in _COLUMN_IS.finditer(clause):
        yield "content", clause[found.end() :][:_CONTEXT], found.end(), len(clause)


def mentions(prose: Iterable[tuple[int, str]]) -> Iterator[Mention]:
    """All that numbered lines of prose mention."""
    for number, line in prose:
        if line.startswith(_OUR_STAMP):
            break
        line = _ECSV.sub(r"\1 unit: \2", line[:_LONGEST]).lstrip('#%!*/" \t')
        for clause in _CLAUSE_END.split(
            _units.normalised(line.replace("\t", ";").replace('"', ""))
        ):
            clause = re.sub(r"_(?=[A-Za-z]{2})", " ", clause).strip()  # as in lambda_mm
            yield from (
                Mention(number, kind, text, clause[:start][-_CONTEXT:], clause[end:][:_CONTEXT])
                for kind, text, start, end in (*_units_in(clause), *_meanings_in(clause))
                if not _DENIED.search(clause[:start])
            )
