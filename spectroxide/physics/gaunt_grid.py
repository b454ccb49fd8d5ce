"""The exact Gaunt factors, laid out for the kernels."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from .._util.checks import Array
from ..constants import ALPHA
from .free_free import GAMMA2_RANGE, gaunt_factor
from .switches import Physics

_STEP = math.log(10) / 4


class GauntGrid(NamedTuple):
    """g on evenly spaced ln(θ_e/Z²) and ln u, as `_core/gaunt.pxd` reads it."""

    table: Array
    first_theta: float
    first_u: float
    step: float
    seam: int  # the row at the cold end of the computed table


@cache
def _exact() -> GauntGrid:
    """From gas at a few µK, where u = 1e-12 is still in the logarithmic limit, to γ² = 1e-4."""
    gamma2, u = 10 ** (11 - np.arange(61) / 4), 10 ** (np.arange(64) / 4 - 12)
    table = gaunt_factor(*np.meshgrid(gamma2, u, indexing="ij"))
    seam = round(math.log(gamma2[0] / GAMMA2_RANGE[1]) / _STEP)
    return GauntGrid(table, math.log(ALPHA**2 / (2 * gamma2[0])), math.log(u[0]), _STEP, seam)


def kernel_table(physics: Physics) -> GauntGrid | None:
    """The table that a run needs. The kernels work out Draine's fit without one."""
    return _exact() if physics.gaunt == "exact" else None
