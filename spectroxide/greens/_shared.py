"""What the linear methods share: the checks of their options, and their measure of error."""

from concurrent.futures import Executor

import numpy as np

from .._numerics.grid import Grid
from .._util import checks
from .._util.checks import Array
from .._util.parallel import parallel_map
from ..errors import InputError
from ..physics.switches import PAPER, Physics, as_physics


def table_physics(given: Physics | str) -> Physics:
    """The switches that a table depends on. It refuses those that no table can follow."""
    physics = as_physics(given)
    if physics.gas or physics.large_releases:
        raise InputError(
            "a table holds for a gas of fixed ions and for small releases: use method='pde' or a "
            "Response, or physics='paper', or Physics.full().replace(gas=False, "
            "large_releases=False)"
        )
    return PAPER.replace(gaunt=physics.gaunt, relativistic_compton=physics.relativistic_compton)


def check_pool(executor: Executor | None, workers: int | None, progress: bool | None) -> None:
    """Check the options for parallel work, of which one backward solve has no need."""
    parallel_map(str, (), executor=executor, workers=workers, progress=False)
    if progress is not None:
        checks.flag("progress", progress)


def peak(grid: Grid, delta_n: Array) -> Array:
    """The peak of the number-conserving x³Δn in the band, for spectra along the last axis."""
    return np.abs(grid.strip(delta_n) * grid.x**3)[..., grid.band].max(axis=-1, initial=0)


def relative_error(grid: Grid, delta_n: Array, error: float) -> float:
    """An error of x³Δn as `SolverResult.error`: 1 means that the distortion is not known at all."""
    return error / max(float(peak(grid, delta_n)), error) if error else 0.0
