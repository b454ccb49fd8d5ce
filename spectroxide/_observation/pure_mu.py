"""A measurement of μ alone, which can test only spectra that have the shape of μ."""

import copy
from dataclasses import astuple
from typing import Any, NoReturn

import numpy as np

from .._util.checks import Array
from .._util.units import ghz_per_x
from ..cosmology import Cosmology
from ..errors import InputError
from ..shapes import mu_shape
from .fit import Fit
from .likelihood import Projection
from .measurement import Measurement
from .signals import to_jansky

_IMPURE = 0.03  # the share of a spectrum that may differ from μ; heat from z = 2e5 has 0.01
_UNSEEN = 0.01  # in units of the noise: so small a spectrum adds nothing to χ², whatever its shape


class _OntoMu(Projection):
    """Maps a spectrum to its μ, in units of the error. The channels' own noise weighs the fit."""

    def __init__(self, data: Measurement, temperature: float, sigma: float) -> None:
        terms = data._terms(temperature)
        super().__init__(data._noise, terms.templates, terms.priors)
        self.per_mu = to_jansky(data.nu, mu_shape(data.nu / ghz_per_x(temperature)))
        self._shape = super().__call__(self.per_mu)
        weights = data._noise.weigh(self._shape[: data.nu.size])  # the rest belongs to the priors
        self._weights = weights / (self._shape @ self._shape * sigma)
        self.dof = 1

    def unchecked(self, intensity: Array) -> Array:
        return (intensity @ self._weights)[..., None]

    def check(self, intensity: Array, unseen: float = 0.0) -> None:
        seen = super().__call__(intensity)
        rest = seen - (seen @ self._shape / (self._shape @ self._shape))[..., None] * self._shape
        other, whole = np.linalg.norm(rest, axis=-1), np.linalg.norm(seen, axis=-1)
        if np.any(other > np.maximum(_IMPURE * whole, unseen)):
            raise InputError(
                f"these data hold only μ, and this spectrum is not pure μ: "
                f"{np.max(other) / np.max(whole):.0%} of it has another shape, where {_IMPURE:.0%} "
                "is allowed, as for heat from z ≥ 2e5; use FIRASData"
            )

    def __call__(self, intensity: Array) -> Array:
        self.check(intensity)
        return self.unchecked(intensity)

    def visible(self, intensity: Array) -> Array:
        return self._noise.colour(super().__call__(intensity))


class _FlooredFit(Fit):
    """Â + 1.645σ would turn a downward fluctuation into a limit far below the sensitivity."""

    def upper_limit(self, cl: float = 0.95, *, floor: bool = True) -> float:
        return super().upper_limit(cl, floor=True)


class MuMeasurement(Measurement):
    """A Gaussian in μ. Its channels are those of the data that it came from, and hold that μ."""

    floored = True

    def __init__(self, source: Measurement, mu: float, sigma: float) -> None:
        vars(self).update(vars(source.mock({"mu": mu}, noise=False)), _last=None)
        self._sigma_mu = sigma

    def _projected(self, temperature: float) -> tuple[_OntoMu, Array]:
        last: Any = self._last
        if last is None or last[0] != temperature:
            project = _OntoMu(self, temperature, self._sigma_mu)
            # The measured μ is the same number whatever temperature a model has.
            own = _OntoMu(self, self._temperature, self._sigma_mu)
            last = self._last = temperature, project, own.unchecked(self.residual)
        return last[1:]

    def _misfit(self, intensity: Array, temperature: float) -> Array:
        project, data = self._projected(temperature)
        project.check(intensity, _UNSEEN)
        return data - project.unchecked(intensity)

    def _fit(self, intensity: Array, temperature: float) -> Fit | None:
        fit = super()._fit(intensity, temperature)
        return fit and _FlooredFit(*astuple(fit))

    def _scatter(self, rng: np.random.Generator, temperature: float) -> Array:
        return rng.normal(0, self._sigma_mu) * self._projected(temperature)[0].per_mu

    def _observe(self, name: str, model: Any, cosmo: Cosmology | None) -> tuple[Array, float]:
        intensity, temperature = super()._observe(name, model, cosmo)
        if name == "signal":  # one to subtract, or to put in a mock
            self._projected(temperature)[0].check(intensity, _UNSEEN)
        return intensity, temperature

    def _error_bars(self, temperature: float) -> Array:
        """The spectrum of one standard error in μ, since the channels hold no data of their own."""
        project = self._projected(temperature)[0]
        return self._sigma_mu * np.abs(project.visible(project.per_mu))

    def _holding(self, residual: Array) -> "MuMeasurement":
        return Measurement._holding(
            copy.copy(self), residual
        )  # a copy has no projection to pass on

    def _refuse(self, *arguments: Any, **keywords: Any) -> NoReturn:
        raise InputError(
            "these data are one number, μ from FIRAS with its foregrounds marginalised: they take "
            "no other foregrounds, free spectra or data; use FIRASData"
        )

    def marginalise(self, *templates: Any, cosmo: Cosmology | None = None) -> "MuMeasurement":
        return self._refuse() if templates else self

    _choosing = __add__ = _temperature_weight = _refuse  # a sum asks both parts for the last

    def __repr__(self) -> str:
        mu = self._projected(self._temperature)[1][0] * self._sigma_mu
        return f"{type(self).__name__}(mu = {mu:.3g} ± {self._sigma_mu:.3g})"
