"""Either scheme at a fixed resolution and without extrapolation, to measure its order."""

from typing import Any

import numpy as np

from .._core.integrator import integrate
from .._numerics.grid import make_grid
from .._numerics.series import time_of
from .._util.checks import Array
from ..cosmology import Cosmology, _timeline
from ..injection._options import Options
from ..injection._problem import Problem, pose
from ..injection._scenario import as_scenario
from ..injection._terms import Conversion
from ..physics.rates import Rates, log_rate_table
from ..physics.switches import PAPER
from ..result import SolverResult
from ..shapes import _planck
from . import _balanced, _imex, _sources
from ._imex_mesh import layout
from ._outcome import Outcome, failure, result_at

_EMISSION = [Rates._fields.index(name) for name in ("double_compton", "free_free_1", "free_free_2")]


def gaussian(height: float, z_start: float, z_end: float) -> Problem:
    """A bump of Δn at x = 3, with σ = 0.5, left to itself from `z_start`."""
    bump = Conversion(z_start, lambda x: -height * np.exp(-0.5 * ((x - 3) / 0.5) ** 2) / _planck(x))
    return Problem(Cosmology(), z_start, z_end, PAPER, Options(cooling=False), conversions=[bump])


def injection(scenario: Any, z_end: float) -> Problem:
    """A burst of heat or photons, without cooling."""
    return pose(as_scenario(scenario), Cosmology(), Options(z_end=z_end, cooling=False))


def _paper(problem: Problem, n_points: int, times: Array, log_rates: Array) -> Outcome:
    features = _sources.features(problem)
    grid = layout(problem, features).grid(n_points)
    stops, legs = [problem.z_start, problem.z_end], [times[:1], times]
    return _imex.Run(problem, grid, log_rates).march(stops, legs, _imex.output_grid(features, grid))


def _default(problem: Problem, n_points: int, times: Array, log_rates: Array) -> Outcome:
    """Each time is a stop, and no error is too large, so the kernel takes just those steps."""
    grid = make_grid(_sources.features(problem), n_points - 1)
    sources = _sources.on_grid(problem, grid, 1e-8)
    stops = [problem.z_start, *np.expm1(-times[1:])]
    status, reached, spectra, scalars, history, stats = integrate(
        _balanced.node_table(grid),
        log_rates,
        _timeline.S[0],
        _timeline.STEP,
        sources.items,
        problem.cooling,
        times[0],
        times,
        np.ones((times.size, 2)),
        *_balanced._conversions(problem, stops, grid),
        1e3,
        _balanced._S_FORGET,
        _balanced.vector_path(),
    )
    if status:
        raise failure(status, reached)
    if len(history) != times.size - 1:
        raise ValueError(f"the kernel took {len(history)} steps, not {times.size - 1}")
    delta, gas, converted, _ = scalars[2].T  # run 2 is the one on every node
    errors = np.empty(times.size)
    return Outcome(
        grid, spectra[2], delta, gas, converted, errors, sources.energies, history, stats
    )


def at_resolution(
    problem: Problem, scheme: str, n_points: int, steps: int, *, emission: bool = True
) -> SolverResult:
    """One run in equal steps of ln(1 + z). Its error is unknown, and given as NaN.

    The default scheme needs 4k + 1 nodes, and a weak source: it takes one Newton iteration.
    ``emission=False`` leaves Compton scattering alone.
    """
    times = np.linspace(time_of(problem.z_start), time_of(problem.z_end), steps + 1)
    log_rates = log_rate_table(problem.cosmo).copy()
    if not emission:
        log_rates[:, _EMISSION] = -230
    outcome = {"imex": _paper, "balanced": _default}[scheme](problem, n_points, times, log_rates)
    unknown = np.full_like(outcome.errors, np.nan)
    return result_at(problem, outcome._replace(errors=unknown), -1, problem.z_end)


def distance(result: SolverResult, reference: SolverResult) -> float:
    """The paper's error norm, [∫ x³ (Δn − Δn_ref)² dx]^½, relative to that of the reference."""
    x = np.linspace(0.01, 30, 3000)
    target = reference.at(x)
    return float(np.sqrt(x**3 @ (result.at(x) - target) ** 2 / (x**3 @ target**2)))


def order(resolutions: Any, errors: Any) -> float:
    """The p for which errors ∝ resolutions⁻ᵖ fits best."""
    return -float(np.polyfit(np.log(resolutions), np.log(errors), 1)[0])
