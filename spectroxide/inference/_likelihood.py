"""The likelihood of one point by a solve or the table, and of many at once by templates."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._model import Model
from .._observation.measurement import Measurement
from .._util.checks import Array
from .._util.warn import collect, reissue
from ..api import run
from ..cosmology import Cosmology
from ..errors import InputError, SolverError, UnphysicalError
from ..greens import GreensTable, ProjectedTable
from ..injection import Scenario
from ..injection._options import Options
from ..injection._problem import Z_END, Problem, default_window, pose
from ..injection._terms import Heat
from ..physics.switches import PAPER
from ..shapes import g_bb
from ._tally import Verdict

SMALL = 1e-3  # the |Δρ/ρ| up to which a response counts as linear without a check
# M vanishes at one of these and Y at the other, so Δn/G_bb at one is at least about Δρ/4ρ.
_GAUGES = np.array([2.19, 3.83])
_GAUGE_LIMITS = SMALL / 4 * g_bb(_GAUGES)
_Z_COUPLED = 2e4  # after this, taking heat out can chill the electrons, which is not linear


@lru_cache(maxsize=8)
def _projection(cosmo: Cosmology, x: bytes) -> ProjectedTable:
    """Kept by the process and not by the likelihood, which so stays small to send."""
    return GreensTable.cached(cosmo).project(np.append(np.frombuffer(x), _GAUGES))


def suits_table(scenario: Scenario, cosmo: Cosmology) -> bool:
    """Whether this is heat alone, with no event after the table's end."""
    is_heat = all(isinstance(term, Heat) for term in scenario.source_terms(cosmo, PAPER))
    return is_heat and default_window(scenario, cosmo, PAPER)[1] == Z_END


def extracts_heat(problem: Problem, after: float = math.inf) -> bool:
    """Whether the heating rate is negative anywhere below the redshift `after`."""
    return any((heat.values[heat.z < after] < 0).any() for heat in problem.heat)


@dataclass(frozen=True, eq=False)
class Likelihood:
    """Called with one point, gives its `Verdict`. It has no state, so any worker gives the same.

    With `projected`, the heat table on the data's channels serves the points that it suits. With
    `strict`, those are only the points where it agrees with the PDE. `solve` takes the others.
    A model that is `signed` can take heat out, and each of its points is checked for that too.
    """

    model: Model
    data: Measurement
    options: Options
    projected: bool = False
    strict: bool = False
    signed: bool = False

    def __setstate__(self, state: dict[str, Any]) -> None:
        if isinstance(options := state["options"], dict):  # as the first release pickled them
            state = state | {"options": Options(**options, physics=PAPER)}
        vars(self).update(state)

    def _from_table(self, scenario: Scenario, cosmo: Cosmology) -> Array | None:
        if not suits_table(scenario, cosmo):
            return None
        if self.signed and extracts_heat(pose(scenario, cosmo, Options(cooling=False)), _Z_COUPLED):
            return None
        delta_n = _projection(cosmo, self.data.x(cosmo).tobytes())(scenario)
        if self.strict and (np.abs(delta_n[-_GAUGES.size :]) > _GAUGE_LIMITS).any():
            return None
        return delta_n[: -_GAUGES.size]

    def intensity(self, scenario: Scenario) -> Array:
        """A solve's spectrum at the channels in Jy/sr, in the model's fixed cosmology."""
        result = run(scenario, self.model.cosmo, self.options)
        return self.data._observe("model", result, None)[0]

    def spectrum(self, point: list[float]) -> tuple[Array, float]:
        """The intensity at the channels in Jy/sr, and the temperature; or the point's fault."""
        source, cosmo = self.model(point)
        spectrum: Any = None if self.model.has_scenario else source
        if self.projected:
            with collect() as warnings:
                spectrum = self._from_table(source, cosmo)
            for warning in warnings if spectrum is not None else ():
                reissue(warning)
        if spectrum is None:
            spectrum = run(source, cosmo, self.options)
        return self.data._observe("model", spectrum, cosmo)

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

    def __call__(self, points: Array) -> Array:
        # Not a matrix product, whose rounding would depend on the size of the batch.
        misfit = self.data - (points[:, :, None] ** self.power * self.templates).sum(axis=1)
        return -0.5 * (misfit * misfit).sum(axis=1)
