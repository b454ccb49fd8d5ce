"""Local polynomial interpolation as a linear map, so that it can be integrated against."""

import numpy as np
from numpy.typing import NDArray

from .._core.response import gather
from .._numerics.series import ORDER, TO_POWERS, Series
from .._util.checks import Array
from ._simd import vector_level


class Stencil:
    """Interpolation between rising nodes, through those that are nearest to each cell.

    What is interpolated may jump at the index `seam`, whose node is repeated after it.
    """

    def __init__(self, nodes: Array, points: int = 6, seam: int | None = None) -> None:
        self.nodes, self._widths = np.ascontiguousarray(nodes), np.diff(nodes)
        self._path = vector_level()
        count = self._count = min(points, nodes.size)
        cells, low, high = np.arange(nodes.size - 1), np.zeros(1, int), np.array(nodes.size)
        if seam is not None:
            low, high = (cells > seam) * (seam + 1), np.where(cells > seam, high, seam + 1)
            self._widths[seam] = self._widths[seam - 1]
        self._first = np.clip(cells + 1 - count // 2, low, high - count).astype(np.intp)
        self._members = self._first[:, None] + np.arange(count)
        t = (nodes[self._members] - nodes[:-1, None]) / self._widths[:, None]
        # For each cell, the coefficient of each power of t in the weight of each member.
        self._basis = np.linalg.inv(np.vander(t.ravel(), count, True).reshape(-1, count, count))

    def weights(self, points: Array) -> tuple[NDArray[np.intp], Array]:
        """For each point, the nodes that it is interpolated from, and their weights."""
        cell = self.nodes[1:-1].searchsorted(points)
        powers = np.vander((points - self.nodes[cell]) / self._widths[cell], self._count, True)
        return self._members[cell], (powers[:, None] @ self._basis[cell])[:, 0]

    def interpolate(self, values: Array, points: Array) -> Array:
        """Values with the nodes along their first axis, at the points."""
        members, weights = self.weights(points)
        return np.einsum("pm,pm...->p...", weights, values[members])

    def matrix(self, points: Array) -> Array:
        """The matrix (points, nodes) that interpolates."""
        members, weights = self.weights(points)
        matrix = np.zeros((points.size, self.nodes.size))
        np.put_along_axis(matrix, members, weights, axis=1)
        return matrix

    def gather(self, series: Series) -> Array:
        """Three rows for a rate, each with an entry for each node.

        The first has weights such that Σ weights · f(nodes) = ∫ rate · f ds between the ends. The
        others have the integral of the rate over the cell before each node, and its extreme there.
        """
        values = series.values
        flat = gather(
            self.nodes,
            self._basis,
            self._first,
            series.edges,
            values.ravel(),
            TO_POWERS,
            self._path,
        )
        return flat.reshape((3, -1, *values.shape[2:]))

    def quadrature(self) -> Array:
        """Weights such that Σ weights · f(nodes) = ∫ f ds."""
        return self.gather(Series(self.nodes[[0, -1]], np.ones((1, ORDER))))[0]
