"""The cosmological parameters, and today's densities that follow from them."""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any

from .._numerics.curve import Curve
from .._util import checks
from .._util.warn import warn
from ..constants import C_LIGHT, G2, G3, G_NEWTON, H_PLANCK, K_B, M_PROTON, MPC
from ..errors import InputError, UnphysicalError
from ._history import as_history, check_electrons

# Unit and range. They are wide enough for any fit, and catch percentages and H0 given for h.
_RANGES = {
    "h": ("", 0.1, 2.0),
    "Omega_b": ("", 1e-3, 1.0),
    "Omega_m": ("", 1e-3, 1.0),
    "Y_p": ("", 0.0, 0.9),
    "T_cmb": ("K", 1.0, 10.0),
    "N_eff": ("", 0.0, 20.0),
}
_CONVENTIONS = {
    "h": "; h is H₀ in units of 100 km/s/Mpc",
    **dict.fromkeys(("Omega_b", "Omega_m", "Y_p"), "; it is a fraction, not per cent"),
}
_SET_BY_OMEGAS = {"Omega_b", "Omega_m"}
_FIXED = {"omega_k", "omk", "omega_l", "omega_lambda", "omega_nu", "m_nu", "mnu", "w", "w0", "wa"}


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
    ionization
        The source of X_e = n_e/n_H: ``"peebles"`` (Saha's equilibrium and Peebles' atom),
        ``"recfast"`` (RECFAST's atom, built in), ``"camb"``, a table ``(z, x_e)``, or a function
        of z, which is sampled once and kept as a table. A function must hold from z = 0 to 1e8,
        unless it is one of SciPy's interpolators. Outside a table, the default history continues
        it without a jump. A table stays as it is when other parameters are replaced.
        ``physics="full"`` evolves the gas itself, with RECFAST's atom.
    tau_reio
        The optical depth of reionization, which has CAMB's form. By default there is none. A
        table cannot be given one.

    Examples
    --------
    >>> from spectroxide import Cosmology, ionization_fraction
    >>> cosmo = Cosmology.planck2018().replace(ionization="recfast", tau_reio=0.054)
    >>> print(ionization_fraction([1100, 5], cosmo).round(2))
    [0.15 1.08]
    """

    h: float = 0.71
    Omega_b: float = 0.044
    Omega_m: float = 0.26
    Y_p: float = 0.24
    T_cmb: float = 2.726
    N_eff: float = 3.046
    _: dataclasses.KW_ONLY
    ionization: Any = "peebles"
    tau_reio: float | None = None

    def __new__(cls, *args: Any, **kwargs: Any) -> "Cosmology":
        for key in kwargs:
            if (key.startswith("omega_") and key not in _FIXED) or key in ("ombh2", "omch2"):
                raise InputError(
                    f"Cosmology has no parameter {key!r}: ω = Ωh² is the physical density, while "
                    "Omega_b and Omega_m are shares Ω of the critical density. Pass those, or "
                    "use Cosmology.from_physical(omega_b=..., omega_cdm=...)"
                )
            if key in ("Omega_c", "Omega_cdm", "Omega_dm"):
                raise InputError(f"Cosmology has no parameter {key!r}: give Omega_m = Ω_cdm + Ω_b")
            if key.lower() in _FIXED:
                raise InputError(
                    f"Cosmology has no parameter {key!r}: it is flat, with a cosmological constant "
                    "and massless neutrinos"
                )
        checks.keys("Cosmology", kwargs, cls.__dataclass_fields__)
        return super().__new__(cls)

    def __post_init__(self) -> None:
        for name, limits in _RANGES.items():
            try:
                value = checks.number(name, getattr(self, name), *limits)
            except UnphysicalError as error:
                raise UnphysicalError(f"{error}{_CONVENTIONS.get(name, '')}") from None
            object.__setattr__(self, name, value)
        if self.Omega_b > self.Omega_m:
            raise UnphysicalError(
                f"Omega_b = {self.Omega_b:g} exceeds Omega_m = {self.Omega_m:g}, which includes it"
            )
        object.__setattr__(self, "ionization", as_history(self.ionization))
        if isinstance(self.ionization, Curve):
            check_electrons(self.ionization, 1 + 2 * self._f_helium, self.T_cmb)
        if self.tau_reio is not None:
            if isinstance(self.ionization, Curve):
                raise InputError(
                    "tau_reio must be None if ionization is a table: put reionization in the table"
                )
            tau = checks.number("tau_reio", self.tau_reio, "", 0.005, 0.5)
            object.__setattr__(self, "tau_reio", tau)

    @classmethod
    def from_physical(
        cls, omega_b: float, omega_cdm: float, h: float = h, **others: Any
    ) -> "Cosmology":
        """From the physical densities ω = Ωh² of baryons and of cold dark matter.

        Other keywords are those of `Cosmology`.
        """
        h = checks.number("h", h, *_RANGES["h"])
        omega_b = checks.number("omega_b", omega_b, "", _RANGES["Omega_b"][1] * h * h, h * h)
        omega_cdm = checks.number("omega_cdm", omega_cdm, "", 0, h * h - omega_b)
        checks.keys("from_physical", others, cls.__dataclass_fields__.keys() - _SET_BY_OMEGAS)
        return cls(h, omega_b / (h * h), (omega_b + omega_cdm) / (h * h), **others)

    @classmethod
    def from_astropy(cls, cosmology: Any, **changes: Any) -> "Cosmology":
        """From a flat ΛCDM cosmology of astropy.

        Keywords of `Cosmology` replace its values, or give those that it lacks, such as ``Y_p``.
        Massive neutrinos are taken as massless, with a warning.
        """
        if not all(hasattr(cosmology, name) for name in ("Om0", "Ok0", "Tcmb0", "w")):
            raise InputError(f"cosmology must be an astropy cosmology, got {cosmology!r:.60}")
        if abs(cosmology.Ok0) > 1e-6:
            raise UnphysicalError(f"cosmology must be flat, got Ok0 = {cosmology.Ok0:.3g}")
        if any(cosmology.w(z) != -1 for z in (0.0, 1.0, 1e3)):
            raise UnphysicalError("cosmology must have a cosmological constant, w = −1")
        values = {"h": cosmology.h, "Omega_m": cosmology.Om0, "N_eff": cosmology.Neff}
        for name, theirs in (("Omega_b", "Ob0"), ("T_cmb", "Tcmb0")):
            values[name] = getattr(cosmology, theirs)
            if name not in changes and (values[name] is None or values[name] == 0):
                raise InputError(f"cosmology has no {theirs}: set it there, or pass {name}=...")
        if cosmology.has_massive_nu:
            warn(
                "massive_neutrinos",
                "cosmology has massive neutrinos, which are taken as massless: that holds while "
                "they are relativistic, and lowers H(z) afterwards",
            )
        return cls(**values | changes)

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
        data = {name: getattr(self, name) for name in _RANGES}
        if isinstance(self.ionization, Curve):
            data["ionization"] = [self.ionization.x.tolist(), self.ionization.y.tolist()]
        elif self.ionization != "peebles" or self.tau_reio is not None:
            data |= {"ionization": self.ionization, "tau_reio": self.tau_reio}
        return data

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
        if hasattr(cosmo, "Om0"):
            example = "Cosmology.from_astropy(...)"
        elif isinstance(cosmo, dict):
            example = "Cosmology(**parameters)"
        else:  # perhaps a preset's name, or a preset that was not called
            example = "Cosmology.planck2018()"
        raise InputError(f"cosmo must be a Cosmology, such as {example}; got {cosmo!r:.60}")
    return cosmo
