"""A user's own functions as scenarios, so that they can be summed, swept and sampled."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from .._util.callables import vectorised
from ..cosmology import Cosmology
from ..errors import InputError
from ..physics import Physics
from ._scenario import Scenario, parameter
from ._terms import Field, Heat, Term


def _require_callable(function: Any, name: str, *variables: str) -> None:
    wanted = f"{name} must be a function of {' and '.join(variables)}"
    if not callable(function):
        raise InputError(f"{wanted}, got {function!r:.60}")
    try:
        signature = inspect.signature(function, follow_wrapped=False)
    except (TypeError, ValueError):  # compiled functions need not have one
        return
    try:
        signature.bind(*variables)
    except TypeError:
        raise InputError(f"{wanted}, but it takes {signature}") from None


@dataclass(frozen=True)
class CustomHeating(Scenario):
    """Heat at the rate d(Δρ/ρ)/dz = scale · function(z), positive for heating."""

    amplitude = "scale"

    function: Callable[..., Any]
    scale: float = parameter("factor on the function", default=1.0)

    def __post_init__(self) -> None:
        super().__post_init__()
        _require_callable(self.function, "dq_dz", "z")

    def source_terms(self, cosmo: Cosmology, physics: Physics) -> list[Term]:
        rate = vectorised(self.function, "dq_dz", "z")
        return [Heat(lambda z: self.scale * rate(z))]


@dataclass(frozen=True)
class CustomPhotons(Scenario):
    """Photons at the rate dΔn/dz = scale · function(x, z), positive for injection."""

    amplitude = "scale"

    function: Callable[..., Any]
    scale: float = parameter("factor on the function", default=1.0)

    def __post_init__(self) -> None:
        super().__post_init__()
        _require_callable(self.function, "photon_source", "x", "z")

    def source_terms(self, cosmo: Cosmology, physics: Physics) -> list[Term]:
        rate = vectorised(self.function, "photon_source", "x", "z")
        return [Field(lambda x, z: self.scale * rate(x, z))]
