"""Run a scheme on a problem, and collect its results."""

import dataclasses

import numpy as np

from .._numerics.series import Series, time_of
from .._util.warn import warn
from ..errors import AccuracyWarning, InputError
from ..injection._problem import Problem
from ..physics.thermalization import Z_FORGET
from ..result import SolverResult
from . import _balanced, _imex
from ._medium import Exchange, Medium, exchange
from ._outcome import result_at, warn_of_hot_gas, warn_of_missing_photons
from ._setting import setting_of

_S_EARLY = time_of(Z_FORGET / 2)
_IMEX_WARNING = 0.05  # the paper's resolution promises no accuracy, but is mostly within 1 %
_RESIDUAL_WARNING = 1e-3


def default_rtol(problem: Problem) -> float:
    """1e-4 for heat; 1e-3 for photons, and for bursts whose heat mostly thermalizes."""
    if problem.lines or problem.fields or problem.conversions:
        return 1e-3
    if not problem.heat or any(series.edges[-1] > _S_EARLY for series in problem.heat):
        return 1e-4
    moment = sum(np.vdot(np.abs(series.amounts), series.z) for series in problem.heat)
    total = sum(series.gross for series in problem.heat)
    return 1e-3 if total and round(float(moment) / total, -2) > Z_FORGET else 1e-4


def evolve(problem: Problem, medium: Medium | None = None) -> SolverResult:
    """Solve the full equation, in an evolved gas or with the cosmology's own ions."""
    return _evolve(problem, medium, counted=bool(medium and medium.absorbers))[0]


def evolve_in(problem: Problem, medium: Medium) -> tuple[SolverResult, Exchange]:
    """`evolve`, and what the gas and the photons exchanged."""
    result, exchanged = _evolve(problem, medium, counted=True)
    assert exchanged is not None
    return result, exchanged


def _evolve(
    problem: Problem, medium: Medium | None, counted: bool
) -> tuple[SolverResult, Exchange | None]:
    options, z_out = problem.options, problem.options.z_out or ()
    for z in z_out:
        if not problem.z_end <= z <= problem.z_start:
            raise InputError(
                f"z_out = {z:g} is outside z_start = {problem.z_start:g} to "
                f"z_end = {problem.z_end:g}; widen those to include it"
            )
    stops = sorted({problem.z_end, *z_out, *(c.z for c in problem.conversions)})[::-1]
    wanted = sorted({stops.index(z) for z in (problem.z_end, *z_out)})
    if options.scheme == "imex":
        _imex.check_physics(problem.physics)
        rtol = options.rtol or _IMEX_WARNING
        outcome = _imex.run(problem, stops, options.rtol or _imex.PAPER_RTOL, options.n_points)
    else:
        rtol = options.rtol or default_rtol(problem)
        setting = setting_of(problem, medium, counted)
        outcome = _balanced.run(problem, stops, wanted, rtol, options.n_points, setting)
    error = outcome.worst_error(wanted)
    if not error <= rtol:
        advice = "; leave n_points unset, or raise it" if options.n_points else ""
        limit = f"above rtol = {rtol:g}"
        if options.scheme == "imex" and not options.rtol:
            limit = "which is too large for scheme='imex' to be of use"
        warn("inaccurate", f"the error is about {error:.1e}, {limit}{advice}", AccuracyWarning)
    warn_of_missing_photons(problem, outcome)
    exchanged = None
    if medium is None:
        warn_of_hot_gas(problem, outcome)
    elif counted:
        exchanged = exchange(medium, time_of(problem.z_start), outcome.history)
        lost = [Series(series.edges, -series.values) for series in exchanged.absorbed_energy]
        outcome = outcome._replace(energies=[*outcome.energies, *lost])
    result = result_at(problem, outcome, -1, problem.z_end)
    if not abs(result.energy_residual) <= max(rtol, _RESIDUAL_WARNING):
        warn(
            "energy_not_conserved",
            f"{100 * abs(result.energy_residual):.2g} % of the exchanged energy is unaccounted "
            "for; see energy_residual",
            AccuracyWarning,
        )
    if z_out:
        snapshots = tuple(result_at(problem, outcome, stops.index(z), z) for z in z_out)
        result = dataclasses.replace(result, snapshots=snapshots)
    return result, exchanged
