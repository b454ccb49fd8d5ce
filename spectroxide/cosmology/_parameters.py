"""The cosmological parameters, and today's densities that follow from them."""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any

from .. import _checks
from ..constants import C_LIGHT, G2, G3, G_NEWTON, H_PLANCK, K_B, M_PROTON, MPC
from ..errors import InputError, UnphysicalError

# Unit and range. They are wide enough for any fit, and catch percentages and H0 given for h.
_RANGES = {
    "h": ("", 0.1, 2.0),
    "Omega_b": ("", 1e-3, 1.0),
    "Omega_m": ("", 1e-3, 1.0),
    "Y_p": ("", 0.0, 0.9),
    "T_cmb": ("K", 1.0, 10.0),
    "N_eff": ("", 0.0, 20.0),
}


@dataclass(frozen=True)
class Cosmology:
    """A flat universe with massless neutrinos. The defaults are those of CosmoTherm's table.

    Parameters
    ----------
    h
        H₀ in units of 100 km/s/Mpc.
    Omega_b, Omega_m
        Baryons and all matter, as shares of today's critical density (Ω, not ω = Ωh²).
    Y_p
        Helium's share of the baryons' mass.
    T_cmb
        Today's photon temperature in K.
    N_eff
        The effective number of neutrino species.
    """

    h: float = 0.71
    Omega_b: float = 0.044
    Omega_m: float = 0.26
    Y_p: float = 0.24
    T_cmb: float = 2.726
    N_eff: float = 3.046

    def __new__(cls, *args: Any, **kwargs: Any) -> "Cosmology":
        for key in kwargs:
            if key.startswith("omega_"):
                raise InputError(
                    f"Cosmology has no parameter {key!r}: ω = Ωh² is the physical density, while "
                    "Omega_b and Omega_m are shares Ω of the critical density. Pass those, or "
                    "use Cosmology.from_physical(omega_b=..., omega_cdm=...)"
                )
        _checks.keys("Cosmology", kwargs, cls.__dataclass_fields__)
        return super().__new__(cls)

    def __post_init__(self) -> None:
        for name, limits in _RANGES.items():
            object.__setattr__(self, name, _checks.number(name, getattr(self, name), *limits))
        if self.Omega_b > self.Omega_m:
            raise UnphysicalError(
                f"Omega_b = {self.Omega_b:g} exceeds Omega_m = {self.Omega_m:g}, which includes it"
            )

    @classmethod
    def planck2015(cls) -> "Cosmology":
        """Planck 2015 (arXiv:1502.01589), with massless neutrinos."""
        return cls(0.6727, 0.049169, 0.313906, 0.2467, 2.7255, 3.046)

    @classmethod
    def planck2018(cls) -> "Cosmology":
        """Planck 2018 (arXiv:1807.06209), with massless neutrinos."""
        return cls(0.6736, 0.0493, 0.3153, 0.2454, 2.7255, 3.044)

    def replace(self, **changes: Any) -> "Cosmology":
        """A copy with some parameters changed."""
        return dataclasses.replace(self, **changes)

    def to_dict(self) -> dict[str, Any]:
        """Plain data, fit for JSON, from which ``Cosmology(**data)`` makes an equal cosmology."""
        return {name: getattr(self, name) for name in _RANGES}

    # Today's values, in SI units.

    @property
    def _hubble(self) -> float:
        return 1e5 * self.h / MPC

    @property
    def _rho_critical(self) -> float:
        """The critical density, as an energy density."""
        return 3 * (self._hubble * C_LIGHT) ** 2 / (8 * math.pi * G_NEWTON)

    @property
    def _n_gamma(self) -> float:
        return 8 * math.pi * G2 * (K_B * self.T_cmb / (H_PLANCK * C_LIGHT)) ** 3

    @property
    def _rho_gamma(self) -> float:
        return self._n_gamma * K_B * self.T_cmb * G3 / G2

    @property
    def _n_hydrogen(self) -> float:
        return (1 - self.Y_p) * self.Omega_b * self._rho_critical / (M_PROTON * C_LIGHT**2)

    @property
    def _f_helium(self) -> float:
        """Helium nuclei per hydrogen nucleus."""
        return self.Y_p / (4 * (1 - self.Y_p))

    @property
    def _neutrinos_per_photon(self) -> float:
        """ρ_ν/ρ_γ."""
        return self.N_eff * 7 / 8 * (4 / 11) ** (4 / 3)

    @property
    def _omega_radiation(self) -> float:
        """Ω of photons and neutrinos."""
        return self._rho_gamma * (1 + self._neutrinos_per_photon) / self._rho_critical


_DEFAULT = Cosmology()


def resolve(cosmo: Cosmology | None) -> Cosmology:
    """The cosmology that an optional ``cosmo`` argument stands for."""
    if cosmo is None:
        return _DEFAULT
    if not isinstance(cosmo, Cosmology):
        raise InputError(f"cosmo must be a Cosmology, got {cosmo!r:.60}")
    return cosmo
