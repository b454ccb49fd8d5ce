"""Move rates between sets of panels."""

from collections.abc import Iterable

import numpy as np

from .._numerics.series import NODES, ORDER, TO_POWERS, WEIGHTS, Series
from .._util.checks import Array
from ..cosmology._recfast import cubics

_CUBIC_AT_NODES = ((1 + NODES) / 2) ** np.arange(4)[:, None]
_SLOPES = (np.vander(NODES, increasing=True)[:, :-1] * np.arange(1, ORDER)) @ TO_POWERS[1:]


def shared_edges(rates: Iterable[Series], mesh: Array) -> Array:
    """A mesh and the edges of some rates, between the mesh's first and last entry."""
    edges = np.unique(np.concatenate([mesh, *(series.edges for series in rates)]))
    return edges[(edges >= mesh[0]) & (edges <= mesh[-1])]


def on_panels(rates: Iterable[Series], edges: Array) -> Array:
    """The sum of some rates at the nodes of panels that cross none of their edges."""
    total = np.zeros((edges.size - 1, ORDER))
    for series in rates:
        first, last = edges.searchsorted(series.edges[[0, -1]])
        if first == last:
            continue
        left, right = edges[:-1][first:last], edges[1:][first:last]
        panel = series.edges[1:-1].searchsorted(left, "right")
        s = left[:, None] - series.edges[panel, None] + (right - left)[:, None] * (1 + NODES) / 2
        t, powers = s / series.half_widths[panel, None] - 1, series.values[panel] @ TO_POWERS.T
        values = powers[:, -1:]
        for k in range(ORDER - 2, -1, -1):
            values = values * t + powers[:, k, None]
        total[first:last] += values
    return total


def from_stages(values: Array) -> Array:
    """A rate at the nodes of each step of the gas, from its values at the stages."""
    if not values.size:
        return np.empty((0, ORDER))
    return cubics(values, values[0]) @ _CUBIC_AT_NODES


def trimmed(edges: Array, values: Array, share: float = 0.0) -> list[Series]:
    """A rate without the panels at its ends that stay below a share of its peak, if any is left."""
    size = np.abs(values).max(axis=1, initial=0)
    kept = np.flatnonzero(size > max(share * size.max(initial=0), 1e-250))
    if not kept.size:
        return []
    return [Series(edges[kept[0] : kept[-1] + 2], values[kept[0] : kept[-1] + 1])]


def without_overshoot(values: Array, margin: float = 0.0) -> Array:
    """A rate with the same amounts, that changes sign in a panel only if its ends say so.

    In the other panels it is flattened until it stays above the share `margin` of its mean.
    """
    mean = (values @ WEIGHTS / 2)[:, None]
    signed, size = values * np.sign(mean), np.abs(mean[:, 0])
    least = signed.min(axis=1)
    below = np.maximum(margin * size - least, 0) * (
        signed[:, [0, -1]].min(axis=1) >= -margin * size
    )
    return values + (mean - values) * (below / (np.abs(size - least) + 1e-300))[:, None]


def slope(series: Series) -> Array:
    """A rate's derivative at its nodes."""
    return series.values @ _SLOPES.T / series.half_widths[:, None]
