"""What all scenarios share: checked parameters, dicts, and sums."""

import dataclasses
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from .._util import checks
from .._util.callables import vectorised
from .._util.checks import Array
from .._util.warn import warn
from ..cosmology import Cosmology
from ..cosmology._parameters import resolve
from ..cosmology._timeline import Z_MAX
from ..errors import InputError, SpectroxideWarning
from ..physics import Physics
from ._checked import terms_of
from ._declare import DECAY_RATE, LIFETIME, Alias, checked, is_required
from ._declare import parameter as parameter
from ._functions import gas_arguments, heat_term
from ._terms import ColdBath, Field, GasHeat, Heat, Term

SCENARIOS: dict[str, type["Scenario"]] = {}


@dataclass(frozen=True)
class Scenario:
    """A history of injected heat or photons. Scenarios add up with ``+``.

    A new scenario is a frozen dataclass that derives from this class, and defines
    ``heating_rate(self, z, cosmo)``, ``photon_source(self, x, z, cosmo)`` or both. They mean what
    `solve`'s ``dq_dz`` and ``photon_source`` do, so the first may take ``x_e`` and ``T_m`` too.
    Or it defines `source_terms`, as the built-in ones do.

    Attributes
    ----------
    type
        The scenario's name in dicts and on the command line.
    amplitude
        The parameter that a limit constrains.
    amplitude_power
        A small distortion is proportional to this power of the amplitude.
    saturates
        True if not even a small distortion is a power of the amplitude. Limits are then searched
        for, and nothing is scaled.
    aliases
        Parameters that may be given in place of fields, such as ``lifetime`` for ``gamma_x``.
    default_physics
        The level of physics for a run that names none. In a sum, ``"full"`` wins.

    Examples
    --------
    >>> from dataclasses import dataclass
    >>> import spectroxide as sx
    >>> @dataclass(frozen=True)
    ... class Steady(sx.Scenario):
    ...     amplitude = "rate"
    ...     rate: float = sx.parameter("Δρ/ρ per e-fold of expansion")
    ...     def heating_rate(self, z, cosmo):
    ...         return self.rate * (z > 1e3) / (1 + z)
    >>> print(f"{sx.limit(Steady).upper_limit:.0e}")
    4e-06
    """

    type: ClassVar[str] = ""
    amplitude: ClassVar[str] = ""
    amplitude_power: ClassVar[int] = 1
    saturates: ClassVar[bool] = False
    aliases: ClassVar[tuple[Alias, ...]] = (LIFETIME, DECAY_RATE)
    default_physics: ClassVar[str] = "paper"
    # The cosmology in which some aliases were turned into fields, and the names of those aliases.
    _stated: ClassVar[tuple[Cosmology, tuple[str, ...]] | None] = None

    def __init_subclass__(cls) -> None:
        if cls.__dict__.get("type"):
            if cls._is_shadowed():
                warn(
                    "name_taken",
                    f"the type {cls.type!r} stays that of the built-in scenario: pass "
                    f"{cls.__name__} as a class or an object, or give it another type",
                    SpectroxideWarning,
                )
            else:
                SCENARIOS[cls.type] = cls
        heat = cls.__dict__.get("heating_rate")
        if gas_arguments(heat, "self", "z", "cosmo") and "default_physics" not in cls.__dict__:
            cls.default_physics = "full"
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
        if not kwargs.keys() <= _parameters(cls).keys():
            checks.keys(cls._name(), kwargs, _parameters(cls))
        return super().__new__(cls)

    def __post_init__(self) -> None:
        for name, item in _parameters(self.__class__).items():
            if item.metadata:
                object.__setattr__(self, name, checked(name, getattr(self, name), item))

    def __add__(self, other: Any) -> "Scenario":
        return Sum._joining(self, as_scenario(other))

    def __radd__(self, other: Any) -> "Scenario":
        return self if other == 0 else as_scenario(other) + self  # sum() starts from 0

    def replace(self, **changes: Any) -> "Scenario":
        """A copy with some parameters changed."""
        return self._changed(changes, None)

    @classmethod
    def _made(cls, values: Mapping[str, Any], cosmo: Cosmology | None = None) -> Any:
        """The scenario with these values of its fields and aliases."""
        fields, aliases = _parameters(cls), _aliases(cls)
        _check_names(cls, values)
        replaced = {alias.replaces for name, alias in aliases.items() if name in values}
        for name, item in fields.items():
            if name not in values and name not in replaced and is_required(item):
                raise InputError(f"{cls._name()} needs the parameter {name!r}")
        if not replaced:
            return cls(**values)
        cosmo = resolve(cosmo)
        own, stated = _without_aliases(cls, {}, values, {}, cosmo)
        return cls(**own)._remembering(cosmo, stated)

    def _changed(self, changes: Mapping[str, Any], cosmo: Cosmology | None) -> Any:
        """A copy with these fields and aliases changed, and with its fields as in `cosmo`."""
        aliases = _aliases(self.__class__)
        if not self._stated and aliases.keys().isdisjoint(changes):
            return dataclasses.replace(self, **changes) if changes else self
        old, names = self._stated or (resolve(cosmo), ())
        cosmo = old if cosmo is None else cosmo
        if cosmo == old and not changes:
            return self
        _check_names(self.__class__, changes)
        kept = {}
        if cosmo != old or not changes.keys().isdisjoint(names):
            kept = {name: aliases[name].from_fields(vars(self), old) for name in names}
        fields = {name: getattr(self, name) for name in _parameters(self.__class__)}
        own, stated = _without_aliases(self.__class__, fields, changes, kept, cosmo)
        return dataclasses.replace(self, **own)._remembering(cosmo, (*{*names, *stated},))

    def _in(self, cosmo: Cosmology) -> Any:
        """The scenario with the fields that its aliases, such as a mass, stand for in `cosmo`."""
        return self._changed({}, cosmo) if self._stated else self

    def _remembering(self, cosmo: Cosmology, names: tuple[str, ...]) -> "Scenario":
        if names:
            object.__setattr__(self, "_stated", (cosmo, names))
        return self

    def dq_dz(self, z: ArrayLike, cosmo: Cosmology | None = None) -> Array:
        """The heat d(Δρ/ρ)/dz that the scenario gives to the electrons directly.

        A cold bath drains a gas that is at the photons' temperature.
        """
        z = checks.array("z", z, low=0)
        flat, total, cosmo = z.ravel(), np.zeros(z.size), resolve(cosmo)
        for term in (t for part in self._parts() for t in terms_of(part, cosmo, Physics.paper())):
            if isinstance(term, GasHeat):
                raise InputError("this heat depends on the gas, and so is known only in a solve")
            if not isinstance(term, Heat | ColdBath):
                continue
            first, last = (np.inf, 0) if term.edges is None else term.edges[[0, -1]]
            first = np.inf if first > 0.999 * Z_MAX else first  # it began before any run can
            if (inside := (last <= flat) & (flat <= first)).any():
                here = flat[inside]
                total[inside] += (
                    term.rate(here)
                    if isinstance(term, Heat)
                    else -term.coupling(here) * term.lag(here)
                )
        return total.reshape(z.shape)[()]

    @classmethod
    def _name(cls) -> str:
        """The class's own `type`, never that of a class that it derives from."""
        return cls.type if cls.__dict__.get("type") and not cls._is_shadowed() else cls.__name__

    @classmethod
    def _is_shadowed(cls) -> bool:
        """Whether this is a user's class with the `type` of a built-in one."""
        holder = SCENARIOS.get(cls.type, cls)
        return holder is not cls and holder.__module__.startswith("spectroxide.")

    def _parts(self) -> tuple["Scenario", ...]:
        """The scenarios that this one is the sum of."""
        return (self,)

    def source_terms(self, cosmo: Cosmology, physics: Physics) -> list[Term]:
        """The sources that the methods act on."""
        terms: list[Term] = []
        if heat := getattr(self, "heating_rate", None):
            terms.append(heat_term(heat, "heating_rate", gas_arguments(heat, "z", "cosmo"), cosmo))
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

    def derived(self, cosmo: Cosmology) -> dict[str, float]:
        """Other measures of the amplitude, by name, which are reported beside a limit."""
        return {}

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


def _usable_aliases(cls: type[Scenario]) -> dict[str, Alias]:
    """The aliases for fields that a scenario has, by name."""
    fields = _parameters(cls)
    return {a.name: a for a in cls.aliases if a.replaces in fields and a.name not in fields}


_aliases: Callable[..., dict[str, Alias]] = cache(_usable_aliases)


def _check_names(cls: type[Scenario], values: Mapping[str, Any]) -> None:
    known = _parameters(cls) | _aliases(cls)
    if not values.keys() <= known.keys():
        checks.keys(cls._name(), values, known)


def _without_aliases(
    cls: type[Scenario],
    fields: Mapping[str, Any],
    values: Mapping[str, Any],
    kept: Mapping[str, float],
    cosmo: Cosmology,
) -> tuple[dict[str, Any], tuple[str, ...]]:
    """`fields` changed by `values` and then by the aliases `kept`; and the cosmic aliases used."""
    declared, aliases = _parameters(cls), _aliases(cls)
    own = dict(fields)
    own |= {key: checked(key, values[key], declared[key]) for key in values if key in declared}
    for name, alias in aliases.items():
        if name in values:
            if alias.replaces in values:
                raise InputError(alias.conflict)
            own[alias.replaces] = alias.to_field(
                checked(name, values[name], alias.field), own, cosmo
            )
        elif name in kept and alias.replaces not in values:
            own[alias.replaces] = alias.to_field(kept[name], own, cosmo)
    return own, tuple(name for name, alias in aliases.items() if alias.cosmic and name in values)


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

    parts: tuple[Scenario, ...] = dataclasses.field(default_factory=tuple)

    @classmethod
    def _joining(cls, left: Scenario, right: Scenario) -> Scenario:
        """Two scenarios, whose parts are listed only on demand: a long sum takes linear time."""
        for one, other in ((left, right), (right, left)):
            if vars(one).get("parts") == () and isinstance(one, Sum):
                return other
        total = object.__new__(cls)
        vars(total)["_halves"] = left, right
        return total

    def __getattr__(self, name: str) -> Any:
        if name != "parts":
            raise AttributeError(f"a sum of scenarios has no attribute {name!r}")
        found: list[Scenario] = []
        waiting: list[Scenario] = [self]
        while waiting:
            item = waiting.pop()
            if "_halves" in vars(item) and "parts" not in vars(item):
                waiting += vars(item)["_halves"][::-1]
            else:
                found += item._parts()
        return vars(self).setdefault("parts", tuple(found))

    def __getstate__(self) -> dict[str, Any]:
        return {"parts": self.parts}

    def _parts(self) -> tuple[Scenario, ...]:
        return self.parts

    def _in(self, cosmo: Cosmology) -> Any:
        if not any(part._stated for part in self.parts):
            return self
        return Sum(tuple(part._in(cosmo) for part in self.parts))

    def source_terms(self, cosmo: Cosmology, physics: Physics) -> list[Term]:
        return [term for part in self.parts for term in terms_of(part, cosmo, physics)]

    def check_run(self, z_start: float, z_end: float, cosmo: Cosmology, physics: Physics) -> None:
        for part in self.parts:
            part.check_run(z_start, z_end, cosmo, physics)

    def __repr__(self) -> str:
        return " + ".join(map(repr, self.parts)) or "no injection"


def scenario_class(name: Any) -> type[Scenario]:
    """The class of a scenario's name."""
    return SCENARIOS[checks.choice("injection type", name, SCENARIOS)]


def as_scenario(injection: Any, cosmo: Cosmology | None = None) -> Scenario:
    """A scenario from a scenario, one of the paper's dicts, a list of either, or None."""
    if isinstance(injection, Scenario):
        return injection
    if injection is None:
        return Sum()
    if isinstance(injection, list | tuple):
        parts = tuple(part for item in injection for part in as_scenario(item, cosmo)._parts())
        return parts[0] if len(parts) == 1 else Sum(parts)
    if not isinstance(injection, Mapping):
        hint = "; a function goes in dq_dz or photon_source" * inspect.isroutine(injection)
        hint += f"; write {{'type': {injection!r:.60}, ...}}" * isinstance(injection, str)
        raise InputError(f"injection must be a scenario or a dict, got {injection!r:.60}{hint}")
    values = dict(injection)
    if "type" not in values:
        raise InputError(f"injection needs the key 'type', one of {', '.join(SCENARIOS)}")
    return scenario_class(values.pop("type"))._made(values, cosmo)
