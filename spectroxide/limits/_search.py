"""Find the amplitude at which a model that is not linear becomes excluded."""

import math
from collections.abc import Callable

from ..errors import SolverError

_FIRST_TOLERANCE = 0.01  # within this, the linear limit stands as it is
_TOLERANCE = 0.003
_LONGEST_STEP = math.log(10)
_MAX_STEPS = 30


def crossing(allowed: Callable[[float], float], start: float, ceiling: float) -> float | None:
    """The strength near `start` at which `allowed` falls to 1; None if not even `ceiling` does.

    `allowed` gives the factor by which the spectrum at a strength could grow before the data
    exclude it. For a linear model it goes as 1/strength, so the search is in the logarithms. The
    last call is at the strength that is returned.
    """
    strength, tolerance = start, _FIRST_TOLERANCE
    below, above = -math.inf, math.inf
    last: tuple[float, float] | None = None
    for _ in range(_MAX_STEPS):
        here, room = math.log(strength), math.log(min(max(allowed(strength), 1e-30), 1e30))
        if abs(room) < tolerance or above - below < _TOLERANCE:
            return strength
        if room > 0 and strength == ceiling:
            return None
        below, above = (here, above) if room > 0 else (below, here)
        slope = 1.0 if last is None else (last[1] - room) / (here - last[0])
        step = min(abs(room) / slope, _LONGEST_STEP) if slope > 0 else _LONGEST_STEP
        target = here + math.copysign(step, room)
        if not below < target < above:
            target = (below + above) / 2
        strength, tolerance, last = min(math.exp(target), ceiling), _TOLERANCE, (here, room)
    raise SolverError("the search for the amplitude that is just excluded did not converge")
