"""Turn a heating history into amounts of heat at a list of redshifts."""

from collections.abc import Iterable
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ..._numerics.series import time_of
from ..._util.checks import Array
from ..._util.warn import without
from ...cosmology import Cosmology
from ...cosmology._timeline import Z_MAX
from ...errors import InputError
from ...injection import CustomHeating, Scenario
from ...injection._options import Options
from ...injection._problem import Z_END, Z_START, Problem, default_window, pose
from ...injection._scenario import as_scenario
from ...physics.switches import PAPER, Physics
from ...physics.thermalization import Z_FORGET
from ...response._stencil import Stencil

# Nodes per unit s, per unit depth of thermalization, and per e-fold of the time to the end.
_PER_S, _PER_DEPTH, _PER_LAG = 25.0, 4.0, 3.0
_DEEPEST, _SHORTEST_LAG = 25.0, 1e-6


class Doses(NamedTuple):
    """A quadrature of a history: Σ amounts · f(z) = ∫ f d(Δρ/ρ), for any smooth f."""

    z: Array
    amounts: Array
    rates: Array  # the strongest d(Δρ/ρ)/ds near each z


def holds_numbers(history: Any) -> bool:
    """Whether this is an array or a list of rates, and not of scenarios."""
    while isinstance(history, list | tuple) and history:
        history = history[0]
    return isinstance(history, int | float | np.ndarray | np.number)


def heat_scenario(history: Any) -> Scenario:
    """A scenario from a function dq_dz(z), or from anything that `solve` takes as an injection."""
    if isinstance(history, Scenario):
        return history
    if holds_numbers(history):
        raise InputError(
            "history must be a function or a scenario; for a table of rates, pass "
            "TabulatedHeating(z, dq_dz)"
        )
    return CustomHeating(history) if callable(history) else as_scenario(history)


def pose_heat(
    history: Any,
    cosmo: Cosmology,
    z_start: Any,
    z_end: Any,
    z_table: Array | None = None,
    physics: Physics = PAPER,
) -> Problem:
    """The problem of `solve` without cooling. By default, what lasts stays within `z_table`."""
    scenario = heat_scenario(history)
    if z_table is not None:
        start, end = default_window(scenario, cosmo, physics)
        if z_start is None and start == Z_START:
            z_start = min(start, z_table[-1])
        if z_end is None and end == Z_END:
            z_end = max(end, z_table[0])
    options = Options(physics=physics, z_start=z_start, z_end=z_end, cooling=False)
    # A bare function is an integrand, which need not vanish beyond the limits of its integral.
    with without(*["source_after_end"] * callable(history)):
        return only_heat(pose(scenario, cosmo, options), scenario)


def only_heat(problem: Problem, scenario: Scenario) -> Problem:
    """The problem of a scenario, unless that has photons."""
    if problem.lines or problem.fields or problem.conversions:
        raise InputError(
            f"history must be heat alone, but {scenario!r:.80} adds or removes photons: use solve"
        )
    return problem


@lru_cache(maxsize=16)
def nodes_between(z_low: float, z_high: float) -> tuple[Stencil, Array]:
    """Nodes in s that resolve a response between two redshifts, and their z, just inside those.

    They are closer where heat thermalizes, and at the end, where the gas may still hold it.
    """
    end, start = time_of(z_low), time_of(z_high)
    before = np.append(0, (end - start) * np.geomspace(1e-9, 1, 500))
    depth = np.minimum((np.exp(before - end) / Z_FORGET) ** 2.5, _DEEPEST)
    count = _PER_S * before + _PER_DEPTH * depth + _PER_LAG * np.log(before + _SHORTEST_LAG)
    wanted = np.linspace(count[-1], count[0], 8 + int(count[-1] - count[0]))
    s = end - np.interp(wanted, count, before)
    s[0], margin = start, 1e-10 * min(end - start, 1)
    return Stencil(s), np.expm1(-np.clip(s, start + margin, end - margin))


def doses(problem: Problem, z_cuts: Iterable[float] = ()) -> Doses:
    """The problem's heat. At the `z_cuts`, the response may jump."""
    ends = [problem.z_end, *(z for z in z_cuts if z > problem.z_end), Z_MAX]
    columns = [np.empty((3, 0))]
    for z_low, z_high in pairwise(ends):
        if problem.heat and z_low < problem.z_start:
            stencil, z = nodes_between(z_low, z_high)
            amounts, _, rates = np.sum([stencil.gather(series) for series in problem.heat], axis=0)
            columns.append(np.array([z, amounts, rates])[:, amounts != 0])
    return Doses(*np.hstack(columns))
