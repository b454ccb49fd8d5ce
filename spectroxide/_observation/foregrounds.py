"""Foregrounds as the likelihood sees them: a known mean, and templates with free amplitudes."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._util import checks
from .._util.checks import Array
from .._util.units import ghz_per_x
from ..errors import InputError
from ..shapes import _g_bb, _planck


class Foregrounds(NamedTuple):
    """A sky of mean + Σ aᵢ templatesᵢ in Jy/sr, where aᵢ has a Gaussian prior about zero."""

    mean: Array  # (channels,)
    templates: Array  # (terms, channels)
    priors: Array  # (terms,), the widths; inf for a flat prior

    @classmethod
    def free(cls, template: Array) -> "Foregrounds":
        return cls(np.zeros(template.size), template[None], np.array([np.inf]))

    def joined(self, other: "Foregrounds") -> "Foregrounds":
        return Foregrounds(
            self.mean + other.mean,
            np.concatenate([self.templates, other.templates]),
            np.concatenate([self.priors, other.priors]),
        )


def cold_dust(nu: Array, temperature: float = 9.0) -> Array:
    """The shape ν² B(ν, T) that Fixsen et al. (1996) fit for what is left of the Galaxy."""
    x = nu / ghz_per_x(temperature)
    return x**5 * _planck(x)


def _grey_body(nu: Array, amplitude: float, beta: float, temperature: float) -> Foregrounds:
    """A X^(β+3)/(e^X − 1), and its derivatives by ln A, β and ln T."""
    x = nu / ghz_per_x(temperature)
    n_pl, power = _planck(x), amplitude * x ** (beta + 3)
    sky = power * n_pl
    by_temperature = power * _g_bb(x, n_pl) - (beta + 3) * sky
    return Foregrounds(sky, np.array([sky, sky * np.log(x), by_temperature]), np.full(3, np.inf))


def _synchrotron(nu: Array, amplitude: float, alpha: float, omega: float) -> Foregrounds:
    """A r^α (1 + ½ω ln²r), and its derivatives by ln A, α and ω. A and α are known to 10 %."""
    ln_r = np.log(nu / 100)
    power_law = amplitude * np.exp(alpha * ln_r)
    sky = power_law * (1 + omega * ln_r**2 / 2)
    templates = np.array([sky, sky * ln_r, power_law * ln_r**2 / 2])
    return Foregrounds(sky, templates, np.array([0.1, 0.1 * abs(alpha), np.inf]))


def _free_free(nu: Array, amplitude: float, temperature: float) -> Foregrounds:
    """A {1 + ln[1 + (ν_ff/ν)^(√3/π)]}, with A free."""
    knee = 255.33 * (temperature / 1000) ** 1.5
    sky = amplitude * (1 + np.log1p((knee / nu) ** (math.sqrt(3) / math.pi)))
    return Foregrounds(sky, sky[None], np.array([np.inf]))


def _abitbol(nu: Array) -> Foregrounds:
    """Dust, the infrared background, synchrotron and free-free of Abitbol et al. (2017)."""
    return (
        _grey_body(nu, 1.36e6, 1.53, 21.0)
        .joined(_grey_body(nu, 3.46e5, 0.86, 18.8))
        .joined(_synchrotron(nu, 288.0, -0.82, 0.2))
        .joined(_free_free(nu, 300.0, 7000.0))
    )


_NAMED: dict[str, Callable[[Array], Foregrounds]] = {
    "dust": lambda nu: Foregrounds.free(cold_dust(nu)),
    "abitbol": _abitbol,
}


def as_foregrounds(given: Any, nu: Array) -> Foregrounds:
    """Foregrounds from a name, a function of ν, values at `nu`, a list of those, or a flag."""
    total = Foregrounds(np.zeros(nu.size), np.empty((0, nu.size)), np.empty(0))
    if isinstance(given, Foregrounds):
        return given
    if given is None or isinstance(given, bool | np.bool_):
        return _abitbol(nu) if given else total
    if isinstance(given, str):
        return _NAMED[checks.choice("foregrounds", given, _NAMED)](nu)
    is_list = isinstance(given, list | tuple) and not any(isinstance(v, int | float) for v in given)
    if is_list or getattr(given, "ndim", 0) == 2:
        for item in given:
            total = total.joined(as_foregrounds(item, nu))
        return total
    values = checks.array("foregrounds", given(nu.copy()) if callable(given) else given, "Jy/sr")
    if values.shape != nu.shape or not values.any():
        raise InputError(
            f"foregrounds must give an intensity at each of the {nu.size} channels, not all zero; "
            f"got shape {values.shape}"
        )
    return Foregrounds.free(values)
