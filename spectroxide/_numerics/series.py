"""Turn a rate into piecewise polynomials in s = −ln(1 + z), which kernels and sums can use."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

from .._util.checks import Array
from .._util.lazy import lazy
from ..errors import InputError

ORDER = 8
# Lobatto's nodes include the ends of a panel, so no jump can hide between two panels.
_INNER = legendre.Legendre.basis(ORDER - 1).deriv().roots().real  # complex in NumPy 2.5
NODES = np.concatenate([[-1], _INNER, [1]])
WEIGHTS = 2 / (ORDER * (ORDER - 1) * legendre.Legendre.basis(ORDER - 1)(NODES) ** 2)
TO_POWERS = np.linalg.inv(np.vander(NODES, increasing=True))
_TO_INTEGRAL = np.polynomial.polynomial.polyint(TO_POWERS, lbnd=-1).T.copy()
_TO_TAIL = np.linalg.inv(legendre.legvander(NODES, ORDER - 1))[-2:]

_OFFSETS = 1 + NODES

SCAN_PANEL = 0.008  # samples are then at most 0.17 % apart in 1 + z
_RELATIVE = 1e-5  # a panel is done when its last terms are this small beside its values,
ABSOLUTE = 1e-10  # or its possible error is this small beside the whole integral
SMOOTH = 1e-7  # the same for a rate known to be smooth, whose error is far below its last terms
_SPLIT = np.linspace(0, 1, 5)
_NARROWEST = 1e-11
_MAX_VALUES = 2e7
_MAX_UNRESOLVED = 0.1


@dataclass(frozen=True, eq=False)
class Series:
    """A rate per unit s, held by its values at `NODES` in each panel, and zero outside them."""

    edges: Array  # (panels + 1,), rising s
    values: Array  # (panels, ORDER) or (panels, ORDER, frequencies)
    unresolved: float = 0.0  # the share of a spectrum's rate that was too rough to resolve

    @lazy
    def half_widths(self) -> Array:
        return (self.edges[1:] - self.edges[:-1]) / 2

    @lazy
    def s(self) -> Array:
        """The nodes, (panels, ORDER)."""
        return self.edges[:-1, None] + self.half_widths[:, None] * _OFFSETS

    @lazy
    def z(self) -> Array:
        return np.expm1(-self.s)

    @lazy
    def amounts(self) -> Array:
        """For a scalar rate, weights such that Σ amounts · f(s) = ∫ rate · f ds."""
        return self.values * (self.half_widths[:, None] * WEIGHTS)

    @lazy
    def panel_amounts(self) -> Array:
        """For a scalar rate, its integral over each panel."""
        return (self.values @ WEIGHTS) * self.half_widths

    @lazy
    def integral_powers(self) -> Array:
        """For a scalar rate, its running integral as powers of each panel's variable in −1…1."""
        powers = (self.values @ _TO_INTEGRAL) * self.half_widths[:, None]
        powers[1:, 0] += self.panel_amounts[:-1].cumsum()
        return powers

    def __call__(self, s: Array) -> Array:
        """For a scalar rate, its values at any s."""
        panel = self.edges[1:-1].searchsorted(s)
        t = (s - self.edges[panel]) / self.half_widths[panel] - 1
        powers = np.moveaxis((self.values @ TO_POWERS.T)[panel], -1, 0)
        values = np.polynomial.polynomial.polyval(np.clip(t, -1, 1), powers, tensor=False)
        return np.where((s >= self.edges[0]) & (s <= self.edges[-1]), values, 0)

    def integral(self, s: float) -> float:
        """For a scalar rate, its integral up to s."""
        if s >= self.edges[-1]:
            return float(self.panel_amounts.sum())
        if s <= self.edges[0]:
            return 0.0
        panel = int(self.edges.searchsorted(s)) - 1
        t = (s - self.edges[panel]) / self.half_widths[panel] - 1
        return float(np.polynomial.polynomial.polyval(t, self.integral_powers[panel]))


def time_of(z: float) -> float:
    """s = −ln(1 + z)."""
    return -math.log1p(z)


def panel_edges(z_edges: Array | None, z_start: float, z_end: float, scan: float) -> Array:
    """A term's edges within the run, in s. Without any, panels `scan` wide."""
    first, last = time_of(z_start), time_of(z_end)
    if z_edges is None:
        return np.linspace(first, last, int((last - first) / scan) + 2)
    edges = np.minimum(np.maximum(-np.log1p(z_edges), first), last)
    return np.concatenate([edges[:1], edges[1:][edges[1:] > edges[:-1]]])


def tabulate(
    rate: Callable[[Array], Array],
    edges: Array,
    z_range: tuple[float, float],
    weights: Array | None = None,
    relative: float = _RELATIVE,
    absolute: float = ABSOLUTE,
) -> Series:
    """Sample a rate per unit z, splitting panels until each is a polynomial or negligible.

    The rate is never asked for outside `z_range`, (z_start, z_end). If it has a value for each
    frequency, `weights` says how much each one counts.
    """
    left, right = edges[:-1], edges[1:]
    done: list[tuple[Array, Array]] = []
    settled, unresolved, count = 0.0, 0.0, 0
    while True:
        half = (right - left) / 2
        z = np.expm1(-(left[:, None] + half[:, None] * _OFFSETS)).ravel()
        z = np.minimum(np.maximum(z, z_range[1]), z_range[0])
        if weights is None:
            values = (rate(z) * (1 + z)).reshape(-1, ORDER)
            size, tail = np.abs(values), np.abs(values @ _TO_TAIL.T)
        else:
            values = (rate(z) * (1 + z)[:, None]).reshape(-1, ORDER, weights.size)
            size, tail = np.abs(values) @ weights, np.abs(_TO_TAIL @ values) @ weights
        amount, error = (size @ WEIGHTS) * half, (tail[:, 0] + tail[:, 1]) * half
        rough = error > np.maximum(relative * amount, absolute * (settled + amount.sum()))
        rough &= half > _NARROWEST
        if not rough.any():
            break
        count += values.size
        if count + 4 * rough.sum() * values[0].size > _MAX_VALUES:
            # An edge that moves in x is a jump in time at every node. The result will warn of it.
            unresolved = error[rough].sum() / (settled + amount.sum())
            if weights is not None and unresolved < _MAX_UNRESOLVED:
                break
            raise InputError(
                f"the source is too rough to resolve near z = {np.expm1(-left[rough][0]):.5g}: "
                "is it noisy, or does it oscillate without end?"
            )
        done.append((left[~rough], values[~rough]))
        settled += amount[~rough].sum()
        cuts = left[rough, None] + 2 * half[rough, None] * _SPLIT
        left, right = cuts[:, :-1].ravel(), cuts[:, 1:].ravel()
    if done:
        left = np.concatenate([left, *(piece[0] for piece in done)])
        order = np.argsort(left)
        values = np.concatenate([values, *(piece[1] for piece in done)])[order]
        edges = np.append(left[order], edges[-1])
    return Series(edges, values, unresolved)
