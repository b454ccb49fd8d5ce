"""A scenario's spectrum at some channels, by the response or the PDE, and per unit amplitude."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .._util.checks import Array
from .._util.warn import collect, reissue
from ..api import run
from ..cosmology import Cosmology
from ..cosmology._parameters import resolve
from ..errors import InputError
from ..injection import Scenario
from ..injection._options import Options
from ..injection._problem import Z_END, Problem, physics_for, pose
from ..injection._scenario import as_scenario
from ..physics.switches import FULL, PAPER, Physics
from ..response._cache import cached_response
from ..response._response import _X_CHANNELS
from ..result import SolverResult
from .family import Family
from .measurement import Measurement
from .signals import to_jansky

_Value = TypeVar("_Value")
_SOLVE_OPTIONS = ("method", "physics", "z_start", "z_end", "rtol", "n_points", "scheme")

# The gas holds only 1e-9 of the photons' energy, and soft photons are few: at this Δρ/ρ even they
# respond linearly. A fixed part of the scenario must be outweighed instead, to be subtracted well.
_LINEAR_ENERGY = 1e-20
_SMALL_ENERGY = 1e-6
_OVER_BASELINE = 100.0
_SEARCH_RTOL = 0.01
_Z_ERASED = 7.5e6  # exp[−(z/2e6)^2.5] is 1e-12 here


_RESPONSE_RTOL = 2e-3  # what the response reaches for any source
_SOLVES_PER_CHANNEL = 3  # the cost of building a response
_FEW_CHANNELS, _MOST_CHANNELS = 64, 500  # a response takes nearly 1 MB for each
_T_HOT = 5e3  # K; the PDE says better than the response whether a gas this hot needs a warning


def warning_once(function: Callable[..., _Value], *arguments: Any) -> _Value:
    """Several solves of one scenario warn of the same things: pass on the last of each kind."""
    with collect() as found:
        value = function(*arguments)
    for warning in {item.code: item for item in found}.values():
        reissue(warning)
    return value


class Solver(NamedTuple):
    """Spectra without the gas's cooling, which no amplitude multiplies.

    They come from the response if `by_response` and it is accurate, and else from `solve`.
    """

    cosmo: Cosmology
    options: Options | Mapping[str, Any]
    by_response: bool = False

    @classmethod
    def split(cls, cosmo: Any, keywords: Mapping[str, Any]) -> tuple["Solver", dict[str, Any]]:
        """A solver from the keywords that are `solve`'s, and the others."""
        if "cooling" in keywords:
            raise InputError(
                "cooling does not grow with the amplitude, so templates leave it out; "
                "to allow for it, use data.subtract(solve())"
            )
        options = {key: keywords[key] for key in _SOLVE_OPTIONS if keywords.get(key) is not None}
        others = {key: value for key, value in keywords.items() if key not in _SOLVE_OPTIONS}
        return cls(resolve(cosmo), Options(cooling=False, **options)), others

    @property
    def settings(self) -> Options:
        """The options of each run."""
        options = self.options if isinstance(self.options, Options) else Options(**self.options)
        return options.replace(cooling=False) if options.cooling else options

    def physics(self, scenario: Scenario) -> Physics:
        return physics_for(scenario, self.settings)

    def expecting(self, n_solves: float, data: Measurement) -> "Solver":
        """With the response if it pays for so many spectra, and the options allow it.

        The choice never depends on what is cached, so a call always gives the same number. A small
        response in the default setting serves call after call, and pays at any rate.
        """
        options, channels = self.settings, data.nu.size
        is_allowed = options.method == "pde" and (options.rtol or math.inf) >= _RESPONSE_RTOL
        is_allowed &= not options.plain("z_start", "z_out", "n_points", "scheme")
        recurs = channels <= _FEW_CHANNELS and self.cosmo == resolve(None)
        recurs &= options.physics in (None, PAPER, FULL) and options.z_end in (None, 0, Z_END)
        pays = recurs or n_solves > _SOLVES_PER_CHANNEL * channels
        return self._replace(by_response=bool(is_allowed and pays))

    def within(self, cosmo: Cosmology) -> "Solver":
        """For a few spectra in a cosmology that may be another."""
        return self if cosmo == self.cosmo else Solver(cosmo, self.options)

    def pinned(self, family: Family) -> "Solver":
        """With the physics of a whole family, which a part of it might not default to."""
        if self.settings.physics is not None or not family.rest:
            return self
        physics = self.physics(as_scenario([family.scenario, *family.rest]))
        return self._replace(options=self.settings.replace(physics=physics))

    def posed(self, scenario: Scenario) -> Problem:
        with collect():  # the solve that follows gives the same warnings
            return pose(scenario, self.cosmo, self.settings)

    def energy(self, scenario: Scenario) -> float:
        """The largest |Δρ/ρ| that a scenario puts in."""
        return self.posed(scenario).peak_energy()

    def is_erased(self, scenario: Scenario) -> bool:
        """Whether all of a scenario comes so early that a solve would find only rounding."""
        physics = self.physics(scenario)
        spans = [part.redshift_span(self.cosmo, physics) for part in scenario._parts()]
        if not all(span and span[1] > _Z_ERASED for span in spans):
            return False
        problem = self.posed(scenario)  # a wide burst reaches far below its centre
        rates = [*problem.heat, *(line.series for line in problem.lines)]
        return all(series.z.min() > _Z_ERASED for series in rates)

    def for_search(self, problem: Problem) -> "Solver":
        """With the accuracy that a limit needs, and no more, unless the caller has chosen one.

        A strong soft line steepens into a shock, which takes seconds to resolve to the default.
        A table is linear, and would not show that a limit is beyond that regime.
        """
        options = self.settings
        if options.method == "table":
            return self._replace(options=options.replace(method="pde")).for_search(problem)
        is_default = options.method == "pde" and not options.plain("rtol", "n_points", "scheme")
        if is_default and problem.lines:
            return self._replace(options=options.replace(rtol=_SEARCH_RTOL))
        return self

    def solved(self, scenario: Scenario) -> SolverResult:
        """The whole result, which the response does not give."""
        return run(scenario, self.cosmo, self.settings)

    def _answered(self, scenario: Scenario, data: Measurement) -> tuple[Any, Array] | None:
        """The response and its Δn at the channels, if it is in use and accurate."""
        if not self.by_response or data.nu.size > _MOST_CHANNELS:
            return None
        x = data.x(self.cosmo)
        if x.min() < _X_CHANNELS[0] or x.max() > _X_CHANNELS[1]:
            return None
        with collect() as warnings:
            problem = pose(scenario, self.cosmo, self.settings)
        if problem.gas_heat:
            return None
        response = cached_response(x, self.cosmo, problem.physics, problem.z_end)
        answer = response._answer(problem)
        is_accurate = not answer.code
        if answer.code == "nonlinear" and not problem.heat:  # a looser rtol reaches further
            is_accurate = answer.headroom * (self.settings.rtol or 0) >= _RESPONSE_RTOL
        if is_accurate and (problem.lines or problem.fields or problem.conversions):
            # Its error is a share of the peak, and the data may see only a small part of that.
            error = _RESPONSE_RTOL / answer.headroom
            is_accurate = error <= _SEARCH_RTOL * self._visible_share(answer.delta_n, data)
        if not is_accurate or (answer.hottest > _T_HOT and not problem.physics.gas):
            return None
        for warning in warnings:
            reissue(warning)
        return response, answer.delta_n

    def _visible_share(self, delta_n: Array, data: Measurement) -> float:
        """How much of a spectrum is left beside the temperature and the foregrounds."""
        intensity = to_jansky(data.nu, delta_n) / (np.abs(delta_n).max() or 1)
        seen, whole = data._projected(self.cosmo.T_cmb)[0](intensity), intensity / data.sigma
        return math.sqrt(seen @ seen / (whole @ whole)) if whole.any() else 1.0

    def response(self, scenario: Scenario, data: Measurement) -> Any:
        """The `Response` for these channels, if it is in use and accurate for the scenario."""
        with collect():
            found = self._answered(scenario, data)
        return found and found[0]

    def spectrum(self, scenario: Scenario, data: Measurement) -> tuple[Array, SolverResult | None]:
        """`intensity`, and the result that it was read from if there is one."""
        if found := self._answered(scenario, data):
            return to_jansky(data.nu, found[1]), None
        result = self.solved(scenario)
        return data._observe("scenario", result, None)[0], result

    def intensity(
        self, scenario: Scenario, data: Measurement, cosmo: Cosmology | None = None
    ) -> Array:
        """A scenario's spectrum at the channels in Jy/sr, up to a shift of the temperature."""
        return (self if cosmo is None else self.within(cosmo)).spectrum(scenario, data)[0]


class Template(NamedTuple):
    """The spectrum baseline + strength · slope in Jy/sr, and its |Δρ/ρ| in the same form.

    `problem` is posed at some strength above zero.
    """

    baseline: Array
    slope: Array
    baseline_energy: float
    energy_slope: float
    problem: Problem


def _energy_slope(family: Family, solver: Solver, baseline: float) -> tuple[float, Problem]:
    """|Δρ/ρ| per unit strength, at the first strength that stands out from the baseline."""
    low, high = family.strengths
    for exponent in range(-90 if family.saturates else -30, 121, 10):
        strength = min(max(10.0**exponent, low), high)
        problem = solver.posed(family.at(strength))
        excess = abs(problem.peak_energy() - baseline)
        while excess > max(_SMALL_ENERGY, 1e12 * baseline) and strength > max(low, 1e-200):
            strength = max(1e-10 * strength, low)  # in its own units, the amplitude is tiny
            problem = solver.posed(family.at(strength))
            excess = abs(problem.peak_energy() - baseline)
        if excess > baseline or strength == high:
            return excess / strength, problem
    return 0.0, problem


def template_of(
    family: Family, solver: Solver, signal: Callable[[Scenario], Array], zero: Array
) -> Template:
    """The template of any `signal` that is linear in the spectrum.

    It is solved at an amplitude that is small enough, whatever value the scenario came with.
    """
    low, high = family.strengths
    least = family.at(0.0) if low == 0 else as_scenario(family.rest)
    energy = solver.energy(least)
    baseline = signal(least) if energy else zero
    per_strength, problem = _energy_slope(family, solver, energy)
    if not per_strength or solver.is_erased(family.scenario):
        return Template(baseline, zero, energy, per_strength, problem)
    wanted = max(_LINEAR_ENERGY, min(_OVER_BASELINE * energy, max(energy, 1e-5))) / per_strength
    strength = min(max(wanted, low), high)
    scenario = family.at(strength)
    is_scaled = not (energy or family.saturates)
    if is_scaled and not 0.9 < solver.energy(scenario) / strength / per_strength < 1.1:
        power = f" ** {family.power}" * (family.power != 1)
        raise InputError(
            f"{family.label} is not an amplitude: even when it is small, the injected energy is "
            f"not proportional to {family.label}{power}; see amplitude, amplitude_power and "
            "saturates"
        )
    slope = (signal(scenario) - baseline) / strength
    return Template(baseline, slope, energy, per_strength, problem)


def linear_template(family: Family, solver: Solver, data: Measurement) -> Template:
    """The template at the channels of some data."""
    solver = solver.pinned(family)
    return template_of(family, solver, lambda part: solver.intensity(part, data), 0 * data.nu)
