"""The spectrum that the gas adds to the photon solver's."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._numerics.grid import Grid
from .._numerics.series import Series
from .._util.checks import Array
from ..constants import G3
from ..cosmology import _reionization, _timeline
from ._course import Course
from ._emission import Lattice, Phase, lattice_for, shine
from ._handover import Window
from ._pass import Pass

_RESOLVED = 1e-6  # a smaller departure is magnified to this, to survive a subtraction


class Late(NamedTuple):
    """What is added by each stop, (stops, nodes)."""

    y: Array  # less at frequencies that are absorbed afterwards
    diverted: Array  # the Δρ/ρ that is not in y, since free-free emission took it first
    own: Array  # the Δn of the evolved gas's free-free emission
    hot: Array  # and of the reionized gas's
    twice: Array  # less that which the photon solver has already


def _evolved(course: Course, window: Window, gain: float = 1.0) -> Phase:
    gas = course.gas if gain == 1 else course.magnified(gain)
    h_1, he_1, he_2 = gas.ions(course.cosmo._f_helium)
    return Phase(1 - course.filling, h_1 + he_1, he_2, gas.delta, window.late_share(course.s))


def _reionized(course: Course, emitting: bool) -> list[Phase]:
    if not course.reionized:
        return []
    h_1, he_1, he_2 = _reionization.ions(course.z, course.cosmo._f_helium)
    return [Phase(course.filling, h_1 + he_1, he_2, course.hot_delta, np.full(h_1.size, emitting))]


@lru_cache(maxsize=8)  # an undisturbed gas is the same object from one run to the next
def _radiated(
    course: Course, window: Window, cooling: bool, lattice: Lattice, stops: tuple[float, ...]
) -> Array:
    """All but the last of `Late`, on a lattice."""
    gain = 1.0 if cooling else max(_RESOLVED / course.size, 1.0)
    own, hot = _evolved(course, window, gain), _reionized(course, cooling)
    compton = own.emitting * own.filling * course.total_compton(cooling)
    y = (compton + cooling * course.hot_compton) / 4
    start = window.start if cooling else window.summed_from
    found = shine(course, start, [own, *hot], y, lattice, stops)
    if not cooling:
        # The photon solver knows nothing of the undisturbed δ, at which new ions absorb too.
        emitting = own.emitting - (1 - own.emitting) * gain * course.extra_charge
        phases = [_evolved(course, window, 0)._replace(emitting=emitting), *hot]
        found[1:3] = (found[1:3] - shine(course, start, phases, y, lattice, stops)[1:3]) / gain
    # The kernel's cooling rate is only a fit. Where that is short, scattering gets less instead.
    counted = own.emitting * own.filling * course.free_free_on_grid(cooling)
    if not cooling:
        extra = (1 - own.emitting) * course.extra_charge * (course.s >= start)
        counted += extra * course.undisturbed_free_free
    amounts = np.append(0, np.cumsum(course.weights * counted / (1 + course.lag)))
    counted = amounts[[course.stages_until(s) for s in stops], None]
    found[1] -= counted * np.clip(found[1] / np.where(found[1, :, -1:], found[1, :, -1:], 1), 0, 1)
    found[0] -= found[1] / 4
    return found if hot else np.concatenate([found, np.zeros_like(found[:1])])


def _returned(found: Pass) -> tuple[Series, Phase] | None:
    """The soft photons' heat that the photon solver gave back by itself, and its emission.

    The evolved gas was given the same heat, and knows better what becomes of it.
    """
    before, s = found.before, found.course.s
    if before is None or not (heat := before.soft_heat):
        return None
    flow = Series(heat[0].edges, heat[0].values - before.kept(late_only=True).values)
    plasma = before.medium.plasma
    scale, charge_1, charge_2 = (
        np.exp(np.interp(s, _timeline.S, np.log(values + 1e-100)))
        for values in (before.medium.free_free_scale, plasma.charge_1, plasma.charge_2)
    )
    delta = np.maximum(before.excess(s), -0.999)
    return flow, Phase(scale, charge_1, charge_2, delta, -found.late, absorbing=False)


def spectra(found: Pass, stops: tuple[float, ...]) -> Late:
    """What is added by each of the rising times `stops`."""
    course, grid, window = found.course, found.result._grid, found.window
    cooling, nothing = found.problem.cooling, np.zeros((len(stops), grid.x.size))
    start = window.start if cooling else window.summed_from
    if not course.s.size or stops[-1] <= start or not (cooling or course.size):
        return Late(*[nothing] * 5)
    returned = _returned(found)
    deltas = [course.gas.delta, course.hot_delta * (course.filling > 1e-9)]
    hottest = np.max([*deltas, returned[1].delta] if returned else deltas)
    lattice = lattice_for(grid, hottest, found.problem.physics.gaunt, found.tolerance)
    y, diverted, own, hot = lattice.on_grid(
        _radiated(course, window, cooling, lattice, stops), grid
    )
    if returned is None:
        return Late(y, diverted, own, hot, nothing)
    phases = [returned[1], _evolved(course, window), *_reionized(course, cooling)]
    emitted = shine(course, window.start, phases, np.zeros(course.s.size), lattice, stops)
    twice = lattice.on_grid(emitted[:3], grid)[2]
    flow = np.array([returned[0].integral(s) for s in stops]) + twice @ (grid.w * grid.x / G3)
    return Late(y - flow[:, None] / 4, diverted, own, hot, twice)


def derivative(grid: Grid, values: Array) -> Array:
    """d/d ln x, by central differences in the nodes' index. The ends copy their neighbours."""
    inner = (values[2:] - values[:-2]) / (grid.ln_x[2:] - grid.ln_x[:-2])
    return np.concatenate([inner[:1], inner, inner[-1:]])


def rescattered(grid: Grid, delta_n: Array, y: Array) -> Array:
    """What scattering on hot electrons does to a distortion, to first order in y."""
    slope = derivative(grid, delta_n)
    return y * (derivative(grid, slope) + 3 * slope)
