"""Fisher forecasts: the errors that the derivatives of a model's spectrum give."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from .._model import SHAPES
from .._observation.foregrounds import is_number
from .._observation.measurement import Measurement
from .._observation.signals import SHAPE_UNITS, is_injection
from .._observation.template import Solver, warning_once
from .._util import checks
from .._util.checks import Array
from .._util.warn import warn
from ..api import solve
from ..cosmology import Cosmology
from ..errors import AccuracyWarning, InputError
from ..injection._scenario import SCENARIOS
from ..physics.switches import as_physics
from ._derivatives import Direction, of_scenario
from ._estimator import estimator
from ._forecast import Forecast
from ._instrument import as_measurement
from ._secants import Estimate, with_secants

_STEP_TOLERANCE = 0.05  # how far an error may move when the step is doubled
_SLOPE_NOISE = 1e-8  # the relative rounding error of a derivative by differences


def _is_spectra(model: Any) -> bool:
    """Whether a model is plain or named spectra, and not a scenario."""
    if isinstance(model, Mapping):
        return not is_injection(model)
    items = model if isinstance(model, list | tuple) else [model]
    if not all(isinstance(item, str) for item in items):
        return False
    return all(checks.choice("model", item, [*SHAPES, *SCENARIOS]) in SHAPES for item in items)


def _of_spectra(model: Any, data: Measurement, cosmo: Cosmology | None) -> list[Direction]:
    if not isinstance(model, Mapping):
        words = [model] if isinstance(model, str) else model
        model = {name: 0.0 for word in words for name in SHAPES[word]}
    if not model:
        raise InputError("model has no parameters")
    found = []
    for name, given in model.items():
        unit, value = "", 1.0
        if is_number(given):
            unit = SHAPE_UNITS[checks.choice("model", name, SHAPE_UNITS)]
            given, value = name, checks.number(name, given, unit)
        slope = data._observe(name, given, cosmo)[0]
        found.append(Direction(str(name), unit, value, slope, slope))
    return found


def _check_steps(directions: list[Direction], sigma: Array, estimate: Estimate) -> None:
    if all(item.rough is item.slope for item in directions):
        return
    moved = np.abs(
        np.linalg.norm(estimate([item.rough for item in directions]), axis=1) / sigma - 1
    )
    if moved.max() > _STEP_TOLERANCE:
        names = [
            item.name for item, by in zip(directions, moved, strict=True) if by > _STEP_TOLERANCE
        ]
        warn(
            "unstable_derivative",
            f"the error of {', '.join(names)} moves by up to {100 * moved.max():.0f} % with the "
            "step of the derivatives: the parameters may be degenerate; try a smaller rtol, or "
            "other steps in free",
            AccuracyWarning,
        )


def fisher(
    model: Any = ("mu", "y"),
    instrument: Any = None,
    *,
    free: Any = None,
    foregrounds: Any = False,
    marginalise: Any = (),
    fiducial: Any = None,
    cosmo: Cosmology | None = None,
    **keywords: Any,
) -> Forecast:
    """Forecast the errors of a model's parameters. The temperature is always free.

    Parameters
    ----------
    model
        Some of ``"mu"``, ``"y"`` and ``"y_relativistic"``, as a list or with values as
        ``{"mu": 2e-8, "y": 2e-6}``. Or a dict of named spectra, each with a free factor about 1. Or
        a scenario, in any form that `limit` takes; an amplitude that is left out and has no default
        is zero.
    instrument
        An `Instrument`, or one of ``"pixie"`` (the default), ``"pixie2017"``, ``"pixie2024"`` and
        ``"specter"``. Data such as `FIRASData` lend their errors and foregrounds. A list is a sum.
    free
        The free parameters of a scenario, of the parts of a sum, or of the cosmology; by default
        the amplitude. A dict gives each one's step for the derivative, which is otherwise 1 % of
        its value; at zero it is 0.01, and is halved until the derivative settles.
    foregrounds
        ``"full"`` marginalises over those of Abitbol et al. (2017). `Measurement` lists the other
        choices, and how to give priors.
    marginalise
        Other spectra with free amplitudes, such as ``["y"]`` for the late universe.
    fiducial
        A signal that the sky holds as well, such as ``lcdm_sky()``. The forecast's ``values`` move
        to the best fit of it, so they include the bias from any part that is neither in `model`
        nor in `marginalise`.
    cosmo, **keywords
        As for `limit`, with ``physics`` among them. Plain spectra are the same at any level.

    Notes
    -----
    When the gas is evolved, a spectrum need not be linear in its amplitude. The error of an
    amplitude of zero is then the value whose whole signal is one standard error. About any other
    value it comes from the derivative, and there is a warning if that does not hold so far.

    Examples
    --------
    >>> from spectroxide.forecast import fisher
    >>> print(f"{fisher().sigma['mu']:.2e}")
    1.39e-08
    >>> found = fisher(("mu", "y", "y_relativistic"), "specter", foregrounds="full")
    >>> print(f"{found.sigma['mu']:.2e}")
    3.95e-09
    """
    instrument = "pixie" if instrument is None else instrument
    data = as_measurement(instrument, "instrument", foregrounds=foregrounds)._without_bounds()
    others = list(marginalise) if isinstance(marginalise, list | tuple) else [marginalise]
    is_spectra = _is_spectra(model)
    physics = keywords.pop("physics", None) if is_spectra else keywords.get("physics")
    physics = None if physics is None else as_physics(physics)

    def solved(spectrum: Any) -> Any:
        if physics is None or not is_injection(spectrum):
            return spectrum
        return solve(spectrum, cosmo=cosmo, physics=physics, cooling=False)

    sky, temperature = data._observe("fiducial", solved(fiducial), cosmo)
    frame = Cosmology(T_cmb=temperature)  # plain shapes are at the fiducial sky's temperature
    data = data.mock(noise=False, cosmo=frame).marginalise(*map(solved, others), cosmo=cosmo)

    if is_spectra:
        if keywords or free is not None:
            raise InputError(f"{next(iter(keywords), 'free')} applies only to a scenario")
        if isinstance(model, Mapping):
            model = {name: solved(spectrum) for name, spectrum in model.items()}
        directions = _of_spectra(model, data, cosmo)
    else:
        solver, parameters = Solver.split(cosmo, keywords)
        directions = warning_once(of_scenario, model, parameters, free, solver, data)

    names, noise = [item.name for item in directions], 0.0 if is_spectra else _SLOPE_NOISE
    estimate = partial(estimator, names, data=data, temperature=temperature, noise=noise)
    directions = with_secants(directions, estimate)
    matrix = estimate([item.slope for item in directions])
    _check_steps(directions, np.linalg.norm(matrix, axis=1), estimate)
    shifts = (matrix @ data._projected(temperature)[0](sky)).tolist()
    values = {item.name: item.value + by for item, by in zip(directions, shifts, strict=True)}
    return Forecast(values, matrix @ matrix.T, {item.name: item.unit for item in directions})
