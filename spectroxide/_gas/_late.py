"""The spectrum that the gas adds to the photon solver's."""

from typing import NamedTuple

import numpy as np

from .._numerics.series import Series
from .._util.checks import Array
from ..constants import G3
from ..cosmology import _reionization, _timeline
from ._emission import Phase, Sky
from ._pass import Pass

_RESOLVED = 1e-6  # a smaller departure is magnified to this, to survive a subtraction


class Late(NamedTuple):
    """At each stop: Δn, and some of the Δρ/ρ in it."""

    delta_n: Array
    free_free: Array  # from the evolved gas
    reionized: Array


def _returned(found: Pass) -> tuple[Series, Phase] | None:
    """The soft photons' heat that the photon solver gave back by itself, and its emission.

    The evolved gas was given the same heat, and knows better what becomes of it.
    """
    before, course = found.before, found.course
    if before is None or not (heat := before.absorbed().heat):
        return None
    flow = Series(heat[0].edges, heat[0].values - before.kept(late_only=True).values)
    plasma, s = before.medium.plasma, course.s
    scale, charge_1, charge_2 = (
        np.interp(s, _timeline.S, values)
        for values in (before.medium.free_free_scale, plasma.charge_1, plasma.charge_2)
    )
    return flow, Phase(
        scale, charge_1, charge_2, np.maximum(before.excess(s), -0.999), -found.late, False
    )


def spectra(found: Pass, stops: list[float]) -> Late:
    """What is added by each of the rising times `stops`."""
    course, cosmo, grid = found.course, found.problem.cosmo, found.result._grid
    cooling, f = found.problem.cooling, cosmo._f_helium
    first = int(course.s.searchsorted(found.window.start))
    counts = [max(course.stages_until(s) - first, 0) for s in stops]
    if not counts[-1] or not (cooling or course.size):
        return Late(np.zeros((len(stops), grid.x.size)), *np.zeros((2, len(stops))))

    def evolved(gain: float) -> Phase:
        gas = course.state(gain)
        h_1, he_1, he_2 = gas.ions(f)
        return Phase(1 - found.filling, h_1 + he_1, he_2, gas.delta, found.late)

    compton = (
        found.late * (1 - found.filling) * (course.compton + cooling * course.undisturbed_compton)
    )
    hot, hot_compton = [], np.zeros(course.s.size)
    if found.reionized:
        h_1, he_1, he_2 = _reionization.ions(course.z, f)
        delta = _reionization.TEMPERATURE / (cosmo.T_cmb * (1 + course.z)) - 1
        hot = [Phase(found.filling, h_1 + he_1, he_2, delta, np.full(delta.size, float(cooling)))]
        hot_compton = cooling * course.coupling * found.filling * (h_1 + he_1 + 2 * he_2) * delta
    amounts = (course.weights * (compton + hot_compton) / 4)[first:]
    returned = _returned(found)
    hottest = max(phase.delta.max() for phase in [evolved(1), *hot, *(returned or [])[1:]])  # type: ignore[union-attr]
    sky = Sky(
        cosmo, found.problem.physics.gaunt, course.z[first:], course.weights[first:], grid, hottest
    )

    def shine(*phases: Phase) -> tuple[Array, Array]:
        return sky.shine([phase.after(first) for phase in phases], amounts, counts)

    gain = 1.0 if cooling else max(_RESOLVED / course.size, 1.0)
    y, emitted = shine(evolved(gain), *hot)
    own, energy = emitted[:, 0], grid.w * grid.x / G3
    if not cooling:
        own = (own - shine(evolved(0), *hot)[1][:, 0]) / gain
    from_hot = emitted[:, 1:].sum(axis=1)
    delta_n = y * grid.y_shape + own + from_hot
    if returned is not None:
        twice = shine(returned[1], evolved(1), *hot)[1][:, 0]
        flow = np.array([returned[0].integral(s) for s in stops])
        delta_n += twice - (flow + twice @ energy)[:, None] * grid.y_shape / 4
    hot_total = np.append(0, np.cumsum(course.weights * hot_compton)[first:])[counts]
    return Late(delta_n, own @ energy, from_hot @ energy + hot_total)
