"""The columns that users' files hold: their names as people write them, and their units."""

import math
import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from .._util.lazy import lazy
from . import _units

_SPELLED = str.maketrans({"δ": "delta", "ν": "nu", "ρ": "rho", "σ": "sigma", "ζ": "zeta"})
_BRACKETED = re.compile(r"([^\[]+?)\s*(?:\[([^]]*)\]|\(((?:[^()]|\([^()]*\))*)\)|\bin\s(\S+))")
_LATEX = re.compile(r"\\(?:math\w\w|text\w*|rm)")
_NO_UNIT = {"", "none", "dimensionless", "unitless", "z", "x", "xz", "nenh"}
_ONE_PLUS_Z = {"1+z", "z+1", "zp1", "opz", "oneplusz", "1plusz", "zplus1", "zplusone", "redshift+1"}
ONE_PLUS_Z = "1+z"


@lru_cache(maxsize=4096)
def key(text: str) -> str:
    """Text without case and punctuation, but for a sign: -z and 1+z are not z."""
    text = unicodedata.normalize("NFKC", _LATEX.sub("", text)).replace("−", "-")
    text = text.strip(" \"'").casefold().translate(_SPELLED)
    return "-" * bool(re.match(r"-\w", text)) + re.sub(r"[^\w+*]|_", "", text)


class Scale(NamedTuple):
    """What turns a file's numbers into the package's."""

    factor: float = 1.0
    offset: float = 0.0


@dataclass(frozen=True, eq=False)
class Column:
    """A quantity. `aliases` may name it in a header, and `words` also in a comment."""

    name: str
    aliases: str = ""
    unit: str | None = ""  # the package's; None takes any unit, and converts none
    low: float = -math.inf
    positive: bool = False
    words: str = ""
    advice: str = "it must be a pure number"

    @lazy
    def keys(self) -> set[str]:
        return {key(self.name), *self.aliases.split()}

    def says_nothing(self, text: str) -> bool:
        """Whether what stands in a unit's place is none, as in "z [-]" and "P(k)"."""
        return "%" not in text and key(text) in _NO_UNIT | self.keys | {
            "k" * (self in (POWER, TENSOR_POWER))
        }

    def scale(self, text: str) -> Scale | None:
        """What the unit in text means for this column. None if it cannot have that unit."""
        if self.unit is None or self.says_nothing(text):
            return Scale()
        if self is Z and key(text) in _ONE_PLUS_Z:
            return Scale(offset=-1.0)
        factor = _units.ratio(text, self.unit)
        return None if factor is None else Scale(factor)

    @lru_cache(maxsize=4096)  # noqa: B019, since it holds no more than some names
    def match(self, cell: str) -> str | None:
        """If a header's cell names this column, what it says of the unit."""
        cell = cell.strip(" \"'")
        if self is Z and key(cell).removeprefix("redshift") in _ONE_PLUS_Z:
            return ONE_PLUS_Z
        if key(cell) in self.keys and "%" not in cell:
            return ""
        parts = _BRACKETED.fullmatch(cell)
        if parts and key(parts[1]) in self.keys:
            return parts[2] or parts[3] or parts[4] or ""
        for gap in re.finditer(r"[\s_/]", cell[:40] if self.unit else ""):  # as in nu_GHz
            name, rest = cell[: gap.start()], cell[gap.end() :]
            is_unit = key(name) in self.keys and not rest[:1].isdigit() and _units.parse(rest)
            if is_unit and (self.scale(rest) or gap[0] != " "):
                return rest
        return None


_INTENSITY = "convert it to an intensity, such as Jy/sr, MJy/sr or W/m^2/Hz/sr"
_BRIGHTNESS = "intensity intensities brightness temperature flux signal radiance i inu deltat"

Z = Column("z", "redshift redshiftz", low=0, advice="it must be the redshift z, or 1+z")
X = Column(
    "x",
    "hnukt dimensionlessfrequency dimensionlessfrequencyx",
    positive=True,
    advice="it must be hν/kT; a frequency with a unit is named nu",
)
K = Column(
    "k",
    "wavenumber wavenumberk",
    "1/Mpc",
    positive=True,
    advice="convert it to 1/Mpc; from h/Mpc, multiply it by the h of the run that made the file",
)
NU = Column(
    "nu",
    "freq frequency f frequencynu centerfreq centrefreq centerfrequency centrefrequency",
    "GHz",
    positive=True,
    words="frequencies wavelength wavenumber lambda energy channel band",
    advice="convert it to a frequency, such as GHz, or to 1/cm",
)
DQ_DZ = Column(
    "dq_dz",
    "heat heating heatingrate rate drhodz ddeltarhorhodz ddrhorhodz dqrhodz",
    words="injection energy release",
    advice="it must be d(Δρ/ρ)/dz, a pure number",
)
DN_DZ = Column(
    "dn_dz", "ddeltandz source photonsource rate s", advice="it must be dΔn/dz, a pure number"
)
X_E = Column(
    "x_e",
    "ionization ionizationfraction ionisationfraction freeelectronfraction nenh",
    positive=True,
    words="electron electrons fraction ionized ionised",
    advice="it must be n_e/n_H, a pure number",
)
F_EFF = Column("f_eff", "f fz feffz efficiency depositionefficiency", low=0)
POWER = Column(
    "P",
    "pk pr prk pzeta pzetak ps psk pscalar pscalark power powerspectrum",
    low=0,
    words="spectrum",
    advice="it must be the dimensionless power of the primordial curvature, and not the matter's",
)
TENSOR_POWER = Column(
    "P_T",
    "ptk ph phk ptensor ptensork p pk power powerspectrum",
    low=0,
    words="spectrum",
    advice="it must be the dimensionless power of the primordial tensor modes",
)
NOISE = Column(
    "noise",
    "sigma sigmai sensitivity error uncertainty deltai di deltainu",
    "Jy/sr",
    positive=True,
    words=f"sensitivities uncertainties rms 1sigma {_BRIGHTNESS}",
    advice=_INTENSITY,
)
DELTA_N = Column("delta_n", "dn", advice="it must be a pure number; an intensity is named delta_I")
DELTA_I = Column(
    "delta_I",
    "di deltainu dinu sdtot",
    "MJy/sr",
    words=f"sd distortion spectrum {_BRIGHTNESS}",
    advice=_INTENSITY,
)
COLUMNS = (Z, X, K, NU, DQ_DZ, DN_DZ, X_E, F_EFF, POWER, NOISE, DELTA_N, DELTA_I)
