"""Foregrounds as the likelihood sees them: a known mean, and templates with free amplitudes."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._util import checks
from .._util.checks import Array
from ..errors import InputError
from .emission import COMPONENTS, PRIORS, SKIES, Linearised, cold_dust

_STEP = 1e-3  # of a parameter's value; the error of a derivative is of fourth order in it
_DEFAULT: Any = object()  # stands for the priors that a component comes with


class Foregrounds(NamedTuple):
    """A sky of mean + Σ aᵢ templatesᵢ in Jy/sr, where aᵢ has a Gaussian prior about zero."""

    mean: Array  # (channels,)
    templates: Array  # (terms, channels)
    priors: Array  # (terms,), the widths; inf for a flat prior
    names: tuple[str, ...] = ()  # (terms,)

    @classmethod
    def free(cls, template: Array, name: str) -> "Foregrounds":
        return cls(np.zeros(template.size), template[None], np.array([np.inf]), (name,))

    @classmethod
    def total(cls, size: int, parts: Iterable["Foregrounds"] = ()) -> "Foregrounds":
        empty = cls(np.zeros(size), np.empty((0, size)), np.empty(0))
        means, templates, priors, names = zip(empty, *parts, strict=True)
        mean = np.sum(means, axis=0)
        return cls(mean, np.concatenate(templates), np.concatenate(priors), sum(names, ()))

    def spread(self, channels: NDArray[np.bool_]) -> "Foregrounds":
        """The same on the true channels of a longer list, and zero on the others."""
        rows = np.zeros((1 + self.priors.size, channels.size))
        rows[0, channels], rows[1:, channels] = self.mean, self.templates
        return self._replace(mean=rows[0], templates=rows[1:])

    def without(self, channels: NDArray[np.bool_]) -> "Foregrounds":
        """What is left once all that touches these channels is taken out."""
        keep = np.count_nonzero(self.templates[:, channels], axis=1) == 0
        names = tuple(name for name, kept in zip(self.names, keep, strict=True) if kept)
        return Foregrounds(self.mean * ~channels, self.templates[keep], self.priors[keep], names)


def _intensity(name: str, values: Any, nu: Array) -> Array:
    values = checks.array(name, values, "Jy/sr")
    if values.shape != nu.shape or not values.any():
        raise InputError(
            f"{name} must give an intensity at each of the {nu.size} channels, not all zero; "
            f"got shape {values.shape}"
        )
    return values


def _widths(owner: str, priors: Any, known: Iterable[str]) -> dict[str, float]:
    """Checked fractional priors, by parameter."""
    checks.keys(owner, priors, list(known))
    return {
        key: math.inf
        if width is None or (isinstance(width, float) and width == math.inf)
        else checks.number(f"the prior on the {key} of {owner}", width, low=0)
        for key, width in priors.items()
    }


def _with_priors(name: str, spectrum: Linearised, widths: Mapping[str, float]) -> Foregrounds:
    mean, slopes = spectrum
    free = {key: widths.get(key, math.inf) for key in slopes if widths.get(key) != 0}
    templates = np.reshape([slopes[key] for key in free], (len(free), mean.size))
    names = tuple(f"the {key} of {name}" for key in free)
    return Foregrounds(mean, templates, np.array(list(free.values())), names)


class Foreground:
    """A foreground of your own, for any ``foregrounds=``, alone or in a list with others.

    The sky is taken to hold it. Its parameters are marginalised to first order about their values.

    Parameters
    ----------
    spectrum
        A function ``spectrum(nu, **parameters)`` that gives Jy/sr at ν in GHz. Without
        `parameters` it may be the values at the channels, and it has an ``"amplitude"`` of 1.
    parameters
        The value of each free parameter.
    priors
        Gaussian widths by name, as fractions of those values. Zero fixes a parameter, and one that
        is left out has a flat prior. One number is the prior on the first parameter.
    name
        What messages call it.

    Examples
    --------
    >>> from spectroxide.forecast import Foreground, fisher
    >>> def sources(nu, level, index):
    ...     return level * (nu / 100) ** index
    >>> mine = Foreground(sources, {"level": 50, "index": -0.5}, priors={"index": 0.2})
    >>> fisher("mu", foregrounds=mine).sigma["mu"] > fisher("mu").sigma["mu"]
    True
    """

    def __init__(
        self,
        spectrum: Callable[..., ArrayLike] | ArrayLike,
        parameters: Mapping[str, float] | None = None,
        *,
        priors: Mapping[str, float | None] | float | None = None,
        name: str = "your foreground",
    ) -> None:
        if parameters is not None and not (callable(spectrum) and isinstance(parameters, Mapping)):
            raise InputError("parameters must be a dict of values, and spectrum a function of them")
        self._spectrum: Any = spectrum
        self._name = str(name)
        self._values = {key: checks.number(key, value) for key, value in (parameters or {}).items()}
        known = list(self._values) or ["amplitude"]
        by_name = priors if isinstance(priors, Mapping) else {known[0]: priors}
        self._priors = _widths(self._name, by_name, known)
        for key, width in self._priors.items():
            if self._values.get(key) == 0 and 0 < width < math.inf:
                raise InputError(f"a prior is a fraction of the value, and {key} is zero")

    def _on(self, nu: Array) -> Foregrounds:
        def sky(**changed: float) -> Array:
            given = self._spectrum
            values = given(nu.copy(), **self._values | changed) if callable(given) else given
            return _intensity(self._name, values, nu)

        def slope(key: str, value: float) -> Array:
            step = _STEP * (value or 1)
            far_low, low, high, far_high = (sky(**{key: value + n * step}) for n in (-2, -1, 1, 2))
            if np.array_equal(low, high):
                raise InputError(f"{self._name} does not change with its parameter {key}")
            return (8 * (high - low) - (far_high - far_low)) / (12 * _STEP)

        mean, slopes = sky(), {key: slope(key, value) for key, value in self._values.items()}
        return _with_priors(self._name, (mean, slopes or {"amplitude": mean}), self._priors)

    def __repr__(self) -> str:
        return f"Foreground({self._name!r}, {self._values}, priors={self._priors})"


def _entries(given: Any) -> Iterator[tuple[Any, Any]]:
    """Each name with its priors, and each other kind of foreground with None for a name."""
    if given is None or isinstance(given, bool | np.bool_):
        yield from [("abitbol", _DEFAULT)] * bool(given)
    elif isinstance(given, str):
        yield given, _DEFAULT
    elif isinstance(given, Mapping):
        yield from given.items()
    elif getattr(given, "ndim", 0) == 2 or (
        isinstance(given, list | tuple) and not any(map(is_number, given))
    ):
        for item in given:
            yield from _entries(item)
    else:
        yield None, given


def is_number(value: Any) -> bool:
    """Whether this is one number, with or without a unit."""
    is_flag = isinstance(value, bool | np.bool_)
    return not is_flag and (isinstance(value, int | float) or getattr(value, "ndim", 1) == 0)


def _component(name: str, priors: Any, nu: Array) -> Foregrounds:
    """One number is the width of the priors that it comes with, or else of its amplitude's."""
    spectrum, widths = COMPONENTS[name](nu), PRIORS.get(name, {})
    if priors is not _DEFAULT:
        if not isinstance(priors, Mapping):
            priors = dict.fromkeys(widths or ["amplitude"], priors)
        widths = widths | _widths(name, priors, spectrum[1])
    return _with_priors(name, spectrum, widths)


def as_foregrounds(given: Any, nu: Array, shapes: Mapping[str, Array] | None = None) -> Foregrounds:
    """Read any ``foregrounds=``. `shapes` are the named templates that some data bring along."""
    shapes = {"dust": cold_dust(nu), **(shapes or {})}
    found: dict[Any, Foregrounds] = {}  # a name that comes again replaces its first entry
    for index, (name, value) in enumerate(_entries(given)):
        if isinstance(value, Foreground):
            found[name or index] = value._on(nu)
        elif name is None or callable(value):
            template = _intensity("foregrounds", value(nu.copy()) if callable(value) else value, nu)
            found[name or index] = Foregrounds.free(template, name or "your foreground")
        elif checks.choice("foregrounds", name, [*SKIES, *COMPONENTS, *shapes]) in COMPONENTS:
            found[name] = _component(name, value, nu)
        elif value is not _DEFAULT and value is not None:
            raise InputError(
                f"{name!r} takes no prior: give it to one of {', '.join(COMPONENTS)}, as in "
                "['full', {'synchrotron': 0.01}], or to a Foreground of your own"
            )
        elif name in SKIES:
            found |= {part: _component(part, value, nu) for part in SKIES[name]}
        else:
            found[name] = Foregrounds.free(shapes[name], name)
    return Foregrounds.total(nu.size, found.values())
