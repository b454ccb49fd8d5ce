"""What is known of one parameter of a model."""

import math
from collections.abc import Callable
from dataclasses import MISSING, Field
from functools import cache
from typing import Any, NamedTuple

from .._util import checks
from ..injection._declare import is_required
from ..injection._scenario import Scenario, _aliases, _parameters

_KINDS = {"float": float, "int": int, "bool": bool, "str": str}


class Parameter(NamedTuple):
    """A parameter, under the `name` that its scenario, its function or the cosmology has for it.

    `kind` is float, int, bool or str, or None for anything else, such as an array. An alias
    `replaces` a field. `part` is the index in a sum, and None for the cosmology.
    """

    name: str
    kind: type | None = float
    unit: str = ""
    low: float = -math.inf
    high: float = math.inf
    positive: bool = False
    doc: str = ""
    symbol: str = ""
    choices: tuple[str, ...] = ()
    required: bool = False
    default: Any = MISSING
    replaces: str = ""
    part: int | None = 0

    @property
    def field(self) -> str:
        """The field that it sets."""
        return self.replaces or self.name

    def number(self, value: Any, name: str = "") -> float:
        """A value in its unit and within its range."""
        limits = self.unit, self.low, self.high
        return checks.number(name or self.name, value, *limits, positive=self.positive)


def _declared(name: str, item: Field[Any], replaces: str = "") -> Parameter:
    rule = {key: value for key, value in item.metadata.items() if key in Parameter._fields}
    annotation = str(getattr(item.type, "__name__", item.type)).removesuffix(" | None")
    kind = float if "low" in rule else str if "choices" in rule else _KINDS.get(annotation)
    required = not replaces and is_required(item)
    return Parameter(
        name, kind, required=required, default=item.default, replaces=replaces
    )._replace(**rule)


def _parameters_of(cls: type[Scenario]) -> dict[str, Parameter]:
    """The fields of a scenario's class, and then its aliases."""
    found = {name: _declared(name, item) for name, item in _parameters(cls).items()}
    return found | {name: _declared(name, a.field, a.replaces) for name, a in _aliases(cls).items()}


parameters_of: Callable[..., dict[str, Parameter]] = cache(_parameters_of)
