"""Repeat the passes until gas and photons agree."""

import dataclasses
import math
from collections import Counter

import numpy as np

from .. import pde
from .._numerics.series import Series
from .._util.warn import reissue, warn
from ..errors import AccuracyWarning
from ..injection._problem import T_RECOMBINED, Problem
from ..physics.rates import _per_particle
from ..result import SolverResult
from . import _pass, _range, _supply
from ._assembly import Y_PEAK, assemble, peak
from ._panels import on_panels, shared_edges
from ._pass import Pass

_USUAL, _FINEST = 1e-4, 1e-9  # tolerances of the gas; photons' usual rtol is ten times as wide
_ROUGH = 0.1  # the rtol of a pass that is still far from the end
_X_SOFT = 3e-5  # neutral gas absorbs most photons below this
_WHILE = 0.2  # in s
_MAX_PASSES = 20
_MAX_WORK = 4e8  # node iterations, which is about ten seconds


def _heats_softly(problem: Problem) -> bool:
    """Whether soft photons bring so much energy after recombination that one pass cannot do."""
    late = math.log(problem.cosmo.T_cmb / T_RECOMBINED)
    found = [line.energies[(line.x < _X_SOFT) & (line.series.s > late)] for line in problem.lines]
    found += [item.energies[item.s > late] for item in problem.fields if item.x_range[1] < _X_SOFT]
    capacity = _per_particle(problem.cosmo).heat_capacity[0]
    return problem.physics.soft_heating and sum(np.abs(e).sum() for e in found) > 0.1 * capacity


def _mismatch(found: Pass, result: SolverResult) -> float:
    """How far the gas or the spectrum would move in another pass, relative to themselves."""
    course, before = found.course, found.before
    if not (found.soft_heat and course.s.size):
        return 0.0
    given = before.soft_heat if before else []
    edges = shared_edges(found.soft_heat + given, course.edges)
    change = on_panels(found.soft_heat, edges) - on_panels(given, edges)
    # Over a while, since an ionization front never comes at quite the same time twice.
    total = np.append(0, Series(edges, change).panel_amounts.cumsum())
    ends = np.array([course.s, course.s - _WHILE])
    more = np.abs(np.subtract(*np.interp(ends, edges, total))) / _WHILE
    # The gas can shed about this much, and holds the share `kept` for good.
    shed = course.coupling * course.x_e * (1 + course.lag) * (1 + course.gas.delta)
    shed = np.append(0, np.cumsum(course.weights * (shed + np.abs(course.deposited))))
    shed = np.subtract(*np.interp(ends, np.append(edges[0], course.s), shed)) / _WHILE
    kept, signal = course.lag / (1 + course.lag), 4 * peak(result) / Y_PEAK + 1e-300
    mismatch = np.array([(more / shed).max(), course.weights @ (more * kept) / signal])
    # What a gas that is already warm is given besides, it passes on as it did the rest.
    moved = course.weights @ np.abs(course.deposited)
    passed = course.weights @ np.abs(course.compton) / moved if before and moved else 1
    return float(max(mismatch[0], mismatch[1] * min(passed, 1)))


def evolve(problem: Problem) -> SolverResult:
    """Solve the full equation, in a gas that the sources heat and ionize."""
    _range.check_problem(problem)
    times = _supply.divide(problem)
    expected = dataclasses.replace(problem, heat=problem.heat + times.expected)
    rtol = problem.options.rtol or pde.default_rtol(expected)
    aim, rough, before, work = rtol, _ROUGH * _heats_softly(problem), None, Counter[str]()
    for count in range(1, _MAX_PASSES + 1):
        tolerance = max(max(min(rtol, _USUAL), rtol / 10) * aim / rtol, _FINEST)
        found = _pass.run(problem, times, max(aim, rough), tolerance, before)
        result = assemble(found)
        work.update(found.result.stats, gas_steps=found.course.edges.size - 1, gas_passes=1)
        mismatch = _mismatch(found, result)
        error = max(item.error for item in (result, *result.snapshots))
        last = count == _MAX_PASSES - 1 or work["node_iterations"] > _MAX_WORK
        if (mismatch > min(rtol, max(3 * (rtol - error), rtol / 3)) and not last) or rough > aim:
            before, rough = found, 0.0 if last else min(0.1 * mismatch, _ROUGH)
        elif error > rtol and aim == rtol and not (found.warnings or last):
            aim = max(rtol * max(rtol / (2 * error), 0.01), 1e-10)  # the parts partly cancel
        else:
            break
    mismatch = min(mismatch, 3.0)
    stats = {**work, "n_points": found.result.stats["n_points"]}
    for item in (result, *result.snapshots):
        vars(item).update(error=item.error + 0.3 * mismatch, stats=dict(stats))
    for warning in found.warnings:
        if warning.code != "inaccurate":
            reissue(warning)
    if not (error := error + 0.3 * mismatch) <= rtol:
        advice = "; leave n_points unset, or raise it" * bool(problem.options.n_points)
        message = f"the error is about {error:.1e}, above rtol = {rtol:g}{advice}"
        warn("inaccurate", message, AccuracyWarning)
    _range.check_gas(found.course)
    return result
