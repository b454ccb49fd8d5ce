"""Read a unit as people, LaTeX and astropy spell it."""

import math
import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from ..constants import C_LIGHT, EV, JANSKY, MPC

_BASES = ("kg", "m", "s", "sr", "K", "h", "beam")


class Unit(NamedTuple):
    """A multiple of a product of powers of `_BASES`, where h is H0 in 100 km/s/Mpc."""

    factor: float
    powers: tuple[float, ...]

    def power(self, base: str) -> float:
        return self.powers[_BASES.index(base)]

    def times(self, other: "Unit", power: int = 1) -> "Unit":
        powers = (a + power * b for a, b in zip(self.powers, other.powers, strict=True))
        return Unit(self.factor * other.factor**power, tuple(powers))


def _unit(factor: float = 1.0, **powers: float) -> Unit:
    return Unit(factor, tuple(powers.get(base, 0) for base in _BASES))


ONE = _unit()
SYSTEMS = {"si": "W/m^2/Hz/sr", "cgs": "erg/s/cm^2/Hz/sr"}  # their units of intensity
_PREFIXES = dict(
    zip("pnumckMGT", (1e-12, 1e-9, 1e-6, 1e-3, 1e-2, 1e3, 1e6, 1e9, 1e12), strict=True)
)
_SYMBOLS = {  # with the prefixes that each may have
    "Jy": (_unit(JANSKY, kg=1, s=-2), "numkMG"),
    "Hz": (_unit(s=-1), "kMGT"),
    "W": (_unit(kg=1, m=2, s=-3), "pnumk"),
    "kg": (_unit(kg=1), ""),
    "J": (_unit(kg=1, m=2, s=-2), ""),
    "erg": (_unit(1e-7, kg=1, m=2, s=-2), ""),
    "eV": (_unit(EV, kg=1, m=2, s=-2), "umkMGT"),
    "m": (_unit(m=1), "numck"),
    "pc": (_unit(MPC / 1e6, m=1), "kMG"),
    "s": (_unit(s=1), ""),
    "yr": (_unit(31_557_600.0, s=1), "MG"),
    "sr": (_unit(sr=1), ""),
    "deg": (_unit(math.pi / 180, sr=0.5), ""),
    "arcmin": (_unit(math.pi / 10_800, sr=0.5), ""),
    "arcsec": (_unit(math.pi / 648_000, sr=0.5), ""),
    "beam": (_unit(beam=1), ""),
    "pixel": (_unit(beam=1), ""),
    "K": (_unit(K=1), "num"),
    "h": (_unit(h=1), ""),
    "icm": (_unit(100.0, m=-1), ""),
    "%": (_unit(0.01), ""),
    "ppm": (_unit(1e-6), ""),
}
_ATOMS = {name: unit for name, (unit, _) in _SYMBOLS.items()} | {
    prefix + name: unit._replace(factor=_PREFIXES[prefix] * unit.factor)
    for name, (unit, prefixes) in _SYMBOLS.items()
    for prefix in prefixes
}
# In a wrong letter case, mega wins over milli. One letter alone must have its own case.
_ANY_CASE = {name.lower(): _ATOMS[name] for name in sorted(_ATOMS, reverse=True) if len(name) > 1}
_WORDS = {
    "nano": "n", "micro": "u", "milli": "m", "centi": "c", "kilo": "k", "mega": "M", "giga": "G",
    "tera": "T", "janskys": "Jy", "janskies": "Jy", "jansky": "Jy", "hertz": "Hz", "watt": "W",
    "joule": "J", "erg": "erg", "electronvolt": "eV", "metre": "m", "meter": "m", "micron": "um",
    "parsec": "pc", "second": "s", "sec": "s", "year": "yr", "steradian": "sr", "sterad": "sr",
    "ster": "sr", "str": "sr", "kelvin": "K", "littleh": "h", "percent": "%", "kayser": "icm",
}  # fmt: skip
_PREFIX_WORDS = "nano|micro|milli|centi|kilo|mega|giga|tera"
_SPELLED_OUT = re.compile(
    rf"\b(?:({_PREFIX_WORDS})[- ]?)?"
    rf"({'|'.join(word for word in _WORDS if word not in _PREFIX_WORDS.split('|'))}|K|Jy)s?\b"
    r"(?! +(?:col|one\b|is\b))",
    re.IGNORECASE,
)
_REWRITES = [
    (re.compile(pattern, re.IGNORECASE), replacement)
    for pattern, replacement in (
        (r"\\mu\s*|[µμ]|\bmu[- ]?(?=K\b|Jy)", "u"),
        (r"\bdeg(?:rees?)?\.? (?=K\b|kelvin)", ""),
        (r"\bh_?100\b", "h"),
        (r"\\(?:times|cdot)|[×·⋅]", " "),
        (r"\\(?:math\w\w|text\w*|rm|,|;|!| )|[${}]|~(?=\w)", " "),
        (r"\\", ""),
        (r"\*\*", "^"),
        (r"\s*\^\s*(?:\(\s*([-+]?\d+)\s*\)|([-+]?) ?(\d+))", r"^\1\2\3"),
        (r"\bu +(?=K|Jy|m\b)", "u"),
        (r"(?:(?<=\bW)(?=m[-^])|(?<=Jy)(?=sr))", " "),
        (r"\bthousands of\b", "1e3"),
        (r"\bmillions of\b", "1e6"),
        (r"(?<=K)[ _]*(?:CMB|RJ)\b", ""),
        (r"(?<![a-z])per[ _]cent\b", "%"),
        (r"(?<![a-z])(?:square|sq\.?) +(\w+)", r"\1^2"),
        (r"(?<![a-z])cubic +(\w+)", r"\1^3"),
        (r" squared\b", "^2"),
        (r"(?<![a-z])(?:inverse|inv|reciprocal)[ _.]+", "1/"),
        (r"(?<![a-z])per(?![a-z])", "/"),
        (r"[ \t\xa0]+", " "),
    )
]
_SUPERSCRIPT = re.compile("[⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
NUMBER = r"10\^[-+]?\d{1,2}|\d+\.?\d*(?:[eEdD][-+]?\d{1,2})?"
EXPONENT = r"\^[-+]?\d|-?\d(?![\d.])"
ATOM = (
    "(?i:"
    + "|".join(sorted(_ANY_CASE, key=len, reverse=True))
    + r")|[WJmsKh%]|[MS](?=\^)|w(?=/m)|H(?=[ /]+(?i:Mpc))"
)
_TOKEN = re.compile(rf"[ _.*]*(?:({NUMBER})|({ATOM}|[A-Za-z]|\))({EXPONENT})?|([(/]))")


def _symbol(found: re.Match[str]) -> str:
    prefix, name = found[1] or "", found[2]
    return _WORDS.get(prefix.lower(), "") + _WORDS.get(name.lower(), name)


def normalised(text: str) -> str:
    """Text in which units are plain symbols, with ^ before a power and / for "per"."""
    text = unicodedata.normalize("NFKC", _SUPERSCRIPT.sub(r"^\g<0>", text))
    text = text.replace("−", "-").replace("–", "-")
    for pattern, replacement in _REWRITES:
        text = pattern.sub(replacement, text)
    return _SPELLED_OUT.sub(_symbol, text).strip()


def _atom(name: str, alone: bool) -> Unit:
    """Beside other symbols, a letter in the wrong case is still plain, as in W/M^2/HZ/SR."""
    return (
        _ATOMS.get(name) or _ANY_CASE.get(name.lower()) or _ATOMS["" if alone else name.swapcase()]
    )


def _product(text: str) -> Unit:
    """All that follows a slash is below the line, up to the end of its bracket."""
    stack, unit, sign, end = [], ONE, 1, 0
    while end < len(text):
        token = _TOKEN.match(text, end)
        if not token:
            raise ValueError(text)
        (number, name, exponent, mark), end = token.groups(), token.end()
        power = int(exponent.lstrip("^")) if exponent else 1
        if number:
            value = float(re.sub("[dD]", "e", number.replace("10^", "1e")))
            unit = unit.times(_unit(value), sign)
        elif mark == "/":
            sign = -1
        elif mark:
            stack.append((unit, sign))
            unit, sign = ONE, 1
        elif name == ")":
            outer, sign = stack.pop()
            unit = outer.times(unit, sign * power)
        else:  # "W/m^2 Hz^-1" means one division by each
            unit = unit.times(_atom(name, len(text) == 1), -abs(power) if sign < 0 else power)
    return unit


@lru_cache(maxsize=256)
def parse(text: str) -> Unit | None:
    """The unit that text names, if it is one."""
    text = normalised(text[:200]).strip(" \"'[]")
    if not text:
        return None
    try:
        unit = _product(text)
    except (ValueError, LookupError, ArithmeticError):
        return None
    return unit if 0 < unit.factor < math.inf else None


def ratio(text: str, target: str) -> float | None:
    """How many of `target` one of the unit in text is. None if it is of another kind."""
    goal = parse(target) or ONE
    if goal.power("sr"):
        text = SYSTEMS.get(text.lower().removesuffix(" units"), text)
    # Names such as Jy_sr and W_m2_Hz_sr leave out the slash.
    slashed = re.sub(
        r"(Jy|(?<![a-z])W|erg)(?![^/]*[-/⁻])", r"\1/", text, count=1, flags=re.IGNORECASE
    )
    for unit in filter(None, map(parse, (text, slashed))):
        if target == "GHz" and unit.powers == _ATOMS["icm"].powers:
            unit = unit.times(_unit(C_LIGHT, m=1, s=-1))
        if unit.powers == goal.powers:
            return float(f"{unit.factor / goal.factor:.15g}")
    return None
