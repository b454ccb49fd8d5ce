"""Which processes a run includes."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from .._util import checks
from ..errors import InputError
from .efficiency import checked_efficiency, plain_efficiency

_GAUNT = ("exact", "fit")
_DEPOSITION = ("galli", "ck", "heat")
# What each part of the gas's physics is by default: without the gas, and with it.
_OF_THE_GAS: dict[str, tuple[Any, Any]] = {
    "deposition": ("heat", "galli"),
    "photoionization": (False, True),
    "soft_heating": (False, True),
    "reionization": (False, True),
}
_FLAGS = ("relativistic_compton", "large_releases", "refraction", "gas")


@dataclass(frozen=True, kw_only=True, repr=False)
class Physics:
    """The processes that a run includes. The defaults are those of ``physics="full"``.

    Parameters
    ----------
    gaunt
        The free-free Gaunt factors: ``"exact"``, or Draine's ``"fit"``.
    relativistic_compton
        Whether Compton scattering has its correction of first order in kT/m_e c².
    large_releases
        Whether the run starts colder, so that it ends at today's temperature, and takes double
        Compton from the true spectrum. Releases can then reach 0.3 of the photons' energy.
    refraction
        Whether neutral atoms add to the photon's mass where it meets a dark photon's.
    gas
        Whether the gas's ions and temperature respond to the injection. The next four need it.
    deposition
        How deposited energy splits into heat, ionization and excitation: ``"galli"`` (Galli et
        al. 2013), ``"ck"`` (Chen & Kamionkowski 2004) or all ``"heat"``.
    photoionization
        Whether injected photons ionize atoms.
    soft_heating
        Whether the soft photons that the gas absorbs warm it and so slow recombination.
    reionization
        Whether the gas is reionized, if the cosmology has a ``tau_reio``.
    f_eff
        The share of the particles' power that is deposited: a number, a function of z, or a table
        ``(z, f_eff)`` that covers the run. It may exceed 1 where deposition is delayed.

    Examples
    --------
    >>> Physics.full().replace(gaunt="fit")
    Physics.full().replace(gaunt='fit')
    """

    gaunt: str = "exact"
    relativistic_compton: bool = True
    large_releases: bool = True
    refraction: bool = True
    gas: bool = True
    deposition: str = None  # type: ignore[assignment]
    photoionization: bool = None  # type: ignore[assignment]
    soft_heating: bool = None  # type: ignore[assignment]
    reionization: bool = None  # type: ignore[assignment]
    f_eff: Any = 1.0

    def __new__(cls, *args: Any, **kwargs: Any) -> "Physics":
        if args:
            raise InputError("Physics takes keywords only: see Physics.paper() and Physics.full()")
        checks.keys("Physics", kwargs, cls.__dataclass_fields__)
        return super().__new__(cls)

    def __post_init__(self) -> None:
        values: dict[str, Any] = {name: checks.flag(name, getattr(self, name)) for name in _FLAGS}
        values["gaunt"] = checks.choice("gaunt", self.gaunt, _GAUNT)
        values["f_eff"] = checked_efficiency(self.f_eff)
        for name, defaults in _OF_THE_GAS.items():
            value = getattr(self, name)
            if value is None:
                value = defaults[values["gas"]]
            elif name == "deposition":
                value = checks.choice(name, value, _DEPOSITION)
            else:
                value = checks.flag(name, value)
            if value != defaults[0] and not values["gas"]:
                raise InputError(f"{name} = {value!r} needs gas=True")
            values[name] = value
        vars(self).update(values)

    @classmethod
    def paper(cls) -> "Physics":
        """The physics of Baker, Liu & Mishra-Sharma (2026): fixed ions, and all energy as heat."""
        return PAPER

    @classmethod
    def full(cls) -> "Physics":
        """Every process."""
        return FULL

    def replace(self, **changes: Any) -> "Physics":
        """A copy with some processes switched. Those that need the gas are switched with it."""
        if checks.flag("gas", changes.get("gas", self.gas)) != self.gas:
            changes = dict.fromkeys(_OF_THE_GAS) | changes
        return dataclasses.replace(self, **changes)

    def to_dict(self) -> dict[str, Any]:
        """Plain data, fit for JSON, for ``Physics(**data)``. A function becomes a table."""
        return vars(self) | {"f_eff": plain_efficiency(self.f_eff)}

    @classmethod
    def _from_file(cls, data: Mapping[str, Any] | None) -> "Physics":
        """A file that names no physics was made with the paper's."""
        return PAPER if data is None else cls(**data)

    def __repr__(self) -> str:
        level = "full" if self.gas else "paper"
        base = vars(_LEVELS[level])
        changes = [f"{name}={value!r}" for name, value in vars(self).items() if value != base[name]]
        return f"Physics.{level}()" + f".replace({', '.join(changes)})" * bool(changes)


FULL = Physics()
PAPER = Physics(gaunt="fit", **dict.fromkeys(_FLAGS, False))  # type: ignore[arg-type]
_LEVELS = {"paper": PAPER, "full": FULL}


def as_physics(given: Any) -> Physics:
    """The `Physics` that a name, or a dict of its switches, stands for."""
    if isinstance(given, Physics):
        return given
    if isinstance(given, Mapping):
        return Physics(**given)
    return _LEVELS[checks.choice("physics", given, _LEVELS)]


def describe(physics: Physics) -> Any:
    """Plain data for `as_physics`: the level's name, if it is one."""
    name = next((name for name, level in _LEVELS.items() if physics == level), None)
    return name or physics.to_dict()
