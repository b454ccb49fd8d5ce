"""A measured or mock spectrum, and its likelihood."""

import copy
import math
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .._util import checks
from .._util.checks import Array
from .._util.units import ghz_per_x
from ..cosmology import Cosmology
from ..cosmology._parameters import resolve
from ..errors import InputError
from ..shapes import g_bb
from .fit import Fit
from .foregrounds import Foregrounds, as_foregrounds
from .likelihood import Noise, Projection, channels, per_channel
from .signals import observe, to_jansky

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_Self = TypeVar("_Self", bound="Measurement")
_INVISIBLE = 1e-11  # a template of which less than this share survives the projection is rounding


class Measurement:
    """A spectrum with Gaussian errors. Its temperature and foregrounds are always marginalised.

    Wherever a method takes a spectrum (``model``, ``template`` or ``signal``), it may be:

    - a `SolverResult`, or a scenario, which is solved with ``cooling=False``;
    - ``"mu"`` or ``"y"``, or amplitudes such as ``{"mu": 2e-8, "y": 2e-6}``;
    - a function of x that gives Δn, or an object with such a method ``at``;
    - Δn at ``x(cosmo)``;
    - a list of those, which are added up.

    Parameters
    ----------
    nu
        The channels' frequencies in GHz.
    residual
        The intensity less that of a blackbody near the sky's temperature, in Jy/sr.
    sigma
        The error in Jy/sr, for each channel or for all.
    correlation
        The errors' correlation matrix, or its first row if it depends only on the lag.
    foregrounds
        Terms with a free amplitude: ``"dust"`` for ν²B(ν, 9 K), a function of ν in GHz, values at
        `nu`, or a list of them. ``"abitbol"`` or True is the sky of Abitbol et al. (2017), which
        `residual` then includes.
    temperature
        That of the blackbody, in K. It defines x = hν/kT for spectra that come with no cosmology.
    """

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
        self._noise = Noise.checked(per_channel("sigma", sigma, size, positive=True), correlation)
        self._foregrounds = as_foregrounds(foregrounds, self._nu)
        self._last: tuple[float, Projection, Array] | None = None
        if self.dof < 1:
            raise InputError(
                f"nu has {size} channels, and the temperature and foregrounds use up all of them"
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

    def x(self, cosmo: Cosmology | None = None) -> Array:
        """The channels' hν/kT, at the T_cmb of `cosmo` or else at the reference temperature."""
        return self.nu / ghz_per_x(self._temperature if cosmo is None else resolve(cosmo).T_cmb)

    def _observe(self, name: str, model: Any, cosmo: Cosmology | None) -> tuple[Array, float]:
        return observe(name, model, self.nu, cosmo, self._temperature)

    def _projected(self, temperature: float) -> tuple[Projection, Array]:
        """The projection with G_bb at this temperature, and the data after it."""
        last = self._last
        if last is None or last[0] != temperature:
            shift = to_jansky(self.nu, g_bb(self.nu / ghz_per_x(temperature)))
            mean, templates, priors = self._foregrounds.joined(Foregrounds.free(shift))
            project = Projection(self._noise, templates, priors)
            last = self._last = temperature, project, project(self.residual - mean)
        return last[1:]

    def chi2(self, model: Any = None, cosmo: Cosmology | None = None) -> float:
        """χ² of a spectrum, or of none, at the temperature and foregrounds that fit best."""
        intensity, temperature = self._observe("model", model, cosmo)
        project, data = self._projected(temperature)
        misfit = data - project(intensity)
        return float(misfit @ misfit)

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
        best = float(shape @ data) / norm**2
        misfit = data - best * shape
        return Fit(best / scale, 1 / norm / scale, float(misfit @ misfit), project.dof - 1)

    def _with(self: _Self, residual: Array, foregrounds: Foregrounds) -> _Self:
        other = copy.copy(self)
        other._residual = per_channel("residual", residual, self.nu.size)
        other._foregrounds, other._last = foregrounds, None
        if self._last and foregrounds is self._foregrounds:  # the projection still holds
            temperature, project, _ = self._last
            other._last = temperature, project, project(other.residual - foregrounds.mean)
        return other

    def marginalise(self: _Self, *templates: Any, cosmo: Cosmology | None = None) -> _Self:
        """A copy in which these spectra have free amplitudes too, such as the late-time ``"y"``."""
        free = self._foregrounds
        for template in templates:
            free = free.joined(Foregrounds.free(self._observe("template", template, cosmo)[0]))
        return self._with(self.residual, free)

    def subtract(self: _Self, signal: Any, cosmo: Cosmology | None = None) -> _Self:
        """A copy without a spectrum that is known to be there, such as that of ΛCDM."""
        known = self._observe("signal", signal, cosmo)[0]
        return self._with(self.residual - known, self._foregrounds)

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
        mean, templates, priors = self._foregrounds
        sky, temperature = self._observe("signal", signal, cosmo)
        sky += mean
        self._projected(temperature)  # once, for all the mocks that follow
        if checks.flag("noise", noise):
            if not (seed is None or isinstance(seed, np.random.Generator)):
                seed = checks.integer("seed", seed, low=0)
            rng, known = np.random.default_rng(seed), np.isfinite(priors)
            # What is known of a foreground is a measurement too, and scatters by its prior.
            sky += self._noise.draw(rng) + rng.normal(0, priors[known]) @ templates[known]
        elif seed is not None:
            raise InputError("seed has no use with noise=False")
        other = self._with(sky, self._foregrounds)
        other._temperature = temperature
        return other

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
        points = visible(self.residual - self._foregrounds.mean)
        return draw_measurement(self.nu, points, self.sigma, curve, ax, **style)

    def __repr__(self) -> str:
        return (
            f"{type(self).__name__}({self.nu.size} channels from {self.nu.min():.4g} to "
            f"{self.nu.max():.4g} GHz, chi2={self.chi2():.2f}, dof={self.dof})"
        )

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_last": None}
