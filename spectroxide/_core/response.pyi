import numpy as np
from numpy.typing import NDArray

from .._util.checks import Array

def gather(
    nodes: Array,
    basis: Array,
    first: NDArray[np.intp],
    edges: Array,
    values: Array,
    to_powers: Array,
    path: int = 2,
) -> Array:
    """Integrate the flattened values of a `Series` against a `Stencil` of six points.

    Returns, flattened, three arrays of the shape (nodes, columns): the weights; the integral over
    the cell before each node; and the strongest rate in that cell. Nothing beyond the nodes counts.
    """

def weighty(weights: Array, share: float) -> tuple[int, int]:
    """The range of the entries that exceed a share of the largest."""

def line_on_nodes(
    table: Array,
    scales: Array,
    photons: NDArray[np.float32],
    centres: Array,
    width: float,
    path: int = 2,
) -> Array:
    """Average (rows, nodes, channels) over a Gaussian line of σ/x = `width` in each row.

    `table` has the rows ln x, x and the weights of ∫ d ln x. `scales` are the barycentric weights
    of each eight neighbours.
    """

def line_on_spikes(spikes: Array, centres: Array, width: float, path: int = 2) -> Array:
    """The same for (rows, channels, 4): the area, mean, variance and skew of bumps in ln x."""

def spread_spikes(table: Array, scales: Array, spikes: Array) -> Array:
    """Weights, (channels, nodes), that integrate a smooth function against each spike."""
