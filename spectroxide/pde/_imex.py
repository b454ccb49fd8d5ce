"""The paper's scheme (its appendix B): a slow second discretisation, to check the default by."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from .._core.imex import advance
from .._core.interpolation import lagrange
from .._numerics.grid import Feature, Grid, make_grid, natural_cells
from .._util.checks import Array
from .._util.interrupt import checkpoint
from ..constants import G2, G3
from ..cosmology import _timeline
from ..errors import InputError, SolverError
from ..injection._options import MAX_POINTS
from ..injection._problem import Problem
from ..physics.rates import log_rate_table
from ..physics.switches import PAPER, Physics
from ..shapes import _planck
from . import _sources
from ._balanced import vector_path
from ._imex_mesh import layout, step_times
from ._outcome import Outcome, failure

PAPER_RTOL = 1e-2  # the rtol that stands for the paper's own grid and steps
_LEAST_RTOL = 1e-6
# n_points may be this many times below the paper's; a line then still has about a cell for each σ.
_COARSEST, _COARSEST_WITH_LINES = 10, 5
_FIELD_RTOL = 1e-4
_SLICE = 4e6  # nodes times steps between chances for Ctrl-C: under 0.1 s
_LAST_STEPS = 0.25 ** np.arange(1, 6)  # times before a stop, in units of the step that ends there
_THINNING = 8  # the runs that estimate the error take this many steps at once
_SAFETY = 2.0
_TINY = 1e-300


class Run:
    """A problem on one composite grid."""

    def __init__(self, problem: Problem, grid: Grid, log_rates: Array | None = None) -> None:
        self.problem, self.inner = problem, Grid(grid.x[1:-1].copy(), grid.w[1:-1])
        self.log_rates = log_rate_table(problem.cosmo) if log_rates is None else log_rates
        self.sources = _sources.on_grid(problem, self.inner, _FIELD_RTOL)
        edges = np.append(grid.x[:-1] + grid.x[1:], 2 * grid.x[-1]) / 2
        self.nodes = np.array([grid.x, grid.w, grid.n_pl, _planck(edges), grid.g_bb])

    def advance(
        self, times: Array, delta_n: Array, scalars: Array, second_order: bool = False
    ) -> tuple[Array, int]:
        """Update the state in place. Returns δ after each step, and Newton's iterations."""
        deltas = np.empty(times.size - 1)
        status, steps, iterations = advance(
            self.nodes,
            self.log_rates,
            _timeline.S[0],
            _timeline.STEP,
            self.sources.items,
            self.problem.cooling,
            second_order,
            vector_path(),
            times,
            delta_n,
            scalars,
            deltas,
        )
        if status:
            raise failure(status, times[steps])
        return deltas, iterations

    def march(
        self, stops: Sequence[float], legs: Sequence[Array], onto: Grid, second_order: bool = False
    ) -> Outcome:
        """Step through the times of each stop's leg, and give the spectra on the grid `onto`.

        The outcome's errors leave out those of resolution, which take more runs to find.
        """
        grid, size = self.inner, math.ceil(_SLICE / self.inner.x.size)
        delta_n, scalars, converted = np.zeros(grid.x.size), np.zeros(3), 0.0
        spectra, states, history, work = [], [], [np.empty((0, 2))], Counter[str]()
        for z, leg in zip(stops, legs, strict=True):
            if leg.size > 1:  # T_e follows the rates in mid-step, so end with short ones
                leg = np.unique(np.append(leg, leg[-1] - _LAST_STEPS * (leg[-1] - leg[-2])))
            for first in range(0, leg.size - 1, size):
                checkpoint()
                times = leg[first : first + size + 1]
                deltas, iterations = self.advance(times, delta_n, scalars, second_order)
                history.append(np.column_stack([times[1:], deltas]))
                work.update(
                    steps=deltas.size,
                    newton_iterations=iterations,
                    node_iterations=iterations * grid.x.size,
                )
            delta, shift, gas = scalars
            for conversion in self.problem.conversions:
                if conversion.z == z:
                    lost = conversion.probability(grid.x) * (
                        grid.n_pl + delta_n + shift * grid.g_bb
                    )
                    delta_n -= lost
                    converted -= float((grid.w * grid.x) @ lost) / G3
            spectra.append(_resample(grid, delta_n, onto) + shift * onto.g_bb)
            states.append((delta + shift, gas, converted, shift))
        deltas, gas, added, shifts = np.array(states).T
        table = np.array(spectra)
        return Outcome(
            onto,
            table,
            deltas,
            gas,
            added,
            _model_error(onto, table, shifts),
            self.sources.energies,
            np.concatenate(history),
            dict(work),
        )


def _resample(grid: Grid, delta_n: Array, onto: Grid) -> Array:
    """Cubics suffice on so many nodes, and higher orders would ring where the spacing jumps."""
    smooth = lagrange(grid.ln_x, delta_n * grid.x * (1 + grid.x), onto.ln_x, 4)
    return smooth / (onto.x * (1 + onto.x))


def output_grid(features: Sequence[Feature], composite: Grid) -> Grid:
    """The smooth grid that a result needs, without the ends where Δn is forced to zero."""
    grid = make_grid(features, 8 * natural_cells(features))
    inside = (grid.x >= composite.x[3]) & (grid.x <= composite.x[-3])
    return Grid(grid.x[inside], grid.w[inside])


def _peak(grid: Grid, spectra: Array) -> Array:
    """The largest number-conserving intensity of each spectrum within the band."""
    return np.abs(grid.strip(spectra) * grid.x**3)[..., grid.band].max(axis=-1)


def _model_error(grid: Grid, spectra: Array, shifts: Array) -> Array:
    """What the scheme leaves out at any resolution, ρ_eq's second order aside.

    G_bb is a blackbody only to first order, so subtracting it loses (ΔT/T)² Y/2 and the warmer
    blackbody's effect on the rest. The photons below the grid would add to the temperature shift.
    """
    uncounted = np.abs(spectra[:, 0]) * grid.x[0] ** 3 / (3 * G2)
    lost = shifts * shifts / 2 * _peak(grid, grid.y_shape)
    lost += uncounted * (grid.g_bb * grid.x**3).max()
    return lost / (_peak(grid, spectra) + _TINY) + 4 * np.abs(shifts)


def _errors(main: Outcome, long_steps: Outcome, coarse: Outcome, nonlinear: Outcome) -> Array:
    """The error at each stop, from three cheap runs that each change one more thing."""
    grid = main.grid
    in_time = _peak(grid, long_steps.spectra - main.spectra) / (_THINNING - 1)  # first order
    in_space = _peak(grid, coarse.spectra - long_steps.spectra) / 3  # second order
    in_rho_eq = _peak(grid, nonlinear.spectra - coarse.spectra)
    size = np.minimum(_peak(grid, main.spectra), _peak(grid, nonlinear.spectra)) + _TINY
    return _SAFETY * ((in_time + in_space + in_rho_eq) / size + main.errors)


def check_physics(physics: Physics) -> None:
    """Refuse the processes that the paper's scheme does not have."""
    names = ("gaunt", "relativistic_compton", "large_releases", "gas")
    if lacking := [name for name in names if getattr(physics, name) != getattr(PAPER, name)]:
        asked = ", ".join(f"{name}={getattr(physics, name)!r}" for name in lacking)
        raise InputError(
            f"scheme='imex' has only the paper's physics, not {asked}: "
            "use physics='paper', or the default scheme"
        )


def run(problem: Problem, stops: list[float], rtol: float, n_points: int | None) -> Outcome:
    """Solve to the falling redshifts `stops`, with cells and steps in proportion to √rtol."""
    if rtol < _LEAST_RTOL:
        raise InputError(f"rtol must be at least {_LEAST_RTOL:g} with scheme='imex', got {rtol:g}")
    features, scale = _sources.features(problem), math.sqrt(rtol / PAPER_RTOL)
    stretches = layout(problem, features)
    least = stretches.n_points // (_COARSEST_WITH_LINES if features else _COARSEST)
    if n_points is None:
        n_points = max(min(round(stretches.n_points / scale), MAX_POINTS), least)
    elif n_points < least:
        raise InputError(
            f"n_points must be at least {least} for this source with scheme='imex', got {n_points}"
        )
    halved = stretches.grid((n_points + 1) // 2)
    fine, coarse = Run(problem, stretches.grid(n_points)), Run(problem, halved)
    onto = output_grid(features, halved)
    legs = step_times(problem, fine.sources.energies, stops, scale)
    long_legs = [np.append(leg[:-1:_THINNING], leg[-1]) for leg in legs]

    try:
        main = fine.march(stops, legs, onto)
        checks = [
            fine.march(stops, long_legs, onto),
            coarse.march(stops, long_legs, onto),
            coarse.march(stops, long_legs, onto, second_order=True),
        ]
    except SolverError as error:
        if n_points >= stretches.n_points:
            raise
        advice = f"or scheme='imex' is unstable on {n_points} nodes; try {stretches.n_points}"
        raise SolverError(f"{error}, {advice}") from None
    extra = sum(check.stats["node_iterations"] for check in checks)
    stats = main.stats | {"n_points": n_points, "estimate_node_iterations": extra}
    return main._replace(errors=_errors(main, *checks), stats=stats)
