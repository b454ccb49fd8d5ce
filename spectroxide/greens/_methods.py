"""The linear methods of `solve`: the responses to heat, cooling and photons, added up."""

import dataclasses
from collections import Counter
from functools import lru_cache, partial

import numpy as np

from .. import pde
from .._util.warn import collect
from ..cosmology import Cosmology
from ..injection._options import Options
from ..injection._problem import Problem
from ..physics.switches import PAPER
from ..result import SolverResult
from ._accuracy import peak, relative_error
from ._heat import analytic
from ._heat.response import heat_result
from ._heat.table import GreensTable
from .photon._methods import spectrum


@lru_cache(maxsize=64)
def _cooling(cosmo: Cosmology, z_start: float, z_end: float) -> SolverResult:
    """The signal of adiabatic cooling, from the PDE so that every method has the same."""
    with collect():  # its error goes into that of the sum
        return pde.evolve(Problem(cosmo, z_start, z_end, PAPER, Options()))


def _heat(problem: Problem, method: str) -> SolverResult:
    if method == "table" and problem.heat:
        return GreensTable.cached(problem.cosmo)._kernel.evolve(problem)
    respond = partial(analytic.respond, cosmo=problem.cosmo)
    return heat_result(problem, method, respond, np.empty(0), follows_gas=False)


def _add(parts: list[SolverResult]) -> SolverResult:
    """The sum of some results, on the grid of the first, which must resolve them all."""
    grid = parts[0]._grid
    with collect():  # heat has nothing but Δn ∝ 1/x where a grid for photons reaches lower
        spectra = [part._values if part._grid is grid else part.at(grid.x) for part in parts]
    delta_n = np.sum(spectra, axis=0)
    doubt = float(peak(grid, np.array(spectra)) @ [part.error for part in parts])
    energies = np.abs([part.delta_rho_over_rho for part in parts])
    missing = energies @ [part.energy_residual for part in parts]
    return dataclasses.replace(
        parts[0],
        _values=delta_n,
        error=relative_error(grid, delta_n, doubt),
        energy_residual=float(missing / energies.sum()) if missing else 0.0,
        stats=dict(sum((Counter(part.stats) for part in parts), Counter[str]())),
    )


def evolve(problem: Problem, method: str) -> SolverResult:
    """Solve a problem by ``"table"`` or ``"greens_function"``."""
    parts = []
    if problem.lines or problem.fields or problem.conversions:
        parts.append(spectrum(problem, method))
    if problem.heat or not parts:
        parts.append(_heat(problem, method))
    if problem.cooling:
        cooling = _cooling(problem.cosmo, problem.z_start, problem.z_end)
        parts.append(dataclasses.replace(cooling, stats={}))
    return _add(parts) if len(parts) > 1 else parts[0]
