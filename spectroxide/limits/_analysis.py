"""The object that holds one limit."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from .._observation.fit import Fit
from .._observation.measurement import Measurement
from .._util import checks
from .._util.checks import Array
from ..cosmology import Cosmology
from ..errors import InputError
from ..physics.switches import PAPER, Physics

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_DELTA_TAU = 0.015  # twice Planck's error on the optical depth


class Spectrum(NamedTuple):
    """What a limit is drawn from: the data, and Δn at their channels for the limit itself."""

    data: Measurement
    delta_n: Array | None
    cosmo: Cosmology | None


@dataclass(frozen=True, eq=False, repr=False)
class Limit:
    """An upper limit on the amplitude of a scenario, or on another of its parameters.

    Attributes
    ----------
    parameter, unit
        What is constrained. For a sum of scenarios it is ``"scale"``, a factor on the whole.
    upper_limit
        The limit at the level `cl`; NaN if there is a `flag`. If the scenario came with a negative
        amplitude, it is the most negative value that is allowed.
    flag, reason
        Empty if the limit holds. Otherwise a word for why there is none, and a sentence:
        ``"band"`` if larger values are allowed again (see `excluded`), ``"nonlinear"``,
        ``"unconstrained"``, ``"negative"``, ``"excluded"`` if all values are, ``"failed"`` if the
        solver did, and in a scan also ``"unphysical"`` and ``"interrupted"``.
    fit, power
        The linear fit of ``parameter ** power``, from which other statistics follow. None for a
        criterion, and for a parameter that the signal is not proportional to.
    delta_rho_over_rho
        The size of the energy that is injected at the limit.
    nonlinearity
        How far the full solution at the linear fit's limit lies from the scaled template, relative
        to it, as the data see them. Where that moves the limit by over 1 %, `upper_limit` is that
        of the full solution, and no longer follows from `fit`.
    delta_tau
        The optical depth that the injection adds below z = 600, at the limit; NaN unless the gas
        is evolved. Above 0.015, the anisotropies constrain the model more strongly.
    physics
        The `Physics` of the solves.
    criterion
        The criterion in words, if one took the place of the data. `cl` is then NaN.

    Examples
    --------
    >>> from spectroxide import limit
    >>> found = limit("single_burst", z_h=1e4, criterion={"y_estimate": 1.5e-5})
    >>> print(found)
    delta_rho < 6e-05 (|y_estimate| < 1.5e-05)
    >>> found.excludes(1e-4)
    True
    """

    parameter: str
    unit: str
    power: int
    cl: float
    floor: bool
    upper_limit: float = math.nan
    flag: str = ""
    reason: str = ""
    fit: Fit | None = None
    delta_rho_over_rho: float = math.nan
    nonlinearity: float = math.nan
    _spectrum: Spectrum | None = None
    delta_tau: float = math.nan
    physics: Physics = PAPER
    criterion: str = ""
    _bands: tuple[tuple[float, float], ...] = ()
    _derived: tuple[tuple[str, float], ...] = ()
    _symbol: str = ""
    _sign: int = 1

    @property
    def excluded(self) -> tuple[tuple[float, float], ...]:
        """The intervals (low, high) of the parameter that are excluded, on its side of zero."""
        if self.flag:
            return self._bands
        return ((self.upper_limit, math.inf) if self._sign > 0 else (-math.inf, self.upper_limit),)

    def excludes(self, value: float) -> bool:
        """Whether a value of the parameter is in one of the `excluded` intervals."""
        value = checks.number(self.parameter, value, self.unit)
        return any(low <= value <= high for low, high in self.excluded)

    @property
    def derived(self) -> dict[str, float]:
        """The limit in the model's other measures, such as β′ for black holes."""
        return dict(self._derived)

    def __float__(self) -> float:
        return self.upper_limit

    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Axes":
        """Draw the data, and the spectrum at the limit if there is one. Return the axes."""
        if self._spectrum is None:
            raise InputError(f"there is nothing to draw: {self.reason or 'it holds no data'}")
        data, delta_n, cosmo = self._spectrum
        return data.plot(delta_n, ax, cosmo=cosmo, **{"label": self._headline} | style)

    @property
    def _basis(self) -> str:
        return self.criterion or f"{100 * self.cl:g} % CL"

    @property
    def _headline(self) -> str:
        if self.flag:
            kind = "upper limit" if self.flag == "band" else "limit"
            return f"no {kind} on {self.parameter}: {self.reason}"
        value = f"{self.upper_limit:.3g} {self.unit}".strip()
        return f"{self.parameter} {'<' if self._sign > 0 else '>'} {value} ({self._basis})"

    def __str__(self) -> str:
        words = [self._headline, *(f"{name} = {value:.3g}" for name, value in self._derived)]
        if self.delta_tau >= 1e-5:
            words.append(f"extra optical depth {self.delta_tau:.2g}")
        if self.delta_tau > MAX_DELTA_TAU:
            words[-1] += ", so the anisotropies constrain it more strongly"
        return "; ".join(words)

    def __repr__(self) -> str:
        return f"Limit({self})"
