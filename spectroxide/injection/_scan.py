"""Find where in x and z a user's photon source acts, and how sharp it is there."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._numerics.grid import Feature, importance, significant
from .._numerics.series import panel_edges
from .._util.checks import Array
from .._util.warn import warn
from ..constants import G3
from ..errors import UnphysicalError
from ._terms import Field

_X_FIRST_SCAN = (1e-8, 300.0)  # widened while the source is still strong at an end
_X_LIMITS = (1e-15, 1e8)
_X_STEP = 0.04  # in ln x
_FINEST_STEP = 1e-4
_S_STEP = 0.0025
_BLOCK = 128  # rows evaluated at once
_NEGLIGIBLE = 1e-9
# Successive rows are shifted by the golden ratio, so together they see lines far thinner than
# one step.
_GOLDEN = (math.sqrt(5) - 1) / 2


class ScannedField(NamedTuple):
    """A `Field`, and what a scan found out about it."""

    rate: Callable[[Array, Array], Array]
    edges: Array  # first panels in s
    features: list[Feature]
    x_range: tuple[float, float]
    s: Array
    energies: Array  # the Δρ/ρ that each s stands for


class _Survey(NamedTuple):
    strength: Array  # for each x: ∫ |source| ds per unit ln x, weighted by importance
    activity: Array  # for each s: the same, summed over x
    energies: Array


def _survey(field: Field, ln_x: Array, s: Array, ds: Array, window: tuple[float, float]) -> _Survey:
    strength, activity, energies = np.zeros(ln_x.size), np.empty(s.size), np.empty(s.size)
    z = np.clip(np.expm1(-s), window[1], window[0])
    for block, start in enumerate(range(0, s.size, _BLOCK)):
        rows = slice(start, start + _BLOCK)
        x = np.exp(ln_x + _X_STEP * ((block * _GOLDEN) % 1 - 0.5))
        photons = field.rate(x[None, :], z[rows, None]) * x**3 * ((1 + z) * ds)[rows, None]
        energies[rows] = photons @ x * (_X_STEP / G3)
        size = np.abs(photons) * importance(x)
        strength += size.sum(axis=0)
        activity[rows] = size.sum(axis=1)
    return _Survey(strength, activity, energies)


def _local_widths(field: Field, x: Array, step: float, z: Array) -> Array:
    """At each inner x, the relative width of the sharpest feature at any of the redshifts z."""
    from scipy.ndimage import maximum_filter1d

    widths, peaks = np.full(x.size - 2, np.inf), np.zeros(x.size - 2)
    for start in range(0, z.size, _BLOCK // 8):
        column = z[start : start + _BLOCK // 8, None]
        source = field.rate(x[None, :], column) * (x**3 * importance(x)) * (1 + column)
        size, curvature = np.abs(source), np.abs(np.diff(source, 2)) / step**2
        # A Gaussian has |f''| = f/σ² at its top. Compare with the top that is near each point.
        top = maximum_filter1d(size, 65, axis=1)[:, 1:-1]
        matters = (size[:, 1:-1] >= 1e-3 * size.max(axis=1, keepdims=True)) & (curvature > 0)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            widths = np.minimum(widths, np.where(matters, np.sqrt(top / curvature), np.inf).min(0))
        peaks = np.maximum(peaks, size[:, 1:-1].max(axis=0))
    return np.where(significant(peaks, x[1:-1], 1e-7), widths, np.inf)


def _sharp_ranges(field: Field, low: float, high: float, step: float, z: Array) -> list[Feature]:
    """The ranges between ln x = low and high where the source has features under 60 steps wide."""
    ln_x = np.arange(low, high, step)
    widths = _local_widths(field, np.exp(ln_x), step, z)
    ln_x, features = ln_x[1:-1], []
    for start in range(0, widths.size, 50):
        block = widths[start : start + 50]
        if (sharp := np.exp(ln_x[start + np.flatnonzero(block < 60 * step)])).size:
            features.append(Feature(sharp[0], sharp[-1], max(block.min(), step)))
    # A jump or a thinner line that stays at one x is worth a closer look.
    unresolved = np.flatnonzero(widths < 3 * step)
    spots = np.split(unresolved, 1 + np.flatnonzero(np.diff(unresolved) > 8))
    if step > _FINEST_STEP and len(spots) <= 20:
        for spot in spots:
            if spot.size and spot[-1] - spot[0] <= 12:
                limits = ln_x[spot[0]] - 3 * step, ln_x[spot[-1]] + 3 * step
                features += _sharp_ranges(field, *limits, step / 8, z)
    return features


def scan_field(field: Field, z_start: float, z_end: float) -> list[ScannedField]:
    """Scan a source over a run. The list is empty if it does nothing there."""
    window = z_start, z_end
    s = panel_edges(field.edges, *window, _S_STEP)
    if s.size < 2:
        return []
    known = s if field.edges is not None else s[[0, -1]]
    s = np.union1d(known, np.linspace(s[0], s[-1], int((s[-1] - s[0]) / _S_STEP) + 2))
    ds = np.gradient(s)
    ds[[0, -1]] /= 2
    low, high = _X_FIRST_SCAN
    if field.x_edges is not None:
        low, high = field.x_edges.min() / 2, field.x_edges.max() * 2
    while True:
        ln_x = np.arange(math.log(low), math.log(high), _X_STEP)
        strength, activity, energies = _survey(field, ln_x, s, ds, window)
        if not strength.any():
            warn(
                "empty_source",
                f"photon_source is zero wherever it was sampled, from x = {low:g} to {high:g}",
            )
            return []
        # Towards x = 0 it is energy that counts, and a spectrum may go on as a power law.
        open_low, open_high = strength[[0, -1]] > np.array([1e-5, 1e-7]) * strength.max()
        if not (open_low or open_high):
            break
        if (open_low and low <= _X_LIMITS[0]) or (open_high and high >= _X_LIMITS[1]):
            raise UnphysicalError(
                f"photon_source does not fall off towards x = {low if open_low else high:g}, "
                "so its photons would be lost off the edge of the grid"
            )
        low, high = low / (1e4 if open_low else 1), high * (1e3 if open_high else 1)

    x = np.exp(ln_x)
    present = np.flatnonzero(significant(strength, x, 1e-7))
    first, last = max(present[0] - 8, 0), min(present[-1] + 8, x.size - 1)
    active = activity > _NEGLIGIBLE * 1e-4 * activity.max()
    # Look closely at every tenth row, and at each row where the source changes abruptly.
    rate = activity / ds
    abrupt = np.zeros(s.size, dtype=bool)
    abrupt[1:-1] = np.abs(np.diff(rate, 2)) > 0.02 * rate[1:-1] + _NEGLIGIBLE * rate.max()
    rows = np.flatnonzero(active & (abrupt | (np.arange(s.size) % 10 == 0)))
    rows = np.union1d(rows[:: 1 + rows.size // 1000], [np.argmax(activity)])
    z = np.clip(np.expm1(-s[rows]), z_end, z_start)
    features = _sharp_ranges(field, ln_x[first], ln_x[last], _X_STEP / 8, z)
    features.append(Feature(x[present[0]], x[present[-1]], 0.3))

    # Panels start 0.1 wide, with an edge at each abrupt change, so that none is stepped over.
    start, stop = np.flatnonzero(active)[[0, -1]] + [-1, 1]
    index = np.arange(s.size)
    keep = (abrupt & active) | (index % 40 == 0) | (index == start) | (index == stop)
    keep[-1] = True
    edges = s[keep & (index >= start) & (index <= stop)]
    main = x[strength > 1e-4 * strength.max()]
    return [ScannedField(field.rate, edges, features, (main[0], main[-1]), s, energies)]
