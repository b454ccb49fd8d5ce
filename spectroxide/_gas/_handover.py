"""What the photon solver is given of the gas: its ions, its opacity, and its early heat."""

import dataclasses
import math
from functools import lru_cache

import numpy as np

from .._numerics.series import Series
from .._util.checks import Array
from ..constants import ALPHA
from ..cosmology import _recfast, _reionization, _timeline
from ..cosmology._ionization import plasma_of
from ..cosmology._recfast import State
from ..injection._problem import Problem, TabulatedLine
from ..pde import Absorber, Medium
from ..physics import photoionization
from ..physics.free_free import fitted_gaunt_factor
from ..physics.rates import _per_particle
from ._bins import hard_sources, line_power
from ._course import Course
from ._panels import from_stages, on_panels, shared_edges, trimmed, without_overshoot
from ._supply import Division

# The photon solver's share of the gas's heat falls from 1 to 0 while the Compton y that the photons
# have yet to give themselves, ∫ θ_γ dτ, falls between these multiples of the tolerance. It also
# does while the time in s that its own electrons would hold the heat rises between the next two.
_SCATTERING = (0.02, 0.002)
_LAG = (1e-4, 6e-4)
_HOT = 10.0  # δ
_T_RECOMBINING = 4500.0  # K
_NEGLIGIBLE = 1e-7  # beside what the gas takes, the rest of a line is not worth its wide grid
_X_OPAQUE = (1e-8, 1e-6, 1e-4)  # least, usual and greatest x at which the opacity is matched


@dataclasses.dataclass(frozen=True, eq=False)
class Window:
    """How the gas's heat is divided between the photon solver and plain sums."""

    late: Array  # the share of the sums, on the timeline
    start: float  # before which that is 0
    end: float  # after which it is 1
    summed_from: float  # without cooling, a little is summed before the start

    def late_share(self, s: Array) -> Array:
        return np.interp(s, _timeline.S, self.late)


def _ramp(values: Array, ends: tuple[float, float]) -> Array:
    """From 0 at the first end to 1 at the second, smoothly in the logarithm."""
    t = np.minimum(np.maximum(np.log(values / ends[0]) / math.log(ends[1] / ends[0]), 0), 1)
    return t * t * t * (10 + t * (6 * t - 15))


@lru_cache(maxsize=8)  # an undisturbed gas is the same object from one run to the next
def window_of(course: Course, tolerance: float) -> Window:
    cosmo, first = course.cosmo, _recfast.first_node(course.cosmo)
    unit, x_e = _per_particle(cosmo), course.timeline.x_e(cosmo._f_helium)[first:]
    rate = unit.theta[first:] * unit.thomson[first:] * x_e
    remaining = np.cumsum(rate[::-1])[::-1] * (_timeline.STEP / tolerance)
    lag = unit.heat_capacity[0] * (1 + cosmo._f_helium + x_e) / (4 * rate)
    late = np.zeros(_timeline.S.size)
    late[first + 1 :] = (1 - (1 - _ramp(remaining, _SCATTERING)) * (1 - _ramp(lag, _LAG)))[1:]
    start = float(_timeline.S[np.argmax(late > 0) - 1])
    end = float(_timeline.S[min(np.flatnonzero(late < 1)[-1] + 1, late.size - 1)])
    return Window(late, start, end, min(start, math.log(cosmo.T_cmb / _T_RECOMBINING)))


def early_heat(problem: Problem, times: Division, course: Course, rate: Array) -> list[Series]:
    """All the heat for the photon solver, given its `rate` at the gas's stages."""
    edges, values, cosmo = times.early_heat.edges, times.early_heat.values, problem.cosmo
    if problem.cooling:
        values = values - _per_particle(cosmo).heat_capacity[0] * (2 + 3 * cosmo._f_helium)
    late = from_stages(rate)
    if (rate / (course.coupling * course.x_e)).max(initial=0) > _HOT:
        # The least overshoot of such heat would freeze the photon solver's electrons.
        late = without_overshoot(late, 0.05)
    return trimmed(np.append(edges[:-1], course.edges), np.concatenate([values, late]))


def escaping_lines(times: Division, course: Course) -> list[TabulatedLine]:
    """What is left of ionizing lines for the photon solver."""
    left = []
    for line, share in zip(times.hard_lines, course.escaping, strict=True):
        edges = shared_edges([line.series], np.array([times.start, times.gas]))
        values = [on_panels([line.series], edges), from_stages(line.series(course.s) * share)]
        edges, rate = np.append(edges[:-1], course.edges), np.concatenate(values)
        weight = line_power(line, Series(edges, rate).s)
        least = _NEGLIGIBLE * (course.weights @ np.abs(course.deposited))
        if np.abs(Series(edges, rate * weight).amounts).sum() > least:
            left += [line._replace(series=series) for series in trimmed(edges, rate, 1e-9)]
    return left


def _opaque_x(problem: Problem) -> float:
    """Where the late free-free opacity matters most: at the softest source that it affects."""
    centres = [float(np.median(line.x)) for line in problem.lines]
    centres += [math.sqrt(field.x_range[0] * field.x_range[1]) for field in problem.fields]
    return max(min((x for x in centres if x < _X_OPAQUE[2]), default=_X_OPAQUE[1]), _X_OPAQUE[0])


def _opacity(x: float, theta: Array, ratio: Array, charge: int = 1) -> Array:
    """How the soft photons' free-free opacity depends on `ratio`, T/T_γ."""
    gaunt = fitted_gaunt_factor((charge * ALPHA) ** 2 / 2 / (theta * ratio), x / ratio)
    return gaunt / (ratio * np.sqrt(ratio))


def medium(problem: Problem, course: Course, gas: State, grid_delta: Array) -> Medium:
    """The gas on the timeline, as the photons see it.

    The photon solver's own electrons will be at `grid_delta`, since they are given only part of the
    heat. Its free-free rates are scaled to make up for that, and for reionized gas.
    """
    cosmo, z = problem.cosmo, _timeline.ONE_PLUS_Z - 1
    plasma, x = plasma_of(*gas.ions(cosmo._f_helium)), _opaque_x(problem)
    late = slice(_recfast.first_node(cosmo), None)
    theta, scale = _per_particle(cosmo).theta[late], np.ones(z.size)
    opacity = _opacity(x, theta, 1 + gas.delta[late])
    if course.reionized:
        h_1, he_1, he_2 = _reionization.ions(z[late], cosmo._f_helium)
        ratio = _reionization.TEMPERATURE / (cosmo.T_cmb * (1 + z[late]))
        hot = (h_1 + he_1) * _opacity(x, theta, ratio) + 4 * he_2 * _opacity(x, theta, ratio, 2)
        hot *= (h_1 + he_1 + 2 * he_2) / (plasma.x_e * (plasma.charge_1 + 4 * plasma.charge_2))[
            late
        ]
        opacity += _reionization.filling(z[late], cosmo) * (hot - opacity)
    scale[late] = opacity / _opacity(x, theta, np.maximum(1 + grid_delta[late], 1e-3))
    found = Medium(plasma, free_free_scale=scale)
    if not any(hard_sources(problem, course.edges[0])):
        return found
    columns = photoionization.columns(course.absorbers(), z, cosmo)
    return found._replace(absorbers=tuple(map(Absorber, columns, photoionization.CROSS_SECTIONS)))


def for_photons(
    problem: Problem, heat: list[Series], lines: list[TabulatedLine], rtol: float
) -> Problem:
    """The problem that is left. The gas's cooling is in its heat."""
    options = problem.options.replace(cooling=False, rtol=rtol)
    return dataclasses.replace(
        problem, options=options, heat=heat, ionizing=[], gas_heat=[], lines=lines
    )
