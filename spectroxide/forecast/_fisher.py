"""Fisher forecasts: the derivatives of a model's spectrum, and the errors that they give."""

import numbers
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._observation.family import Family, fields_of
from .._observation.measurement import Measurement
from .._observation.signals import SHAPES, is_injection
from .._observation.template import Solver, linear_template, warning_once
from .._util import checks
from .._util.checks import Array
from .._util.warn import warn
from ..cosmology import Cosmology
from ..errors import AccuracyWarning, InputError
from ..injection._scenario import Scenario, _parameters
from ._estimator import estimator
from ._forecast import Forecast
from ._instrument import as_measurement

_STEP = 0.01  # relative to the parameter, or absolute if that is zero
_STEP_TOLERANCE = 0.05  # how far an error may move when the step is doubled


class _Direction(NamedTuple):
    """One parameter, and the change of the spectrum with it in Jy/sr."""

    name: str
    unit: str
    value: float
    slope: Array
    rough: Array  # the same from twice the step


def _of_spectra(model: Any, data: Measurement, cosmo: Cosmology | None) -> list[_Direction]:
    if not isinstance(model, Mapping):
        names = [model] if isinstance(model, str) else model
        model = dict.fromkeys((checks.choice("model", name, SHAPES) for name in names), 0.0)
    if not model:
        raise InputError("model has no parameters")
    found = []
    for name, given in model.items():
        if isinstance(given, numbers.Real):
            given, value = checks.choice("model", name, SHAPES), checks.number(name, given)
        else:
            value = 1.0
        slope = data._observe(name, given, cosmo)[0]
        found.append(_Direction(str(name), "", value, slope, slope))
    return found


def _by_differences(
    scenario: Scenario, name: str, step: Any, solver: Solver, data: Measurement
) -> _Direction:
    fields = _parameters(type(scenario))
    inverse = name == "lifetime" and name not in fields and "gamma_x" in fields
    field = "gamma_x" if inverse else checks.choice("free parameter", name, fields)
    value = checks.number(f"the free parameter {name}", getattr(scenario, field))
    value, unit = (1 / value, "s") if inverse else (value, fields[field].metadata.get("unit", ""))
    if step is None:
        step = _STEP * (abs(value) or 1)
    step = checks.number(f"the step of {name}", step, unit, positive=True)
    far_low, low, high, far_high = (
        solver.intensity(scenario.replace(**{field: 1 / moved if inverse else moved}), data)
        for moved in value + step * np.array([-2, -1, 1, 2])
    )
    near, far = (high - low) / (2 * step), (far_high - far_low) / (4 * step)
    return _Direction(name, unit, value, (4 * near - far) / 3, far)


def _by_template(family: Family, solver: Solver, data: Measurement) -> _Direction:
    slope = linear_template(family, solver, data).slope
    name, unit = family.label, family.unit
    if family.power != 1:  # at zero, the spectrum changes with this power alone
        name, unit = f"{name}^{family.power}", unit and f"({unit})^{family.power}"
    return _Direction(name, unit, family.value, slope, slope)


def _owner(parts: Sequence[Scenario], name: str) -> Scenario:
    """The part of a sum that has a parameter."""
    if len(parts) == 1:
        return parts[0]
    is_rate = name == "lifetime" and name not in fields_of(parts)
    return Family.of(parts, {}, "gamma_x" if is_rate else name).scenario


def _of_scenario(family: Family, free: Any, solver: Solver, data: Measurement) -> list[_Direction]:
    if not isinstance(free, Mapping):
        free = [family.label] if free is None else [free] if isinstance(free, str) else free
        if not isinstance(free, list | tuple) or not all(isinstance(name, str) for name in free):
            raise InputError(f"free must be a list of parameters' names, got {free!r:.60}")
        free = dict.fromkeys(free)
    if not free:
        raise InputError("free has no parameters")
    found, parts = [], (*family.scenario._parts(), *family.rest)
    for name, step in free.items():
        if name == family.label and not (family.name and family.value):
            if step is not None:
                raise InputError(f"{name} takes no step here: the spectrum is linear in it")
            found.append(_by_template(family, solver, data))
            continue
        part = _owner(parts, name)
        if part is family.scenario and not family.value:
            raise InputError(f"{name} can be free only at a {family.label} that is not zero")
        found.append(_by_differences(part, name, step, solver, data))
    return found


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
        ``"mu"``, ``"y"`` or both, as a list or with values as ``{"mu": 2e-8, "y": 2e-6}``. Or a
        dict of named spectra, each with a free factor about 1. Or a scenario, in any form that
        `limit` takes; an amplitude that is left out and has no default is zero.
    instrument
        An `Instrument`; PIXIE by default. Data such as `FIRASData` lend their errors and
        foregrounds.
    free
        The free parameters of a scenario, or of the parts of a sum; by default its amplitude. A
        decay has ``"lifetime"`` too. A dict gives each one's step for the derivative, which is
        otherwise 1 % of its value, or 0.01 at zero.
    foregrounds
        True marginalises over those of Abitbol et al. (2017); see `Instrument.mock`.
    marginalise
        Other spectra with free amplitudes, such as ``["y"]`` for the late universe.
    fiducial
        A signal that the sky holds as well, such as ``lcdm_sky()``. The forecast's ``values`` move
        to the best fit of it, so they include the bias from any part that is neither in `model`
        nor in `marginalise`.
    cosmo, **keywords
        As for `limit`.

    Examples
    --------
    >>> print(f"{fisher().sigma['mu']:.2e}")
    1.39e-08
    """
    instrument = "pixie" if instrument is None else instrument
    data = as_measurement(instrument, "instrument", foregrounds=foregrounds)._without_bounds()
    others = marginalise if isinstance(marginalise, list | tuple) else [marginalise]
    sky, temperature = data._observe("fiducial", fiducial, cosmo)
    frame = Cosmology(T_cmb=temperature)  # plain shapes are at the fiducial sky's temperature
    data = data.mock(noise=False, cosmo=frame).marginalise(*others, cosmo=cosmo)

    is_spectra = isinstance(model, Mapping | list | tuple) and not is_injection(model)
    if is_spectra or (isinstance(model, str) and model in SHAPES):
        if keywords or free is not None:
            raise InputError(f"{next(iter(keywords), 'free')} applies only to a scenario")
        directions = _of_spectra(model, data, cosmo)
    else:
        solver, parameters = Solver.split(cosmo, keywords)
        directions = warning_once(_of_scenario, Family.of(model, parameters), free, solver, data)

    names, units, values, slopes, rough = map(list, zip(*directions, strict=True))
    matrix = estimator(names, np.array(slopes), data, temperature)
    sigma = np.linalg.norm(matrix, axis=1)
    moved = np.abs(
        np.linalg.norm(estimator(names, np.array(rough), data, temperature), axis=1) / sigma - 1
    )
    if moved.max() > _STEP_TOLERANCE:
        warn(
            "unstable_derivative",
            f"the error of {names[moved.argmax()]} moves by {100 * moved.max():.0f} % with the "
            "step of the derivatives: the parameters may be degenerate; try a smaller rtol, or "
            "other steps in free",
            AccuracyWarning,
        )
    best = np.array(values) + matrix @ data._projected(temperature)[0](sky)
    centre = dict(zip(names, best.tolist(), strict=True))
    return Forecast(centre, matrix @ matrix.T, dict(zip(names, units, strict=True)))
