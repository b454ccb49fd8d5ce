"""The cosmological parameters that may be free or fixed, and the cosmology that they make."""

from collections.abc import Collection, Mapping
from typing import Any

from ..cosmology import Cosmology
from ..cosmology._parameters import _RANGES
from ..errors import InputError

_SHARES, _PHYSICAL = ("Omega_b", "Omega_m"), ("omega_b", "omega_cdm")
# Unit, lowest and highest value.
PARAMETERS = _RANGES | dict.fromkeys((*_PHYSICAL, "tau_reio"), ("", 0.0, 4.0))


def check_densities(names: Collection[str]) -> None:
    """Refuse a mixture of the two ways to give the densities."""
    shares, physical = ([name for name in kind if name in names] for kind in (_SHARES, _PHYSICAL))
    if shares and physical:
        raise InputError(
            f"{shares[0]} and {physical[0]} do not go together: give the densities as Omega_b and "
            "Omega_m, or as omega_b and omega_cdm (ω = Ωh²)"
        )


def changed(cosmo: Cosmology, values: Mapping[str, Any]) -> Cosmology:
    """`cosmo` with these values. If they hold one ω, the other ω stays as it is, and not its Ω."""
    if not any(name in values for name in _PHYSICAL):
        return cosmo.replace(**values) if values else cosmo
    kept = {name: getattr(cosmo, name) for name in cosmo.__dataclass_fields__}
    baryons, matter = (kept.pop(name) * cosmo.h**2 for name in _SHARES)
    kept |= {"omega_b": baryons, "omega_cdm": matter - baryons}
    return Cosmology.from_physical(**kept | dict(values))
