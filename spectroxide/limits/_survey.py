"""Find all the excluded values of a parameter whose signal may rise and fall."""

import math
from collections.abc import Callable
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from .._util.checks import Array
from ._search import TOLERANCE, log_room

_DECADES = 30  # on either side of the value that the model came with
_PER_DECADE = 2
_FAR_DECADES = 100  # in long steps, since a cross-section in cgs units is far from 1
_EVEN_STEPS = 16
_NEAR_MISS = math.log(5)  # a peak of the signal this close to the bound may hide a narrow band
_PASSES = 18


class Sample(NamedTuple):
    """ln of the room at a value, which is NaN if that cannot be solved, and the signal's shape."""

    room: float
    direction: Array | float = 1.0

    @classmethod
    def of(cls, room: float, seen: Array) -> "Sample":
        return cls(log_room(room), seen / (np.linalg.norm(seen) or 1))


def first_values(low: float, high: float, centre: float) -> list[float]:
    """Values that span a range, whose lower end is not negative."""
    close = np.linspace(-_DECADES, _DECADES, 2 * _DECADES * _PER_DECADE + 1)
    decades = np.union1d(close, np.arange(-_FAR_DECADES, _FAR_DECADES + 1, 10))
    values = [*((centre or 1) * 10**decades).tolist(), high]
    if not 0 < low < 1e-300:
        values.append(low)
    if high < math.inf:
        values += np.linspace(low, high, _EVEN_STEPS + 1)[1:].tolist()
    return sorted({value for value in values if low <= value <= high and value < math.inf})


def _between(left: float, right: float) -> float:
    return math.sqrt(left) * math.sqrt(right)


def _next_values(samples: dict[float, Sample]) -> set[float]:
    """Where the edge of an excluded band lies, or may be hidden."""
    values, found = sorted(samples), set()
    wide = {pair for pair in pairwise(values) if 0 < pair[0] < (1 - TOLERANCE) * pair[1]}
    for left, right in wide:
        one, other = samples[left], samples[right]
        if math.isnan(one.room + other.room):
            is_open = one.room > 0 or other.room > 0
        elif one.room <= 0 and other.room <= 0:  # a signal that turns round may vanish on the way
            is_open = bool(np.dot(one.direction, other.direction) < 0.5)
        else:
            is_open = (one.room > 0) != (other.room > 0)
        if is_open:
            found.add(_between(left, right))
    for left, middle, right in zip(values, values[1:], values[2:], strict=False):
        rooms = samples[left].room, samples[middle].room, samples[right].room
        rises = rooms[0] - rooms[1], rooms[2] - rooms[1]
        if (
            0 < rooms[1] < _NEAR_MISS
            and all(rise > 0 for rise in rises)
            and max(rises) > rooms[1] / 10
        ):
            found |= {_between(*pair) for pair in ((left, middle), (middle, right)) if pair in wide}
    return found


def survey(sample: Callable[[float], Sample], values: list[float]) -> list[tuple[float, float]]:
    """The excluded intervals among and between `values`.

    An interval begins at 0 if nothing below it is allowed, and ends at infinity if nothing above
    it is. Values that cannot be solved are neither allowed nor excluded.
    """
    samples = {value: sample(value) for value in values}
    for _ in range(_PASSES):
        samples |= {value: sample(value) for value in sorted(_next_values(samples))}
    order = sorted(samples)

    def edge(inside: int, step: int) -> float:
        beyond = order[inside + 1 :] if step > 0 else order[:inside][::-1]
        if not any(samples[value].room > 0 for value in beyond):
            return math.inf if step > 0 else 0.0
        here, there = samples[order[inside]].room, samples[beyond[0]].room
        share = 0.0 if math.isnan(there) else here / (here - there)
        return order[inside] + share * (beyond[0] - order[inside])

    solved = [index for index, value in enumerate(order) if not math.isnan(samples[value].room)]
    runs = groupby(solved, key=lambda index: samples[order[index]].room <= 0)
    bands = [list(run) for is_excluded, run in runs if is_excluded]
    return [(edge(run[0], -1), edge(run[-1], 1)) for run in bands]
