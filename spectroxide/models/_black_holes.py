"""Primordial black holes that evaporate (Lucca et al. 2020, arXiv:1910.04619)."""

import math
from dataclasses import dataclass

import numpy as np

from .._util.checks import Array
from .._util.warn import warn
from ..cosmology import Cosmology, cosmic_time, redshift_at, rho_dm, rho_gamma
from ..cosmology._expansion import age, expansion_rate
from ..cosmology._parameters import resolve
from ..injection import Heat, Scenario, parameter
from ..injection._declare import Alias
from ..injection._profiles import SMOOTH_EDGES, Z_START
from ..injection._terms import Term
from ..physics import Physics
from . import _hawking
from ._cascades import Z_THERMAL, warn_of_cascades

_THERMALIZED, _RECOMBINATION = 2e11, 2e13  # g
_FLASH = 1e-4  # the last share of the life, over which the final flash is spread
_STAGES = np.append(_FLASH * np.geomspace(0.1 / _FLASH, 0.25, 15), 0)  # shares of the life left
_MISSED = 0.05


def _power(time_left: Array, life: float) -> Array:
    """Hawking's power, without its divergence at the end and with all of its energy.

    The hole's own clock, which shows u⁶/(u⁵ + δ⁵) when u is left, runs ahead for the last δ or so.
    """
    alive = time_left > 1e-6 * _FLASH * life
    left = np.where(alive, time_left, life)
    ahead = 1 / (1 + (left / (_FLASH * life)) ** 5)
    shown = left * ahead * (left / (_FLASH * life)) ** 5
    return alive * _hawking.power(shown) * shown / left * (1 + 5 * ahead)


def _beta_per_share(mass: float, cosmo: Cosmology) -> float:
    """β′/f_pbh."""
    omega = (cosmo.Omega_m - cosmo.Omega_b) * (cosmo.h / 0.67) ** 2
    return 7.06e-18 * omega * math.sqrt(mass / 1e15)


_BETA_PRIME = Alias(
    "beta_prime",
    "f_pbh",
    parameter("β′, in place of f_pbh", low=0, high=1, symbol=r"\beta'"),
    lambda beta, fields, cosmo: beta / _beta_per_share(fields["mass"], cosmo),
    lambda fields, cosmo: fields["f_pbh"] * _beta_per_share(fields["mass"], cosmo),
    cosmic=True,
)


@dataclass(frozen=True)
class PBHEvaporation(Scenario):
    """Primordial black holes of one mass, without spin, which evaporate to the very end.

    Parameters
    ----------
    f_pbh
        Their share of the dark matter when they form. The expansion is not changed. In a dict or
        as a keyword, ``beta_prime`` may stand in its place.
    mass
        The mass of each at formation, in g. Distortions probe 2e11 to 2e13 g.

    References
    ----------
    Stöcker et al. 2018, arXiv:1801.01871. Lucca et al. 2020, arXiv:1910.04619. Carr et al. 2010,
    arXiv:0912.5297, define β′.

    Examples
    --------
    >>> import spectroxide as sx
    >>> holes = sx.PBHEvaporation(f_pbh=3.1e-3, mass=1e12)
    >>> print(f"{holes.lifetime:.1e} s, {holes.beta_prime():.1e}")
    5.0e+08 s, 1.7e-22
    """

    type = "pbh_evaporation"
    amplitude = "f_pbh"
    aliases = (_BETA_PRIME,)
    default_physics = "full"

    f_pbh: float = parameter(
        "share of the dark matter at formation", low=0, high=1, symbol=r"f_{\rm pbh}"
    )
    mass: float = parameter("mass at formation", "g", low=1e9, high=1e20, symbol="M")

    @property
    def lifetime(self) -> float:
        """The time in s in which each evaporates."""
        return _hawking.lifetime(self.mass)

    def beta_prime(self, cosmo: Cosmology | None = None) -> float:
        """β′: their share of all the energy at formation, rescaled as in Carr et al. (2010)."""
        return self.f_pbh * _beta_per_share(self.mass, resolve(cosmo))

    def derived(self, cosmo: Cosmology) -> dict[str, float]:
        return {"beta_prime": self.beta_prime(cosmo)}

    def source_terms(self, cosmo: Cosmology, physics: Physics) -> list[Term]:
        life, today = self.lifetime, cosmic_time(0, cosmo)
        size = self.f_pbh / self.mass * rho_dm(0, cosmo) / rho_gamma(0, cosmo)

        def rate(z: Array) -> Array:
            power = _power(life - age(z, cosmo), life)
            return size * power / (expansion_rate(z, cosmo) * (1 + z) ** 2)

        last = redshift_at(np.minimum(life * (1 - _STAGES), today), cosmo)
        return [Heat(rate, np.append(SMOOTH_EDGES[last[0] < SMOOTH_EDGES], last))]

    def check_run(self, z_start: float, z_end: float, cosmo: Cosmology, physics: Physics) -> None:
        label = f"mass = {self.mass:g} g"
        start, end, thermal = cosmic_time([z_start, z_end, Z_THERMAL], cosmo) / self.lifetime
        if self.mass < _THERMALIZED:
            warn(
                "decay_thermalized",
                f"{label}: below {_THERMALIZED:g} g, the holes' heat is mostly thermalized",
            )
        elif z_start < Z_START and start > 3 * _MISSED:  # M³ falls about evenly
            warn(
                "source_before_start",
                f"{label}: {100 * min(start, 1):.3g} % of the holes' life comes before z_start = "
                f"{z_start:g} and is left out; raise z_start to include it",
            )
        if end < 1 and z_end > 0:
            warn(
                "source_after_end",
                f"{label}: the holes outlive z_end = {z_end:g}; lower z_end to include the rest",
            )
        if self.mass > _RECOMBINATION:
            warn(
                "late_evaporation",
                f"{label}: above {_RECOMBINATION:g} g, the holes last until recombination; their "
                "energy is not deposited at once, as is assumed unless f_eff says otherwise, and "
                "the ions that it makes give a stronger limit",
            )
        elif thermal < min(end, 1):
            warn_of_cascades(f"evaporation with {label}")
