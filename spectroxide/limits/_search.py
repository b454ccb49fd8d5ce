"""Find the amplitude at which a model that is not linear becomes excluded."""

import math
from collections.abc import Callable

from ..errors import SolverError, UnphysicalError

TOLERANCE = 0.003
_LONGEST_STEP = math.log(10)
_MAX_STEPS = 50
_MAX_FAILURES = 5
_PAST_FAILURE = 0.4


def log_room(room: float) -> float:
    return math.log(min(max(room, 1e-30), 1e30))


def crossing(
    allowed: Callable[[float], float],
    start: float,
    ceiling: float,
    tolerance: float = TOLERANCE,
    stretch: float = 1.0,
    leap: float = 0.0,
) -> float | None:
    """The strength near `start` at which `allowed` falls to 1; None if not even `ceiling` does.

    `allowed` gives the factor by which the spectrum at a strength could grow before the data
    exclude it. For a linear model it goes as 1/strength, so the search is in the logarithms. The
    last call is at the strength that is returned. `start` stands if it is within `tolerance`, and
    the longest step grows by `stretch` each time that it is taken. A last step that is shorter than
    `leap` is trusted, and not followed by a call.

    A strength that cannot be solved may be a lone one, so the search tries once above it. Or it
    lies beyond the crossing, so the search goes on below. If no crossing turns up, it raises.
    """
    strength, longest = start, _LONGEST_STEP
    below, above, unsolved = -math.inf, math.inf, math.inf
    last: tuple[float, float] | None = None
    failures: list[Exception] = []
    for _ in range(_MAX_STEPS):
        here = math.log(strength)
        try:
            room = log_room(allowed(strength))
        except (SolverError, UnphysicalError) as error:
            failures.append(error)
            if len(failures) == _MAX_FAILURES:
                raise
            beyond = here + _PAST_FAILURE
            if len(failures) == 1 and beyond < min(above, math.log(ceiling)):
                strength, tolerance = math.exp(beyond), TOLERANCE
                continue
            unsolved, tolerance = here, TOLERANCE
            strength = math.exp((below + here) / 2 if below > -math.inf else here - 2 * longest)
            continue
        if abs(room) < tolerance or above - below < TOLERANCE:
            return strength
        if room > 0 and strength == ceiling:
            return None
        below, above = (here, above) if room > 0 else (below, here)
        if unsolved - below < 10 * TOLERANCE and above > unsolved:
            raise failures[-1]
        slope = 1.0 if last is None else (last[1] - room) / (here - last[0])
        step = min(abs(room) / slope, longest) if slope > 0 else longest
        longest *= stretch if step == longest else 1
        target, top = here + math.copysign(step, room), min(above, unsolved)
        if not below < target < top:
            target = (below + top) / 2
        elif max(step, abs(room)) < leap and target < math.log(ceiling):
            return math.exp(target)
        strength = ceiling if target >= math.log(ceiling) else max(math.exp(target), 1e-300)
        tolerance, last = TOLERANCE, (here, room)
    raise SolverError("the search for the amplitude that is just excluded did not converge")
