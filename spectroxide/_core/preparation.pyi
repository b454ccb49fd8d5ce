"""`rules` is `spectroxide._numerics.series.RULES`, and times are s = −ln(1 + z)."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._util.checks import Array

def edges_within(z: Array, first: float, last: float) -> Array:
    """The times of falling redshifts, held between two limits, without repeats."""

def redshifts(left: Array, right: Array, highest: float, lowest: float, rules: Array) -> Array:
    """The nodes of the panels between `left` and `right`, as one row of z within two limits."""

def measure(values: Array, rules: Array) -> Array:
    """Two rows, for panels two units wide: ∫ |rate|, and the size of its last two terms."""

def rough_panels(
    measures: Array,
    left: Array,
    right: Array,
    settled: float,
    relative: float,
    absolute: float,
    narrowest: float,
) -> NDArray[np.bool_] | None:
    """The panels to split, if any. `measures` is scaled to the panels' widths in place."""

def integrals(edges: Array, values: Array, rules: Array) -> tuple[Array, Array, float, float]:
    """A rate's running integral, its integral in each panel and in all, and that of its size."""

def expected_sizes(
    low: list[Any],
    high: list[Any],
    stops: Array,
    lasting: float,
    instant: float,
    s_forget: float,
    rounding: float,
    rules: Array,
) -> Array:
    """Two columns: ∫ |rate| ds of the `low` and `high` series, through each stop's panel.

    In the first, what comes at s counts by exp(−exp(2.5 (s_forget − s))) + rounding. It also gains
    `instant`, and `lasting` times that exponential at the stop.
    """

def cell_edges(ln_x: Array, lines: Array, grading: float, reach: int) -> Array:
    """The ends of the coarsest useful grid's cells, continued `reach` cells past both its ends.

    The spacing is worked out at the rising `ln_x`. Each row of `lines` is a range of ln x, and
    the relative width to resolve there. Cells grow away from it by `grading` of the distance.
    """
