"""``method="greens_function"`` for photons."""

import numpy as np

from ..._numerics.grid import Grid, make_grid
from ..._util.checks import Array
from ...errors import UnphysicalError
from ...injection._problem import Problem
from ...pde._sources import features
from ...result import SolverResult
from .. import _gas
from .._depths import X_RANGE, absorption_depth, check_cosmology
from .._shared import peak
from ._analytic import Z_BETWEEN, Z_Y_ERA, in_gap, in_transition, response
from ._errors import of_formula, of_linearity
from ._lines import TAIL, Instants, photon_result

_WING = 0.15  # a burst at an edge of the transition may reach this share of z into it
_ROUGH = 0.5  # the analytic function is a rough one; an error above this draws a warning


def _check_analytic(problem: Problem, line: Instants) -> None:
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


def _respond(problem: Problem, grid: Grid, line: Instants) -> tuple[Array, float]:
    cosmo, z_end = problem.cosmo, problem.z_end
    spectra = response(grid.x, line.x, line.z, z_end, line.width, cosmo)
    errors = of_formula(line.x, line.z, peak(grid, spectra), cosmo)
    # The formula gives the photons all that is absorbed, but late gas keeps some of it.
    absorbed = -np.expm1(-absorption_depth(line.x, line.z, z_end, cosmo))
    kept = 1 - _gas.delivered(line.z, z_end, cosmo)
    heat = line.x * absorbed * np.abs(kept) * peak(grid, grid.y_shape) / 4
    return spectra, float(np.abs(line.amounts) @ (errors + heat))


def by_formula(problem: Problem) -> SolverResult:
    """The spectrum of a problem's lines alone."""
    lines, grid = [Instants.of(line) for line in problem.lines], make_grid(features(problem))
    for line in lines:
        _check_analytic(problem, line)
    delta_n, misfit, nonlinear = np.zeros(grid.x.size), 0.0, 0.0
    for line in lines:
        spectra, error = _respond(problem, grid, line)
        delta_n, misfit, size = (
            delta_n + line.amounts @ spectra,
            misfit + error,
            np.abs(line.amounts),
        )
        present = np.minimum(2 * size.cumsum(), size.sum())
        per_number = of_linearity(line.x, line.z, peak(grid, spectra), problem.cosmo)
        nonlinear += float(size @ (present * per_number))
    return photon_result(problem, "greens_function", grid, delta_n, (misfit, nonlinear), _ROUGH)
