"""Local polynomial interpolation as a linear map, so that it can be integrated against."""

import numpy as np
from numpy.typing import NDArray

from ..._util.checks import Array

_POINTS = 6


class Stencil:
    """Interpolation between rising nodes, through the six that are nearest to each cell."""

    def __init__(self, nodes: Array) -> None:
        self.nodes, self._widths = nodes, np.diff(nodes)
        count = self._count = min(_POINTS, nodes.size)
        first = np.clip(np.arange(nodes.size - 1) + 1 - count // 2, 0, nodes.size - count)
        self._members = first[:, None] + np.arange(count)
        t = (nodes[self._members] - nodes[:-1, None]) / self._widths[:, None]
        # For each cell, the coefficient of each power of t in the weight of each member.
        self._basis = np.linalg.inv(t[:, :, None] ** np.arange(count))

    def _place(self, points: Array) -> tuple[NDArray[np.intp], Array]:
        """The cell of each point, and where in it the point lies, from 0 to 1."""
        cell = self.nodes[1:-1].searchsorted(points)
        return cell, (points - self.nodes[cell]) / self._widths[cell]

    def _weights(self, points: Array) -> tuple[NDArray[np.intp], Array]:
        cell, t = self._place(points)
        powers = np.vander(t, self._count, increasing=True)
        return self._members[cell], np.einsum("pk,pkm->pm", powers, self._basis[cell])

    def interpolate(self, values: Array, points: Array) -> Array:
        """Values of shape (nodes, columns) at the points, as (points, columns)."""
        members, weights = self._weights(points)
        return np.einsum("pm,pmc->pc", weights, values[members])

    def interpolate_each(self, values: Array, points: Array, columns: NDArray[np.intp]) -> Array:
        """For each point, only the one column of the values that belongs to it."""
        members, weights = self._weights(points)
        return np.einsum("pm,pm->p", weights, values[members, columns[:, None]])

    def gather(self, points: Array, amounts: Array) -> Array:
        """Weights on the nodes, such that Σ weights · f(nodes) = Σ amounts · f(points)."""
        cell, t = self._place(points)
        moments = []
        for _ in range(self._count):
            moments.append(np.bincount(cell, amounts, self._widths.size))
            amounts = amounts * t
        weights = np.einsum("kc,ckm->cm", moments, self._basis)
        return np.asarray(np.bincount(self._members.ravel(), weights.ravel()), dtype=float)
