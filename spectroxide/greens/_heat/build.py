"""The heat Green's function, from the response of channels across the whole spectrum."""

import numpy as np

from ..._numerics.grid import make_grid
from ...constants import G3
from ...cosmology import Cosmology
from ...injection._problem import Z_END
from ...physics.switches import Physics
from ...physics.thermalization import survival
from ...response._adjoint import solve_backwards
from ...response._stencil import Stencil
from .._visibility import Z_SHIFT
from .kernel import Kernel

_FINENESS = 0.6
_REDSHIFTS = 128
_ERROR = 1e-4
_Z_TIGHT = 1e4  # the photons get all earlier heat


def build_kernel(cosmo: Cosmology, physics: Physics) -> Kernel:
    """Today's spectra, for rows that are closest where the backward solve took its steps."""
    grid = make_grid()
    channels = grid.halved
    solution = solve_backwards(channels.x, cosmo, physics, 0.0, None, _FINENESS)
    s, unique = np.unique(solution.s, return_index=True)
    ends = np.interp(-np.log1p([Z_END, Z_SHIFT]), s, np.arange(s.size))
    z = np.expm1(-np.interp(np.linspace(ends[0], ends[1], _REDSHIFTS), np.arange(s.size), s))
    z[[0, -1]] = Z_END, Z_SHIFT
    rows = Stencil(s, 8).interpolate(solution.heat[unique], -np.log1p(z))
    rows[-np.log1p(z) < s[0], :-1] = 0  # in a cosmology that thermalizes sooner
    in_x = Stencil(channels.ln_x, 8).matrix(grid.ln_x)
    spectra = grid.strip(rows[:, :-1] / channels.g_bb @ in_x.T * grid.g_bb)
    # The shift less 1/4 follows from the energy, more precisely than by subtraction.
    shift = np.where(z > _Z_TIGHT, -spectra @ (grid.w * grid.x) / (4 * G3), rows[:, -1] - 1 / 4)
    rest = (spectra + np.outer(shift, grid.g_bb)) / survival(z)[:, None]
    return Kernel(grid, z, rest, np.full(z.size, _ERROR), expanding=True)
