"""What all scenarios share: checked parameters, dicts, and sums."""

import dataclasses
import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import MISSING, dataclass
from functools import cache
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from .._util import checks
from .._util.callables import vectorised
from .._util.checks import Array
from ..cosmology import Cosmology
from ..cosmology._parameters import resolve
from ..errors import InputError
from ..physics import Physics
from ._terms import Field, Heat, Term

SCENARIOS: dict[str, type["Scenario"]] = {}


def parameter(
    doc: str = "",
    unit: str = "",
    *,
    low: float = -math.inf,
    high: float = math.inf,
    positive: bool = False,
    default: Any = MISSING,
) -> Any:
    """Declare a scenario's numeric parameter, to be converted to `unit` and checked."""
    metadata = {"doc": doc, "unit": unit, "low": low, "high": high, "positive": positive}
    return dataclasses.field(default=default, metadata=metadata)


@dataclass(frozen=True)
class Scenario:
    """A history of injected heat or photons. Scenarios add up with ``+``.

    A new scenario is a frozen dataclass that derives from this class, and defines
    ``heating_rate(self, z, cosmo)``, ``photon_source(self, x, z, cosmo)`` or both. They mean what
    `solve`'s ``dq_dz`` and ``photon_source`` do.

    Attributes
    ----------
    type
        The scenario's name in dicts and on the command line.
    amplitude
        The parameter that a limit constrains.
    amplitude_power
        A small distortion is proportional to this power of the amplitude.
    default_physics
        The level of physics for a run that names none. In a sum, ``"full"`` wins.
    """

    type: ClassVar[str] = ""
    amplitude: ClassVar[str] = ""
    amplitude_power: ClassVar[int] = 1
    default_physics: ClassVar[str] = "paper"

    def __init_subclass__(cls) -> None:
        if cls.__dict__.get("type"):
            SCENARIOS[cls.type] = cls
        own = {"heating_rate", "photon_source"} & cls.__dict__.keys()
        if (
            own
            and cls.source_terms is not Scenario.source_terms
            and "source_terms" not in cls.__dict__
        ):
            raise InputError(
                f"{cls.__name__} inherits its source from a built-in scenario, which would ignore "
                f"its {own.pop()}; derive it from Scenario"
            )

    def __new__(cls, *args: Any, **kwargs: Any) -> Any:
        checks.keys(cls._name(), kwargs, _parameters(cls))
        return super().__new__(cls)

    def __post_init__(self) -> None:
        for name, item in _parameters(self.__class__).items():
            value, rule = getattr(self, name), item.metadata
            if "low" in rule and not (value is None and item.default is None):
                limits = rule["unit"], rule["low"], rule["high"]
                value = checks.number(name, value, *limits, positive=rule["positive"])
                object.__setattr__(self, name, value)

    def __add__(self, other: Any) -> "Scenario":
        return as_scenario([self, other])

    def __radd__(self, other: Any) -> "Scenario":
        return self if other == 0 else as_scenario([other, self])  # sum() starts from 0

    def replace(self, **changes: Any) -> "Scenario":
        """A copy with some parameters changed."""
        return dataclasses.replace(self, **changes)

    def dq_dz(self, z: ArrayLike, cosmo: Cosmology | None = None) -> Array:
        """The heat d(Δρ/ρ)/dz that the scenario gives to the electrons directly."""
        z = checks.array("z", z, low=0)
        total = np.zeros(z.size)
        for term in self.source_terms(resolve(cosmo), Physics.paper()):
            if isinstance(term, Heat):
                total += term.rate(z.ravel())
        return total.reshape(z.shape)[()]

    @classmethod
    def _name(cls) -> str:
        """The class's own `type`, never that of a class that it derives from."""
        return cls.__dict__.get("type") or cls.__name__

    def _parts(self) -> tuple["Scenario", ...]:
        """The scenarios that this one is the sum of."""
        return (self,)

    def source_terms(self, cosmo: Cosmology, physics: Physics) -> list[Term]:
        """The sources that the methods act on."""
        terms: list[Term] = []
        if heat := getattr(self, "heating_rate", None):
            terms.append(Heat(vectorised(lambda z: heat(z, cosmo), "heating_rate", "z")))
        if source := getattr(self, "photon_source", None):
            terms.append(
                Field(vectorised(lambda x, z: source(x, z, cosmo), "photon_source", "x", "z"))
            )
        if not terms:
            raise InputError(
                f"{self.__class__.__name__} defines neither heating_rate nor photon_source"
            )
        return terms

    def redshift_span(self, cosmo: Cosmology, physics: Physics) -> tuple[float, float] | None:
        """For events, the z just before the first and the z of the last. None if it lasts."""
        return None

    def check_run(self, z_start: float, z_end: float, cosmo: Cosmology, physics: Physics) -> None:
        """Raise or warn if the run from z_start to z_end misses what the scenario does."""

    def _describe(self) -> dict[str, Any]:
        """The scenario as plain data. What is not plain, such as a function, is only named."""
        values = {name: _plain(getattr(self, name)) for name in _parameters(self.__class__)}
        return {"type": self._name()} | values


def _fields(cls: type[Scenario]) -> dict[str, dataclasses.Field[Any]]:
    """A scenario's fields by name."""
    own = cls.__dict__
    declares = "__init__" in own or any(isinstance(v, dataclasses.Field) for v in own.values())
    if declares and "__dataclass_fields__" not in own:  # all its instances would compare equal
        raise InputError(
            f"decorate {cls.__name__} with @dataclass(frozen=True), and make its parameters fields"
        )
    return {item.name: item for item in dataclasses.fields(cls) if item.init}


_parameters: Callable[..., dict[str, dataclasses.Field[Any]]] = cache(_fields)


def _plain(value: Any) -> Any:
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if hasattr(value, "_describe"):
        return value._describe()
    return f"<{value.__qualname__ if inspect.isroutine(value) else type(value).__qualname__}>"


@dataclass(frozen=True)
class Sum(Scenario):
    """Any number of scenarios at once."""

    parts: tuple[Scenario, ...] = ()

    def _parts(self) -> tuple[Scenario, ...]:
        return self.parts

    def source_terms(self, cosmo: Cosmology, physics: Physics) -> list[Term]:
        return [term for part in self.parts for term in part.source_terms(cosmo, physics)]

    def check_run(self, z_start: float, z_end: float, cosmo: Cosmology, physics: Physics) -> None:
        for part in self.parts:
            part.check_run(z_start, z_end, cosmo, physics)

    def __repr__(self) -> str:
        return " + ".join(map(repr, self.parts)) or "no injection"


def scenario_class(name: Any) -> type[Scenario]:
    """The class of a scenario's name."""
    return SCENARIOS[checks.choice("injection type", name, SCENARIOS)]


def as_scenario(injection: Any) -> Scenario:
    """A scenario from a scenario, one of the paper's dicts, a list of either, or None."""
    if isinstance(injection, Scenario):
        return injection
    if injection is None:
        return Sum()
    if isinstance(injection, list | tuple):
        parts = tuple(part for item in injection for part in as_scenario(item)._parts())
        return parts[0] if len(parts) == 1 else Sum(parts)
    if not isinstance(injection, Mapping):
        hint = "; a function goes in dq_dz or photon_source" * inspect.isroutine(injection)
        hint += f"; write {{'type': {injection!r:.60}, ...}}" * isinstance(injection, str)
        raise InputError(f"injection must be a scenario or a dict, got {injection!r:.60}{hint}")
    values = dict(injection)
    if "type" not in values:
        raise InputError(f"injection needs the key 'type', one of {', '.join(SCENARIOS)}")
    cls = scenario_class(values.pop("type"))
    known = _parameters(cls)
    checks.keys(cls.type, values, known)
    for name, item in known.items():
        if name not in values and item.default is MISSING and item.default_factory is MISSING:
            raise InputError(f"{cls.type} needs the parameter {name!r}")
    return cls(**values)
