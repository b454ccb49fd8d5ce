"""Turn a rate into piecewise polynomials in s = −ln(1 + z), which kernels and sums can use."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.polynomial import legendre

from .._core import preparation
from .._util.checks import Array
from .._util.lazy import lazy
from ..errors import InputError

ORDER = 8
# Lobatto's nodes include the ends of a panel, so no jump can hide between two panels.
_INNER = legendre.Legendre.basis(ORDER - 1).deriv().roots().real  # complex in NumPy 2.5
NODES = np.concatenate([[-1], _INNER, [1]])
WEIGHTS = 2 / (ORDER * (ORDER - 1) * legendre.Legendre.basis(ORDER - 1)(NODES) ** 2)
TO_POWERS = np.linalg.inv(np.vander(NODES, increasing=True))
_TO_INTEGRAL = np.polynomial.polynomial.polyint(TO_POWERS, lbnd=-1)
_TO_TAIL = np.linalg.inv(legendre.legvander(NODES, ORDER - 1))[-2:]

_OFFSETS = 1 + NODES
RULES = np.vstack([_OFFSETS, WEIGHTS, _TO_TAIL, _TO_INTEGRAL]).copy(order="C")  # for the kernels

SCAN_PANEL = 0.008  # samples are then at most 0.17 % apart in 1 + z
_RELATIVE = 1e-5  # a panel is done when its last terms are this small beside its values,
ABSOLUTE = 1e-10  # or its possible error is this small beside the whole integral
SMOOTH = 1e-7  # the same for a rate known to be smooth, whose error is far below its last terms
_SPLIT = np.linspace(0, 1, 5)
_NARROWEST = 1e-11
_MAX_VALUES = 2e7
_MAX_UNRESOLVED = 0.1
_SHELLS = 1e-6 * 4.0 ** np.arange(4)  # distances in s from a singularity


@dataclass(frozen=True, eq=False)
class Series:
    """A rate per unit s, held by its values at `NODES` in each panel, and zero outside them."""

    edges: Array  # (panels + 1,), rising s
    values: Array  # (panels, ORDER) or (panels, ORDER, frequencies)
    unresolved: float = 0.0  # the share of the rate that was too rough to resolve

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
    def _integrals(self) -> tuple[Array, Array, float, float]:
        return preparation.integrals(self.edges, self.values, RULES)

    @property
    def integral_powers(self) -> Array:
        """For a scalar rate, its running integral as powers of each panel's variable in −1…1."""
        return self._integrals[0]

    @property
    def panel_amounts(self) -> Array:
        """For a scalar rate, its integral over each panel."""
        return self._integrals[1]

    @property
    def gross(self) -> float:
        """For a scalar rate, the integral of its absolute value."""
        return self._integrals[3]

    def __call__(self, s: Array) -> Array:
        """For a scalar rate, its values at any s."""
        panel = self.edges[1:-1].searchsorted(s)
        t = (s - self.edges[panel]) / self.half_widths[panel] - 1
        powers = np.moveaxis((self.values @ TO_POWERS.T)[panel], -1, 0)
        values = np.polynomial.polynomial.polyval(np.clip(t, -1, 1), powers, tensor=False)
        return np.where((s >= self.edges[0]) & (s <= self.edges[-1]), values, 0)

    def integral(self, s: float) -> float:
        """For a scalar rate, its integral up to s."""
        if s <= self.edges[0]:
            return 0.0
        if s >= self.edges[-1]:
            return self._integrals[2]
        panel = int(self.edges.searchsorted(s)) - 1
        left, right = self.edges[panel : panel + 2].tolist()
        t, value = 2 * (s - left) / (right - left) - 1, 0.0
        for power in self.integral_powers[panel, ::-1].tolist():
            value = value * t + power
        return value


def time_of(z: float) -> float:
    """s = −ln(1 + z)."""
    return -math.log1p(z)


def panel_edges(z_edges: Array | None, z_start: float, z_end: float, scan: float) -> Array:
    """A term's edges within the run, in s. Without any, panels `scan` wide."""
    first, last = time_of(z_start), time_of(z_end)
    if z_edges is None:
        return np.linspace(first, last, int((last - first) / scan) + 2)
    return preparation.edges_within(np.asarray(z_edges, float), first, last)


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
    frequency, `weights` says how much each one counts. A scalar rate may have integrable
    singularities, as an evaporating black hole's does.
    """
    series = _refine(rate, edges, z_range, weights, relative, absolute)
    if weights is not None or series.edges.size == edges.size:
        return series
    if edges[-1] - edges[0] < 2 * _SHELLS[-1] or not (poles := _poles(series)):
        return series
    pieces = []
    for before, after in pairwise([-math.inf, *poles, math.inf]):
        low, high = max(before + _SHELLS[0], edges[0]), min(after - _SHELLS[0], edges[-1])
        if low < high:
            inner = np.concatenate([[low], edges[(edges > low) & (edges < high)], [high]])
            piece = _refine(rate, inner, z_range, None, relative, absolute)
            pieces += [_core(piece, before, 1)] if low > edges[0] else []
            pieces += [piece, _core(piece, after, -1)] if high < edges[-1] else [piece]
    total = sum(piece.gross for piece in pieces)
    return Series(
        np.concatenate([pieces[0].edges[:1], *(piece.edges[1:] for piece in pieces)]),
        np.concatenate([piece.values for piece in pieces]),
        sum(piece.unresolved * piece.gross for piece in pieces) / total,
    )


def _poles(series: Series) -> list[float]:
    """The times at which a rate grows without bound, as far as the narrowest panels can tell."""
    narrow = np.flatnonzero(series.half_widths <= _NARROWEST)
    size = np.abs(series.values[narrow]).max(axis=1)
    poles = []
    for group in np.split(
        np.arange(narrow.size), 1 + np.flatnonzero(np.diff(series.edges[narrow]) > 2 * _SHELLS[-1])
    ):
        if group.size:
            s = series.edges[narrow[group[size[group].argmax()]]]
            if size[group].max() > 2 * np.abs(series(s + np.array([-1e-8, 1e-8]))).max():
                poles.append(float(s))
    return poles


def _core(outside: Series, pole: float, side: int) -> Series:
    """The panel between a pole and its nearest shell, filled evenly.

    No sampling reaches its amount. But near a power law the shells' amounts form a geometric
    series, whose rest can be summed.
    """
    first, second, third = side * np.diff([outside.integral(pole + side * r) for r in _SHELLS])
    edges, amount, error = np.sort([pole, pole + side * _SHELLS[0]]), 0.0, 0.0
    if first:
        if not (first * second > 0 and abs(first) < 0.99 * abs(second)):
            raise InputError(f"the source has no finite integral near z = {math.expm1(-pole):.6g}")
        amount = first * first / (second - first)
        error = abs((third - second) and second * second / (third - second) - first - amount)
    values = np.full((1, ORDER), amount / (edges[1] - edges[0]))
    return Series(edges, values, error / abs(amount) if amount else 0.0)


def _refine(
    rate: Callable[[Array], Array],
    edges: Array,
    z_range: tuple[float, float],
    weights: Array | None,
    relative: float,
    absolute: float,
) -> Series:
    edges = np.asarray(edges, float)
    left, right = edges[:-1], edges[1:]
    done: list[tuple[Array, Array]] = []
    values: Array
    settled, unresolved, count = 0.0, 0.0, 0
    while True:
        z = preparation.redshifts(left, right, *z_range, RULES)
        if weights is None:
            values = (rate(z) * (1 + z)).reshape(-1, ORDER)
            measures = preparation.measure(values, RULES)
        else:
            values = (rate(z) * (1 + z)[:, None]).reshape(-1, ORDER, weights.size)
            tail = np.abs(_TO_TAIL @ values) @ weights
            measures = np.array([np.abs(values) @ weights @ WEIGHTS, tail.sum(axis=1)])
        rough = preparation.rough_panels(
            measures, left, right, settled, relative, absolute, _NARROWEST
        )
        if rough is None:
            break
        amount, error = measures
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
        cuts = left[rough, None] + (right - left)[rough, None] * _SPLIT
        left, right = cuts[:, :-1].ravel(), cuts[:, 1:].ravel()
    if done:
        left = np.concatenate([left, *(piece[0] for piece in done)])
        order = np.argsort(left)
        values = np.concatenate([values, *(piece[1] for piece in done)])[order]
        edges = np.append(left[order], edges[-1])
    return Series(edges, values, unresolved)
