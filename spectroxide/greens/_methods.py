"""The linear methods of `solve`: the responses to heat, cooling and photons, added up."""

import dataclasses
from collections import Counter
from functools import lru_cache, partial

import numpy as np

from .. import pde
from .._util.warn import collect
from ..cosmology import Cosmology
from ..errors import InputError
from ..injection._options import Options
from ..injection._problem import Problem
from ..physics.switches import Physics
from ..result import SolverResult
from ._heat import analytic
from ._heat.result import heat_result
from ._heat.table import GreensTable
from ._shared import peak, relative_error, table_physics
from .photon._lines import check_lines
from .photon._methods import by_formula
from .photon._table import by_table


@lru_cache(maxsize=64)
def _cooling(cosmo: Cosmology, physics: Physics, z_start: float, z_end: float) -> SolverResult:
    """The signal of adiabatic cooling, from the PDE so that every method has the same."""
    with collect():  # its error goes into that of the sum
        return pde.evolve(Problem(cosmo, z_start, z_end, physics, Options()))


def _check(problem: Problem, method: str, table: GreensTable | None) -> Physics:
    """The switches that the method depends on, unless it cannot follow the problem's."""
    physics = problem.physics
    lacking = ["gas"] * physics.gas + ["large_releases"] * physics.large_releases
    lacking += ["gaunt='exact'"] * (physics.gaunt == "exact")
    lacking += ["relativistic_compton"] * physics.relativistic_compton
    if method == "greens_function" and lacking:
        raise InputError(
            f"method='greens_function' is a fit that lacks {', '.join(lacking)}: use "
            "physics='paper', or method='pde'"
        )
    physics = table_physics(physics)
    if table is not None:
        for name, given in (("cosmo", problem.cosmo), ("physics", physics)):
            if given != (own := getattr(table, name)):
                raise InputError(f"table holds for {name} = {own!r}, not {given!r}")
        if problem.lines:
            raise InputError("table is for heat; for photons, use a PhotonTable's convolve")
    return physics


def _add(parts: list[SolverResult]) -> SolverResult:
    """The sum of some results, on the grid of the first, which must resolve them all."""
    grid = parts[0]._grid
    with collect():  # heat has nothing but Δn ∝ 1/x where a grid for photons reaches lower
        spectra = [part._values if part._grid is grid else part.at(grid.x) for part in parts]
    delta_n = np.sum(spectra, axis=0)
    error = float(peak(grid, np.array(spectra)) @ [part.error for part in parts])
    energies = np.abs([part.delta_rho_over_rho for part in parts])
    missing = energies @ [part.energy_residual for part in parts]
    return dataclasses.replace(
        parts[0],
        _values=delta_n,
        error=relative_error(grid, delta_n, error),
        energy_residual=float(missing / energies.sum()) if missing else 0.0,
        stats=dict(sum((Counter(part.stats) for part in parts), Counter[str]())),
    )


def evolve(problem: Problem, method: str, table: GreensTable | None = None) -> SolverResult:
    """Solve a problem by ``"table"``, the cached one by default, or by ``"greens_function"``."""
    physics, parts = _check(problem, method, table), []
    if problem.lines or problem.fields or problem.conversions:
        check_lines(problem, method)
        parts.append(by_table(problem, physics) if method == "table" else by_formula(problem))
    if problem.heat and method == "table":
        table = table or GreensTable.cached(problem.cosmo, physics=physics)
        parts.append(table._kernel.evolve(problem))
    elif problem.heat or not parts:
        parts.append(heat_result(problem, method, partial(analytic.respond, cosmo=problem.cosmo)))
    if problem.cooling:
        cooling = _cooling(problem.cosmo, physics, problem.z_start, problem.z_end)
        parts.append(dataclasses.replace(cooling, stats={}))
    return _add(parts) if len(parts) > 1 else parts[0]
