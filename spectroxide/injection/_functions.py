"""A user's function as a term, by the arguments that it takes."""

import inspect
from collections.abc import Callable
from typing import Any

from .._util.callables import vectorised
from ..errors import InputError
from ._terms import GasHeat, Heat

_GAS = ("x_e", "T_m")


def _signature(function: Any) -> inspect.Signature | None:
    try:
        return inspect.signature(function, follow_wrapped=False)
    except (TypeError, ValueError):  # compiled functions need not have one
        return None


def _takes(signature: inspect.Signature | None, *arguments: str, **keywords: str) -> bool:
    try:
        return signature is None or bool(signature.bind(*arguments, **keywords))
    except TypeError:
        return False


def require_function(function: Any, name: str, *variables: str) -> None:
    """Refuse what cannot be called with the variables."""
    wanted = f"{name} must be a function of {' and '.join(variables)}"
    if not callable(function):
        raise InputError(f"{wanted}, got {function!r:.60}")
    if not _takes(signature := _signature(function), *variables):
        hint = "; it may also take the gas's x_e and T_m, by those names" * (variables == ("z",))
        raise InputError(f"{wanted}, but it takes {signature}{hint}")


def gas_arguments(function: Any, *variables: str) -> tuple[str, ...]:
    """Those of x_e and T_m that a function needs, by these names, after the variables."""
    signature = _signature(function) if callable(function) else None
    if signature is None or _takes(signature, *variables):
        return ()
    names = tuple(name for name in _GAS if name in signature.parameters)
    return names if _takes(signature, *variables, **dict.fromkeys(names, "")) else ()


def heat_term(
    function: Callable[..., Any], name: str, gas: tuple[str, ...], *fixed: Any, scale: float = 1.0
) -> Heat | GasHeat:
    """The heat ``scale * function(z, *fixed, x_e=, T_m=)``, given its `gas_arguments`."""
    if not gas:
        rate = vectorised(lambda z: function(z, *fixed), name, "z")
        return Heat(lambda z: scale * rate(z))

    def named(z: Any, *state: Any) -> Any:
        return function(z, *fixed, **{key: state[_GAS.index(key)] for key in gas})

    rate = vectorised(named, name, "z", *_GAS)
    return GasHeat(lambda z, x_e, T_m: scale * rate(z, x_e, T_m))
