"""The forms that a model may come in, each as parts that have parameters and can be built."""

import inspect
from collections.abc import Callable, Collection, Mapping
from typing import Any, NamedTuple, TypeAlias

from .. import models  # noqa: F401  (their names are registered as they are imported)
from .._util import checks
from ..cosmology import Cosmology
from ..errors import InputError
from ..injection._scenario import SCENARIOS, Scenario, _aliases, as_scenario, scenario_class
from ..result import SolverResult
from ._cosmology import COSMOLOGICAL
from ._parameter import Parameter, parameters_of

# Models that are plain spectra, and their amplitudes.
SHAPES = {"mu": ("mu",), "y": ("y",), "mu_y": ("mu", "y"), "y_relativistic": ("y_relativistic",)}
WRAP = "a source goes in CustomHeating(function) or CustomPhotons(function)"


class Shapes(NamedTuple):
    """Plain spectra, whose source is a dict of their amplitudes."""

    names: tuple[str, ...]

    @property
    def label(self) -> str:
        return "_".join(self.names)

    @property
    def given(self) -> Mapping[str, Any]:
        return {}

    @property
    def amplitude(self) -> str:
        return self.names[0] if len(self.names) == 1 else ""

    @property
    def parameters(self) -> dict[str, Parameter]:
        return {name: Parameter(name, required=True) for name in self.names}

    def build(self, values: Mapping[str, Any], cosmo: Cosmology) -> Any:
        return {name: checks.number(name, values[name]) for name in self.names}


class Part(NamedTuple):
    """A scenario's class, and the values that came with it."""

    cls: type[Scenario]
    given: Mapping[str, Any]
    instance: Scenario | None = None  # it is changed and not rebuilt, since it may hold a table

    @property
    def label(self) -> str:
        return self.cls._name()

    @property
    def amplitude(self) -> str:
        return (self.cls if self.instance is None else self.instance).amplitude

    @property
    def parameters(self) -> dict[str, Parameter]:
        return parameters_of(self.cls)

    def merged(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """The values that came with it, where `values` do not set the same fields."""
        known = self.parameters
        fields = {known[name].field for name in values}
        return {key: v for key, v in self.given.items() if known[key].field not in fields} | {
            **values
        }

    def build(self, values: Mapping[str, Any], cosmo: Cosmology) -> Any:
        if self.instance is not None:
            return self.instance._changed(values, cosmo)
        return self.cls._made(self.merged(values) if self.given else values, cosmo)

    def conflict(self, one: str, other: str) -> str:
        """What to say of two names for one field."""
        aliases = _aliases(self.cls)
        return aliases[one if one in aliases else other].conflict


class Function:
    """A user's function of named parameters, and of ``cosmo`` if it asks for that."""

    amplitude = ""

    def __init__(
        self, function: Callable[..., Any], names: Collection[str], strict: bool = True
    ) -> None:
        self.function = function
        self.label = getattr(function, "__name__", type(function).__name__)
        self.given: Mapping[str, Any] = {}
        self.parameters: dict[str, Parameter] = {}
        own = [name for name in names if name not in COSMOLOGICAL]
        for name, item in inspect.signature(function).parameters.items():
            if item.kind is item.VAR_KEYWORD:
                self.parameters = {key: Parameter(key, None) for key in own} | self.parameters
            elif item.kind in (item.POSITIONAL_OR_KEYWORD, item.KEYWORD_ONLY):
                found = COSMOLOGICAL.get(name, Parameter(name, None))._replace(part=0)
                self.parameters[name] = (
                    found._replace(required=True)
                    if item.default is item.empty
                    else found._replace(default=item.default)
                )
        self.takes_cosmo = self.parameters.pop("cosmo", None) is not None
        takes_a_vector = len(self.parameters) == 1 and self.parameters.keys().isdisjoint(names)
        if strict and own and takes_a_vector:
            raise InputError(
                f"{self.label} must take each parameter by its name, as in "
                f"def model({', '.join(own)}); it takes only {', '.join(self.parameters)}"
            )

    def call(self, values: Mapping[str, Any], cosmo: Cosmology) -> Any:
        """What the function returns."""
        injection = self.function(**values, **{"cosmo": cosmo} if self.takes_cosmo else {})
        if injection is None or inspect.isroutine(injection):
            raise InputError(
                f"{self.label} must return an injection, such as a scenario or "
                f"CustomHeating(dq_dz); got {injection!r:.60}"
            )
        return injection

    def build(self, values: Mapping[str, Any], cosmo: Cosmology) -> Any:
        return as_scenario(self.call(values, cosmo))._in(cosmo)


Form: TypeAlias = Shapes | Part | Function


def is_function(model: Any) -> bool:
    """Whether a model is a function from parameters to an injection."""
    return callable(model) and not issubclass(
        model if isinstance(model, type) else type(model), Scenario
    )


def _of_instance(scenario: Scenario) -> Part:
    known = parameters_of(type(scenario))
    given = {name: getattr(scenario, name) for name, item in known.items() if not item.replaces}
    return Part(type(scenario), given, scenario)


def _parts(model: Any, names: Collection[str]) -> list[Form]:
    if isinstance(model, Scenario):
        return [_of_instance(part) for part in model._parts()]
    if isinstance(model, list | tuple):
        return [part for item in model if item is not None for part in _parts(item, names)]
    if isinstance(model, str):
        if model in SHAPES:
            raise InputError(
                f"{model!r} cannot be summed with a scenario; to leave it free beside one, pass "
                f"data=data.marginalise({', '.join(map(repr, SHAPES[model]))})"
            )
        return [Part(scenario_class(model), {})]
    if isinstance(model, Mapping):
        given = dict(model)
        if "type" not in given:
            raise InputError(f"a model's dict needs the key 'type', one of {', '.join(SCENARIOS)}")
        cls = scenario_class(given.pop("type"))
        checks.keys(cls.type, given, parameters_of(cls))
        return [Part(cls, given)]
    if is_function(model):
        return [Function(model, names)]
    if isinstance(model, type):
        return [Part(model, {})]
    if isinstance(model, SolverResult):
        raise InputError("scenario is a result: pass its scenario, or use FIRASData().fit(result)")
    raise InputError(
        "model must be a scenario (its name, class, instance or dict, or a list of them), 'mu', "
        f"'y', 'mu_y', or a function from parameters to an injection; got {model!r:.60}"
    )


def split(model: Any, names: Collection[str]) -> list[Form]:
    """The parts of a model. `names` are those that will be given to it."""
    if isinstance(model, str):
        model = [checks.choice("model", model, [*SCENARIOS, *SHAPES])]
    is_list = isinstance(model, list | tuple) and len(model) > 0
    if is_list and all(isinstance(item, str) and item in SHAPES for item in model):
        return [Shapes(tuple(sorted({name for item in model for name in SHAPES[item]})))]
    return _parts(model, names)
