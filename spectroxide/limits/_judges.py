"""What decides whether a signal is excluded: the fit to some data, or a simple criterion."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy.special import chdtrc

from .._numerics.series import time_of
from .._observation.fit import Fit
from .._observation.measurement import Measurement
from .._observation.signals import to_delta_n
from .._observation.template import Solver
from .._util import checks
from .._util.checks import Array
from .._util.warn import warn
from ..cosmology import Cosmology
from ..errors import InputError
from ..greens._visibility import ALPHA_THERMAL, Z_THERMAL
from ..injection import Scenario
from ..injection._problem import Problem, pose
from ..result import SolverResult

_BAD_FIT = 1e-6  # the chance of so large a χ² below which the model cannot be the whole sky
# The literature's estimates: heat is y below `_Z_Y`, μ above, and thermalizes about `Z_THERMAL`.
_Z_Y, _MU_PER_ENERGY = 5e4, 1.401


class ByData(NamedTuple):
    """The one-sided test of a spectrum's own amplitude in some data. Signals are in Jy/sr."""

    data: Measurement
    cl: float
    floor: bool

    @property
    def zero(self) -> Array:
        return 0 * self.data.nu

    def signal(self, solver: Solver, scenario: Scenario) -> tuple[Array, SolverResult | None]:
        return solver.spectrum(scenario, self.data)

    def beside(self, baseline: Array, cosmo: Cosmology) -> "ByData":
        """For what comes on top of a signal that is known to be there."""
        return self._replace(data=self.data.subtract(to_delta_n(self.data.nu, baseline), cosmo))

    def fit(self, signal: Array, cosmo: Cosmology) -> Fit | None:
        return self.data._fit(signal, cosmo.T_cmb)

    def room(self, signal: Array, cosmo: Cosmology, floor: bool = False) -> float:
        """The factor by which a signal could grow before it is excluded."""
        fit = self.fit(signal, cosmo)
        return math.inf if fit is None else fit.upper_limit(self.cl, floor=self.floor or floor)

    def seen(self, signal: Array, cosmo: Cosmology) -> Array:
        """A signal as a vector whose length says how well it is seen."""
        return self.data._projected(cosmo.T_cmb)[0](signal)


def warn_of_misfit(fit: Fit | None) -> None:
    if fit and fit.dof and chdtrc(fit.dof, fit.chi2) < _BAD_FIT:
        warn(
            "bad_fit",
            f"the best fit has χ² = {fit.chi2:.3g} for {fit.dof} degrees of freedom: the data hold "
            "something else, which biases the limit; use data.subtract or data.marginalise",
        )


def _distortion_energy(result: SolverResult) -> float:
    """Δρ/ρ over the blackbody that has as many photons."""
    start = math.log1p(result._start_shift)  # the gains are counted from a colder blackbody
    energy = result.delta_rho_over_rho + math.expm1(4 * start)
    number = result.delta_n_over_n + math.expm1(3 * start)
    return math.expm1(math.log1p(energy) - 4 / 3 * math.log1p(number))


def _heat(problem: Problem) -> tuple[float, float]:
    """The heat that escapes thermalization: before the y era, and in it."""
    if problem.lines or problem.fields or problem.conversions or problem.gas_heat:
        raise InputError(
            "this criterion is an integral of a given heating rate, which the model does not "
            "have; use 'mu', 'y' or 'delta_rho', which are those of the solved spectrum"
        )
    visible = late = 0.0
    for series in problem.heat:
        visible += float(
            (series.amounts * np.exp(-((series.z / Z_THERMAL) ** ALPHA_THERMAL))).sum()
        )
        late += series.integral(math.inf) - series.integral(time_of(_Z_Y))
    return visible - late, late


_OF_SPECTRUM: dict[str, Callable[[SolverResult], float]] = {
    "mu": lambda result: result.mu,
    "y": lambda result: result.y,
    "delta_rho": _distortion_energy,
}
_OF_HISTORY = {
    "mu_estimate": (_MU_PER_ENERGY, 0.0),
    "y_estimate": (0.0, 0.25),
    "visible_energy": (1.0, 1.0),
}
CRITERIA = (*_OF_SPECTRUM, *_OF_HISTORY)


class ByCriterion(NamedTuple):
    """Bounds on the sizes of some numbers. Signals are those numbers over their bounds."""

    bounds: Mapping[str, float] | Callable[[SolverResult], float]
    baseline: Array | float = 0.0

    @classmethod
    def checked(cls, criterion: Any) -> "ByCriterion":
        if callable(criterion):
            return cls(criterion)
        if not isinstance(criterion, Mapping) or not criterion:
            raise InputError(
                "criterion must be bounds such as {'mu': 9e-5, 'y': 1.5e-5}, or a function of a "
                f"result; got {criterion!r:.60}"
            )
        return cls(
            {
                checks.choice("criterion", name, CRITERIA): checks.number(
                    f"the bound on {name}", bound, positive=True
                )
                for name, bound in criterion.items()
            }
        )

    def __str__(self) -> str:
        if callable(self.bounds):
            return f"|{getattr(self.bounds, '__name__', 'criterion')}| < 1"
        return " and ".join(f"|{name}| < {bound:g}" for name, bound in self.bounds.items())

    @property
    def zero(self) -> Array:
        return np.zeros(1 if callable(self.bounds) else len(self.bounds))

    def signal(self, solver: Solver, scenario: Scenario) -> tuple[Array, SolverResult | None]:
        if callable(self.bounds):
            solved = solver.solved(scenario)
            return np.array([checks.number("criterion(result)", self.bounds(solved))]), solved
        values: dict[str, float] = {}
        result = None
        if of_spectrum := self.bounds.keys() & _OF_SPECTRUM:
            result = solver.solved(scenario)
            values |= {name: _OF_SPECTRUM[name](result) for name in of_spectrum}
        if of_history := self.bounds.keys() & _OF_HISTORY:
            heat = _heat(pose(scenario, solver.cosmo, solver.settings))
            values |= {name: float(np.dot(_OF_HISTORY[name], heat)) for name in of_history}
        return np.array([values[name] / bound for name, bound in self.bounds.items()]), result

    def beside(self, baseline: Array, cosmo: Cosmology) -> "ByCriterion":
        return self._replace(baseline=baseline)

    def fit(self, signal: Array, cosmo: Cosmology) -> None:
        return None

    def room(self, signal: Array, cosmo: Cosmology, floor: bool = False) -> float:
        if np.abs(self.baseline).max() >= 1:
            return 0.0
        taken = np.abs(signal) / (1 - np.sign(signal) * self.baseline)
        return 1 / most if (most := float(taken.max())) > 1e-300 else math.inf

    def seen(self, signal: Array, cosmo: Cosmology) -> Array:
        return signal


Judge: TypeAlias = ByData | ByCriterion
