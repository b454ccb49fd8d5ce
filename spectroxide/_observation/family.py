"""A model as a function of the one parameter that is to be constrained."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from .._model import COSMOLOGICAL, Model, is_function
from .._model._forms import WRAP, Function
from .._util import checks
from ..cosmology import Cosmology
from ..errors import InputError, UnphysicalError
from ..injection import Scenario
from ..injection._scenario import as_scenario

_PLACEHOLDERS = (1e-20, 1.0, 1e-3, 1e3, 1e-6, 1e6, 1e12)  # for a value that is left out


@dataclass(frozen=True)
class Family:
    """`scenario` at any value of its parameter `name`, beside the fixed scenarios `rest`.

    With no name, the scenario is a sum that is scaled as a whole. Its strength is the parameter to
    its `power`, on the side of zero that `sign` gives. A parameter that is no amplitude comes with
    the `model` in which it is free.
    """

    scenario: Scenario
    name: str
    power: int = 1
    low: float = 0.0
    high: float = math.inf
    unit: str = ""
    value: float = 1.0  # that which the scenario came with; zero if it had none
    rest: tuple[Scenario, ...] = ()
    cosmo: Cosmology = dataclasses.field(default_factory=Cosmology)
    symbol: str = ""
    title: str = ""  # its name in a sum
    sign: int = 1
    model: Model | None = None

    @property
    def label(self) -> str:
        return self.title or self.name or "scale"

    @property
    def saturates(self) -> bool:
        return any(part.saturates for part in self.scenario._parts())

    @property
    def strengths(self) -> tuple[float, float]:
        """The least and the greatest strength."""
        low, high = (self.low, self.high) if self.sign > 0 else (-self.high, -self.low)
        return max(low, 0) ** self.power, high**self.power

    @classmethod
    def of(
        cls,
        given: Any,
        parameters: Mapping[str, Any],
        name: str | None = None,
        cosmo: Cosmology | None = None,
    ) -> "Family":
        """From a model in any form, which may leave the parameter out; by default its amplitude."""
        if given is None:
            raise InputError(f"scenario is missing; for dq_dz or photon_source, {WRAP}")
        if is_function(given):
            given, parameters = _unwrapped(given, parameters, name, cosmo)
        if name is not None and not isinstance(name, str):
            raise InputError(f"amplitude must be the name of a parameter, got {name!r:.60}")
        for key, value in parameters.items():
            is_many = isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0
            if is_many and Model(given, [key]).parameter(key).kind is float:
                raise InputError(f"{key} must be one real number; for several, use limits.scan")
        model = Model.from_keywords(given, parameters, cosmo, [name] if name else [])
        if not model.parts:
            raise InputError("scenario is empty: there is no amplitude to constrain")
        if not model.has_scenario:
            raise InputError(f"name just one plain spectrum, not {model.label}")
        if not name:
            if not model.amplitude:
                return cls._of_whole(model)
            name, model = model.amplitude, model.varying([model.amplitude])
        item, value = model.parameter(name), model.value(name)
        if item.kind not in (float, None):
            raise InputError(f"{name} is not a real number, so there is no limit on it")
        value = None if value is None else checks.number(name, value, item.unit)
        low = max(item.low, math.ulp(0)) if item.positive else item.low
        whole, cosmo = _anywhere(model, low, item.high) if value is None else model([value])
        own = whole
        rest: tuple[Scenario, ...] = ()
        if item.part is not None and len(whole._parts()) == len(model.parts):
            parts = whole._parts()
            own, rest = parts[item.part], parts[: item.part] + parts[item.part + 1 :]
        is_amplitude = model.is_amplitude(name) and len(whole._parts()) == len(model.parts)
        return cls(
            own,
            item.name,
            own.amplitude_power if is_amplitude else 1,
            low,
            item.high,
            item.unit,
            value or 0.0,
            rest,
            cosmo,
            item.symbol,
            name,
            model=None if is_amplitude else model,
        )

    @classmethod
    def _of_whole(cls, model: Model) -> "Family":
        """A sum of which no part stands out."""
        if len(model.parts) == 1:
            raise InputError(
                f"{model.label} does not say which parameter is its amplitude: set its class "
                "attribute `amplitude`, or pass amplitude="
            )
        if chosen := model.open_parts():
            raise InputError(
                "in a sum, just one part must leave its amplitude out, or be picked by "
                f"amplitude=; {len(chosen)} do"
            )
        total, cosmo = model()
        for part in total._parts():
            if not part.amplitude:
                raise InputError(f"{type(part).__name__} has no amplitude to scale it by")
        return cls(total, "", cosmo=cosmo)

    def on_its_side(self) -> "Family":
        """Towards negative values if it came with one, and they differ from positive ones."""
        is_negative = self.high <= 0 or (self.value < 0 and self.power % 2 == 1)
        return dataclasses.replace(self, sign=-1) if is_negative else self

    def value_at(self, strength: float) -> float:
        value = self.sign * strength ** (1 / self.power)
        return min(max(value, self.low), self.high)  # for rounding

    def at(self, strength: float) -> Scenario:
        """The whole injection at a strength."""
        return self.placed(strength)[0]

    def placed(self, strength: float) -> tuple[Scenario, Cosmology]:
        """The whole injection at a strength, and its cosmology."""
        if self.model is not None:
            return self.model([self.value_at(strength)])
        if self.name:
            parts = [self.scenario._changed({self.name: self.value_at(strength)}, self.cosmo)]
        else:
            parts = [
                p.replace(
                    **{p.amplitude: getattr(p, p.amplitude) * strength ** (1 / p.amplitude_power)}
                )
                for p in self.scenario._parts()
            ]
        return as_scenario([*parts, *self.rest]), self.cosmo


def _anywhere(model: Model, low: float, high: float) -> tuple[Scenario, Cosmology]:
    """A model at some value of its free parameter that it accepts."""
    errors = []
    for value in _PLACEHOLDERS:
        try:
            return model([min(max(value, low), high)])
        except UnphysicalError as error:
            errors.append(error)
    raise errors[0]


def _unwrapped(
    function: Any, parameters: Mapping[str, Any], name: str | None, cosmo: Cosmology | None
) -> tuple[Any, Mapping[str, Any]]:
    """What a function returns, and the parameters left for that; unless it takes `name` itself."""
    form = Function(function, [key for key in (*parameters, name) if key], strict=False)
    if name in form.parameters:
        return function, parameters
    taken = {key: parameters[key] for key in parameters if key in form.parameters}
    shared = {key: parameters[key] for key in parameters if key in COSMOLOGICAL}
    model = Model(function, (), taken | shared, cosmo)
    model.require()
    left = {key: value for key, value in parameters.items() if key not in taken}
    return form.call(taken, model.cosmo), left | shared
