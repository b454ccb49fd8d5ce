"""A curvature spectrum P(k) as a few weighted modes, and how much of it is being damped."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._numerics.curve import Curve
from .._numerics.series import tabulate
from .._util.checks import Array
from ..errors import InputError

# In 1/Mpc. Longer waves are outside the horizon at recombination; shorter are gone by z = 1e8.
K_MIN, K_MAX = 1e-4, 3e7
SMOOTH_STEP = 0.25  # in ln k; the trapezoidal rule then holds to 1e-7

_SCAN_PANEL = 0.004  # samples of a function are then at most 0.08 % apart in k
_BIN = 0.02  # in ln k; moving power to the centroid of its bin changes the rate by about 1e-4


class Modes(NamedTuple):
    """Wavenumbers in 1/Mpc and weights, such that Σ weights · f(k) = ∫ P f d ln k."""

    k: Array
    weights: Array

    def window(self, area: Array) -> Array:
        """∫ k dk P(k) exp(−2k²/k_D²), for a flat array of k_D⁻²."""
        square = self.k * self.k
        exponent = np.multiply.outer(square, -2 * area)
        np.maximum(exponent, -300, out=exponent)  # as good as zero, and underflow is slow
        return (self.weights * square) @ np.exp(exponent, out=exponent)


def of_function(power: Callable[[Array], Array], k_low: float, k_high: float) -> Modes:
    """The modes of any P(k) between two wavenumbers, however narrow its features."""
    low, high = math.log(k_low), math.log(k_high)
    return _binned(power, np.linspace(low, high, 2 + int((high - low) / _SCAN_PANEL)))


def of_table(table: Curve) -> Modes:
    """The modes of a table of P(k), which is smooth between its rows."""
    ln_k = np.log(table.x)
    return _binned(table, np.union1d(ln_k, np.arange(ln_k[0], ln_k[-1], _BIN)[1:]))


def _binned(power: Callable[[Array], Array], ln_k: Array) -> Modes:
    lowest = math.exp(ln_k[0])

    def per_k(z: Array) -> Array:  # `tabulate` resolves rates in ln(1 + z), so let 1 + z ∝ k
        k = lowest * (1 + z)
        values = power(k)
        if values.min() < 0:
            raise InputError(f"power is negative at k = {k[values.argmin()]:.6g} per Mpc")
        return values / (1 + z)

    series = tabulate(per_k, (ln_k[0] - ln_k)[::-1], (math.expm1(ln_k[-1] - ln_k[0]), 0.0))
    offsets, amounts = np.abs(series.s).ravel(), series.amounts.ravel()
    bins = (offsets / _BIN).astype(np.intp)
    weights, moments = np.bincount(bins, amounts), np.bincount(bins, amounts * offsets)
    used = weights > 1e-200
    return Modes(lowest * np.exp(moments[used] / weights[used]), weights[used].astype(float))
