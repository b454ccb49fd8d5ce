"""From a linear response to a result that means what the PDE's does."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from ..._numerics.grid import Grid
from ..._util.checks import Array
from ..._util.warn import warn
from ...constants import G3
from ...errors import AccuracyWarning
from ...injection._problem import Problem
from ...physics.thermalization import survival
from ...result import SolverResult
from .. import _gas
from .._depths import compton_depth
from .._shared import peak, relative_error
from .history import Doses, doses

SMALL = 0.01  # the |Δρ/ρ| above which a distortion is not small

# Relative errors, per unit of what causes them. Tests hold them against the PDE.
_NONLINEAR, _NONLINEAR_EMISSION = 2.5, 50.0  # of Δρ/ρ; the second from z = 2e6 on
_NONLINEAR_GAS = 1.2  # of the free-free emission that hot gas changes
_DRIFT = 7.0  # of the Compton y that comes after z_end
_DRIFT_WARNING = 1e-3


class Spectrum(NamedTuple):
    """The final spectrum that a Green's function gives for some heat."""

    grid: Grid
    delta_n: Array
    error: float  # the possible error of the number-conserving x³Δn


def check_small(energy: float) -> None:
    """Warn of a |Δρ/ρ| that a linear response cannot describe."""
    if energy > SMALL:
        warn(
            "large_distortion",
            f"history gives |Δρ/ρ| = {energy:.3g}; above {SMALL} it is not a small distortion, "
            "as is assumed",
        )


def _drift(problem: Problem) -> float:
    """How far scattering moves the spectrum after z_end, relative to its peak."""
    drift = min(_DRIFT * float(compton_depth(np.array(problem.z_end), problem.cosmo)), 1)
    if drift > _DRIFT_WARNING:
        warn(
            "still_evolving",
            f"at z_end = {problem.z_end:g} the spectrum is still evolving, by up to "
            f"{100 * drift:.2g} % of its peak: a Green's function gives the final spectrum of the "
            "heat before z_end, and method='pde' gives the spectrum at z_end",
            AccuracyWarning,
        )
    return drift


def _nonlinearity(problem: Problem, heat: Doses, grid: Grid, size: float) -> float:
    """The error in a spectrum with the peak `size` that comes from terms of second order."""
    weights, energy = np.abs(heat.amounts) * survival(heat.z), problem.peak_energy()
    delta, free_free = _gas.excursion(heat.z, heat.rates, problem.cosmo)
    if delta.min(initial=0) < -1:
        warn(
            "heat_extracted",
            f"near z = {heat.z[delta.argmin()]:.4g}, heat is extracted faster than the photons "
            "can give it, so T_e may collapse; only method='pde' follows that",
        )
    # Emission is not linear in μ near its critical frequency, nor in T_e once the gas is hot.
    relative = energy * (_NONLINEAR + _NONLINEAR_EMISSION * np.minimum(heat.z / 2e6, 1) ** 1.5)
    mean = weights @ relative / weights.sum() if weights.any() else 0.0
    # The rest are in units of y, and do not cancel when heating and cooling do. A shift in
    # temperature has a y-distortion of (ΔT/T)²/2 as its second order.
    emitted = _NONLINEAR_GAS * weights @ (free_free * np.abs(delta) / (np.abs(delta) + 2)) / 4
    return float(mean * size + (emitted + (energy / 4) ** 2 / 2) * peak(grid, grid.y_shape))


def heat_result(
    problem: Problem,
    method: str,
    respond: Callable[[Doses], Spectrum],
    z_cuts: Iterable[float] = (),
    passed: Callable[[Array], Array | float] = lambda z: 1.0,
) -> SolverResult:
    """The spectrum that a problem's heat has left by z_end; the cooling signal is not in it.

    `respond` may jump at `z_cuts`. It takes the photons to get the share `passed` of the heat
    at each z, which is corrected to the share that they have by z_end.
    """
    cosmo, z_end = problem.cosmo, problem.z_end
    heat = doses(problem, z_cuts)
    grid, delta_n, error = respond(heat)
    arrived = heat.amounts @ _gas.delivered(heat.z, z_end, cosmo)
    assumed = heat.amounts * passed(heat.z)
    delta_n = delta_n + (arrived - assumed.sum()) / 4 * grid.y_shape
    size = float(peak(grid, delta_n))
    error += _drift(problem) * size + _nonlinearity(problem, heat, grid, size)
    exchanged = np.abs(heat.amounts).sum()
    missing = arrived - (grid.w * grid.x) @ delta_n / G3
    return SolverResult(
        grid,
        delta_n,
        cosmo,
        method=method,
        z=z_end,
        error=relative_error(grid, delta_n, error),
        energy_residual=float(missing / exchanged) if exchanged else 0.0,
        stats={"redshifts": heat.z.size},
        physics=problem.physics,
    )
