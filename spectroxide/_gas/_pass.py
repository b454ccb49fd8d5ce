"""One pass: the gas, and then the photons in that gas."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from .. import pde
from .._numerics.series import Series, time_of
from .._util.checks import Array
from .._util.lazy import lazy
from .._util.warn import collect
from ..constants import ALPHA_RHO
from ..cosmology import _recfast, _timeline
from ..errors import SpectroxideWarning
from ..injection._problem import Problem
from ..physics.photoionization import THRESHOLDS, ev_per_x
from ..physics.rates import _per_particle
from ..result import SolverResult
from . import _course, _handover, _range, _supply
from ._panels import slope, without_overshoot

_T_FORGOTTEN = 1e5  # K; photons added before this are too diffused to act on the evolved gas


@dataclass(frozen=True, eq=False)
class Pass:
    """What one pass found. Arrays are at the stages of `course`."""

    problem: Problem
    times: _supply.Division
    tolerance: float
    course: _course.Course
    window: _handover.Window
    late: Array  # the share of the gas's heat that the photon solver was not given
    handed: Array  # the heat that it was given
    handed_free_free: Array  # the part of that which is free-free emission
    medium: pde.Medium
    expected_delta: Array  # on the timeline, the δ that its heat gives the photon solver
    result: SolverResult  # the photon solver's
    warnings: list[SpectroxideWarning]
    exchange: pde.Exchange | None
    before: "Pass | None"  # whose `soft_heat` this gas was given

    @lazy
    def soft_heat(self) -> list[Series]:
        """What the photons gave the gas, as far as the photon solver cannot follow it."""
        if self.exchange is None or not self.problem.physics.soft_heating:
            return []
        soft = self.exchange.soft_heat
        return [Series(soft.edges, without_overshoot(soft.values) * self.window.late_share(soft.s))]

    @lazy
    def photo_electrons(self) -> list[Series]:
        """The power of the electrons that the photon solver's absorbers set free."""
        if self.exchange is None:
            return []
        numbers, energies = self.exchange.absorbed_number, self.exchange.absorbed_energy
        return [
            Series(
                number.edges,
                energy.values
                - number.values * ALPHA_RHO * binding / ev_per_x(number.s, self.problem.cosmo),
            )
            for number, energy, binding in zip(numbers, energies, THRESHOLDS, strict=False)
        ]

    def kept(self, late_only: bool = False) -> Series:
        """What the photon solver's own electrons kept or lost to expansion."""
        assert self.exchange is not None
        delta, cosmo = self.exchange.delta, self.problem.cosmo
        particles = np.interp(delta.s, _timeline.S, self.medium.plasma.x_e) + 1 + cosmo._f_helium
        rate = _per_particle(cosmo).heat_capacity[0] * particles * (slope(delta) + delta.values)
        return Series(delta.edges, rate * (self.window.late_share(delta.s) if late_only else 1))

    def ionizing(self, s: float) -> float:
        """The Δρ/ρ that atoms took from the photon solver's grid until s."""
        return (
            sum(item.integral(s) for item in self.exchange.absorbed_energy)
            if self.exchange
            else 0.0
        )

    def excess(self, s: Array) -> Array:
        """The δ that the photons added to the photon solver's electrons."""
        assert self.exchange is not None
        return self.exchange.delta(s) - np.interp(s, _timeline.S, self.expected_delta)


def _photons_act(problem: Problem) -> bool:
    """Whether injected photons may heat or ionize the evolved gas."""
    ends = [line.series.edges[-1] for line in problem.lines]
    ends += [field.edges[-1] for field in problem.fields]
    ends += [time_of(conversion.z) for conversion in problem.conversions]
    return max(ends, default=-np.inf) > np.log(problem.cosmo.T_cmb / _T_FORGOTTEN)


def run(
    problem: Problem, times: _supply.Division, rtol: float, tolerance: float, before: Pass | None
) -> Pass:
    """Solve the gas to `tolerance` and the photons to `rtol`."""
    cosmo, cooling = problem.cosmo, problem.cooling
    reionized = problem.physics.reionization and cosmo.tau_reio is not None
    stops = tuple(time_of(z) for z in (_course.Z_DEPTH, *(problem.options.z_out or ())))
    setting = cosmo, reionized, (times.gas, times.end), stops, tolerance
    if supply := _supply.supply(problem, times, before.soft_heat if before else [], rtol):
        course = _course.solve(*setting, supply, _supply.feedback(problem))
    else:
        course = _course.undisturbed(*setting)

    _range.check_feedback(problem, times, course)
    window = _handover.window_of(course, tolerance)
    late = window.late_share(course.s)
    # Without cooling, the new ions' absorption at the undisturbed δ is left to `_late`.
    free_free = course.free_free_on_grid(cooling)
    if not cooling:
        summed = course.s >= window.summed_from
        free_free -= summed * course.extra_charge * course.undisturbed_free_free
    free_free *= 1 - late
    handed = (1 - late) * course.total_compton(cooling) + free_free
    # The photon solver's own electrons lose some of their heat to expansion.
    heat = _handover.early_heat(problem, times, course, handed * (1 + course.lag))
    lines = [line for line in problem.lines if not any(line is item for item in times.hard_lines)]
    lines += _handover.escaping_lines(times, course)
    left = _handover.for_photons(problem, heat, lines, rtol)

    delta, during = (
        np.zeros(window.late.size),
        (times.gas < _timeline.S) & (window.end > _timeline.S),
    )
    if course.s.size:
        powers = _recfast.cubics(stages := handed / (course.coupling * course.x_e), stages[0])
        delta[during] = _recfast.between_stages(course.edges, powers, _timeline.S[during])
    grid_delta = delta
    if before is not None and problem.physics.soft_heating:
        grid_delta = delta + before.excess(np.clip(_timeline.S, times.start, times.end))
    released = pde.released_energy(dataclasses.replace(left, heat=[]))
    released += times.early_heat.panel_amounts.sum()
    released += course.weights @ ((1 - late) * course.compton)
    medium = _handover.medium(left, course, course.timeline, grid_delta)._replace(released=released)
    with collect() as warnings:
        if medium.absorbers or _photons_act(left):
            result, exchange = pde.evolve_in(left, medium)
        else:
            result, exchange = pde.evolve(left, medium), None
    if before is not None:
        before = dataclasses.replace(before, before=None)
    return Pass(
        *(problem, times, tolerance, course, window, late, handed, free_free),
        *(medium, delta, result, warnings, exchange, before),
    )
