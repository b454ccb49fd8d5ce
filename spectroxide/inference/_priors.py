"""Independent priors: a pair of bounds, or a distribution of `scipy.stats`."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._util import checks
from .._util.checks import Array
from .._util.lazy import lazy
from ..errors import InputError

_QUANTILES = np.array([0.001, 0.1, 0.5, 0.9, 0.999])
_STEP = 1e-6
_MANY_DECADES = 7  # the median over the first decile; a flat prior has at most 5


class Flat(NamedTuple):
    """A flat prior, with scipy's names for its methods but without their overhead."""

    low: float
    high: float

    def support(self) -> tuple[float, float]:
        return self.low, self.high

    def logpdf(self, x: Array) -> Array:
        inside = (x >= self.low) & (x <= self.high)
        return np.where(inside, -math.log(self.high - self.low), -np.inf)

    def ppf(self, u: Array) -> Array:
        return self.low + (self.high - self.low) * u


def _quantile(prior: Any, u: Array) -> Array:
    """scipy's older distributions call it ppf, and its newer ones icdf."""
    return prior.ppf(u) if hasattr(prior, "ppf") else prior.icdf(u)


def _is_custom(family: Any) -> bool:
    """Whether a family needs no parameters, as a histogram. A bare `norm` is likelier a slip."""
    import scipy.stats

    return getattr(family, "numargs", None) == 0 and not any(
        family is item for item in vars(scipy.stats).values()
    )


def _checked(name: str, prior: Any, unit: str) -> Any:
    label = f"the prior of {name}"
    if hasattr(prior, "support"):
        discrete = any(
            "discrete" in kind.__name__.lower()
            for kind in type(getattr(prior, "dist", prior)).__mro__
        )
        if callable(prior) and not discrete and _is_custom(prior):
            prior = prior()
        if discrete or callable(prior):
            raise InputError(f"{label} must be continuous and have its parameters: norm(0, 1)")
        arguments = [*getattr(prior, "args", ()), *getattr(prior, "kwds", {}).values()]
        if any(hasattr(item, "unit") or hasattr(item, "units") for item in arguments):
            raise InputError(
                f"{label} must have plain numbers{f' in {unit}' * bool(unit)}: scipy's "
                "distributions drop a quantity's unit"
            )
        with np.errstate(all="ignore"):
            median = _quantile(prior, np.array(0.5))
        if np.ndim(median) or not np.isfinite(median):
            raise InputError(f"{label} must be one distribution, with valid parameters")
        return prior
    is_list = isinstance(prior, list | tuple) or np.ndim(prior) == 1
    if not is_list or len(prior) != 2:
        raise InputError(
            f"{label} must be a pair (low, high) or a scipy.stats distribution of one variable, "
            f"got {prior!r:.60}; a single value goes in fixed"
        )
    low, high = (checks.number(f"each bound of {label}", bound, unit) for bound in prior)
    if not low < high:
        raise InputError(f"{label} must have low < high, got ({low:g}, {high:g})")
    return Flat(low, high)


class Priors:
    """The priors of all free parameters. Points have one parameter in each column."""

    def __init__(self, priors: Mapping[str, Any], units: Mapping[str, str]) -> None:
        self.each = {name: _checked(name, priors[name], units.get(name, "")) for name in priors}
        self.low, self.high = np.array([item.support() for item in self.each.values()], float).T
        decile, median = self.quantile(np.outer([0.1, 0.5], np.ones(len(priors))))
        self.logarithmic = (self.low >= 0) & (median > _MANY_DECADES * decile)

    @lazy
    def _level(self) -> float | None:
        """ln p inside the prior, if that is flat."""
        if not all(isinstance(item, Flat) for item in self.each.values()):
            return None
        return sum(-math.log(item.high - item.low) for item in self.each.values())

    def log_density(self, points: Array) -> Array:
        """The normalised ln p of each row."""
        if self._level is not None:
            inside = ((points >= self.low) & (points <= self.high)).all(axis=1)
            return np.where(inside, self._level, -np.inf)
        with np.errstate(all="ignore"):
            total = sum(item.logpdf(points[:, i]) for i, item in enumerate(self.each.values()))
        return np.where(np.isfinite(total), total, -np.inf)  # a pole at an edge would trap a walker

    @lazy
    def widths(self) -> Array:
        """The distance between each one's quartiles."""
        return np.diff(self.quantile(np.outer([0.25, 0.75], np.ones(len(self.each)))), axis=0)[0]

    def gradient(self, point: Array) -> Array:
        """d ln p by each parameter, at a point within the prior."""
        scales = np.where(self.logarithmic & (point > 0), point, self.widths)
        ends = np.clip(point + np.outer([-_STEP, _STEP], scales), self.low, self.high)
        rises = [np.diff(item.logpdf(ends[:, i]))[0] for i, item in enumerate(self.each.values())]
        return np.array(rises) / (ends[1] - ends[0])

    def quantile(self, u: Array) -> Array:
        """Map the unit cube onto the prior."""
        columns = [_quantile(item, u[..., i]) for i, item in enumerate(self.each.values())]
        return np.stack(columns, axis=-1)

    def describe(self) -> dict[str, list[str]]:
        """A few quantiles of each, to fewer digits than machines differ by."""
        return {
            name: [f"{value:.9g}" for value in _quantile(item, _QUANTILES)]
            for name, item in self.each.items()
        }
