"""Where the nodes of a photon table lie.

Tables of any range take their nodes from this one layout, so they agree where they overlap.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._util.checks import Array
from ...cosmology import Cosmology
from .._depths import thermalization_scale
from ._analytic import X_BALANCED
from ._era import POINTS, Z_DISSOLVED

X_LIMITS, Z_LIMITS = (1e-4, 50.0), (500.0, 5e6)
X_DEFAULT = (1e-3, 50.0)
WING = 0.24  # nodes reach this share past the ends, for the wings of a line and of a burst


class Stretch(NamedTuple):
    """The plan of one era. Soft lines need closer nodes, as survival goes like exp(−1/x²)."""

    z_low: float
    z_high: float
    redshifts: int
    soft_step: float  # in ln x_inj, below about `x_soft`
    hard_step: float
    x_soft: float

    def ln_z(self, cosmo: Cosmology) -> Array:
        """Chebyshev's nodes, with both ends."""
        low, high = math.log(self.z_low), math.log(self.z_high)
        if self.z_high > Z_LIMITS[1]:  # end before rounding is all that is left of a distortion
            high = max(high - math.log(max(thermalization_scale(cosmo), 1)), low + 0.1)
        return low + (high - low) * (1 - np.cos(np.linspace(0, np.pi, self.redshifts))) / 2

    def ln_x(self, x_range: tuple[float, float]) -> Array:
        """Nodes with a whole stencil around each x in the range.

        One is at `X_BALANCED`, so that the errors of its neighbours vanish where the signal does.
        """
        ln_x = math.log(X_BALANCED) + np.linspace(-15, 6, 2101)
        soft = -0.6 * np.logaddexp(0, (math.log(self.x_soft) - ln_x) / 0.6)
        index = ln_x / self.hard_step + (1 / self.soft_step - 1 / self.hard_step) * soft
        index -= np.interp(math.log(X_BALANCED), ln_x, index)
        low, high = np.interp(np.log(x_range), ln_x, index)
        # The response to hard lines is smooth and dear, so their stencil may be one-sided.
        top = np.interp(math.log(X_LIMITS[1] * (1 + WING)), ln_x, index)
        last = math.ceil(min(high + POINTS / 2, top))
        first = min(math.floor(low) - POINTS // 2, last + 1 - POINTS)
        return np.interp(np.arange(first, last + 1), index, ln_x)


STRETCHES = (
    Stretch(Z_LIMITS[0] * (1 - WING), 1000, 6, 0.2, 0.45, 0.001),
    Stretch(1000, 1400, 7, 0.1, 0.45, 0.0007),
    Stretch(1400, 2500, 9, 0.09, 0.4, 0.002),
    Stretch(2500, 7000, 9, 0.09, 0.33, 0.006),
    Stretch(7000, 1.7e4, 8, 0.09, 0.27, 0.008),
    Stretch(1.7e4, Z_DISSOLVED, 7, 0.12, 0.27, 0.008),
    Stretch(Z_DISSOLVED, 1e5, 8, 0.14, 0.28, 0.01),
    Stretch(1e5, 2e5, 7, 0.17, 0.35, 0.01),
    Stretch(2e5, 5e5, 9, 0.17, 0.4, 0.01),
    Stretch(5e5, 2e6, 7, 0.14, 0.5, 0.012),
    Stretch(2e6, Z_LIMITS[1] * (1 + WING), 6, 0.13, 0.5, 0.012),
)


def stretches(z_low: float, z_high: float) -> list[Stretch]:
    """Those that reach into a range of z."""
    return [item for item in STRETCHES if item.z_low <= z_high and item.z_high >= z_low]
