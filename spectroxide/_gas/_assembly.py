"""Put a pass's parts together into a result."""

import dataclasses
import math
from typing import Any

import numpy as np

from .._numerics.grid import Grid
from .._numerics.series import Series, time_of
from .._util.checks import Array
from ..constants import G3
from ..cosmology import _reionization
from ..gas_history import EnergyBudget, GasHistory
from ..physics.blackbody import shifted_blackbody
from ..result import SolverResult
from . import _bins, _course, _late
from ._budget import Accounts
from ._emission import fineness
from ._pass import Pass

Y_PEAK = 9.2  # of x³ Y(x)
# Measured errors, with a margin: of what the gas exchanges, in units of its tolerance; and of its
# late free-free emission, for the coarsest table of Gaunt factors.
_GAS_ERROR, _FREE_FREE_ERROR = 0.3, 4e-4
_RESHAPING = 30  # a Compton y changes a y distortion by this many times y
_LAG_ERROR = 20  # about the fastest d ln x_e/ds
_MISSED_ERROR = 0.01  # heat that is added as a plain y distortion, at z < 1e4
_LINEAR_Y = 1e-9  # below this, a y distortion's second order is not worth its time


def _peak(grid: Grid, delta_n: Array) -> float:
    return float(np.abs((grid.x**3 * delta_n)[grid.band]).max())


def peak(result: SolverResult) -> float:
    """Of the number-conserving x³ Δn on the band, which errors are measured against."""
    grid = result._grid
    return _peak(grid, result._parts[1] / (grid.x * (1 + grid.x)))


def _colder(found: Pass, part: SolverResult) -> SolverResult:
    """A large release starts colder by what the photons gain late, too."""
    course, problem, energy = found.course, found.problem, part._grid.w * part._grid.x
    late = course.weights @ (found.late * (1 - course.filling) * course.compton)
    if not (problem.physics.large_releases and late):
        return part
    start = math.expm1(math.log1p(math.expm1(4 * math.log1p(part._start_shift)) - late) / 4)
    change = shifted_blackbody(part._grid.x, math.expm1(math.log1p(-late) / 4))
    error = (part.error + 3 * abs(late)) * peak(part)
    if abs(late) > _LINEAR_Y and not (problem.lines or problem.fields or problem.conversions):
        # The earlier heat distorted that colder blackbody.
        slope = _late.derivative(part._grid, part._values) + 4 * part._values
        slope -= part._grid.y_shape * (energy @ slope) / (energy @ part._grid.y_shape)
        change += late / 4 * slope
        error = (part.error + abs(late) * (0.1 + 10 * abs(late))) * peak(part)
    colder = dataclasses.replace(part, _values=part._values + change, _start_shift=start)
    vars(colder)["error"] = error / (peak(colder) or 1)
    return colder


def _spectrum(found: Pass, part: SolverResult, late: _late.Late) -> tuple[Array, float]:
    """The whole Δn, and the error that the late part adds to x³ Δn."""
    grid, problem = part._grid, found.problem
    free_free, scattered = late.own + late.hot + late.twice, late.y * grid.y_shape
    delta_n, error = (
        part._values + scattered + free_free,
        _FREE_FREE_ERROR * _peak(grid, grid.strip(free_free)) / fineness(found.tolerance) ** 2,
    )
    # Cold gas absorbs most of its photons at the grid's lowest x, where sums are least exact.
    shift = float(grid.shift(free_free) - grid.halved.shift(free_free[::2]))
    error += abs(shift) / 3 * _peak(grid, grid.g_bb)
    if np.abs(late.y).max() > _LINEAR_Y:
        earlier = part._values
        if problem.lines or problem.fields:  # whose photons may have come after the heat
            earlier = part._start_shift * grid.g_bb
            error += _peak(grid, _late.rescattered(grid, part._values - earlier, late.y))
        second = _late.rescattered(grid, earlier + scattered / 2, late.y)
        # The gas loses no more energy for that, so as much of the y distortion is taken out.
        shape, energy = grid.y_shape * np.abs(late.y), grid.w * grid.x
        second -= (energy @ second) / (energy @ shape) * shape
        delta_n += second
        error += (0.03 + 30 * np.abs(late.y).max()) * _peak(grid, second)
    return delta_n, error


def _missed_heat(found: Pass, s: float, stage: int) -> float:
    """How much more the photon solver's photo-electrons have than those of the gas's bins.

    This counts only the early ones, whose energy is simply heat.
    """
    course, missed = found.course, 0.0
    for series in found.photo_electrons:
        early = series.values * (1 - found.window.late_share(series.s))
        missed += Series(series.edges, early).integral(s)
    if found.photo_electrons:
        missed -= (course.weights * course.shared_electrons * (1 - found.late))[:stage].sum()
    return missed


def _with_survivors(course: _course.Course, grid: Grid, delta_n: Array, s: float) -> dict[str, Any]:
    """The grid and the spectrum, with the hard photons that only the gas has followed."""
    energies = course.survivors.get(s)
    if energies is not None and energies.any():
        wider = _bins.extended(grid, course.bin_x, energies)
        delta_n = np.append(delta_n, np.zeros(wider.x.size - grid.x.size))
        grid, delta_n = wider, delta_n + _bins.occupation(wider, course.bin_x, energies)
    return {"_grid": grid, "_values": delta_n}


def _temperature(found: Pass, part: SolverResult, stage: int) -> float | None:
    """T_m/T_γ after a number of stages, with what the distortion itself does to the gas."""
    if not stage or part.rho_e is None:
        return part.rho_e
    course, i = found.course, stage - 1
    ratio, late = 1 + course.undisturbed.delta[i] + course.change[3, i], found.late[i]
    excess = part.rho_e - 1 - found.handed[i] / (course.coupling[i] * course.x_e[i])
    counted = found.before is not None and found.problem.physics.soft_heating
    ratio += excess * (1 - late * (1 if counted else max(1 - ratio, 0)))
    return float(ratio + course.filling[i] * (1 + course.hot_delta[i] - ratio))


def _history(found: Pass, budget: EnergyBudget) -> GasHistory:
    course, cosmo = found.course, found.problem.cosmo
    depths = course.weights * _reionization.depth_per_electron(course.z, cosmo)
    depths *= (1 - course.filling) * course.extra_electrons
    return GasHistory(
        float(depths[course.stages_until(time_of(_course.Z_DEPTH)) :].sum()),
        budget,
        found.problem.z_end,
        _course.as_evolved(cosmo, course.reionized),
        course.edges,
        np.array([course.extra_electrons, course.change[3]]),
    )


def _gas_errors(found: Pass) -> Array:
    """The error that the gas's own solve leaves in x³ Δn, after each number of stages."""
    course, cooling = found.course, found.problem.cooling
    counted = 1 - found.late * course.filling
    rate = counted * np.abs(course.total_compton(cooling)) + cooling * course.hot_compton
    unscattered = np.cumsum((course.weights * course.coupling * course.x_e)[::-1])[::-1] / 4
    rate *= _GAS_ERROR * found.tolerance + _RESHAPING * found.late * unscattered
    rate += _LAG_ERROR * np.abs(found.handed) * course.lag**2
    if course.from_bins.any():
        share = np.divide(*(np.abs([course.from_bins, course.deposited]) @ course.weights))
        rate += _bins.ERROR * _bins.step_of(course.bin_x) * share * np.abs(counted * course.compton)
    held = np.abs(found.handed) * course.lag  # by the photon solver's electrons
    return np.append(0, np.cumsum(course.weights * rate) + held) * (Y_PEAK / 4)


def assemble(found: Pass) -> SolverResult:
    """The photon solver's result and snapshots, with the gas's late signal added."""
    course, parts = found.course, (found.result, *found.result.snapshots)
    stops = {s: i for i, s in enumerate(sorted({time_of(part.z) for part in parts}))}
    spectra, accounts = _late.spectra(found, tuple(stops)), Accounts(found)
    errors = _gas_errors(found)
    results: list[SolverResult] = []
    for part in (_colder(found, part) for part in parts):
        s, energy = time_of(part.z), part._grid.w * part._grid.x / G3
        late, stage = _late.Late(*(rows[stops[s]] for rows in spectra)), course.stages_until(s)
        delta_n, error = _spectrum(found, part, late)
        missed = _missed_heat(found, s, stage)
        delta_n += missed / 4 * part._grid.y_shape
        error += _MISSED_ERROR * abs(missed) * Y_PEAK / 4
        spectrum = _with_survivors(course, part._grid, delta_n, s)
        whole = dataclasses.replace(part, **spectrum, snapshots=())
        budget, residual = accounts.close(
            part, whole, s, late.own @ energy + missed - late.diverted[-1], float(late.hot @ energy)
        )
        error, size = error + errors[stage] + part.error * peak(part), peak(whole)
        vars(whole).update(
            error=float(error / size) if size else 0.0,
            energy_residual=residual,
            rho_e=_temperature(found, part, stage),
            gas=None if results else _history(found, budget),
        )
        results.append(whole)
    vars(results[0]).update(snapshots=tuple(results[1:]))
    return results[0]
