"""The times at which a response is held, which are also the steps of the backward solve."""

import math

import numpy as np

from .._numerics.series import time_of
from .._util.checks import Array
from ..cosmology import Cosmology, _timeline
from ..errors import UnphysicalError
from ..physics.switches import Physics
from ._background import Background

_ERASED = 20.0  # the depth of thermalization at which the response ends: e⁻²⁰ = 2e-9 is left
_LEAST_STEPS = 8

# Steps per unit of: s; ln y, while a line spreads; ln τ of soft photons; the depth of
# thermalization; and the logarithm of the time to the end, while the gas passes its last heat on.
_PER_S, _PER_Y, _PER_TAU, _PER_DEPTH, _PER_LAG = 20.0, 7.0, 7.5, 3.5, 4.5
_PER_FILLING = 80.0  # per unit s, while the gas is reionized
_SHORTEST_LAG = 1e-5
_X_FOLLOWED = 1e-6  # steps follow the absorption of photons down to this


def _even_in(count: Array, s: Array, first: float, last: float) -> Array:
    """Times from first to last between which a falling count changes by 1 at most."""
    ends = np.interp([first, last], s, count)
    steps = max(math.ceil(ends[0] - ends[1]), _LEAST_STEPS)
    times = np.interp(-np.linspace(ends[0], ends[1], steps + 1), -count, s)
    times[[0, -1]] = first, last
    return times


def choose_times(
    cosmo: Cosmology, physics: Physics, z_end: float, y_spread: float, fineness: float, soft: bool
) -> tuple[Array, int]:
    """Rising times that end at z_end, and the index of the one that is `y_spread` before it.

    That one is repeated. With `soft`, they follow the few soft photons that escape absorption.
    """
    end, start = time_of(z_end), time_of(_timeline.Z_MAX)
    near = np.geomspace(1e-10, 0.1, 150)
    before = np.concatenate([[0], near, np.arange(0.1 + _timeline.STEP, end - start, 0.01)])[::-1]
    run = Background(cosmo, physics, end - before)
    y, tau = run.until_end(run.compton), run.until_end(run.soft_opacity)
    depth = run.until_end(run.thermalization)
    if run.s[0] < start or (depth[0] < _ERASED and y[0] < 1):
        raise UnphysicalError(f"z_end = {z_end:g} leaves no time before z = {_timeline.Z_MAX:g}")
    lag = max(1 / run.relaxation[-1], _SHORTEST_LAG)
    density = np.linalg.norm(
        [
            _PER_S / fineness * np.clip(np.exp(-run.s) / 300, 0.6, 1),
            _PER_Y * run.compton / (y + y_spread / 3) / (1 + y / 10),
            (_PER_TAU / fineness if soft else _PER_TAU / 2)
            * run.soft_opacity
            / (tau + _X_FOLLOWED**2)
            / (1 + y),
            _PER_DEPTH / fineness * run.thermalization / (1 + (depth / 15) ** 2),
            _PER_LAG / (before + lag),
            _PER_FILLING * np.sqrt(run.filling * np.abs(1 - run.filling)),
        ],
        axis=0,
    )
    count = fineness * run.until_end(density)
    first = float(np.interp(-_ERASED, -depth, run.s))
    spread = max(float(np.interp(-y_spread, -y, run.s)), (9 * first + end) / 10)
    early, late = _even_in(count, run.s, first, spread), _even_in(count, run.s, spread, end)
    return np.concatenate([early, late]), early.size - 1
