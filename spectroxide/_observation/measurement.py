"""A measured or mock spectrum, and its likelihood."""

import copy
import math
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .._util import checks
from .._util.checks import Array
from .._util.units import ghz_per_x
from .._util.warn import warn
from ..cosmology import Cosmology
from ..cosmology._parameters import resolve
from ..errors import InputError
from ..shapes import g_bb
from .bounds import BoundedFit, Profile, slack_removed
from .fit import Fit
from .foregrounds import Foregrounds, as_foregrounds
from .likelihood import Blocks, Noise, Projection, channels, per_channel
from .origin import INSTRUMENT, SPECTRUM, Origin, blackbody
from .signals import observe, to_jansky

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_Self = TypeVar("_Self", bound="Measurement")
_INVISIBLE = 1e-11  # a template of which less than this share survives the projection is rounding
_FAINTEST = 1e-12  # Jy/sr; residuals that are all below it are in SI or cgs units
TEMPERATURE = "the temperature"


class Measurement:
    """A spectrum with Gaussian errors. Its temperature and foregrounds are always marginalised.

    Wherever a method takes a spectrum (``model``, ``template`` or ``signal``), it may be:

    - a `SolverResult`, or a scenario, which is solved with ``cooling=False``;
    - ``"mu"``, ``"y"`` or ``"y_relativistic"``, or amplitudes such as ``{"mu": 2e-8, "y": 2e-6}``.
      That of ``"y_relativistic"`` is y kT_e in keV;
    - a function of x that gives Δn, or an object with such a method ``at``;
    - Δn at ``x(cosmo)``;
    - a list of those, which are added up.

    Data add: ``firas + radio`` has the channels of both, and one temperature. Each part keeps its
    own errors and foregrounds.

    Parameters
    ----------
    nu
        The channels' frequencies in GHz.
    residual
        The intensity less that of a blackbody near the sky's temperature, in Jy/sr.
    sigma
        The error in Jy/sr, for each channel or for all.
    correlation
        The errors' correlation matrix, or its first row if it depends only on the lag. At most
        4096 channels can be correlated.
    foregrounds
        One of these, or a list of them in which a later entry for a name replaces an earlier one:

        - a template with a free amplitude: ``"dust"`` for ν²B(ν, 9 K), a function of ν in GHz, or
          values at `nu`;
        - a component of Abitbol et al. (2017), which `residual` then includes: ``"thermal_dust"``,
          ``"cib"``, ``"synchrotron"``, ``"free_free"``, ``"spinning_dust"`` or ``"co"``.
          ``"full"`` is all six, and ``"abitbol"`` or True the first four. Synchrotron's amplitude
          and index have priors of 10 %;
        - components with their priors, as fractions of the values: ``{"co": 0.3}`` for an
          amplitude, ``{"synchrotron": 0.01}`` for its two, ``{"cib": {"index": 0.1}}`` by name.
          None is a flat prior, and zero fixes the parameter;
        - a `Foreground` of your own.
    temperature
        That of the blackbody, in K. It defines x = hν/kT for spectra that come with no cosmology.

    Examples
    --------
    >>> from spectroxide.forecast import Measurement
    >>> data = Measurement([60, 120, 240, 480], residual=[3, -2, 1, 4], sigma=5)
    >>> data.dof, data.chi2() < data.chi2({"mu": 1e-6})
    (3, True)
    """

    floored = False
    """Whether limits from these data always move a negative best fit to zero first."""

    def __init__(
        self,
        nu: ArrayLike,
        residual: ArrayLike,
        sigma: ArrayLike,
        *,
        correlation: ArrayLike | None = None,
        foregrounds: Any = None,
        temperature: float = Cosmology.T_cmb,
    ) -> None:
        self._temperature = checks.number("temperature", temperature, "K", 1, 10)
        self._nu = channels(nu)
        size = self._nu.size
        self._residual = per_channel("residual", residual, size)
        self._noise: Noise | Blocks = Noise.checked("sigma", sigma, size, correlation)
        self._foregrounds = as_foregrounds(foregrounds, self._nu)
        self._others = Foregrounds.total(size)  # free terms that a choice of foregrounds keeps
        self._unexplained = np.zeros(size)  # where it is not zero, the channel is an upper bound
        self._origin = Origin.of(size, SPECTRUM, self._temperature)
        self._last: tuple[float, Projection, Array] | None = None
        self._check_freedom()
        if 0 < np.abs(self._residual).max() < _FAINTEST < self.sigma.min():
            warn("suspect_unit", "residual is far below sigma everywhere: are both in Jy/sr?")
        sky = blackbody(self._nu, self._temperature)
        if np.mean(np.abs(self._residual - sky) < 0.01 * sky) > 0.25:
            warn("suspect_unit", "residual is the CMB's whole intensity: subtract the blackbody")

    def _check_freedom(self) -> None:
        if self.dof < 1:
            raise InputError(
                f"nu has {self.nu.size} channels, and the temperature and foregrounds use up all "
                f"of them: they cannot tell apart {', '.join(self._terms(self._temperature).names)}"
            )

    @property
    def nu(self) -> Array:
        """The channels' frequencies in GHz."""
        return self._nu

    @property
    def residual(self) -> Array:
        """The measured intensity less the reference blackbody, in Jy/sr."""
        return self._residual

    @property
    def sigma(self) -> Array:
        """Each channel's error in Jy/sr."""
        return self._noise.sigma

    @property
    def covariance(self) -> Array:
        """The channels' covariance in (Jy/sr)²."""
        return np.outer(self.sigma, self.sigma) * self._noise.matrix

    @property
    def dof(self) -> int:
        """The degrees of freedom of `chi2`: the channels less the terms that are free."""
        return self._projected(self._temperature)[0].dof

    @property
    def is_gaussian(self) -> bool:
        """False if some channels are upper bounds, which cost χ² only when a model exceeds them."""
        return not self._unexplained.any()

    def x(self, cosmo: Cosmology | None = None) -> Array:
        """The channels' hν/kT, at the T_cmb of `cosmo` or else at the reference temperature."""
        return self.nu / ghz_per_x(self._temperature if cosmo is None else resolve(cosmo).T_cmb)

    def _observe(self, name: str, model: Any, cosmo: Cosmology | None) -> tuple[Array, float]:
        return observe(name, model, self.nu, cosmo, self._temperature)

    def _terms(self, temperature: float) -> Foregrounds:
        """All that is marginalised. Upper bounds alone cannot tell the temperature, and hold it."""
        terms = [self._foregrounds, self._others]
        if not self._unexplained.all():
            shift = to_jansky(self.nu, g_bb(self.nu / ghz_per_x(temperature)))
            terms.append(Foregrounds.free(shift, TEMPERATURE))
        return Foregrounds.total(self.nu.size, terms)

    @property
    def _mean(self) -> Array:
        return self._foregrounds.mean + self._others.mean

    def _projected(self, temperature: float) -> tuple[Projection, Array]:
        """The projection with G_bb at this temperature, and the data after it."""
        last = self._last
        if last is None or last[0] != temperature:
            terms = self._terms(temperature)
            project = Projection(self._noise, terms.templates, terms.priors)
            last = self._last = temperature, project, project(self.residual - terms.mean)
        return last[1:]

    def _slack(self) -> Array:
        """For each upper bound, the spectrum that is one error high in that channel alone."""
        bounds = np.flatnonzero(self._unexplained)
        return self.sigma * (bounds[:, None] == np.arange(self.nu.size))

    def _misfit(self, intensity: Array, temperature: float) -> Array:
        project, data = self._projected(temperature)
        misfit = data - project(intensity)
        return misfit if self.is_gaussian else slack_removed(misfit, project(self._slack()))

    def _chi2(self, intensity: Array, temperature: float) -> float:
        misfit = self._misfit(intensity, temperature)
        return float(misfit @ misfit)

    def chi2(self, model: Any = None, cosmo: Cosmology | None = None) -> float:
        """χ² of a spectrum, or of none, at the temperature and foregrounds that fit best."""
        return self._chi2(*self._observe("model", model, cosmo))

    def fit(self, template: Any, cosmo: Cosmology | None = None) -> Fit:
        """Fit the factor on a spectrum, such as ``"mu"`` or ``"y"``."""
        fit = self._fit(*self._observe("template", template, cosmo))
        if fit is None:
            raise InputError(
                "template is zero at every channel, or cannot be told from a change of "
                "temperature and foregrounds"
            )
        return fit

    def _fit(self, intensity: Array, temperature: float) -> Fit | None:
        """The fit of a template in Jy/sr, or None if the data cannot see it."""
        project, data = self._projected(temperature)
        scale = float(np.abs(intensity / self.sigma).max())  # its square could underflow
        shape = project(intensity / (scale or 1))
        norm = math.sqrt(shape @ shape)
        if norm < _INVISIBLE:
            return None
        if not self.is_gaussian:
            measured = project(intensity / scale * (self._unexplained == 0))
            profile = Profile(data, shape / norm, measured / norm, project(self._slack()))
            return BoundedFit(profile, 1 / norm / scale, project.dof - 1)
        best = float(shape @ data) / norm**2
        misfit = data - best * shape
        return Fit(best / scale, 1 / norm / scale, float(misfit @ misfit), project.dof - 1)

    def _holding(self: _Self, residual: Array) -> _Self:
        """A copy with other residuals, for which the projection still holds."""
        other = copy.copy(self)
        other._residual = per_channel("residual", residual, self.nu.size)
        if self._last:
            temperature, project, _ = self._last
            other._last = temperature, project, project(other.residual - self._mean)
        return other

    def _freeing(self: _Self, terms: list[Foregrounds]) -> _Self:
        other = copy.copy(self)  # which drops the projection
        other._others = Foregrounds.total(self.nu.size, [self._others, *terms])
        return other

    def _without_bounds(self: _Self) -> _Self:
        """The Gaussian part, for a forecast: a bound that is not reached has no curvature."""
        if self.is_gaussian:
            return self
        warn("slack_bounds", "upper bounds add nothing to a forecast's errors, and are left out")
        other = self._freeing([Foregrounds.free(row, "the radio excess") for row in self._slack()])
        other._unexplained = np.zeros(self.nu.size)
        return other

    def _choosing(self: _Self, foregrounds: Any) -> _Self:
        """A copy whose foregrounds are these, on the channels that `Origin.uncleaned` names."""
        channels = self._origin.uncleaned
        shapes = {name: shape[channels] for name, shape in self._origin.shapes.items()}
        chosen = as_foregrounds(foregrounds, self.nu[channels], shapes).spread(channels)
        other = copy.copy(self)
        kept = self._foregrounds.without(channels)
        other._foregrounds = Foregrounds.total(self.nu.size, [kept, chosen])
        if self._origin.kinds.max() == INSTRUMENT:  # a mock that holds none is given them
            empty = self._foregrounds.mean == 0
            other._residual = per_channel(
                "residual", self.residual + empty * chosen.mean, empty.size
            )
        other._check_freedom()
        return other

    def marginalise(self: _Self, *templates: Any, cosmo: Cosmology | None = None) -> _Self:
        """A copy in which these spectra have free amplitudes too, such as the late-time ``"y"``."""
        terms = []
        for template in templates:
            name = f"the marginalised {template if isinstance(template, str) else 'spectrum'}"
            terms.append(Foregrounds.free(self._observe("template", template, cosmo)[0], name))
        return self._freeing(terms)

    def subtract(self: _Self, signal: Any, cosmo: Cosmology | None = None) -> _Self:
        """A copy without a spectrum that is known to be there, such as that of ΛCDM."""
        known = self._observe("signal", signal, cosmo)[0]
        return self._holding(self.residual - known)

    def mock(
        self: _Self,
        signal: Any = None,
        seed: int | np.random.Generator | None = None,
        *,
        noise: bool = True,
        cosmo: Cosmology | None = None,
    ) -> _Self:
        """Simulated data with these channels, errors and foregrounds, that hold `signal`.

        The same `seed` gives the same noise. ``noise=False`` adds none, so that a limit from the
        mock is the median of those to expect.
        """
        sky, temperature = self._observe("signal", signal, cosmo)
        sky += self._mean + self._unexplained
        self._projected(temperature)  # once, for all the mocks that follow
        if checks.flag("noise", noise):
            if not (seed is None or isinstance(seed, np.random.Generator)):
                seed = checks.integer("seed", seed, low=0)
            sky += self._scatter(np.random.default_rng(seed), temperature)
        elif seed is not None:
            raise InputError("seed has no use with noise=False")
        other = self._holding(sky)
        other._temperature, other._origin = temperature, self._origin.simulated()
        return other

    def _scatter(self, rng: np.random.Generator, temperature: float) -> Array:
        """The noise. What is known of a foreground is measured too, and scatters by its prior."""
        _, templates, priors, _ = self._foregrounds
        noise, known = self._noise.colour(rng.standard_normal(self.nu.size)), np.isfinite(priors)
        return noise + rng.normal(0, priors[known]) @ templates[known]

    def __add__(self, other: Any) -> "Measurement":
        if not isinstance(other, Measurement):
            return NotImplemented
        # The part that knows the temperature better lends its own to the sum.
        better = max(self, other, key=lambda part: part._temperature_weight())
        total = Measurement.__new__(Measurement)
        total._origin = self._origin.joined(other._origin, better._origin)
        total._temperature, total._last = better._temperature, None
        total._nu = channels(np.concatenate([self.nu, other.nu]))
        total._noise, size = Blocks(self._noise, other._noise), total.nu.size
        rebased = [p.residual + p._origin.offset(p.nu, total._origin) for p in (self, other)]
        total._residual = per_channel("residual", np.concatenate(rebased), size)
        total._unexplained = np.concatenate([self._unexplained, other._unexplained])
        first = np.arange(size) < self.nu.size
        total._foregrounds, total._others = (
            Foregrounds.total(size, [mine.spread(first), theirs.spread(~first)])
            for mine, theirs in [
                (self._foregrounds, other._foregrounds),
                (self._others, other._others),
            ]
        )
        return total

    def __radd__(self, other: Any) -> "Measurement":
        return self if isinstance(other, int) and other == 0 else NotImplemented  # for `sum`

    def _temperature_weight(self) -> float:
        return float(np.linalg.norm(blackbody(self.nu, self._temperature) / self.sigma))

    def plot(
        self,
        model: Any = None,
        ax: "Axes | None" = None,
        *,
        cosmo: Cosmology | None = None,
        **style: Any,
    ) -> "Axes":
        """Draw the data and a model, each less the temperature and foregrounds that fit it."""
        from .._plot.measurement import draw_measurement

        intensity, temperature = self._observe("model", model, cosmo)
        visible = self._projected(temperature)[0].visible
        curve = None if model is None else visible(intensity)
        points = visible(self.residual - self._mean)
        return draw_measurement(self.nu, points, self._error_bars(temperature), curve, ax, **style)

    def _error_bars(self, temperature: float) -> Array:
        return self.sigma

    def __repr__(self) -> str:
        return (
            f"{type(self).__name__}({self.nu.size} channels from {self.nu.min():.4g} to "
            f"{self.nu.max():.4g} GHz, chi2={self.chi2():.2f}, dof={self.dof})"
        )

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_last": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if "_origin" not in state:  # the first release had no sums, bounds or names of terms
            size, names = self.nu.size, ("a foreground",) * self._foregrounds.priors.size
            self._foregrounds = self._foregrounds._replace(names=names)
            self._others, self._unexplained = Foregrounds.total(size), np.zeros(size)
            self._origin = Origin.of(size, SPECTRUM, self._temperature)
