"""The default scheme: fluxes in detailed balance, refined until the error is small enough."""

import math
import os
from functools import lru_cache

import numpy as np

from .._core.extrapolation import extrapolate
from .._core.integrator import integrate, vector_paths
from .._core.preparation import expected_sizes
from .._numerics.grid import BAND, SPLIT, Grid, importance, make_grid, natural_cells
from .._numerics.series import RULES, time_of
from .._util import checks
from .._util.checks import Array
from .._util.interrupt import checkpoint
from ..cosmology import _timeline
from ..errors import InputError
from ..injection._options import MAX_POINTS
from ..injection._problem import Problem
from ..physics.blackbody import shifted_blackbody
from ..physics.compton import relativistic_correction
from ..physics.gaunt_grid import kernel_table
from ..physics.rates import rates
from ..physics.thermalization import Z_FORGET
from . import _sources
from ._outcome import Outcome, failure
from ._setting import Setting

_S_FORGET = time_of(Z_FORGET)
_STEP_TOLERANCE = 0.3  # of one step, in units of rtol
# Halving a fourth-order method leaves 1/15 of the change that it makes. Stiff modes lower the
# order in time, and the coarsest grid is not always in the asymptotic range, so allow for more.
_TIME_SHARE, _SPACE_SHARE, _INTERPOLATION_SHARE = 1 / 2, 1 / 6, 1 / 100
# Ripples that are too weak to shorten the steps fool both step sizes alike. Over 2,000 such
# histories, their error was at most about this many times the sources' own defects.
_MISTIMING = 10
_ROUNDING = 1e-8  # a distortion this far below its temperature shift is too noisy to steer by
# Soft photons that survive weigh far more in the temperature shift than in the steps' norm.
_SOFT_STRICTNESS = 30
_UNDISTORTED = 1e-3  # of (ΔT/T)²: a spectrum this near to a blackbody counts as one
_MAX_PASSES = 5
_MAX_WORK = 5e8  # node iterations, which is about ten seconds


def vector_path() -> str:
    """The instruction set to use: the widest, unless SPECTROXIDE_SIMD names another."""
    paths = vector_paths()
    wanted = os.environ.get("SPECTROXIDE_SIMD")
    return checks.choice("SPECTROXIDE_SIMD", wanted, paths) if wanted else paths[-1]


@lru_cache(maxsize=4)
def node_table(grid: Grid) -> Array:
    """The rows that describe a grid to the kernel."""
    weight, split = importance(grid.x), grid.x.searchsorted(SPLIT, "right")
    table = np.array([grid.x, grid.w, grid.n_pl, grid.y_shape, grid.g_bb, weight, weight])
    table[-2, split:] = table[-1, :split] = 0
    return table


@lru_cache(maxsize=4)
def _correction(grid: Grid) -> Array:
    return relativistic_correction(grid.x)


def _survival(s: float) -> float:
    return math.exp(-min(math.exp(2.5 * (_S_FORGET - s)), 60))


def _sizes(problem: Problem, sources: _sources.Sources, stops: Array) -> Array:
    """What the spectrum's size will be at each stop, roughly; earlier errors are relative to it."""
    cooling = rates(problem.cosmo).heat_capacity[-1] if problem.cooling else 0.0
    converted = 0.0
    for conversion in problem.conversions:
        converted += 0.1 * conversion.size() * (_survival(time_of(conversion.z)) + _ROUNDING)
    return expected_sizes(
        sources.low, sources.high, stops, cooling, converted, _S_FORGET, _ROUNDING, RULES
    )


def _conversions(problem: Problem, stops: list[float], grid: Grid) -> tuple[Array, np.ndarray]:
    """The share of photons lost at each stop that has a conversion, and its row for each stop."""
    losses, rows = np.zeros((len(problem.conversions), grid.x.size)), [-1] * len(stops)
    for row, conversion in enumerate(problem.conversions):
        stop = stops.index(conversion.z)
        if rows[stop] < 0:
            rows[stop] = row
        losses[rows[stop]] += conversion.probability(grid.x) * (1 - losses[rows[stop]])
    return losses, np.array(rows, np.intp)


def _about_own_blackbody(grid: Grid, spectra: Array, measures: Array) -> None:
    """Make the measures of error relative to what is left when a true blackbody is removed."""
    for stop, shift in enumerate(grid.shift(spectra).tolist()):
        if shift * shift > 0.01 * measures[stop, 3] and abs(shift) < 0.3:
            blackbodies = [shift * grid.g_bb, shifted_blackbody(grid.x, np.cbrt(1 + 3 * shift) - 1)]
            linear, true = np.abs((spectra[stop] - blackbodies) * grid.x**3)[:, grid.band].max(
                axis=1
            )
            measures[stop, :3] *= max(linear / (true + _UNDISTORTED * linear + 1e-300), 1)


def _pass(
    problem: Problem,
    setting: Setting,
    stops: list[float],
    grid: Grid,
    tolerance: float,
    rtol: float,
) -> tuple[Outcome, list[tuple[float, float]]]:
    """One call of the kernel. Also returns the errors in time and in x at each stop."""
    physics, (log_rates, sinks, shift) = problem.physics, setting
    sources = _sources.on_grid(problem, grid, rtol)
    times = np.array([time_of(z) for z in stops])
    nodes, sizes = node_table(grid), _sizes(problem, sources, times)
    status, reached, runs, scalars, history, stats = integrate(
        nodes,
        log_rates,
        _timeline.S[0],
        _timeline.STEP,
        sources.items,
        problem.cooling,
        time_of(problem.z_start),
        times,
        sizes,
        *_conversions(problem, stops, grid),
        tolerance / _SOFT_STRICTNESS if sources.soft else tolerance,
        _S_FORGET,
        vector_path(),
        checkpoint,
        kernel_table(physics),
        _correction(grid) if physics.relativistic_compton else None,
        physics.large_releases,
        shift,
        shifted_blackbody(grid.x, shift) if shift else None,
        sinks,
    )
    if status:
        raise failure(status, reached)
    spectra, measures = extrapolate(nodes, runs, *BAND, shift)
    if physics.large_releases:
        _about_own_blackbody(grid, spectra, measures)
    errors = []
    for (halving, coarser, misfit, size), expected, s, mistimed in zip(
        measures.tolist(),
        sizes[:, 0].tolist(),
        times.tolist(),
        scalars[1, :, 3].tolist(),
        strict=True,
    ):
        # The two step sizes can agree by chance, so the steps' own tolerance counts too, and
        # counts more where what is injected largely cancels.
        cancelling = min(max(expected / (size * _survival(s)), 1), 30) if size else 0
        in_time = (
            _TIME_SHARE * halving + math.hypot(0.3 * tolerance, _MISTIMING * mistimed) * cancelling
        )
        in_space = _SPACE_SHARE * coarser + _INTERPOLATION_SHARE * misfit
        errors.append((in_time, in_space + max(sources.misfits, default=0)))
    delta, gas, converted, _ = (scalars[1] + 4 / 3 * (scalars[2] - scalars[0])).T
    total = np.array([sum(pair) + max(sources.unresolved, default=0) for pair in errors])
    outcome = Outcome(
        grid, spectra, delta, gas, converted, total, sources.energies, history, stats, shift
    )
    return outcome, errors


def run(
    problem: Problem,
    stops: list[float],
    wanted: list[int],
    rtol: float,
    n_points: int | None,
    setting: Setting,
) -> Outcome:
    """Solve to the falling redshifts `stops`, to `rtol` at those whose index is `wanted`."""
    features = _sources.features(problem)
    cells = natural_cells(features)
    if n_points is None:
        cells = math.ceil(cells * max(1 if features else 0.7, (3e-5 / rtol) ** 0.25))
    elif features and n_points < 2 * cells:  # the error estimate could miss a line too
        raise InputError(f"n_points must be at least {2 * cells} for this source, got {n_points}")
    else:
        cells = math.ceil((n_points - 1) / 4)
    tolerance, work = _STEP_TOLERANCE * min(rtol, (1e-4 * rtol) ** 0.5), {"passes": 0}
    for _ in range(_MAX_PASSES):
        grid = make_grid(features, 4 * cells)
        outcome, errors = _pass(problem, setting, stops, grid, tolerance, rtol)
        work = {name: count + work.get(name, 0) for name, count in outcome.stats.items()} | {
            "passes": work["passes"] + 1
        }
        total = outcome.worst_error(wanted)
        if total <= rtol or max(sum(errors[i]) for i in wanted) < total / 2:
            break
        # Both errors are of fourth order. Aim each at a third of what is allowed.
        in_time, in_space = 3 * np.array(errors)[wanted].max(axis=0) / rtol
        more_steps = min(max(2 * in_time, 1), 1e3) if in_time > 1 and tolerance > 1e-12 else 1
        more_cells = 1 if n_points else min(max(in_space, 1) ** 0.3, 4, MAX_POINTS / (4 * cells))
        cost = outcome.stats["node_iterations"] * more_cells * more_steps**0.25
        if max(more_steps, more_cells) <= 1 or not cost < _MAX_WORK:
            break
        tolerance, cells = tolerance / more_steps, math.ceil(cells * more_cells)
    outcome.stats.update(work, n_points=grid.x.size)
    return outcome
