"""Compute the heat Green's function with the PDE."""

from concurrent.futures import Executor
from functools import partial

import numpy as np

from ... import pde
from ..._numerics.grid import make_grid
from ..._util.checks import Array
from ..._util.parallel import parallel_map
from ..._util.warn import collect
from ...cosmology import Cosmology
from ...injection import SingleBurst
from ...injection._options import Options
from ...injection._problem import Z_END, pose
from ...physics.thermalization import survival
from .._visibility import Z_SHIFT
from .kernel import Kernel

SETTINGS = {
    "redshifts": 96,
    "rtol": 1e-4,
    "width": 1e-4,  # σ_z/z_h; it shows as (25 σ_z/z_h)²/2 = 3e-6 at worst, at z = 5e6
    "delta_rho": 1e-15,  # so little that even the thin gas at z = 500 responds linearly
}
_LEAST_ERROR = 1e-4  # covers the interpolation between rows


def _redshifts(count: int) -> Array:
    """Nodes from `Z_END` to `Z_SHIFT`, closest where recombination changes the free-free rate."""
    ln_z = np.linspace(np.log(Z_END), np.log(Z_SHIFT), 1000)
    density = 1 + np.exp(ln_z) / Z_SHIFT
    for centre, width in ((1400, 1.0), (6000, 0.5)):  # hydrogen and He I; He II
        density += 2.5 * np.exp(-(((ln_z - np.log(centre)) / width) ** 2))
    u = np.cumsum(density)
    z = np.exp(np.interp(np.linspace(u[0], u[-1], count), u, ln_z))
    z[[0, -1]] = Z_END, Z_SHIFT
    return z


def _row(cosmo: Cosmology, z_h: float) -> tuple[Array, float]:
    """The spectrum today, on the default grid, per unit heat at z_h; and its error."""
    burst = SingleBurst(z_h, SETTINGS["width"] * z_h, SETTINGS["delta_rho"])
    # Above z = 3e6 under 6 % of the heat is left as a distortion, and the last digit costs most.
    rtol = SETTINGS["rtol"] * (1 if z_h < 3e6 else 3)
    options = Options(z_end=0, cooling=False, rtol=rtol, n_points=make_grid().x.size)
    with collect():  # a row that misses rtol says so through its error
        result = pde.evolve(pose(burst, cosmo, options))
    return result._values / burst.delta_rho, result.error


def build_kernel(
    cosmo: Cosmology, executor: Executor | None, workers: int | None, progress: bool | None
) -> Kernel:
    """Solve for a burst at each redshift of the table."""
    z = _redshifts(int(SETTINGS["redshifts"]))
    rows = parallel_map(
        partial(_row, cosmo),
        z.tolist(),
        executor=executor,
        workers=workers,
        progress=progress,
        label="heat table",
    )
    grid, (spectra, errors) = make_grid(), map(np.array, zip(*rows, strict=True))
    rest = (spectra - grid.g_bb / 4) / survival(z)[:, None]
    return Kernel(grid, z, rest, errors + _LEAST_ERROR)
