"""How a black hole evaporates, in the fits of Stöcker et al. (2018, arXiv:1801.01871).

Masses are in grams, and times in seconds.
"""

from functools import cache
from typing import Any

import numpy as np
from scipy.special import expit

from .._util.checks import Array

_TEMPERATURE = 1.06e13  # GeV g
_LOSS = 5.34e25  # g³/s
_QCD = 0.3  # GeV; above this, quarks and gluons are emitted in place of pions
_PHOTONS, _NEUTRINOS = 0.120, 0.882
_ELECTROMAGNETIC_JETS = 0.55

# Each kind's weight, the peak of its spectrum in units of the temperature, and its masses in GeV.
_ALWAYS = [(0.568, 4.53, [5.11e-4, 0.1057, 1.777]), (0.18, 6.04, [80.39, 80.39, 91.19])]
_ALWAYS += [(0.267, 2.66, [125.1])]
_PARTONS = [(1.704, 4.53, [0.0022, 0.0047, 0.096, 1.28, 4.18, 173.1]), (0.96, 6.04, [0.6])]
_PIONS = [(0.267, 2.66, [0.135, 0.1396, 0.1396])]

_LN_MASS = np.arange(0.0, 48.0, 0.02)  # at the lower end, every species is emitted freely


def _species(kinds: list[tuple[float, float, list[float]]], temperature: Array) -> Any:
    return sum(
        weight * np.exp(np.maximum(-mass / (peak * temperature), -50))
        for weight, peak, masses in kinds
        for mass in masses
    )


def emission(mass: Array) -> tuple[Array, Array]:
    """f(M), which counts the species emitted, and the electromagnetic share of their energy."""
    temperature = _TEMPERATURE / mass
    jets = expit(10 * np.log10(temperature / _QCD))
    total = _PHOTONS + _NEUTRINOS + _species(_ALWAYS, temperature)
    total += jets * _species(_PARTONS, temperature) + (1 - jets) * _species(_PIONS, temperature)
    return total, _ELECTROMAGNETIC_JETS * jets + (1 - jets) * (1 - _NEUTRINOS / total)


@cache
def _tables() -> tuple[Any, Any]:
    """Splines in log-log: of the lifetime against M, and of the power against the lifetime."""
    from scipy.interpolate import CubicSpline

    mass = np.exp(_LN_MASS)
    species, share = emission(mass)
    per_ln_mass = mass**3 / (_LOSS * species)
    life = per_ln_mass[0] / 3 + CubicSpline(_LN_MASS, per_ln_mass).antiderivative()(_LN_MASS)
    ln_life = np.log(life)
    return CubicSpline(_LN_MASS, ln_life), CubicSpline(ln_life, np.log(share * mass / per_ln_mass))


def lifetime(mass: float) -> float:
    """The time in which a black hole evaporates."""
    return float(np.exp(_tables()[0](np.log(mass))))


def power(time_left: Array) -> Array:
    """The electromagnetic part of |dM/dt|, for a black hole with some time left to live."""
    spline = _tables()[1]
    ln_time = np.log(time_left)
    return np.exp(
        spline(np.maximum(ln_time, spline.x[0])) + 2 / 3 * np.maximum(spline.x[0] - ln_time, 0)
    )
