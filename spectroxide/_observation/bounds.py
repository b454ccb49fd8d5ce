"""Channels that are upper bounds: each may hold any excess that is not negative.

χ² is then a least-squares problem with bounds. It is convex in a template's amplitude, and
quadratic in pieces.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from .._util import checks
from .._util.checks import Array
from .fit import Fit, confidence

# Amplitudes here are in units of the error that they would have if the bounds were measurements.
_FARTHEST = 1e11  # beyond this, rounding hides what the other channels see
_FLAT = 1e-9  # a slope of χ² that counts as zero
_NEGLIGIBLE = 50.0  # the Δχ² at which a posterior ends
_POSTERIOR_POINTS = 1001


def slack_removed(misfit: Array, slack: Array) -> Array:
    """The shortest vector misfit − e · slack, for excesses e ≥ 0."""
    from scipy.optimize import nnls

    size = float(np.abs(misfit).max()) or 1.0
    return misfit - size * nnls(slack.T, misfit / size, maxiter=30 * len(slack))[0] @ slack


def _reach(rise: Callable[[float], float]) -> float:
    """Where a rising function of t ≥ 0 passes zero; inf if it never does."""
    from scipy.optimize import brentq

    if rise(0.0) >= 0:
        return 0.0
    low, high = 0.0, 1.0
    while rise(high) < 0:
        low, high = high, 4 * high
        if high > _FARTHEST:
            return math.inf
    return float(brentq(rise, low, high, rtol=1e-12))


class Profile(NamedTuple):
    """χ² as a function of one amplitude. The vectors are projected, and `shape` has length 1."""

    data: Array
    shape: Array
    measured: Array  # the part of `shape` from the channels that are not bounds
    slack: Array

    def _misfit(self, amplitude: float) -> Array:
        return slack_removed(self.data - amplitude * self.shape, self.slack)

    def chi2(self, amplitude: float) -> float:
        misfit = self._misfit(amplitude)
        return float(misfit @ misfit)

    def best(self) -> float:
        """Of the amplitudes that fit best, the one nearest to zero."""
        side = math.copysign(1, self.shape @ self._misfit(0.0))
        return side * _reach(lambda t: _FLAT - side * float(self.shape @ self._misfit(side * t)))

    def beyond(self, start: float, side: int, rise: float) -> float:
        """The amplitude on one side of `start` at which χ² has risen by this much."""
        level = self.chi2(start) + rise
        return start + side * _reach(lambda t: self.chi2(start + side * t) - level)


class BoundedFit(Fit):
    """A `Fit` whose limits follow the true χ². `sigma` is the distance up to Δχ² = 1."""

    def __init__(self, profile: Profile, unit: float, dof: int) -> None:
        best = profile.best()
        sigma = profile.beyond(best, 1, 1.0) - best
        super().__init__(unit * best, unit * sigma, profile.chi2(best), dof)
        self._profile, self._unit = profile, unit  # no fields: files hold those of `Fit` alone

    def upper_limit(self, cl: float = 0.95, *, floor: bool = False) -> float:
        profile, best = self._profile, self.amplitude / self._unit
        if checks.flag("floor", floor) and best < 0:  # move the measurements, and leave the bounds
            profile = profile._replace(data=profile.data - best * profile.measured)
            best = max(profile.best(), 0.0)
        return self._unit * profile.beyond(best, 1, float(ndtri(confidence(cl))) ** 2)

    def interval(self, cl: float = 0.95) -> tuple[float, float]:
        best, rise = self.amplitude / self._unit, float(ndtri((1 + confidence(cl)) / 2)) ** 2
        low, high = (self._unit * self._profile.beyond(best, side, rise) for side in (-1, 1))
        return low, high

    def posterior_limit(self, cl: float = 0.95) -> float:
        cl, peak = confidence(cl), max(self.amplitude / self._unit, 0.0)
        low, high = (self._profile.beyond(peak, side, _NEGLIGIBLE) for side in (-1, 1))
        if high == math.inf:
            return high
        amplitudes = np.linspace(max(low, 0.0), high, _POSTERIOR_POINTS)
        chi2 = np.array([self._profile.chi2(amplitude) for amplitude in amplitudes])
        density = np.exp((chi2.min() - chi2) / 2)
        mass = np.append(0, np.cumsum(density[1:] + density[:-1]))
        return self._unit * float(np.interp(cl * mass[-1], mass, amplitudes))
