"""A problem's sources, divided at the time from which the gas is evolved."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._numerics.series import SCAN_PANEL, TO_POWERS, Series, panel_edges, tabulate, time_of
from .._util.checks import Array
from ..cosmology import _recfast, _timeline
from ..injection._problem import Problem, TabulatedLine
from ..injection._scan import ScannedField
from ..injection._terms import GasHeat
from ..physics import deposition
from . import _bins
from ._panels import on_panels, shared_edges

_PANEL = 0.25  # the widest, in s
_HEAT, _PARTICLES, _SOFT_HEAT = range(3)  # columns, as in `_core/gas_deposit.pxd`


class Division(NamedTuple):
    """The times of a run, and the heat that comes before the gas is evolved."""

    start: float
    gas: float  # between `start` and `end`
    end: float
    early_heat: Series  # without a panel if the run starts later
    hard_lines: list[TabulatedLine]  # the sources whose photons may ionize it
    hard_fields: list[ScannedField]
    expected: list[Series]  # the heat that depends on the gas, if that were undisturbed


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
    return [tabulate(rate, edges, window, relative=1e-3) if late else tabulate(rate, edges, window)]


def divide(problem: Problem) -> Division:
    """Find where the gas starts, and add up the heat before then."""
    start, end = time_of(problem.z_start), time_of(problem.z_end)
    gas = min(max(float(_timeline.S[_recfast.first_node(problem.cosmo)]), start), end)
    early = [item for term in problem.gas_heat for item in _undisturbed(term, problem, start, gas)]
    late = [item for term in problem.gas_heat for item in _undisturbed(term, problem, gas, end)]
    mesh = np.linspace(start, gas, 2 + int((gas - start) / _PANEL))
    edges = shared_edges(problem.heat + early, mesh)
    heat = Series(edges, on_panels(problem.heat + early, edges))
    lines, fields = _bins.hard_sources(problem, gas)
    return Division(start, gas, end, heat, lines, fields, early + late)


def supply(
    problem: Problem, times: Division, soft_heat: list[Series], rtol: float
) -> _recfast.Supply | None:
    """All that the gas is given at rates that are known beforehand; None if it is undisturbed."""
    heat = [series for series in problem.heat if series.edges[-1] > times.gas]
    lines, fields = times.hard_lines, times.hard_fields
    rates = [*heat, *soft_heat, *times.expected, *(line.series for line in lines)]
    if times.gas == times.end or not (rates or fields or problem.gas_heat):
        return None
    mesh = np.concatenate([[times.gas], *(field.edges for field in fields), [times.end]])
    edges, bins = shared_edges(rates, mesh), _bins.bins_for(problem, lines, fields, times.gas, rtol)
    nodes, first_bin = Series(edges, np.empty(0)), _recfast.FIXED_POWERS + len(lines)
    values = np.zeros((first_bin + bins.x.size * bool(fields), *nodes.s.shape))
    powers = [(_PARTICLES if item in problem.ionizing else _HEAT, item, 1.0) for item in heat]
    powers += [(_SOFT_HEAT, item, 1.0) for item in soft_heat]
    size = np.abs(on_panels(times.expected, edges))
    size += np.abs(bins.energy).sum() / (times.end - times.gas)
    for column, series, factor in powers + [
        (column, line.series, _bins.line_power(line, nodes.s))
        for column, line in enumerate(lines, _recfast.FIXED_POWERS)
    ]:
        power = factor * on_panels([series], edges)
        values[column] += power
        size += np.abs(power)
    for field in fields:
        z = np.clip(nodes.z.ravel(), problem.z_end, problem.z_start)
        acting = (edges[:-1] >= field.edges[0]) & (edges[1:] <= field.edges[-1])
        power = _bins.field_powers(field, bins.x, z).T.reshape(-1, *size.shape) * acting[:, None]
        values[first_bin:] += power
        size += np.abs(power).sum(axis=0)
    return _recfast.Supply(
        edges,
        np.ascontiguousarray((values @ TO_POWERS.T).transpose(1, 2, 0)),
        Series(edges, size).integral_powers,
        np.array([(line.x_0, line.moving, line.width) for line in lines], float).reshape(-1, 3),
        *deposition.pieces(problem.physics.deposition),
        bins,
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
