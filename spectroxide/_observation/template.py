"""A scenario's spectrum per unit amplitude, in the linear regime."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeVar

from .._util.checks import Array
from .._util.warn import collect, reissue
from ..api import solve
from ..cosmology import Cosmology
from ..cosmology._parameters import resolve
from ..errors import InputError
from ..injection import Scenario
from ..injection._options import Options
from ..injection._problem import Problem, pose
from ..physics.switches import PAPER
from .family import Family
from .measurement import Measurement

_Value = TypeVar("_Value")
_SOLVE_OPTIONS = ("method", "physics", "z_start", "z_end", "rtol", "n_points", "scheme")

# The gas holds only 1e-9 of the photons' energy, and soft photons are few: at this Δρ/ρ even they
# respond linearly. A fixed part of the scenario must be outweighed instead, to be subtracted well.
_LINEAR_ENERGY = 1e-20
_OVER_BASELINE = 100.0
_SEARCH_RTOL = 0.01
_Z_ERASED = 7.5e6  # exp[−(z/2e6)^2.5] is 1e-12 here


def warning_once(function: Callable[..., _Value], *arguments: Any) -> _Value:
    """Several solves of one scenario warn of the same things: pass on the last of each kind."""
    with collect() as found:
        value = function(*arguments)
    for warning in {item.code: item for item in found}.values():
        reissue(warning)
    return value


class Solver(NamedTuple):
    """`solve` with checked options and without cooling, which no amplitude multiplies."""

    cosmo: Cosmology
    options: dict[str, Any]

    @classmethod
    def split(cls, cosmo: Any, keywords: Mapping[str, Any]) -> tuple["Solver", dict[str, Any]]:
        """A solver from the keywords that are `solve`'s, and the others."""
        if "cooling" in keywords:
            raise InputError(
                "cooling does not grow with the amplitude, so templates leave it out; "
                "to allow for it, use data.subtract(solve())"
            )
        options = {key: keywords[key] for key in _SOLVE_OPTIONS if keywords.get(key) is not None}
        # Checked now, or a scan would take a bad option for a fault of every one of its points.
        Options(**options)
        others = {key: value for key, value in keywords.items() if key not in _SOLVE_OPTIONS}
        return cls(resolve(cosmo), options), others

    def _posed(self, scenario: Scenario) -> Problem:
        with collect():  # the solve that follows gives the same warnings
            return pose(scenario, self.cosmo, Options(cooling=False, **self.options))

    def energy(self, scenario: Scenario) -> float:
        """The largest |Δρ/ρ| that a scenario puts in."""
        return self._posed(scenario).peak_energy()

    def is_erased(self, scenario: Scenario) -> bool:
        """Whether all of a scenario comes so early that a solve would find only rounding."""
        spans = [part.redshift_span(self.cosmo, PAPER) for part in scenario._parts()]
        if not all(span and span[1] > _Z_ERASED for span in spans):
            return False
        problem = self._posed(scenario)  # a wide burst reaches far below its centre
        rates = [*problem.heat, *(line.series for line in problem.lines)]
        return all(series.z.min() > _Z_ERASED for series in rates)

    def for_search(self, scenario: Scenario) -> "Solver":
        """With the accuracy that a limit needs, and no more, unless the caller has chosen one.

        A strong soft line steepens into a shock, which takes seconds to resolve to the default.
        """
        is_default = self.options.get("method", "pde") == "pde"
        is_default &= not self.options.keys() & {"rtol", "n_points", "scheme"}
        if is_default and self._posed(scenario).lines:
            return Solver(self.cosmo, self.options | {"rtol": _SEARCH_RTOL})
        return self

    def intensity(self, scenario: Scenario, data: Measurement) -> Array:
        """A scenario's spectrum at the channels, in Jy/sr."""
        result = solve(scenario, cosmo=self.cosmo, cooling=False, **self.options)
        return data._observe("scenario", result, None)[0]


class Template(NamedTuple):
    """The spectrum baseline + strength · slope in Jy/sr, and its |Δρ/ρ| in the same form."""

    baseline: Array
    slope: Array
    baseline_energy: float
    energy_slope: float

    def energy(self, strength: float) -> float:
        return self.baseline_energy + abs(strength) * self.energy_slope


def _energy_slope(family: Family, solver: Solver, baseline: float) -> float:
    """|Δρ/ρ| per unit strength, at the first strength that stands out from the baseline."""
    low, high = max(family.low, 0) ** family.power, family.high**family.power
    for exponent in range(-30, 121, 10):
        strength = min(max(10.0**exponent, low), high)
        excess = abs(solver.energy(family.at(strength)) - baseline)
        if excess > baseline or strength == high:
            return excess / strength
    return 0.0


def linear_template(family: Family, solver: Solver, data: Measurement) -> Template:
    """Solve at an amplitude that is small enough, whatever value the scenario came with."""
    baseline, energy = 0 * data.nu, solver.energy(family.at(0.0)) if family.low <= 0 else 0.0
    if energy:
        baseline = solver.intensity(family.at(0.0), data)
    per_strength = _energy_slope(family, solver, energy)
    if not per_strength or solver.is_erased(family.scenario):
        return Template(baseline, 0 * data.nu, energy, per_strength)
    wanted = max(_LINEAR_ENERGY, min(_OVER_BASELINE * energy, max(energy, 1e-5))) / per_strength
    strength = min(max(wanted, max(family.low, 0) ** family.power), family.high**family.power)
    if not energy and not 0.9 < solver.energy(family.at(strength)) / strength / per_strength < 1.1:
        power = f" ** {family.power}" * (family.power != 1)
        raise InputError(
            f"{family.label} is not an amplitude: even when it is small, the injected energy is "
            f"not proportional to {family.label}{power}; see amplitude and amplitude_power"
        )
    slope = (solver.intensity(family.at(strength), data) - baseline) / strength
    return Template(baseline, slope, energy, per_strength)
