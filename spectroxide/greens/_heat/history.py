"""Turn a heating history into amounts of heat at a list of redshifts."""

from typing import Any, NamedTuple

import numpy as np

from ..._numerics.series import NODES, TO_POWERS, Series
from ..._util.checks import Array
from ...cosmology import Cosmology
from ...errors import InputError
from ...injection import CustomHeating, Scenario
from ...injection._options import Options
from ...injection._problem import Z_END, Z_START, Problem, default_window, pose
from ...injection._scenario import as_scenario
from ...injection._terms import Heat
from ...physics.switches import PAPER

_WIDEST = 0.25  # in s; a panel this wide still integrates exp(−(z/2e6)^2.5) up to z = 5e6
_SEGMENT = 0.12  # in s; over this, a response is a polynomial through the Gauss nodes
_GAUSS = np.polynomial.legendre.leggauss(7)[0]
_FROM_MOMENTS = np.linalg.inv(np.vander(_GAUSS, increasing=True))
_INNER_NODES = (1 - 1e-9) * NODES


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


def heat_terms(scenario: Scenario, cosmo: Cosmology) -> list[Heat]:
    """A scenario's terms, which must all be heat."""
    terms = scenario.source_terms(cosmo, PAPER)
    heat = [term for term in terms if isinstance(term, Heat)]
    if len(heat) < len(terms):
        raise InputError(
            f"history must be heat alone, but {scenario!r:.80} adds or removes photons: use solve"
        )
    return heat


def pose_heat(
    history: Any, cosmo: Cosmology, z_start: Any, z_end: Any, z_table: Array | None = None
) -> Problem:
    """The problem of `solve` without cooling. By default, what lasts stays within `z_table`."""
    scenario = heat_scenario(history)
    heat_terms(scenario, cosmo)
    if z_table is not None:
        start, end = default_window(scenario, cosmo, PAPER)
        if z_start is None and start == Z_START:
            z_start = min(start, z_table[-1])
        if z_end is None and end == Z_END:
            z_end = max(end, z_table[0])
    return pose(scenario, cosmo, Options(z_start=z_start, z_end=z_end, cooling=False))


def _split(series: Series, cuts: Array) -> Series:
    """The same rate on panels that have edges at the cuts too, and are not too wide."""
    old = series.edges
    if series.half_widths.max() > _WIDEST / 2:
        cuts = np.append(cuts, np.arange(old[0], old[-1], _WIDEST))
    cuts = cuts[(cuts > old[0]) & (cuts < old[-1])]
    if not cuts.size:
        return series
    edges = np.union1d(old, cuts)
    parent = old.searchsorted(edges[:-1], side="right") - 1
    fine = Series(edges, series.values[parent])
    cut = (edges[:-1] != old[parent]) | (edges[1:] != old[parent + 1])
    t = (fine.s[cut] - old[parent[cut], None]) / series.half_widths[parent[cut], None] - 1
    powers = TO_POWERS @ fine.values[cut].T
    fine.values[cut] = np.polynomial.polynomial.polyval(t, powers[:, :, None], tensor=False)
    return fine


def _condense(series: Series, cuts: Array) -> Array:
    """Rows of z, amounts and rates on a few Gauss nodes, that have the moments of a series."""
    first, last = series.edges[[0, -1]]
    edges = np.linspace(first, last, int((last - first) / _SEGMENT) + 2)
    edges = np.union1d(edges, cuts[(cuts > first) & (cuts < last)])
    # A panel's end nodes move a little inwards, so that each is on its own side of a cut.
    s = (series.edges[:-1, None] + series.half_widths[:, None] * (1 + _INNER_NODES)).ravel()
    starts = np.append(0, s.searchsorted(edges[1:-1]))
    counts = np.diff(starts, append=s.size)
    used, half = counts > 0, np.diff(edges) / 2
    centre, starts = edges[:-1] + half, starts[used]
    t = (s - centre.repeat(counts)) / half.repeat(counts)
    terms, moments = series.amounts.ravel(), []
    for _ in _GAUSS:
        moments.append(np.add.reduceat(terms, starts))
        terms = terms * t
    low, high = (f.reduceat(series.values.ravel(), starts) for f in (np.minimum, np.maximum))
    z = np.expm1(-(centre[used, None] + half[used, None] * _GAUSS))
    amounts, rates = np.transpose(moments) @ _FROM_MOMENTS, np.where(high > -low, high, low)
    return np.array([z.ravel(), amounts.ravel(), rates.repeat(_GAUSS.size)])


def doses(problem: Problem, cuts: Array) -> Doses:
    """The problem's heat. At the `cuts` in s, the response may jump or bend sharply."""
    columns = [_condense(_split(series, cuts), cuts) for series in problem.heat]
    return Doses(*np.hstack([np.empty((3, 0)), *columns]))
