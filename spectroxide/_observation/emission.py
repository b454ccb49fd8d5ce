"""The foregrounds of Abitbol et al. (2017, arXiv:1705.01534), in Jy/sr at ν in GHz.

Each gives its spectrum, and the derivative by each of its parameters times that parameter's size.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from .._util.checks import Array
from .._util.units import ghz_per_x
from ..shapes import _g_bb, _planck
from .tables import columns

Linearised = tuple[Array, dict[str, Array]]


def cold_dust(nu: Array, temperature: float = 9.0) -> Array:
    """The shape ν² B(ν, T) that Fixsen et al. (1996) fit for what is left of the Galaxy."""
    x = nu / ghz_per_x(temperature)
    return x**5 * _planck(x)


def _grey_body(amplitude: float, beta: float, temperature: float, nu: Array) -> Linearised:
    """A X^(β+3)/(e^X − 1), with X = hν/kT."""
    x = nu / ghz_per_x(temperature)
    n_pl, power = _planck(x), amplitude * x ** (beta + 3)
    sky = power * n_pl
    by_temperature = power * _g_bb(x, n_pl) - (beta + 3) * sky
    return sky, {"amplitude": sky, "index": beta * sky * np.log(x), "temperature": by_temperature}


def _synchrotron(amplitude: float, alpha: float, omega: float, nu: Array) -> Linearised:
    """A r^α (1 + ½ω ln²r), with r = ν/100 GHz."""
    ln_r = np.log(nu / 100)
    power_law = amplitude * np.exp(alpha * ln_r)
    curvature = power_law * omega * ln_r**2 / 2
    sky = power_law + curvature
    return sky, {"amplitude": sky, "index": abs(alpha) * sky * ln_r, "curvature": curvature}


def _free_free(amplitude: float, temperature: float, nu: Array) -> Linearised:
    """A {1 + ln[1 + (ν_ff/ν)^(√3/π)]}, at a fixed electron temperature."""
    knee = 255.33 * (temperature / 1000) ** 1.5
    sky = amplitude * (1 + np.log1p((knee / nu) ** (math.sqrt(3) / math.pi)))
    return sky, {"amplitude": sky}


def _template(name: str, nu: Array) -> Linearised:
    """A published spectrum, as a power law between its rows and beyond its ends."""
    ln_nu, ln_sky = np.log(columns("foregrounds.csv", name))
    row = np.clip(np.searchsorted(ln_nu, np.log(nu)) - 1, 0, ln_nu.size - 2)
    slope = (np.diff(ln_sky) / np.diff(ln_nu))[row]
    sky = np.exp(ln_sky[row] + slope * (np.log(nu) - ln_nu[row]))
    return sky, {"amplitude": sky}


COMPONENTS: dict[str, Callable[[Array], Linearised]] = {
    "thermal_dust": partial(_grey_body, 1.36e6, 1.53, 21.0),
    "cib": partial(_grey_body, 3.46e5, 0.86, 18.8),
    "synchrotron": partial(_synchrotron, 288.0, -0.82, 0.2),
    "free_free": partial(_free_free, 300.0, 7000.0),
    "spinning_dust": partial(_template, "spinning_dust"),
    "co": partial(_template, "co"),
}
PRIORS = {"synchrotron": {"amplitude": 0.1, "index": 0.1}}  # as fractions of the values
SKIES = {"abitbol": tuple(COMPONENTS)[:4], "full": tuple(COMPONENTS)}
