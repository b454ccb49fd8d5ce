"""A problem's sources in the form that the kernels take, and the grid that they need."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from .._numerics.grid import SPLIT, Feature, Grid, importance, significant
from .._numerics.series import TO_POWERS, Series, tabulate, time_of
from .._util.checks import Array
from ..constants import G2, G3
from ..cosmology import Cosmology, _timeline
from ..injection._problem import Problem, TabulatedLine
from ..injection._scan import ScannedField
from ..physics.rates import rates

_HEAT, _LINE, _FIELD, _GUIDE = range(4)
_X_SOFT, _S_LATE = 0.05, time_of(5e4)


class Source(NamedTuple):
    """One source, as `_core/sources.pxd` reads it."""

    kind: int
    edges: Array
    powers: Array
    x_0: float = 0.0
    drift: float = 0.0
    width: float = 0.0
    weight: float = 0.0
    least: float = 0.0
    high: bool = False


class Sources(NamedTuple):
    """All of a problem's sources on one grid."""

    items: list[Source]
    energies: list[Series]  # d(Δρ/ρ)/ds
    low: list[Series]  # the rates of change of the error norm, below and above `SPLIT`
    high: list[Series]
    misfits: list[float]  # for each field, the share of it on which the two finer grids disagree
    unresolved: list[float]  # for each source, the share too rough in time for refinement to help
    soft: bool = False  # whether there are late photons of which absorption may spare some


def _scalar(kind: int, series: Series, **details: Any) -> Source:
    return Source(kind, series.edges, series.integral_powers[:, :, None], **details)


def _line_feature(line: TabulatedLine) -> Feature:
    if not line.moving:
        return Feature(line.x_0, line.x_0, line.width)
    x = line.x.ravel()
    x = x[significant(np.abs(line.series.amounts.ravel()) * importance(x), x, 1e-9)]
    return Feature(x[0], x[-1], line.width)


def features(problem: Problem) -> list[Feature]:
    """The ranges of x that the grid must reach and resolve."""
    found = [_line_feature(line) for line in problem.lines]
    return found + [feature for field in problem.fields for feature in field.features]


def _add_line(sources: Sources, line: TabulatedLine) -> None:
    edges, photons = line.series.edges, G2 * line.series.values
    x: Any = line.x if line.moving else line.x_0
    # A moving line's rate is smooth, so only a fixed one can hide between the stages of a step.
    weight = 0.0 if line.moving else float(importance(x))
    shape = {"x_0": line.x_0, "drift": float(line.moving), "width": line.width}
    sources.items.append(
        _scalar(_LINE, Series(edges, photons), weight=weight, high=line.x_0 > SPLIT, **shape)
    )
    sources.energies.append(Series(edges, photons * (x / G3)))
    size = photons * importance(x)
    sources.low.append(Series(edges, size * (x <= SPLIT)))
    sources.high.append(Series(edges, size))
    sources.unresolved.append(line.series.unresolved)


def _add_field(
    sources: Sources, field: ScannedField, problem: Problem, grid: Grid, rtol: float
) -> None:
    weights = grid.w * importance(grid.x)
    series = tabulate(
        lambda z: field.rate(grid.x[None, :], z[:, None]),
        field.edges,
        (problem.z_start, problem.z_end),
        weights,
        relative=rtol,
        absolute=1e-5 * rtol,
    )
    sources.items.append(Source(_FIELD, series.edges, TO_POWERS @ series.values))
    sources.energies.append(Series(series.edges, series.values @ (grid.w * grid.x / G3)))
    size = np.abs(series.values)
    total = Series(series.edges, size @ weights).panel_amounts.sum()
    gap = series.values @ weights - 2 * series.values[..., ::2] @ weights[::2]
    sources.misfits.append(abs(Series(series.edges, gap).panel_amounts.sum()) / (total or 1))
    sources.unresolved.append(series.unresolved)
    for high, norms in enumerate([sources.low, sources.high]):
        norm = Series(series.edges, size @ (weights * ((grid.x > SPLIT) == high)))
        norms.append(norm)
        sources.items.append(_scalar(_GUIDE, norm, weight=3.0, high=bool(high)))


@lru_cache(maxsize=16)
def _recombination(cosmo: Cosmology) -> tuple[Array, Array]:
    """The share of the gas's heat capacity that recombination has taken, from when it begins."""
    capacity = rates(cosmo).heat_capacity
    edges = np.linspace(_timeline.S[0], 0, 93)
    lost = _timeline.look_up(1 - capacity / capacity[0], Series(edges, np.empty(0)).z)
    first = (np.abs(lost).max(axis=1) > 1e-6).argmax()
    return _scalar(_GUIDE, Series(edges[first:], lost[first:]))[1:3]


def _late_and_soft(problem: Problem, sources: Sources) -> float:
    """The error norm of the photons that come late, if some are soft enough to be absorbed."""
    photons = [item for item in sources.low[len(problem.heat) :] if item.edges[-1] > _S_LATE]
    if not photons or not any(feature.x_low < _X_SOFT for feature in features(problem)):
        return 0.0
    return sum(
        float(np.abs(item.panel_amounts[item.edges[1:] > _S_LATE]).sum()) for item in photons
    )


def on_grid(problem: Problem, grid: Grid, rtol: float) -> Sources:
    """Prepare every source but the conversions, which are not rates."""
    sources = Sources([], [], [], [], [], [])
    for series in problem.heat:
        sources.items.append(_scalar(_HEAT, series, weight=1.0))
        sources.energies.append(series)
        sources.low.append(series)
        sources.unresolved.append(series.unresolved)
    for line in problem.lines:
        _add_line(sources, line)
    for field in problem.fields:
        _add_field(sources, field, problem, grid, rtol)
    # Cooling and absorption both hang on the free electrons, so steps must resolve recombination.
    soft = _late_and_soft(problem, sources)
    if size := soft + problem.cooling * float(rates(problem.cosmo).heat_capacity[0]):
        sources.items.append(
            Source(_GUIDE, *_recombination(problem.cosmo), weight=3 * size, least=soft)
        )
    return sources._replace(soft=True) if soft else sources
