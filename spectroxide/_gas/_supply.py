"""A problem's sources, divided at the time from which the gas is evolved."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._numerics.series import SCAN_PANEL, TO_POWERS, Series, panel_edges, tabulate, time_of
from .._util.checks import Array
from ..constants import ALPHA_RHO, EV, K_B
from ..cosmology import Cosmology, _recfast, _timeline
from ..injection._problem import Problem, TabulatedLine
from ..injection._terms import GasHeat
from ..physics import deposition
from ..physics.photoionization import THRESHOLDS
from ._panels import on_panels, shared_edges

_PANEL = 0.25  # the widest, in s
_HEAT, _PARTICLES, _NUMBER, _ENERGY = 0, 1, 2, 5  # columns, as in `_core/gas_deposit.pxd`


class Absorbed(NamedTuple):
    """What the gas took from the photons' grid in the pass before."""

    heat: tuple[Series, ...] = ()  # d(Δρ/ρ)/ds
    numbers: tuple[Series, ...] = ()  # d(ΔN/N)/ds, for H, He and He⁺
    energies: tuple[Series, ...] = ()


class Division(NamedTuple):
    """The times of a run, and the heat that comes before the gas is evolved."""

    start: float
    gas: float  # between `start` and `end`
    end: float
    early_heat: Series  # without a panel if the run starts later
    expected: list[Series]  # the heat that depends on the gas, if that were undisturbed


def ev_per_x(s: Array | float, cosmo: Cosmology) -> Array:
    """kT_γ in eV."""
    return K_B * cosmo.T_cmb / EV * np.exp(-s)


def can_ionize(line: TabulatedLine, problem: Problem, after: float) -> bool:
    """Whether a line adds ionizing photons after some time."""
    s = max(after, line.series.edges[0])
    energy = line.x_0 * ev_per_x(0.0 if line.moving else s, problem.cosmo)
    return problem.physics.photoionization and s < line.series.edges[-1] and energy >= THRESHOLDS[0]


def _undisturbed(term: GasHeat, problem: Problem, start: float, end: float) -> list[Series]:
    """A term's rate between two times, which are both before the gas is evolved or both after."""
    cosmo, window = problem.cosmo, (math.expm1(-start), math.expm1(-end))
    window = min(window[0], problem.z_start), max(window[1], problem.z_end)
    edges = panel_edges(term.edges, *window, SCAN_PANEL)
    if start == end or edges.size < 2:
        return []
    gas, late = _recfast.history(cosmo), start >= _timeline.S[_recfast.first_node(cosmo)]
    x_e = gas.x_e(cosmo._f_helium)

    def rate(z: Array) -> Array:
        temperature = cosmo.T_cmb * (1 + z) * (1 + late * _timeline.look_up(gas.delta, z))
        return term.rate(z, _timeline.look_up(x_e, z), temperature)

    # After the start, this only tells the steps where to look.
    return [tabulate(rate, edges, window, **({"relative": 1e-3} if late else {}))]


def divide(problem: Problem) -> Division:
    """Find where the gas starts, and add up the heat before then."""
    start, end = time_of(problem.z_start), time_of(problem.z_end)
    gas = min(max(float(_timeline.S[_recfast.first_node(problem.cosmo)]), start), end)
    early = [item for term in problem.gas_heat for item in _undisturbed(term, problem, start, gas)]
    late = [item for term in problem.gas_heat for item in _undisturbed(term, problem, gas, end)]
    mesh = np.linspace(start, gas, 2 + int((gas - start) / _PANEL))
    edges = shared_edges(problem.heat + early, mesh)
    heat = Series(edges, on_panels(problem.heat + early, edges))
    return Division(start, gas, end, heat, early + late)


def supply(
    problem: Problem, times: Division, lines: list[TabulatedLine], absorbed: Absorbed | None
) -> _recfast.Supply | None:
    """All that the gas is given at rates that are known beforehand; None if it is undisturbed."""
    absorbed = absorbed or Absorbed()
    heat = [series for series in problem.heat if series.edges[-1] > times.gas]
    rates = [*heat, *times.expected, *(line.series for line in lines)]
    rates += [series for group in absorbed for series in group]
    if times.gas == times.end or not (rates or problem.gas_heat):
        return None
    edges = shared_edges(rates, np.array([times.gas, times.end]))
    s = Series(edges, np.empty(0)).s
    values = np.zeros((_recfast.FIXED_POWERS + len(lines), *s.shape))
    size = np.abs(on_panels(times.expected, edges))

    def add(column: int, series: Series, factor: Array | float = 1.0) -> None:
        power = factor * on_panels([series], edges)
        values[column] += power
        if not _NUMBER <= column < _ENERGY:
            size[...] += np.abs(power)

    for series in heat:
        add(_PARTICLES if series in problem.ionizing else _HEAT, series)
    for series in absorbed.heat:
        add(_HEAT, series)
    for species, number in enumerate(absorbed.numbers):
        add(_NUMBER + species, number, ALPHA_RHO / ev_per_x(s, problem.cosmo))
        add(_ENERGY + species, absorbed.energies[species])
    for column, line in enumerate(lines, _recfast.FIXED_POWERS):
        add(column, line.series, ALPHA_RHO * line.x_0 * np.exp(line.moving * s))
    return _recfast.Supply(
        edges,
        np.ascontiguousarray((values @ TO_POWERS.T).transpose(1, 2, 0)),
        Series(edges, size).integral_powers,
        np.array([(line.x_0, line.moving) for line in lines], dtype=float).reshape(-1, 2),
        *deposition.pieces(problem.physics.deposition),
    )


def feedback(problem: Problem) -> Callable[[float, float, float], tuple[float, float]] | None:
    """The heat and the particles that depend on the gas, as the kernel asks for them."""
    if not problem.gas_heat:
        return None
    spans = [(math.inf, 0) if t.edges is None else t.edges[[0, -1]] for t in problem.gas_heat]

    def powers(s: float, x_e: float, temperature: float) -> tuple[float, float]:
        z, total = min(max(math.expm1(-s), problem.z_end), problem.z_start), [0.0, 0.0]
        state = np.array([[z], [x_e], [temperature]])
        for term, (high, low) in zip(problem.gas_heat, spans, strict=True):
            if low <= z <= high:
                total[term.ionizing] += (1 + z) * float(term.rate(*state)[0])
        return total[0], total[1]

    return powers
