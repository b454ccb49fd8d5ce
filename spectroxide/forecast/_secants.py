"""Errors of amplitudes in which the spectrum is not linear, as when the gas is evolved."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from .._util.checks import Array
from .._util.warn import collect, warn
from ..errors import SolverError, UnphysicalError
from ._derivatives import Curve, Direction

_LINEAR = 0.1  # how far an error may move when its tangent is replaced by the secant across it
_SETTLED, _ROUNDS = 0.005, 20  # of the search for the amplitude that equals its own error
_POWERS = 0.2, 5.0  # that search takes the signal to grow as a power of the amplitude in this range

Estimate = Callable[[list[Array]], Array]  # from all slopes to the matrix of `estimator`


def _secant(curve: Curve, value: float, width: float) -> Array | None:
    """The mean slope from a value upwards, or None if the model does not reach so far."""
    at, end = (
        (curve.at, curve.family.high) if value else (curve.at_strength, curve.family.strengths[1])
    )
    if value + width > end:
        return None
    try:
        with collect():
            slope = (at(value + width) - at(value)) / width
    except (SolverError, UnphysicalError):
        return None
    return slope if slope.any() else None


def _from_zero(curve: Curve, width: float, error_for: Callable[[Array], float]) -> Array | None:
    """The secant that reaches as far as the error that it gives."""
    last, power = None, 1.0
    for _ in range(_ROUNDS):
        slope = _secant(curve, 0.0, width)
        if slope is None:
            return None
        ln_width, ln_signal = math.log(width), math.log(width / error_for(slope))
        if abs(ln_signal) < _SETTLED:
            return slope
        if last:  # the bounds damp the next guess, and do not touch the result
            power = float(np.clip((ln_signal - last[1]) / (ln_width - last[0]), *_POWERS))
        last, width = (ln_width, ln_signal), width * math.exp(-ln_signal / power)
    return None


def with_secants(directions: list[Direction], estimate: Estimate) -> list[Direction]:
    """Give each amplitude of zero the slope up to its own error, and check those of the others."""
    directions, bent = list(directions), []

    def error_of(index: int, slope: Array) -> float:
        slopes = [slope if i == index else item.slope for i, item in enumerate(directions)]
        return float(np.linalg.norm(estimate(slopes)[index]))

    for index, item in enumerate(directions):
        if item.curve is None:
            continue
        error_for = partial(error_of, index)
        sigma = error_for(item.slope)
        if not item.value:
            slope = _from_zero(item.curve, sigma, error_for)
            if slope is None:
                bent.append(item.name)
            else:
                directions[index] = item._replace(slope=slope, rough=slope)
        elif sigma > _LINEAR * abs(item.value):
            slope = _secant(item.curve, item.value, sigma)
            if slope is None or abs(error_for(slope) / sigma - 1) > _LINEAR:
                bent.append(item.name)
    if bent:
        warn(
            "nonlinear_forecast",
            f"the spectrum is not linear in {', '.join(bent)} over one standard error, so that "
            "error is only a guide: use limit or sample, with data=instrument",
        )
    return directions
