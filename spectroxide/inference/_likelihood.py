"""The likelihood of one point by the response or a solve, and of many at once by templates."""

import math
from contextlib import suppress
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._model import Model
from .._observation.measurement import Measurement
from .._observation.signals import to_jansky
from .._observation.template import Solver
from .._util.checks import Array
from .._util.lazy import lazy
from .._util.warn import collect
from ..api import run
from ..cosmology import Cosmology
from ..errors import InputError, SolverError, UnphysicalError
from ..injection import Scenario
from ..injection._checked import terms_of
from ..injection._options import Options
from ..injection._problem import physics_for
from ..injection._terms import Heat
from ..physics.switches import PAPER
from ._tally import Verdict


def is_heat(scenario: Scenario, cosmo: Cosmology, options: Options) -> bool:
    """Whether this is heat alone, for which the response is most accurate."""
    physics = physics_for(scenario, options)
    terms = [term for part in scenario._parts() for term in terms_of(part, cosmo, physics)]
    return all(isinstance(term, Heat) for term in terms)


@dataclass(frozen=True, eq=False)
class Likelihood:
    """Called with one point, gives its `Verdict`. It has no state, so any worker gives the same.

    The response serves the sources that are `fast`, ``"all"`` or only ``"heat"``, at the points
    where it is accurate. `solve` takes the others. Each process keeps its own response, so this
    stays small to send.
    """

    model: Model
    data: Measurement
    options: Options
    fast: str = ""

    def __getstate__(self) -> dict[str, Any]:
        return {item.name: getattr(self, item.name) for item in fields(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if isinstance(options := state["options"], dict):  # as the first release pickled it
            state |= {
                "options": Options(**options, physics=PAPER),
                "fast": "heat" * state["projected"],
            }
        vars(self).update(state)

    @lazy
    def for_response(self) -> Options:
        return self.options.replace(method="pde", rtol=None)

    def answered(self, source: Any, cosmo: Cosmology) -> tuple[Any, Array] | None:
        """The response and its Δn at the channels, if it serves this source."""
        if not self.fast or (self.fast == "heat" and not is_heat(source, cosmo, self.options)):
            return None
        return Solver(cosmo, self.for_response, by_response=True)._answered(source, self.data)

    def solved(self, scenario: Scenario, cosmo: Cosmology) -> Array:
        """A solve's spectrum at the channels in Jy/sr."""
        return self.data._observe("model", run(scenario, cosmo, self.options), cosmo)[0]

    def delta_tau(self, point: list[float]) -> float:
        """The optical depth that a point adds below z = 600; zero if the gas is not evolved."""
        if not (self.model.has_scenario and self.options.physics.gas):
            return 0.0
        with collect(), suppress(InputError, SolverError):  # its verdict tells of those
            gas = run(*self.model(point), self.options).gas
            return 0.0 if gas is None else gas.delta_tau
        return 0.0

    def spectrum(self, point: list[float]) -> tuple[Array, float]:
        """The intensity at the channels in Jy/sr, and the temperature; or the point's fault."""
        source, cosmo = self.model(point)
        if not self.model.has_scenario:
            return self.data._observe("model", source, cosmo)
        found = self.answered(source, cosmo)
        intensity = to_jansky(self.data.nu, found[1]) if found else self.solved(source, cosmo)
        return intensity, cosmo.T_cmb

    def __call__(self, point: list[float]) -> Verdict:
        try:
            with collect() as warnings:
                spectrum = self.spectrum(point)
        except UnphysicalError as error:
            return Verdict(-math.inf, "unphysical", str(error))
        except (SolverError, InputError) as error:
            # The model was accepted at other points, so this is the point's fault: a NaN, say.
            return Verdict(-math.inf, "failed", str(error))
        # Data that cannot judge a spectrum raise: that does not make it impossible.
        return Verdict(-self.data._chi2(*spectrum) / 2, warnings=tuple(warnings))


class Linear(NamedTuple):
    """χ² = |data − point^power · templates|², after the data's projection, from low to high."""

    data: Array
    templates: Array  # (parameters, channels)
    power: int = 1
    low: float = -math.inf
    high: float = math.inf

    def covers(self, points: Array) -> NDArray[np.bool_]:
        return (points.min(axis=1) >= self.low) & (points.max(axis=1) <= self.high)

    def _misfit(self, points: Array) -> Array:
        # Not a matrix product, whose rounding would depend on the size of the batch.
        return self.data - (points[:, :, None] ** self.power * self.templates).sum(axis=1)

    def __call__(self, points: Array) -> Array:
        misfit = self._misfit(points)
        return -0.5 * (misfit * misfit).sum(axis=1)

    def gradient(self, points: Array) -> Array:
        return self._misfit(points) @ self.templates.T * self.power * points ** (self.power - 1)
