"""How a scenario declares its parameters, and others that may stand for them."""

import dataclasses
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import MISSING, Field
from typing import Any, NamedTuple

from .._util import checks
from ..cosmology import Cosmology


def parameter(
    doc: str = "",
    unit: str = "",
    *,
    low: float = -math.inf,
    high: float = math.inf,
    positive: bool = False,
    default: Any = MISSING,
    symbol: str = "",
    choices: Sequence[str] = (),
) -> Any:
    r"""Declare a field of a `Scenario`, to be converted and checked.

    Parameters
    ----------
    doc
        What it is, for the command's help.
    unit
        Its unit, as astropy writes it. A quantity is converted to this.
    low, high, positive
        Its range.
    default
        Its value if it is left out.
    symbol
        Its symbol in TeX, without dollar signs, for the axes of plots.
    choices
        The words that it may be, if it is a word and not a number.

    Examples
    --------
    >>> from dataclasses import dataclass
    >>> from spectroxide import Scenario, parameter
    >>> @dataclass(frozen=True)
    ... class Decay(Scenario):
    ...     lifetime: float = parameter("mean life", "s", positive=True, symbol=r"\tau")
    ...     channel: str = parameter("products", choices=("ee", "mumu"), default="ee")
    >>> Decay(10)
    Decay(lifetime=10.0, channel='ee')
    """
    metadata: dict[str, Any] = {"doc": doc, "unit": unit, "symbol": symbol}
    if choices:
        metadata["choices"] = tuple(choices)
    else:
        metadata |= {"low": low, "high": high, "positive": positive}
    return dataclasses.field(default=default, metadata=metadata)


def checked(name: str, value: Any, item: Field[Any]) -> Any:
    """A value as its declaration wants it. One that `parameter` did not declare stays as it is."""
    rule = item.metadata
    if value is None and item.default is None:
        return None
    if "low" in rule:
        limits = rule["unit"], rule["low"], rule["high"]
        return checks.number(name, value, *limits, positive=rule["positive"])
    return checks.choice(name, value, rule["choices"]) if "choices" in rule else value


def is_required(item: Field[Any]) -> bool:
    return item.default is MISSING and item.default_factory is MISSING


class Alias(NamedTuple):
    """A parameter `name`, declared by `field`, that may be given in place of the field `replaces`.

    ``to_field(value, fields, cosmo)`` gives the field's value, and ``from_fields(fields, cosmo)``
    the alias's. Aliases are applied in the order in which a scenario lists them. One that is
    `cosmic` depends on the cosmology, and keeps its value when the cosmology changes.
    """

    name: str
    replaces: str
    field: Field[Any]
    to_field: Callable[[float, Mapping[str, Any], Cosmology], float]
    from_fields: Callable[[Mapping[str, Any], Cosmology], float]
    cosmic: bool = False
    relation: str = ""

    @property
    def conflict(self) -> str:
        """What to say if both it and its field are given."""
        relation = self.relation or f"stands for {self.replaces}"
        return f"{self.name} {relation}: give one of them, not both"


def _reciprocal(name: str, other: str, unit: str, symbol: str) -> Alias:
    return Alias(
        name,
        other,
        parameter(f"1/{other}, in its place", unit, positive=True, symbol=symbol),
        lambda value, fields, cosmo: 1 / value,
        lambda fields, cosmo: 1 / fields[other],
        relation=f"is 1/{other}",
    )


LIFETIME = _reciprocal("lifetime", "gamma_x", "s", r"\tau_X")
DECAY_RATE = _reciprocal("gamma_x", "lifetime", "1/s", r"\Gamma_X")
