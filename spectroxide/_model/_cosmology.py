"""The cosmological parameters that any model has beside its own, and the cosmology they make."""

from collections.abc import Collection, Mapping
from typing import Any

from ..cosmology import Cosmology
from ..cosmology._parameters import _RANGES
from ..errors import InputError
from ._parameter import Parameter

_SHARES, _PHYSICAL = ("Omega_b", "Omega_m"), ("omega_b", "omega_cdm")
_DESCRIPTIONS = {
    "h": ("H0 in 100 km/s/Mpc", "h"),
    "Omega_b": ("baryons' share of the critical density", r"\Omega_b"),
    "Omega_m": ("matter's share of the critical density", r"\Omega_m"),
    "Y_p": ("helium's share of the baryons' mass", "Y_p"),
    "T_cmb": ("today's photon temperature", "T_0"),
    "N_eff": ("effective number of neutrino species", r"N_{\rm eff}"),
    "omega_b": ("physical density of baryons", r"\omega_b"),
    "omega_cdm": ("physical density of cold dark matter", r"\omega_{\rm cdm}"),
    "tau_reio": ("optical depth of reionization", r"\tau_{\rm reio}"),
}
COSMOLOGICAL = {
    name: Parameter(name, float, *_RANGES.get(name, ("", 0.0, 4.0)), False, *words, part=None)
    for name, words in _DESCRIPTIONS.items()
}


def check_densities(names: Collection[str]) -> None:
    """Refuse a mixture of the two ways to give the densities."""
    shares, physical = ([name for name in kind if name in names] for kind in (_SHARES, _PHYSICAL))
    if shares and physical:
        raise InputError(
            f"{shares[0]} and {physical[0]} do not go together: give the densities as Omega_b and "
            "Omega_m, or as omega_b and omega_cdm (ω = Ωh²)"
        )


def read(cosmo: Cosmology, name: str) -> Any:
    """The value of one of the parameters."""
    if name not in _PHYSICAL:
        return getattr(cosmo, name)
    return (cosmo.Omega_b if name == "omega_b" else cosmo.Omega_m - cosmo.Omega_b) * cosmo.h**2


def changed(cosmo: Cosmology, values: Mapping[str, Any]) -> Cosmology:
    """`cosmo` with these values. If they hold one ω, the other ω stays as it is, and not its Ω."""
    if not any(name in values for name in _PHYSICAL):
        return cosmo.replace(**values) if values else cosmo
    check_densities(values)
    kept = {
        name: getattr(cosmo, name) for name in cosmo.__dataclass_fields__ if name not in _SHARES
    }
    kept |= {name: read(cosmo, name) for name in _PHYSICAL}
    return Cosmology.from_physical(**kept | dict(values))
