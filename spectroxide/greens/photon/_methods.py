"""The linear methods of `solve` for photons."""

from functools import partial

import numpy as np

from ..._numerics.grid import Grid
from ..._util.checks import Array
from ...errors import UnphysicalError
from ...injection._problem import Problem
from ...result import SolverResult
from .. import _gas
from .._accuracy import peak
from .._depths import X_RANGE, absorption_depth, check_cosmology
from ._analytic import Z_BETWEEN, Z_Y_ERA, in_gap, in_transition, response
from ._doubts import of_formula
from ._lines import TAIL, Flashes, add_up, flashes_of
from ._table import response_for

_WING = 0.15  # a burst at an edge of the transition may reach this share of z into it
_ROUGH = 0.5  # the analytic function is a rough one; an error above this draws a warning


def _check_analytic(problem: Problem, line: Flashes) -> None:
    if line.centre is not None and in_gap(line.centre):
        raise in_transition(f"z_h = {line.centre:.6g} is")
    if (share := line.shares @ in_gap(line.z, _WING)) > TAIL:
        raise in_transition(f"{100 * min(share, 1):.2g} % of the photons come")
    check_cosmology(line.z[line.shares > TAIL], problem.cosmo)
    if line.x.min() < X_RANGE[0] / 10 or line.x.max() > X_RANGE[1]:
        raise UnphysicalError(
            f"the analytic function takes lines from x = {X_RANGE[0]:g} to {X_RANGE[1]:g}; "
            "use method='pde'"
        )
    if problem.z_end > Z_Y_ERA and line.z.max() > Z_BETWEEN:
        raise UnphysicalError(
            f"z_end = {problem.z_end:g}: the analytic function gives the spectrum after "
            f"z = {Z_Y_ERA:g}; use method='pde'"
        )


def _respond(problem: Problem, grid: Grid, line: Flashes) -> tuple[Array, float]:
    cosmo, z_end = problem.cosmo, problem.z_end
    spectra = response(grid.x, line.x, line.z, z_end, line.width, cosmo)
    doubts = of_formula(line.x, line.z, peak(grid, spectra), cosmo)
    # The formula gives the photons all that is absorbed, but late gas keeps some of it.
    absorbed = -np.expm1(-absorption_depth(line.x, line.z, z_end, cosmo))
    kept = 1 - _gas.delivered(line.z, z_end, problem.cooling, cosmo)
    heat = line.x * absorbed * np.abs(kept) * peak(grid, grid.y_shape) / 4
    return spectra, float(np.abs(line.amounts) @ (doubts + heat))


def spectrum(problem: Problem, method: str) -> SolverResult:
    """The spectrum of a problem's photons alone, by ``"table"`` or ``"greens_function"``."""
    lines = flashes_of(problem, method)
    if method == "table":
        return response_for(problem, lines).evolve(problem, lines)
    for line in lines:
        _check_analytic(problem, line)
    return add_up(problem, method, lines, partial(_respond, problem), _ROUGH)
