"""What a scheme finds, and how that becomes a result."""

import math
from typing import NamedTuple

import numpy as np

from .._numerics.grid import Grid
from .._numerics.series import Series, time_of
from .._util.checks import Array
from .._util.warn import warn
from ..constants import G3
from ..errors import SolverError
from ..injection._problem import T_RECOMBINED, Problem
from ..result import SolverResult

_IONIZING = 1e4  # K


class Outcome(NamedTuple):
    """The state at each stop of a run."""

    grid: Grid
    spectra: Array  # Δn, (stops, nodes)
    delta: Array  # T_e/T_γ − 1
    gas: Array  # the Δρ/ρ that the gas holds or has lost to expansion
    converted: Array  # the Δρ/ρ that conversions have added
    errors: Array
    energies: list[Series]  # the rates at which the other sources add Δρ/ρ
    history: Array  # a row for each step, which starts with s and δ
    stats: dict[str, int]
    start_shift: float = 0.0  # T/T_γ − 1 at the start

    def worst_error(self, stops: list[int]) -> float:
        """The largest error at some of the stops."""
        return float(self.errors[stops[0]] if len(stops) == 1 else self.errors[stops].max())


def failure(kind: str, s: float) -> SolverError:
    """The error for a run that a kernel gave up."""
    cause = {
        "collapsed": "T_e collapsed to zero: more heat is extracted than the electrons can give, "
        "or the spectrum is too far from a blackbody to follow",
        "stalled": "the step size vanished, so the solution is singular or far from linear",
        "too long": "the sources need too many steps",
    }[kind]
    return SolverError(f"the solve failed at z = {math.expm1(-s):.5g}: {cause}")


def warn_of_hot_gas(problem: Problem, outcome: Outcome) -> None:
    """Warn if gas whose ions are fixed gets hot enough to be ionized."""
    s, delta = outcome.history[:, 0], outcome.history[:, 1]
    if max(delta.tolist(), default=0) < _IONIZING / T_RECOMBINED - 1:
        return
    photons = problem.cosmo.T_cmb * np.exp(-s)
    gas = np.where(photons < T_RECOMBINED, photons * (1 + delta), 0)
    if gas.max(initial=0) > _IONIZING:
        warn(
            "ionizing_heat",
            f"T_e reaches {gas.max():.2g} K at z = {math.expm1(-s[gas.argmax()]):.4g}, after "
            "recombination; such gas would be ionized, which needs physics='full'",
        )


def warn_of_missing_photons(problem: Problem, outcome: Outcome) -> None:
    """Warn if a source has made the occupation negative."""
    if problem.lines or problem.fields:
        grid, delta_n = outcome.grid, outcome.spectra[-1]
        energy = grid.w * grid.x
        if energy @ np.minimum(grid.n_pl + delta_n, 0) < -0.01 * (energy @ np.abs(delta_n)):
            warn(
                "negative_occupation",
                "the source removes more photons than there are: the occupation is negative",
            )


def result_at(problem: Problem, outcome: Outcome, stop: int, z: float) -> SolverResult:
    """The result at one stop."""
    grid, delta_n = outcome.grid, outcome.spectra[stop]
    gas, converted = float(outcome.gas[stop]), float(outcome.converted[stop])
    at_start = math.expm1(4 * math.log1p(outcome.start_shift))
    photons = float((grid.w * grid.x) @ delta_n) / G3 - at_start
    injected = converted + sum(series.integral(time_of(z)) for series in outcome.energies)
    exchanged = abs(gas) + abs(converted)
    exchanged += sum(series.gross for series in outcome.energies)
    exchanged = max(exchanged, abs(at_start))
    return SolverResult(
        grid,
        delta_n,
        problem.cosmo,
        method="pde",
        z=z,
        error=float(outcome.errors[stop]),
        energy_residual=(injected - photons - gas) / exchanged if exchanged else 0.0,
        rho_e=1 + float(outcome.delta[stop]),
        stats=dict(outcome.stats),
        physics=problem.physics,
        _start_shift=outcome.start_shift,
    )
