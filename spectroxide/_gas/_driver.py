"""Repeat the passes until gas and photons agree."""

import dataclasses
from collections import Counter

import numpy as np

from .. import pde
from .._util.checks import Array
from .._util.warn import reissue, warn
from ..errors import AccuracyWarning
from ..injection._problem import Problem
from ..physics.rates import _per_particle
from ..result import SolverResult
from . import _pass, _range, _supply
from ._assembly import Y_PEAK, assemble, peak
from ._pass import Pass

_COARSEST, _FINEST = 1e-4, 1e-9  # tolerances of the gas
_MAX_PASSES = 12
_BUDGET_STRICTNESS = 20  # absorbed energy must balance this much better than rtol
_CHECKS = 12  # times at which it must


def _absorbed(found: Pass | None, s: Array) -> Array:
    """The Δρ/ρ that atoms have absorbed from the grid by each time."""
    energies = found.absorbed().energies if found else ()
    return np.array([sum(series.integral(time) for series in energies) for time in s])


def _mismatch(found: Pass, result: SolverResult) -> float:
    """How far the gas or the spectrum would move in another pass, relative to themselves."""
    course, before = found.course, found.before
    if found.exchange is None or not course.s.size:
        return 0.0
    signal, mismatch = 4 * peak(result) / Y_PEAK + 1e-300, 0.0
    if found.problem.physics.soft_heating:
        known = before.excess(course.s) if before else np.zeros(course.s.size)
        warming = np.abs(found.late * (found.excess(course.s) - known)) / (1 + np.abs(known))
        if before is None:
            warming /= 1 + course.state().delta
        capacity = _per_particle(course.cosmo).heat_capacity[0] * (1 + course.x_e)
        mismatch = max(warming.max(), course.weights @ (capacity * warming) / signal)
    if found.medium.absorbers:
        s = np.append(course.edges[:: max(course.edges.size // _CHECKS, 1)], found.times.end)
        unknown = np.abs(_absorbed(found, s) - _absorbed(before, s)).max()
        total = signal + course.weights @ np.abs(course.deposited)
        mismatch = max(mismatch, _BUDGET_STRICTNESS * unknown / total)
    return float(mismatch)


def evolve(problem: Problem) -> SolverResult:
    """Solve the full equation, in a gas that the sources heat and ionize."""
    _range.check_problem(problem)
    times = _supply.divide(problem)
    expected = dataclasses.replace(problem, heat=problem.heat + times.expected)
    rtol = problem.options.rtol or pde.default_rtol(expected)
    strictness, before, work = 1.0, None, Counter[str]()
    for _ in range(_MAX_PASSES):
        tolerance = max(min(rtol / strictness, _COARSEST), _FINEST)
        found = _pass.run(problem, times, max(rtol / strictness, 1e-10), tolerance, before)
        result = assemble(found)
        work.update(found.result.stats, gas_steps=found.course.edges.size - 1, gas_passes=1)
        mismatch = _mismatch(found, result)
        error = max(item.error for item in (result, *result.snapshots))
        if mismatch > rtol:
            before = found
        elif error > rtol and strictness == 1 and not found.warnings:
            strictness = min(2 * error / rtol, 100)  # the gas's signal and the rest partly cancel
        else:
            break
    stats = {**work, "n_points": found.result.stats["n_points"]}
    for item in (result, *result.snapshots):
        vars(item).update(error=item.error + 0.1 * mismatch, stats=dict(stats))
    for warning in found.warnings:
        if warning.code != "inaccurate":
            reissue(warning)
    if not (error := error + 0.1 * mismatch) <= 1.1 * rtol:
        advice = "; leave n_points unset, or raise it" * bool(problem.options.n_points)
        message = f"the error is about {error:.1e}, above rtol = {rtol:g}{advice}"
        warn("inaccurate", message, AccuracyWarning)
    _range.check_gas(found.course)
    return result
