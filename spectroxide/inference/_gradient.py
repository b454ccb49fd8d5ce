"""The gradient of ln L, from differences of the model's source or, where need be, of solves."""

import dataclasses
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np

from .._observation.signals import to_jansky
from .._util.checks import Array
from ..errors import InputError, SolverError
from ..injection._problem import pose
from ..response._jacobian import derivative
from ._likelihood import Likelihood

_RTOL = 1e-6  # of solves that are differenced
_FAINT = 1e-3  # in σ: a value that moves the spectrum by less says nothing of the right step
_SCALES = 1e-6 ** np.arange(6)


def _misfit_near(likelihood: Likelihood, point: list[float]) -> Callable[[list[float]], Array]:
    """The misfit by one method, so that no difference spans the change from one to another."""
    model, data, options = likelihood.model, likelihood.data, likelihood.options
    if found := likelihood.answered(*model(point)):

        def by_response(other: list[float]) -> Array:
            scenario, cosmo = model(other)
            answer = found[0]._answer(pose(scenario, cosmo, within))
            return data._misfit(to_jansky(data.nu, answer.delta_n), cosmo.T_cmb)

        within = likelihood.for_response.replace(z_end=found[0].z_end)
        return by_response
    if options.method == "pde":
        options = options.replace(rtol=min(options.rtol or _RTOL, _RTOL))
    solving = dataclasses.replace(likelihood, options=options, fast="")
    return lambda other: data._misfit(*solving.spectrum(other))


def _peak(misfit: Array) -> float:
    return float(np.abs(misfit).max())


def _slope(misfit: Callable[[float], Array], value: float, centre: Array, width: float) -> Array:
    """The derivative by one parameter. `width` is that of its prior if this reaches zero."""

    def moved(scale: float, by: float) -> Array:
        return misfit(value + scale * by)

    slope = derivative(misfit, value, centre, _peak) if value else np.full(centre.size, np.nan)
    if width and abs(value) < 1e-3 * width and not _peak(slope * value) > _FAINT:
        for scale in width * _SCALES:  # a prior may be far wider than what can be solved
            with suppress(InputError, SolverError):
                return derivative(partial(moved, scale), 0, centre, _peak) / scale
    return slope


def gradient(likelihood: Likelihood, point: list[float], widths: Array) -> Array:
    """d ln L by each parameter, at a valid point."""
    misfit = _misfit_near(likelihood, point)

    def along(index: int, value: float) -> Array:
        return misfit([*point[:index], value, *point[index + 1 :]])

    centre = misfit(point)
    slopes = [_slope(partial(along, i), x, centre, widths[i]) for i, x in enumerate(point)]
    return -(np.array(slopes) @ centre)
