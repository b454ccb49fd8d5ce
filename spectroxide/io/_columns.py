"""The columns that users' files hold: their names as people write them, and their units."""

import math
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field

from .._util.lazy import lazy
from ..constants import C_LIGHT, JANSKY

_SPELLED = str.maketrans({"δ": "delta", "ν": "nu", "ρ": "rho", "σ": "sigma", "ζ": "zeta"})
_BRACKETED = re.compile(r"([^\[]+?)\s*(?:\[([^]]*)\]|\(((?:[^()]|\([^()]*\))*)\)|\bin\s(\S+))")
_NO_UNIT = {"", "1", "none", "dimensionless", "unitless", "z", "x", "xz", "k", "nenh"}


def key(text: str) -> str:
    """Text without case and punctuation, but for a sign: -z and 1+z are not z."""
    text = unicodedata.normalize("NFKC", text).replace("mJy", "milliJy").replace("−", "-")
    text = text.strip(" \"'").casefold().translate(_SPELLED)
    return "-" * bool(re.match(r"-\w", text)) + re.sub(r"[^\w+*]|_", "", text)


@dataclass(frozen=True, eq=False)
class Column:
    """A quantity. The first of its `units` is the package's, and the rest have factors to it."""

    name: str
    aliases: str = ""
    units: Mapping[str, float] | None = field(default_factory=dict)  # None takes any unit
    low: float = -math.inf
    positive: bool = False

    @lazy
    def keys(self) -> set[str]:
        return {key(self.name), *self.aliases.split()}

    def unit(self, text: str) -> str | None:
        """The unit that text names: "" for none, and None if this column cannot have it."""
        if self.units is None:
            return ""
        for unit in self.units:
            if key(text) in _SPELLINGS[unit]:
                return unit
        return "" if key(text) in _NO_UNIT | self.keys else None

    def match(self, cell: str) -> str | None:
        """If a header's cell names this column, what it says of the unit."""
        cell = cell.strip(" \"'")
        if key(cell) in self.keys:
            return ""
        parts = _BRACKETED.fullmatch(cell)
        if parts and key(parts[1]) in self.keys:
            return parts[2] or parts[3] or parts[4] or ""
        for gap in re.finditer(r"[\s_/]", cell[:40]):  # as in nu_GHz
            name, rest = cell[: gap.start()], cell[gap.end() :]
            if key(name) in self.keys and self.unit(rest):
                return rest
        return None


_JY = {"Jy/sr": 1.0, "mJy/sr": 1e-3, "kJy/sr": 1e3, "MJy/sr": 1e6, "W/m^2/Hz/sr": 1 / JANSKY}
_GHZ = {"GHz": 1.0, "Hz": 1e-9, "MHz": 1e-3, "THz": 1e3, "1/cm": C_LIGHT / 1e7}
_SI = ("wm2hzsr", "wm2srhz", "wm2hz1sr1", "wm2sr1hz1")
_SPELLINGS = (
    {unit: {key(unit), key(unit) + "1"} for unit in [*_JY, *_GHZ]}
    | {"Jy/sr": {"jysr", "jysr1", *(power + si for si in _SI for power in ("1026", "1e26"))}}
    | {"W/m^2/Hz/sr": set(_SI), "1/cm": {"1cm", "cm1", "icm"}, "1/Mpc": {"1mpc", "mpc1"}}
)
# A unit in prose. One after a number, as in "from 30 GHz", says nothing about a column.
_MENTION = re.compile(
    r"(?<![\w.])(?<![\d] )(?:[MTG]?Hz(?![\s/^-]*1?[\s/]*sr)|1/cm|cm\^?[-⁻][1¹]|h\s*/\s*Mpc|"
    r"h[ *]Mpc\^?-1|1/Mpc|[mkM]?Jy\s*/?\s*sr)|(?:(?:10\^|1e)[({]?-26[)}]?\s*)?"
    r"\bW\s*/?\s*\(?m[-^ ⁻]*[2²][-^ /1⁻¹]*(?:Hz[-^ /1⁻¹]*sr|sr[-^ /1⁻¹]*Hz)(?:[-^⁻]+[1¹])?",
    re.IGNORECASE,
)


def mentioned(column: Column, prose: str) -> set[str]:
    """The units of a column's kind that a file's title and comments speak of."""
    found = _MENTION.findall(prose)
    units = {unit for text in found if (unit := column.unit(text))}
    if column is K and any(key(text).startswith("hmpc") for text in found):
        units.add("h/Mpc")
    return units


Z = Column("z", "redshift", low=0)
X = Column("x", "hnukt", positive=True)
K = Column("k", "wavenumber", {"1/Mpc": 1.0}, positive=True)
NU = Column("nu", "freq frequency f", _GHZ, positive=True)
DQ_DZ = Column("dq_dz", "heating heatingrate rate drhodz ddeltarhorhodz ddrhorhodz dqrhodz")
DN_DZ = Column("dn_dz", "ddeltandz source photonsource rate s")
X_E = Column("x_e", "ionization ionizationfraction ionisationfraction nenh", positive=True)
POWER = Column("P", "pk pr prk pzeta pzetak ps psk power powerspectrum", low=0)
NOISE = Column(
    "noise", "sigma sigmai sensitivity error uncertainty deltai di deltainu", _JY, positive=True
)
DELTA_N = Column("delta_n", "dn")
DELTA_I = Column(
    "delta_I", "di deltainu dinu", {"MJy/sr": 1.0} | {u: f / 1e6 for u, f in _JY.items()}
)
COLUMNS = (Z, X, K, NU, DQ_DZ, DN_DZ, X_E, POWER, NOISE, DELTA_N, DELTA_I)
