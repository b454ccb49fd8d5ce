"""Interpolate many curves on the same nodes in one call of the kernel."""

import numpy as np
from numpy.typing import NDArray

from .._core.interpolation import lagrange
from .._util.checks import Array


def along_rows(nodes: Array, rows: Array, which: NDArray[np.intp], queries: Array) -> Array:
    """``rows[which[i]]`` at ``queries[i]``, which must be three nodes or more from both ends."""
    starts = 2 * (nodes[-1] - nodes[0]) * np.arange(len(rows))  # rows are laid end to end
    places = (queries.T + starts[which]).T
    values = lagrange((nodes + starts[:, None]).ravel(), rows.ravel(), places.ravel(), 6)
    return values.reshape(queries.shape)
