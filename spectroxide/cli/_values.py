"""What can stand after a parameter's name: one value, several, or a prior."""

import math
from collections.abc import Mapping, Sized
from typing import Any

import numpy as np

from .._util import checks
from ..errors import InputError

_MAX_VALUES = 1_000_000

_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def number(name: str, text: str) -> float:
    """One finite number."""
    try:
        value = float(text.replace("−", "-"))  # the minus sign of a paper
    except ValueError:
        raise InputError(f"{name} must be one number, got {text!r}") from None
    return checks.number(name, value)


def is_truth(text: str) -> bool:
    return text.lower() in _TRUTH


def truth(name: str, text: str) -> bool:
    return _TRUTH[checks.choice(f"value of {name}", text.lower(), _TRUTH)]


def literal(name: str, text: str) -> Any:
    """A number, true or false, or else the word itself."""
    if not text[:1].isalpha():
        return number(name, text)
    return _TRUTH.get(text.lower(), text)


def is_axis(text: str) -> bool:
    return "," in text or ":" in text


def axis(name: str, text: str) -> list[float]:
    """``A,B,C``, or ``FIRST:LAST:N`` in equal ratios, or ``FIRST:LAST:N:lin`` in equal steps."""
    if ":" not in text:
        return [number(f"each value of {name}", item) for item in text.split(",")]
    words = text.split(":")
    spacing = words.pop() if words[-1] in ("lin", "log") else "log"
    if len(words) != 3:
        raise InputError(f"{name} must be A,B,C or FIRST:LAST:N or FIRST:LAST:N:lin, got {text!r}")
    first, last, count = (number(f"each part of {name}", word) for word in words)
    count = checks.integer(f"N in {name}", count, 2, _MAX_VALUES)
    if spacing == "log" and np.sign(first) * np.sign(last) <= 0:
        raise InputError(f"{name} cannot reach or cross 0 in equal ratios: end it with :lin")
    values = (np.geomspace if spacing == "log" else np.linspace)(first, last, count)
    return [float(f"{value:.14g}") for value in values]  # 1e4, not 9999.999999999998


def count_points(axes: Mapping[str, Sized]) -> int:
    """The size of a grid, unless it is too large."""
    total = math.prod(map(len, axes.values()))
    if total > _MAX_VALUES:
        raise InputError(f"the grid has {total:,} points, and the limit is {_MAX_VALUES:,}")
    return total


def ends(name: str, text: str) -> tuple[float, float]:
    """``LOW:HIGH``."""
    words = text.replace(",", ":").split(":")
    if len(words) != 2:
        raise InputError(f"{name} must be LOW:HIGH, got {text!r}")
    low, high = (number(f"each end of {name}", word) for word in words)
    return low, high


def named(name: str, text: str) -> dict[str, float]:
    """``NAME=X,NAME=X``."""
    pairs = [entry.partition("=") for entry in text.split(",")]
    found = {key.replace("-", "_"): value for key, equals, value in pairs if equals}
    if len(found) < len(pairs):
        raise InputError(f"{name} must be NAME=X,NAME=X with each name once, got {text!r}")
    return {key: number(f"{key} in {name}", value) for key, value in found.items()}


def is_prior(text: str) -> bool:
    return ":" in text or "+-" in text


def prior(name: str, text: str) -> Any:
    """``LOW:HIGH`` is flat, ``LOW:HIGH:log`` flat in the logarithm, ``MEAN+-SIGMA`` normal."""
    normal, logarithmic = "+-" in text, text.endswith(":log")
    words = text.split("+-") if normal else text.removesuffix(":log").split(":")
    if len(words) != 2:
        raise InputError(f"{name} must be LOW:HIGH or LOW:HIGH:log or MEAN+-SIGMA, got {text!r}")
    first, second = (number(f"each part of {name}", word) for word in words)
    if not (normal or logarithmic):
        return first, second
    from scipy import stats

    if normal:
        return stats.norm(first, checks.number(f"SIGMA in {name}", second, positive=True))
    if not 0 < first < second < math.inf:
        raise InputError(f"{name} needs 0 < LOW < HIGH to be flat in the logarithm, got {text!r}")
    return stats.loguniform(first, second)
