"""The frequencies and times of the paper's scheme (its appendices B.3 and B.4)."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._numerics.grid import Feature, Grid
from .._numerics.series import Series, time_of
from .._util.checks import Array
from ..cosmology import _timeline
from ..injection._problem import Problem
from ..physics.rates import rates

_Z_DEEP = 1.2801e6  # a burst at z = 1e6 starts just below this
_X_TURN = 0.1  # nodes are logarithmic below this, and linear above
_LOG_SHARE = 0.3
_ZONE_CELLS, _ZONE_SIGMAS = 300, 5  # the refinement around a line
_CELLS_PER_SIGMA = 4  # the least that any line gets
_WIDEST_ZONE = 0.25  # σ/x

_MAX_DEPTH = 10.0  # Δτ
_MAX_COMPTON = 0.02  # f_tol, which is θ Δτ
_MAX_STEP = 0.01  # in s; the paper's limits would cross all z < 1000 in one step
_STEPS_PER_PANEL = 5  # a burst's panels are σ_z/2 wide, so this is the paper's σ_z/10
_STEPS_PER_SIGMA = 5  # of a moving line


class Layout(NamedTuple):
    """Stretches of x, in each of which the nodes are evenly spaced in x or in ln x."""

    bounds: Array
    linear: list[bool]
    cells: Array  # from the start to each bound, at the paper's resolution

    @property
    def n_points(self) -> int:
        """The nodes at the paper's resolution."""
        return round(self.cells[-1]) + 1

    def grid(self, n_points: int) -> Grid:
        """The grid with that many nodes, and the weights x² Δx of the paper's flux form."""
        marks = np.rint(self.cells * (n_points - 1) / self.cells[-1]).astype(int)
        x = np.empty(n_points)
        for (first, last), ends, linear in zip(
            pairwise(marks), pairwise(self.bounds), self.linear, strict=True
        ):
            x[first : last + 1] = (np.linspace if linear else np.geomspace)(*ends, last - first + 1)
        width = np.gradient(x)
        width[[0, -1]] /= 2
        return Grid(x, x * x * width)


def _zones(feature: Feature, step: float, x_max: float) -> Iterator[tuple[float, float, float]]:
    """The ends and the spacing in ln x of each refinement that linear cells of `step` need.

    The first is the paper's. Wider and coarser ones follow, for the line as scattering spreads it.
    """
    x_low, x_high, width = feature
    cells = _ZONE_CELLS
    while width * min(x_low, x_max) < _CELLS_PER_SIGMA * step:
        reach = _ZONE_SIGMAS * width
        start, stop = x_low * max(1 - reach, 0.1), x_high * (1 + reach)
        yield start, stop, min(math.log(stop / start) / cells, width / _CELLS_PER_SIGMA)
        width, cells = 2 * width, 1
        if width > _WIDEST_ZONE:
            return


def layout(problem: Problem, features: Sequence[Feature]) -> Layout:
    """The composite grid, widened and refined for the features."""
    n_points, x_min, x_max = (4000, 1e-5, 60.0) if problem.z_start > _Z_DEEP else (2000, 1e-4, 50.0)
    log_cells = _LOG_SHARE * n_points
    log_step, step = (
        math.log(_X_TURN / x_min) / log_cells,
        (x_max - _X_TURN) / (n_points - 1 - log_cells),
    )

    zones = [zone for feature in features for zone in _zones(feature, step, x_max)]
    low = min([x_min, *(feature.x_low / 30 for feature in features)])
    high = max([x_max, *(1.6 * f.x_high * (1 + 8 * f.width) for f in features)])
    cuts = {low, _X_TURN, x_max, high}
    for start, stop, spacing in zones:  # above step/spacing, the linear cells are the finer ones
        cuts |= {start, min(max(step / spacing, start), stop), stop}

    bounds, linear, cells = sorted(cuts), [], [0.0]
    for start, stop in pairwise(bounds):
        spacings = [spacing for first, last, spacing in zones if first <= start < last]
        in_x = (stop - start) / step if _X_TURN <= start < x_max else 0
        if not in_x:
            spacings.append(log_step if start < _X_TURN else step / x_max)
        in_log = math.log(stop / start) / min(spacings, default=math.inf)
        linear.append(in_x > in_log)
        cells.append(cells[-1] + max(in_x, in_log))
    return Layout(np.array(bounds), linear, np.array(cells))


def step_times(
    problem: Problem, sources: Sequence[Series], stops: Sequence[float], scale: float
) -> list[Array]:
    """The times s on the way to each stop, with every limit on a step multiplied by `scale`."""
    knots = np.unique(np.concatenate([_timeline.S, *(series.edges for series in sources)]))
    background = rates(problem.cosmo)
    density = background.thomson * np.maximum(1 / _MAX_DEPTH, background.theta / _MAX_COMPTON)
    density = np.interp(knots, _timeline.S, density)
    least = [_STEPS_PER_SIGMA / line.width for line in problem.lines if line.moving]
    density = np.maximum(np.maximum(density[:-1], density[1:]), max([1 / _MAX_STEP, *least]))
    for series in sources:
        needs = np.pad(_STEPS_PER_PANEL / np.diff(series.edges), 1)
        density = np.maximum(density, needs[series.edges.searchsorted(knots[:-1], "right")])
    count = np.concatenate([[0], np.cumsum(density * np.diff(knots))]) / scale

    legs = []
    for ends in pairwise(time_of(z) for z in (problem.z_start, *stops)):
        first, last = np.interp(ends, knots, count)
        inner = np.interp(np.linspace(first, last, math.ceil(last - first) + 1)[1:-1], count, knots)
        legs.append(np.unique(np.concatenate([ends, inner])))
    return legs
