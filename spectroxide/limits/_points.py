"""The points of a scan: its axes, and the model at each of their values."""

import inspect
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._model import COSMOLOGICAL, Model, Parameter, is_function
from .._observation.family import Family
from .._util import checks
from .._util.checks import Array
from ..cosmology import Cosmology
from ..errors import InputError, UnphysicalError


class Axis(NamedTuple):
    """A scanned parameter. Its values are numbers, or words."""

    name: str
    unit: str
    symbol: str
    values: NDArray[Any]


def numbers(name: str, values: Any, unit: str, *bounds: float, positive: bool = False) -> Array:
    """The checked values of a scanned parameter."""
    values = np.atleast_1d(checks.array(name, values, unit, *bounds, positive=positive))
    if values.ndim != 1 or not values.size:
        raise InputError(f"{name} must be a flat list of numbers, got shape {values.shape}")
    return values


def _names(over: Any, values: Any) -> dict[str, Any]:
    if isinstance(over, str):
        return {over: values}
    is_names = isinstance(over, list | tuple) and all(isinstance(name, str) for name in over)
    if not is_names or len(over) not in (1, 2) or len(set(over)) < len(over):
        raise InputError(f"over must be the name of a parameter, or two names, got {over!r:.60}")
    if isinstance(values, str) or not hasattr(values, "__len__") or len(values) != len(over):
        raise InputError(f"values must hold one list for each of {' and '.join(over)}")
    return dict(zip(over, values, strict=True))


class Points:
    """A model over one or two axes."""

    def __init__(
        self,
        model: Any,
        over: Any,
        values: Any,
        parameters: Mapping[str, Any],
        amplitude: str | None,
        cosmo: Cosmology,
    ) -> None:
        given = _names(over, values)
        for name in given.keys() & parameters.keys():
            raise InputError(f"{name} is scanned, so it cannot be fixed as well")
        self.parameters, self.amplitude, self.cosmo = parameters, amplitude, cosmo
        self.by_position = is_function(model) and self._takes_by_position(model, list(given))
        if is_function(model) or model is None:
            self.model, self.refuses, self.is_one_part = model, False, False
            known = [Parameter(n, None, "s" * (n == "lifetime")) for n in given]
            known = [COSMOLOGICAL.get(item.name, item) for item in known]
        else:
            bound = Model(model, list(given), {}, cosmo)
            self.model, known = bound.without(given), [bound.parameter(name) for name in given]
            self.refuses = bound.default_physics == "paper"
            self.is_one_part = len(bound.parts) == 1
        self.known = dict(zip(given, known, strict=True))
        self.axes = [self._axis(name, given[name]) for name in given]

    def _takes_by_position(self, function: Any, names: Sequence[str]) -> bool:
        """Whether a function has arguments for the scanned values, but not by their names."""
        arguments = inspect.signature(function).parameters
        by_name = [n for n in names if n in arguments]
        if any(arguments[n].kind is not arguments[n].POSITIONAL_ONLY for n in by_name):
            return False
        taken = {*self.parameters, self.amplitude, "cosmo"}
        return any(
            item.kind in (item.POSITIONAL_ONLY, item.POSITIONAL_OR_KEYWORD, item.VAR_POSITIONAL)
            and name not in taken
            and (item.default is item.empty or COSMOLOGICAL.keys().isdisjoint(names))
            for name, item in arguments.items()
        )

    def _axis(self, name: str, values: Any) -> Axis:
        item = self.known[name]
        if item.kind is str:
            words = np.atleast_1d(values)
            if words.dtype.kind != "U" or words.ndim != 1:
                raise InputError(f"values must be a flat list of words for {name}")
            return Axis(name, "", item.symbol, words)
        axis = Axis(name, item.unit, item.symbol, numbers("values", values, item.unit))
        for value in axis.values.tolist() if self.refuses and item.kind is float else ():
            item.number(value, name)
        return axis

    def place(self, point: Sequence[Any]) -> str:
        """A point in words, without the values that are None."""
        return " and ".join(
            f"{name} = {value if isinstance(value, str) else format(value, 'g')}"
            for name, value in zip(self.known, point, strict=True)
            if value is not None
        )

    def family(self, point: Sequence[Any]) -> Family | InputError:
        """The model at a point, or what is wrong with that point alone."""
        values = dict(zip(self.known, point, strict=True))
        for name, item in self.known.items():
            if item.choices:
                try:
                    checks.choice(name, values[name], item.choices)
                except InputError as error:
                    return error
        try:
            if self.by_position:
                return Family.of(self.model(*point), self.parameters, self.amplitude, self.cosmo)
            found = Family.of(self.model, {**self.parameters, **values}, self.amplitude, self.cosmo)
        except UnphysicalError as error:
            return error
        if self.is_one_part:  # the other points need not look for it
            self.amplitude = found.title
        return found
