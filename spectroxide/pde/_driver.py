"""Run a scheme on a problem, and collect its results."""

import dataclasses

import numpy as np

from .._numerics.series import time_of
from .._util.warn import warn
from ..errors import AccuracyWarning, InputError
from ..injection._problem import Problem
from ..physics.thermalization import Z_FORGET
from ..result import SolverResult
from . import _balanced, _imex
from ._outcome import result_at, warn_of_physics

_S_EARLY = time_of(Z_FORGET / 2)
_IMEX_WARNING = 0.5  # the paper's resolution promises no accuracy, but this leaves no digit


def _default_rtol(problem: Problem) -> float:
    """1e-4 for heat; 1e-3 for photons, and for bursts whose heat mostly thermalizes."""
    if problem.lines or problem.fields or problem.conversions:
        return 1e-3
    if not problem.heat or any(series.edges[-1] > _S_EARLY for series in problem.heat):
        return 1e-4
    heat = np.concatenate([np.abs(series.amounts) for series in problem.heat])
    z = np.concatenate([series.z for series in problem.heat])
    return 1e-3 if round(np.average(z, weights=heat), -2) > Z_FORGET else 1e-4


def evolve(problem: Problem) -> SolverResult:
    """Solve the full equation."""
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
        rtol = options.rtol or _IMEX_WARNING
        outcome = _imex.run(problem, stops, options.rtol or _imex.PAPER_RTOL, options.n_points)
    else:
        rtol = options.rtol or _default_rtol(problem)
        outcome = _balanced.run(problem, stops, wanted, rtol, options.n_points)
    error = outcome.errors[wanted].max()
    if not error <= rtol:
        advice = "; leave n_points unset, or raise it" if options.n_points else ""
        limit = f"above rtol = {rtol:g}"
        if options.scheme == "imex" and not options.rtol:
            limit = "which is too large for scheme='imex' to be of use"
        warn("inaccurate", f"the error is about {error:.1e}, {limit}{advice}", AccuracyWarning)
    warn_of_physics(problem, outcome)
    result = result_at(problem, outcome, -1, problem.z_end)
    if not z_out:
        return result
    snapshots = tuple(result_at(problem, outcome, stops.index(z), z) for z in z_out)
    return dataclasses.replace(result, snapshots=snapshots)
