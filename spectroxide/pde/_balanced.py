"""The default scheme: fluxes in detailed balance, refined until the error is small enough."""

import math
import os
from collections import Counter
from functools import lru_cache

import numpy as np

from .. import _checks
from .._checks import Array
from .._core.integrator import integrate, vector_paths
from .._grid import SPLIT, Grid, importance, make_grid, natural_cells
from ..cosmology import _timeline
from ..cosmology._rates import log_rate_table, rates
from ..errors import InputError
from ..injection._problem import Problem
from ..injection._series import Series
from . import _sources
from ._extrapolation import combine, extrapolate
from ._outcome import Outcome, failure, time_of
from ._settings import MAX_POINTS

_S_FORGET = time_of(2e6)  # about exp(−(z/2e6)^2.5) of a distortion survives thermalization
_STEP_TOLERANCE = 1.0  # of one step, in units of rtol
_MAX_PASSES = 5
_MAX_WORK = 2e9  # node iterations, which is about half a minute


def vector_path() -> str:
    """The instruction set to use: the widest, unless SPECTROXIDE_SIMD names another."""
    paths = vector_paths()
    return _checks.choice(
        "SPECTROXIDE_SIMD", os.environ.get("SPECTROXIDE_SIMD") or paths[-1], paths
    )


@lru_cache(maxsize=4)
def node_table(grid: Grid) -> Array:
    """The rows that describe a grid to the kernel."""
    weight, high = importance(grid.x), grid.x > SPLIT
    return np.array(
        [grid.x, grid.w, grid.n_pl, grid.y_shape, grid.g_bb, weight * ~high, weight * high]
    )


def _survival(s: Array) -> Array:
    return np.exp(-np.minimum(np.exp(2.5 * (_S_FORGET - s)), 60))


def _so_far(rates: list[Series], stops: Array, surviving: bool) -> Array:
    """∫ |rate| ds up to the end of the panel that holds each stop."""
    total = np.zeros(stops.size)
    for series in rates:
        amounts = np.abs(series.amounts).sum(axis=1)
        if surviving:
            amounts *= _survival(series.edges[:-1])
        total += amounts.cumsum()[series.edges[1:-1].searchsorted(stops)]
    return total


def _floors(problem: Problem, sources: _sources.Sources, stops: Array) -> Array:
    """What the spectrum's size will be at each stop, roughly; earlier errors are relative to it."""
    low = _so_far(sources.low, stops, surviving=True)
    if problem.cooling:
        low += rates(problem.cosmo).heat_capacity[-1] * _survival(stops)
    high = _so_far(sources.high, stops, surviving=False)
    for conversion in problem.conversions:
        low += 0.1 * min(conversion.gamma, 1) * _survival(np.array(time_of(conversion.z)))
    low = np.maximum(low, 1e-12 * high + 1e-280)
    return np.array([low, high]).T.copy()


def _conversions(problem: Problem, stops: list[float], grid: Grid) -> tuple[Array, np.ndarray]:
    """The share of photons lost at each stop that has a conversion, and its row for each stop."""
    losses, rows = np.zeros((len(problem.conversions), grid.x.size)), np.full(len(stops), -1)
    for row, conversion in enumerate(problem.conversions):
        stop = stops.index(conversion.z)
        if rows[stop] < 0:
            rows[stop] = row
        losses[rows[stop]] += conversion.loss(grid.x) * (1 - losses[rows[stop]])
    return losses, rows.astype(np.intp)


def _pass(
    problem: Problem, stops: list[float], grid: Grid, tolerance: float, rtol: float
) -> tuple[Outcome, Array]:
    """One call of the kernel. Also returns the errors in time and in x at each stop."""
    sources = _sources.on_grid(problem, grid, rtol)
    times = -np.log1p(stops)
    status, reached, spectra, scalars, history, stats = integrate(
        node_table(grid),
        log_rate_table(problem.cosmo),
        _timeline.S[0],
        _timeline.STEP,
        sources.items,
        problem.cooling,
        time_of(problem.z_start),
        times,
        _floors(problem, sources, times),
        *_conversions(problem, stops, grid),
        tolerance,
        _S_FORGET,
        vector_path(),
    )
    if status:
        raise failure(status, reached)
    estimates = [extrapolate(grid, spectra[:, stop]) for stop in range(len(stops))]
    errors = np.array([(estimate.time_error, estimate.space_error) for estimate in estimates])
    delta, gas, converted = combine(scalars).T
    delta_n = np.array([estimate.delta_n for estimate in estimates])
    total = errors.sum(axis=1)
    return Outcome(
        grid, delta_n, delta, gas, converted, total, sources.energies, history, stats
    ), errors


def run(
    problem: Problem, stops: list[float], wanted: list[int], rtol: float, n_points: int | None
) -> Outcome:
    """Solve to the falling redshifts `stops`, to `rtol` at those whose index is `wanted`."""
    features = _sources.features(problem)
    cells = natural_cells(features)
    if n_points is None:
        cells = math.ceil(cells * max(1, (1e-4 / rtol) ** 0.25))
    elif n_points < 2 * cells:
        raise InputError(f"n_points must be at least {2 * cells} for this source, got {n_points}")
    else:
        cells = math.ceil((n_points - 1) / 4)
    tolerance, work = _STEP_TOLERANCE * min(rtol, 1e-2), Counter[str]()
    for _ in range(_MAX_PASSES):
        outcome, errors = _pass(problem, stops, make_grid(features, 4 * cells), tolerance, rtol)
        work.update(outcome.stats, passes=1)
        if outcome.errors[wanted].max() <= rtol:
            break
        # Both errors are of fourth order. Aim each at a third of what is allowed.
        in_time, in_space = 3 * errors[wanted].max(axis=0) / rtol
        more_steps = min(max(2 * in_time, 1), 1e3) if in_time > 1 and tolerance > 1e-12 else 1
        more_cells = 1 if n_points else min(max(in_space, 1) ** 0.3, 4, MAX_POINTS / (4 * cells))
        cost = outcome.stats["node_iterations"] * more_cells * more_steps**0.25
        if max(more_steps, more_cells) <= 1 or not cost < _MAX_WORK:
            break
        tolerance, cells = tolerance / more_steps, math.ceil(cells * more_cells)
    return outcome._replace(stats={**work, "n_points": outcome.grid.x.size})
