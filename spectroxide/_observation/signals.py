"""Turn each way to give a spectrum into Δn at an instrument's channels."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .._util import checks
from .._util.callables import vectorised
from .._util.checks import Array
from .._util.units import ghz_per_x, intensity_per_n
from .._util.warn import warn
from ..api import solve
from ..cosmology import Cosmology
from ..cosmology._parameters import resolve
from ..errors import InputError
from ..injection import Scenario
from ..result import SolverResult
from ..shapes import _y_relativistic, mu_shape, y_shape
from .foregrounds import is_number

SHAPES: dict[str, Callable[[Array], Array]] = {
    "mu": mu_shape,
    "y": y_shape,
    "y_relativistic": _y_relativistic,
}
SHAPE_UNITS = {"mu": "", "y": "", "y_relativistic": "keV"}  # the last amplitude is y kT_e

_SKIES = ("signal", "fiducial", "model")  # the arguments whose size matters, unlike a template's
_PLANCK_PEAK = 1.42  # of x³ n_pl


def _delta_n(name: str, model: Any, x: Array) -> Array:
    if model is None:
        return np.zeros(x.size)
    if isinstance(model, SolverResult):
        return model._observed(x)
    if isinstance(model, str):
        return SHAPES[checks.choice(name, model, SHAPES)](x)
    if isinstance(model, Mapping):
        checks.keys(f"{name} without a 'type'", model, SHAPES)
        terms = (checks.number(k, v, SHAPE_UNITS[k]) * SHAPES[k](x) for k, v in model.items())
        return sum(terms, np.zeros(x.size))
    function = getattr(model, "at", model)
    if callable(function):
        return vectorised(function, name, "x")(x)
    delta_n = checks.array(name, model)
    if delta_n.shape != x.shape:
        raise InputError(f"{name} must hold Δn at the {x.size} channels, got {delta_n.shape}")
    if name in _SKIES and np.abs(x**3 * delta_n).max() > _PLANCK_PEAK:
        warn("suspect_unit", f"{name} is read as Δn, and outshines the CMB: is it an intensity?")
    return delta_n


def is_injection(model: Any) -> bool:
    """Whether this is a scenario, its dict, or a list of them."""
    if isinstance(model, list | tuple):
        return bool(model) and all(map(is_injection, model))
    return isinstance(model, Scenario) or (isinstance(model, Mapping) and "type" in model)


def _is_sum(model: Any) -> bool:
    """Whether this is a list of spectra, and not of the numbers that make up one."""
    is_list = isinstance(model, list | tuple) and bool(model)
    return is_list and not is_injection(model) and not is_number(model[0])


def observe(
    name: str, model: Any, nu: Array, cosmo: Cosmology | None, temperature: float
) -> tuple[Array, float]:
    """A model's intensity at `nu` in Jy/sr, and the temperature in K that its x refers to.

    That is the temperature of `cosmo`, else of the model's own cosmology, else the one given.
    """
    parts = list(model) if _is_sum(model) else [model]
    if any(isinstance(part, str) for part in parts) and len(parts) > 1:
        raise InputError(
            f"{name} is a list, which is added up, so its shapes need amplitudes as in "
            "{'y': 2e-6}; to leave one free, use marginalise"
        )
    parts = [getattr(part, "total", part) for part in parts]  # a sky by component
    known = [cosmo, *(getattr(part, "cosmo", None) for part in parts)]
    cosmologies = [resolve(item) for item in known if item is not None]
    if cosmologies or any(map(is_injection, parts)):
        cosmo = cosmologies[0] if cosmologies else resolve(None)
        temperature = cosmo.T_cmb
    for other in cosmologies:
        if other.T_cmb != temperature:
            raise InputError(
                f"{name} has T_cmb = {other.T_cmb:g} K, but is used with {temperature:g} K"
            )
    x, delta_n = nu / ghz_per_x(temperature), np.zeros(nu.size)
    for part in parts:
        spectrum = solve(part, cosmo=cosmo, cooling=False) if is_injection(part) else part
        delta_n += _delta_n(name, spectrum, x)
    return to_jansky(nu, delta_n), temperature


def to_jansky(nu: Array, delta_n: Array) -> Array:
    """The intensity in Jy/sr."""
    return 1e6 * intensity_per_n(nu) * delta_n


def to_delta_n(nu: Array, intensity: Array) -> Array:
    """The inverse of `to_jansky`."""
    return intensity / to_jansky(nu, np.ones(1))
