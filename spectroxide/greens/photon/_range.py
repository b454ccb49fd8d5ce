"""The lines that a photon table answers for."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._numerics.grid import importance
from ..._util import checks
from ..._util.checks import Array
from ...errors import InputError, UnphysicalError
from ...injection._problem import Problem, TabulatedLine
from ...physics.thermalization import survival
from .._visibility import Z_SHIFT
from ._lines import TAIL

X_LIMITS, Z_LIMITS = (1e-4, 50.0), (500.0, 5e6)
X_DEFAULT = (1e-3, 50.0)
WING = 0.24  # the wings of a line and of a burst may reach this share past the ends

_ROUNDING = 1e-9  # an end point stays inside the range after a trip through a logarithm
_Z_END = 1100.0


def _pair(name: str, values: Any, limits: tuple[float, float]) -> tuple[float, float]:
    pair = checks.array(name, values, "", *limits)
    if pair.shape != (2,) or pair[0] > pair[1]:
        raise InputError(f"{name} must be a pair (low, high), got {values!r:.60}")
    return float(pair[0]), float(pair[1])


@dataclass(frozen=True)
class Range:
    """The lowest and highest x_inj and z_h."""

    x: tuple[float, float]
    z: tuple[float, float]

    @classmethod
    def checked(cls, x_range: Any, z_range: Any) -> "Range":
        return cls(_pair("x_range", x_range, X_LIMITS), _pair("z_range", z_range, Z_LIMITS))

    @property
    def wings(self) -> tuple[float, float]:
        return self.x[0] * (1 - WING), self.x[1] * (1 + WING)

    def _misses(self, x: Array, z: Array, margin: float = _ROUNDING) -> NDArray[np.bool_]:
        """Which lines are outside. Above z = 5e6 all become a temperature shift."""
        top = self.z[1] if self.z[1] < Z_SHIFT else math.inf
        outside = (x < self.x[0] * (1 - margin)) | (x > self.x[1] * (1 + margin))
        return outside | (z < self.z[0] * (1 - margin)) | (z > top * (1 + margin))

    def _refusal(self, subject: str) -> UnphysicalError:
        return UnphysicalError(
            f"{subject} outside the photon table, which has x_inj = {self.x[0]:g} to "
            f"{self.x[1]:g} and z_h = {self.z[0]:g} to {self.z[1]:g}; use method='pde'"
        )

    def _spilled(self, x: Array, width: float) -> Array:
        """The share of each line that lies past the wings."""
        from scipy.special import ndtr

        low, high = self.wings
        return ndtr((low / x - 1) / width) + ndtr((1 - high / x) / width)

    def check(self, x: Array, z: Array, width: float) -> None:
        """Refuse lines, given in arrays of one shape, that are not all inside."""
        if (outside := self._misses(x, z)).any():
            raise self._refusal(f"x_inj = {x[outside][0]:.6g}, z_h = {z[outside][0]:.6g} is")
        if width and (spilled := self._spilled(x, width) > TAIL).any():
            raise self._refusal(f"the wing of the line at x_inj = {x[spilled][0]:.6g} is")

    def lost(self, line: TabulatedLine) -> float:
        """The share of a line that is outside: of all of it, or of what escapes thermalization."""
        x, z = line.x.ravel(), line.series.z.ravel()
        whole = np.abs(line.series.amounts).ravel() * importance(x)
        lost = np.maximum(self._misses(x, z, WING), self._spilled(x, line.width))
        distorting = whole * survival(z)
        left = max(distorting.sum(), 1e-12 * whole.sum())
        return float(max(whole @ lost / whole.sum(), distorting @ lost / left))

    def _holds(self, line: TabulatedLine) -> bool:
        """Whether a line that stays at one x is well inside, as can be seen at a glance."""
        (low, high), edges, reach = self.wings, line.series.edges, 4 * line.width
        first, last = math.expm1(-edges[0]), math.expm1(-edges[-1])
        return (
            not line.moving
            and max(low / (1 - min(reach, 0.9)), self.x[0]) <= line.x_0
            and line.x_0 <= min(high / (1 + reach), self.x[1])
            and self.z[0] * (1 - WING) <= last
            and self.z[0] <= (first + last) / 2 <= self.z[1]
            and first <= self.z[1] * (1 + WING)
        )

    def check_problem(self, problem: Problem) -> None:
        """Refuse a problem of which more than a wing is outside."""
        if problem.z_end > _Z_END:
            raise UnphysicalError(
                f"z_end = {problem.z_end:g}: the photon table holds the final spectrum, after "
                f"z = {_Z_END:g}; use method='pde'"
            )
        for line in problem.lines:
            if self._holds(line):
                continue
            if not line.moving:
                size = np.abs(line.series.amounts)
                centre = np.array([(size * line.series.z).sum() / size.sum()])
                self.check(np.array([line.x_0]), centre, line.width)
            if (share := self.lost(line)) > TAIL:
                raise self._refusal(f"{100 * min(share, 1):.2g} % of the photons are")
