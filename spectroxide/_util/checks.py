"""Turn arguments into plain floats and arrays, or raise an error that names the argument."""

import difflib
import math
import numbers
import sys
from collections.abc import Collection, Iterable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, UnphysicalError

Array: TypeAlias = NDArray[np.float64]

# Settings of the paper's own code, which its readers will try.
_STEPS = "steps are chosen to reach rtol, so set that"
_NO_MEANING = {
    "n_z": "histories are sampled as finely as they need, so leave it out; rtol sets the accuracy",
    "dy_max": _STEPS,
    "dtau_max": _STEPS,
    "production_grid": "the grid is refined to reach rtol, so set that, or n_points",
    "debug": "every solve is quick, so leave it out; see result.stats, or loosen rtol",
    "timeout": "a solve takes milliseconds and Ctrl-C stops it, so leave it out",
}


def _without_unit(name: str, value: Any, unit: str) -> Any:
    """Convert an astropy quantity or column, or a list of them, to `unit`; pass others through."""
    if isinstance(value, list | tuple):
        if all(type(item) in (float, int) for item in value):
            return value
        return [_without_unit(name, item, unit) for item in value]
    if hasattr(value, "units") and (hasattr(value, "magnitude") or hasattr(value, "in_units")):
        raise InputError(  # pint, quantities and unyt, whose units NumPy would drop
            f"{name} has units of another library: give an astropy quantity, or plain numbers"
            + (unit and f" in {unit}")
        )
    units = sys.modules.get("astropy.units")
    if units is None:  # then nothing can be a quantity
        return value
    if not isinstance(getattr(value, "unit", None), units.UnitBase | units.FunctionUnitBase):
        return value
    if np.ma.is_masked(value):
        raise InputError(f"{name} has masked entries")
    # Only conversions that need no convention: a wavelength is a frequency, but is not 1/k.
    others = {"eV": units.mass_energy, "K": units.temperature, "GHz": units.spectral}
    equivalence = units.temperature_energy if name.startswith("kT") else others.get(unit, list)
    try:
        return getattr(value, "quantity", value).to_value(unit, equivalence())
    except units.UnitsError:
        wanted = f"be convertible to {unit}" if unit else "be dimensionless"
        raise InputError(f"{name} must {wanted}, got a quantity in {value.unit}") from None


def _out_of_range(
    name: str, value: float, unit: str, low: float, high: float, positive: bool
) -> InputError:
    if not math.isfinite(value):
        return InputError(f"{name} must be finite, got {value}")
    bounds = ["above 0"] if positive and low <= 0 else [f"at least {low:g}"] * (low > -math.inf)
    bounds += [f"at most {high:g}"] * (high < math.inf)
    label = f"{name} [{unit}]" if unit else name
    # Six digits may not tell the value from the bound that it breaks.
    is_close = f"{value:g}" in (f"{low:g}", f"{high:g}")
    shown = repr(value).removesuffix(".0") if is_close else f"{value:g}"
    return UnphysicalError(f"{label} must be {' and '.join(bounds)}, got {shown}")


def number(
    name: str,
    value: Any,
    unit: str = "",
    low: float = -math.inf,
    high: float = math.inf,
    *,
    positive: bool = False,
) -> float:
    """Return one finite float within [low, high]."""
    if type(value) is not float:
        value = _without_unit(name, value, unit)
        if isinstance(value, np.ndarray) and value.ndim == 0:
            value = value[()]
        if isinstance(value, bool) or not isinstance(value, numbers.Real):
            raise InputError(f"{name} must be one real number, got {value!r:.60}")
        try:
            value = float(value)
        except OverflowError:  # an integer can be larger than any float
            value = math.inf
    if not (math.isfinite(value) and low <= value <= high) or (positive and value <= 0):
        raise _out_of_range(name, value, unit, low, high, positive)
    return value


def integer(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> int:
    """Return one whole number within [low, high]."""
    if not number(name, value, "", low, high).is_integer():
        raise InputError(f"{name} must be a whole number, got {value}")
    return int(value)


def flag(name: str, value: Any) -> bool:
    """Return a bool. Strings are refused, because "False" is true."""
    if not isinstance(value, bool | np.bool_ | int) or value not in (0, 1):
        raise InputError(f"{name} must be True or False, got {value!r:.60}")
    return bool(value)


def array(
    name: str,
    values: Any,
    unit: str = "",
    low: float = -math.inf,
    high: float = math.inf,
    *,
    positive: bool = False,
) -> Array:
    """Return a fresh float64 array, of any shape, that is finite and within [low, high]."""
    values = _without_unit(name, values, unit)
    if np.ma.is_masked(values):
        raise InputError(f"{name} has masked entries")
    try:
        result = np.asarray(values)
    except (TypeError, ValueError):
        result = np.asarray(None)
    if result.dtype.kind not in "iuf":
        raise InputError(f"{name} must hold real numbers, got {values!r:.60}")
    result = result.astype(np.float64, order="C")
    if result.size:
        for extreme in (result.min(), result.max()):
            number(name, float(extreme), unit, low, high, positive=positive)
    return result


def suggestion(word: Any, known: Iterable[str]) -> str:
    """The end of an error message: the nearest known word, or all of them."""
    by_lower = {option.lower(): option for option in known}
    close = difflib.get_close_matches(str(word).lower(), by_lower, n=1)
    if close:
        return f"did you mean {by_lower[close[0]]!r}?"
    return f"choose from {', '.join(by_lower.values())}"


def choice(name: str, value: Any, known: Collection[str]) -> str:
    """Return `value` if it is one of the known words."""
    if not isinstance(value, str) or value not in known:
        raise InputError(f"unknown {name} {value!r:.60}: {suggestion(value, known)}")
    return value


def keys(owner: str, given: Iterable[str], known: Collection[str]) -> None:
    """Refuse keys that `owner` does not take."""
    for key in given:
        if key in known:
            continue
        if key in _NO_MEANING:
            raise InputError(f"{key} has no meaning for {owner}: {_NO_MEANING[key]}")
        raise InputError(f"{owner} has no parameter {key!r}: {suggestion(key, known)}")
