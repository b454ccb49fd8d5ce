"""Repeat the passes until gas and photons agree, and put the result together."""

import dataclasses
from collections import Counter

import numpy as np

from .. import pde
from .._numerics.series import time_of
from .._util.checks import Array
from .._util.warn import reissue, warn
from ..cosmology import _reionization
from ..errors import AccuracyWarning
from ..gas_history import EnergyBudget, GasHistory
from ..injection._problem import Problem
from ..result import SolverResult
from . import _course, _late, _pass, _range, _supply
from ._budget import Accounts
from ._pass import Pass

_TOLERANCE = 1.0  # of the gas's steps, in units of rtol
_GAS_ERROR = 0.2  # what that leaves in the gas's signal, in units of the tolerance
_Y_PEAK = 9.2  # of x³ Y(x)
_RESHAPING = 10.0  # a Compton y changes a smooth distortion by this many times y
_MAX_PASSES = 12


def _peak(result: SolverResult) -> float:
    """Of the number-conserving x³ Δn on the band, which errors are measured against."""
    grid = result._grid
    return float(np.abs(result._parts[1][grid.band] * (grid.x**2 / (1 + grid.x))[grid.band]).max())


def _finish(found: Pass, tolerance: float) -> tuple[SolverResult, EnergyBudget]:
    """Add the gas's late signal to the photon solver's results."""
    course, parts = found.course, (found.result, *found.result.snapshots)
    stops = sorted({time_of(part.z) for part in parts})
    late, accounts = _late.spectra(found, stops), Accounts(found)
    compton = course.compton + found.problem.cooling * course.undisturbed_compton
    moved = np.append(0, np.cumsum(course.weights * np.abs(compton))) * (_Y_PEAK / 4)
    delta = course.state().delta
    results, budgets = [], []
    for part in parts:
        s = time_of(part.z)
        stop, stage = stops.index(s), course.stages_until(s)
        whole = dataclasses.replace(part, _values=part._values + late.delta_n[stop], snapshots=())
        budget, residual = accounts.close(
            part, whole, s, late.free_free[stop], late.reionized[stop]
        )
        error, peak = part.error * _peak(part) + _GAS_ERROR * tolerance * moved[stage], _peak(whole)
        rho_e = part.rho_e
        if stage and rho_e is not None:
            # Besides the gas's own δ, the distortion's photons set the temperature it relaxes to.
            i = stage - 1
            excess = rho_e - 1 - found.handed[i] / (course.coupling[i] * course.x_e[i])
            counted = found.before is not None and found.problem.physics.soft_heating
            rho_e = max(1 + delta[i] + excess * (1 - found.late[i]), 0.0)
            if not counted:
                rho_e += excess * found.late[i] * (1 + min(delta[i], 0))
            hot = _reionization.TEMPERATURE / (part.cosmo.T_cmb * (1 + part.z))
            rho_e = float(rho_e + found.filling[i] * (hot - rho_e))
        vars(whole).update(
            error=error / peak if peak else 0.0, energy_residual=residual, rho_e=rho_e
        )
        results.append(whole)
        budgets.append(budget)
    vars(results[0]).update(snapshots=tuple(results[1:]))
    return results[0], budgets[0]


def _absorbed(found: Pass, s: Array) -> Array:
    """The Δρ/ρ that atoms have absorbed from the grid by each time."""
    energies = found.absorbed().energies
    return np.array([sum(series.integral(time) for series in energies) for time in s])


def _mismatch(found: Pass, result: SolverResult) -> float:
    """How far the gas or the spectrum would move in another pass, relative to themselves."""
    if found.exchange is None:
        return 0.0
    course, before = found.course, found.before
    signal, mismatch = 4 * _peak(result) / _Y_PEAK + 1e-300, 0.0
    if found.problem.physics.soft_heating and course.s.size:
        unknown = found.late * (found.excess(course.s) - (before.excess(course.s) if before else 0))
        known = 1 + np.abs(before.excess(course.s)) if before else 1 + course.state().delta
        capacity = Accounts(found).per_particle * (1 + course.x_e)
        mismatch = max(
            np.abs(unknown / known).max(),
            course.weights @ (capacity * np.abs(unknown / known)) / signal,
        )
    if found.medium.absorbers:
        s = np.append(course.edges[:: max(course.edges.size // 12, 1)], found.times.end)
        unknown = _absorbed(found, s) - (_absorbed(before, s) if before else 0)
        total = signal + course.weights @ np.abs(course.deposited)
        mismatch = max(mismatch, 20 * np.abs(unknown).max() / total)
    return float(mismatch)


def _history(found: Pass, budget: EnergyBudget) -> GasHistory:
    course, cosmo = found.course, found.problem.cosmo
    depths = (
        course.weights * _reionization.depth_per_electron(course.z, cosmo) * (1 - found.filling)
    )
    first = course.stages_until(time_of(_course.Z_DEPTH))
    return GasHistory(
        float(depths[first:] @ course.extra_electrons[first:]),
        budget,
        found.problem.z_end,
        _course.as_evolved(cosmo, found.reionized),
        course.edges,
        np.array([course.extra_electrons, course.change[3]]),
    )


def evolve(problem: Problem) -> SolverResult:
    """Solve the full equation, in a gas that the sources heat and ionize."""
    _range.check_problem(problem)
    times = _supply.divide(problem)
    expected = dataclasses.replace(problem, heat=problem.heat + times.expected)
    rtol = problem.options.rtol or pde.default_rtol(expected)
    strictness, before, work = 1.0, None, Counter[str]()
    for _ in range(_MAX_PASSES):
        tolerance = max(_TOLERANCE * min(rtol, 1e-4) / strictness, 1e-9)
        found = _pass.run(problem, times, max(rtol / strictness, 1e-10), tolerance, before)
        result, budget = _finish(found, tolerance)
        work.update(found.result.stats, gas_steps=found.course.edges.size - 1, gas_passes=1)
        mismatch, worst = (
            _mismatch(found, result),
            max(r.error for r in (result, *result.snapshots)),
        )
        if mismatch > rtol:
            before = found
        elif worst > rtol and strictness == 1 and not found.warnings:
            strictness = min(2 * worst / rtol, 100)  # the gas's signal and the rest partly cancel
        else:
            break
    stats = {**work, "n_points": found.result.stats["n_points"]}
    for item in (result, *result.snapshots):
        vars(item).update(error=item.error + 0.1 * mismatch, stats=dict(stats))
    for warning in found.warnings:
        if warning.code != "inaccurate":
            reissue(warning)
    if not (worst := worst + 0.1 * mismatch) <= 1.1 * rtol:
        advice = "; leave n_points unset, or raise it" * bool(problem.options.n_points)
        message = f"the error is about {worst:.1e}, above rtol = {rtol:g}{advice}"
        warn("inaccurate", message, AccuracyWarning)
    _range.check_gas(found.course)
    vars(result).update(gas=_history(found, budget))
    return result
