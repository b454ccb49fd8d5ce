"""Turn a heating history into amounts of heat at a list of redshifts."""

from typing import Any, NamedTuple

import numpy as np

from .._checks import Array
from ..cosmology import Cosmology
from ..errors import InputError
from ..injection import CustomHeating, Scenario
from ..injection._problem import Problem, default_window, pose
from ..injection._scenario import as_scenario
from ..injection._series import NODES, TO_POWERS, Series
from ..injection._terms import Heat

_WIDEST = 0.25  # in s; a panel this wide still integrates exp(−(z/2e6)^2.5) up to z = 5e6


class Doses(NamedTuple):
    """A quadrature of a history: Σ amounts · f(z) = ∫ f d(Δρ/ρ), for any smooth f."""

    z: Array
    amounts: Array


def heat_scenario(history: Any) -> Scenario:
    """A scenario from a function dq_dz(z), or from anything that `solve` takes as an injection."""
    return CustomHeating(history) if callable(history) else as_scenario(history)


def heat_terms(scenario: Scenario, cosmo: Cosmology) -> list[Heat]:
    """A scenario's terms, which must all be heat."""
    terms = scenario._terms(cosmo)
    heat = [term for term in terms if isinstance(term, Heat)]
    if len(heat) < len(terms):
        raise InputError(
            f"history must be heat alone, but {scenario!r:.80} adds or removes photons: use solve"
        )
    return heat


def pose_heat(
    history: Any, cosmo: Cosmology, z_start: Any, z_end: Any, z_lowest: float = 0.0
) -> Problem:
    """The problem of `solve` without cooling. What lasts ends by default no later than z_lowest."""
    scenario = heat_scenario(history)
    heat_terms(scenario, cosmo)
    if z_end is None and 0 < default_window(scenario, cosmo)[1] < z_lowest:
        z_end = z_lowest
    return pose(scenario, cosmo, z_start, z_end, False)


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


def doses(problem: Problem, cuts: Array) -> Doses:
    """The problem's heat. At the `cuts` in s, the response may jump or bend sharply."""
    z, amounts = [np.empty(0)], [np.empty(0)]
    for series in problem.heat:
        fine = _split(series, cuts)
        # The end nodes move a little into their panels, so each is on its own side of a cut.
        s = fine.edges[:-1, None] + fine.half_widths[:, None] * (1 + (1 - 1e-9) * NODES)
        z.append(np.expm1(-s).ravel())
        amounts.append(fine.amounts.ravel())
    return Doses(np.clip(np.concatenate(z), problem.z_end, None), np.concatenate(amounts))
