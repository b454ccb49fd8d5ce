"""How a scenario's spectrum changes with each of its parameters."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._model import Model, is_function
from .._observation.family import Family
from .._observation.measurement import Measurement
from .._observation.signals import to_jansky
from .._observation.template import Solver, linear_template
from .._util import checks
from .._util.checks import Array
from ..cosmology import Cosmology
from ..errors import InputError
from ..injection import Scenario
from ..injection._scenario import as_scenario

_STEP = 0.01  # relative to the parameter, or absolute if that is zero
_HALVINGS, _AGREED = 6, 0.003  # a parameter at zero has no scale, so its step is sought
_CHECK_STEP = 0.002  # for the difference that checks the response's own derivative
_NOTHING = 1e-100  # stands for an amplitude of zero where only positive ones are allowed


class Direction(NamedTuple):
    """One parameter, and the change of the spectrum with it in Jy/sr."""

    name: str
    unit: str
    value: float
    slope: Array
    rough: Array  # the same from twice the step
    curve: "Curve | None" = None  # for an amplitude in which the spectrum need not be linear


class Curve(NamedTuple):
    """The spectrum along one parameter."""

    family: Family
    solver: Solver
    data: Measurement

    def at(self, value: float) -> Array:
        return self.at_strength(value**self.family.power)

    def at_strength(self, strength: float) -> Array:
        scenario, cosmo = self.family.placed(strength)
        return self.solver.intensity(self._changing(scenario), self.data, cosmo)

    @property
    def is_linear(self) -> bool:
        """Whether the parts of a sum add up, and each grows with its amplitude."""
        physics = self.solver.physics(self.family.scenario)
        return not (physics.gas or self.family.saturates)

    def _changing(self, whole: Scenario) -> Scenario:
        """The part that has the parameter, if it can be solved alone, free of the others' error."""
        family = self.family
        if not (family.rest and self.is_linear):
            return whole
        index = family.model.parameter(family.label).part if family.model else 0
        return whole._parts()[index or 0]


def _difference(curve: Curve, step: float, reach: float) -> Array:
    """A slope to second order; one-sided if the parameter's range ends within `reach`."""
    value, low, high = curve.family.value, curve.family.low, curve.family.high
    if low <= value - reach and value + reach <= high:
        return (curve.at(value + step) - curve.at(value - step)) / (2 * step)
    if value + 2 * reach > high:
        if value - 2 * reach < low:
            raise InputError(f"the step of {curve.family.label} does not fit into its range")
        step = -step
    here, near, far = (curve.at(value + n * step) for n in range(3))
    return (4 * near - 3 * here - far) / (2 * step)


def _two_differences(curve: Curve, step: float, halvings: int) -> tuple[Array, Array]:
    """The slopes from a step and from twice that. It is halved while that brings them together."""
    reach = 2 * step
    near, far = (_difference(curve, size, reach) for size in (step, 2 * step))
    for _ in range(halvings):
        gap, step = np.linalg.norm(near - far), step / 2
        if gap <= _AGREED * np.linalg.norm(near):
            break
        nearer = _difference(curve, step, reach)
        if np.linalg.norm(nearer - near) > gap / 2:  # the solver's own error has been reached
            break
        near, far = nearer, near
    return near, far


def _at_zero(curve: Curve) -> Direction:
    """At zero, the spectrum changes with a power of the amplitude alone."""
    family = curve.family
    slope = linear_template(family, curve.solver, curve.data).slope
    name, unit = family.label, family.unit
    if family.power != 1:
        name, unit = f"{name}^{family.power}", unit and f"({unit})^{family.power}"
    return Direction(name, unit, 0.0, slope, slope, None if curve.is_linear else curve)


def _direction(
    family: Family, step: Any, solver: Solver, data: Measurement, is_field: bool
) -> Direction:
    """`is_field` says that the parameter is a scenario's own, which the response knows."""
    name, is_amplitude = family.label, family.model is None
    solver = solver.within(family.cosmo).pinned(family)
    is_cosmic = family.model is not None and bool(family.model.cosmic)
    fast = solver if is_cosmic else solver.expecting(math.inf, data)
    if is_amplitude and not family.value:
        if step is not None:
            raise InputError(f"{name} takes no step here: the spectrum is linear in it")
        return _at_zero(Curve(family, fast, data))
    response = fast.response(as_scenario([family.scenario, *family.rest]), data)
    curve = Curve(family, fast if response else solver, data)
    if response and is_field and step is None:
        slope = to_jansky(data.nu, response.jacobian(family.scenario, [family.name])[:, 0])
        step = _CHECK_STEP * (abs(family.value) or 1)
        far = _difference(curve, step, step)
    else:
        has_scale = step is not None or bool(family.value)
        step = _STEP * (abs(family.value) or 1) if step is None else step
        step = checks.number(f"the step of {name}", step, family.unit, positive=True)
        near, far = _two_differences(curve, step, 0 if has_scale else _HALVINGS)
        slope = (4 * near - far) / 3
    may_bend = is_amplitude and not curve.is_linear
    return Direction(name, family.unit, family.value, slope, far, curve if may_bend else None)


def _steps(free: Any) -> Mapping[str, Any]:
    names = [free] if isinstance(free, str) else free
    if not isinstance(names, Mapping | list | tuple) or not all(isinstance(n, str) for n in names):
        raise InputError(f"free must be a list of parameters' names, got {free!r:.60}")
    if not names:
        raise InputError("free has no parameters")
    return names if isinstance(names, Mapping) else dict.fromkeys(names)


def _families(
    model: Any, parameters: Mapping[str, Any], names: list[str], cosmo: Cosmology
) -> dict[str, Family]:
    """Each free parameter's family, with the amplitudes that are left out at zero."""
    is_scaled = "scale" in names and "scale" not in Model(model, (), parameters, cosmo).parameters
    own = [name for name in names if not (is_scaled and name == "scale")]
    Model.from_keywords(model, parameters, cosmo, own)  # refuses two names for one parameter
    bound = Model.from_keywords(model, parameters, cosmo)
    zeros = {
        name: _NOTHING * bound.parameter(name).positive
        for name in bound.missing
        if bound.is_amplitude(name)
    }
    found = {}
    for name in names:
        if name not in own:
            found[name] = Family.of(model, parameters, None, cosmo)
            checks.choice("free parameter", name, [found[name].label])
            continue
        item = bound.parameter(name)
        others = dict(zeros)
        if item.part is not None and (amplitude := bound.parts[item.part].amplitude):
            key = bound.name_of(
                bound.parts[item.part].parameters[amplitude]._replace(part=item.part)
            )
            if item.field == amplitude:
                others.pop(key, None)
            elif key in zeros or bound.value(key) == 0:
                raise InputError(f"{name} can be free only at a {key} that is not zero")
        if not bound.is_amplitude(name) and bound.value(name) is None:
            raise InputError(f"{name} needs a value at which to take the derivative")
        found[name] = Family.of(model, {**parameters, **others}, name, cosmo)
    return found


def of_scenario(
    model: Any, parameters: Mapping[str, Any], free: Any, solver: Solver, data: Measurement
) -> list[Direction]:
    """The directions of the `free` parameters; by default that of the amplitude."""
    if free is None:
        family = Family.of(model, parameters, None, solver.cosmo)
        families, steps = {family.label: family}, _steps(family.label)
    else:
        steps = _steps(free)
        families = _families(model, parameters, list(steps), solver.cosmo)
    is_plain = not any(map(is_function, model if isinstance(model, list | tuple) else [model]))
    return [
        _direction(family, steps[name], solver, data, is_plain and bool(family.name))
        for name, family in families.items()
    ]
