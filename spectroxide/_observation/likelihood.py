"""Gaussian noise on a set of channels, and the projection that marginalises linear terms."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._util import checks
from .._util.checks import Array
from .._util.lazy import lazy
from ..errors import InputError

_ROUNDING = 1e-5  # how far a published correlation matrix may be from symmetric with unit diagonal
_DEPENDENT = 1e-12  # nuisance terms that are this close to a sum of the others add nothing


def channels(nu: Any) -> Array:
    """Checked frequencies in GHz. The range catches Hz given for GHz."""
    nu = checks.array("nu", nu, "GHz", 1e-4, 1e6)
    if nu.ndim != 1 or nu.size < 2:
        raise InputError(f"nu must be a flat list of at least 2 frequencies, got shape {nu.shape}")
    nu.flags.writeable = False
    return nu


def per_channel(name: str, values: Any, size: int, *, positive: bool = False) -> Array:
    """A checked intensity in Jy/sr for each channel, from that or from one for all."""
    values = checks.array(name, values, "Jy/sr", positive=positive)
    if values.shape not in ((), (size,)):
        raise InputError(f"{name} must be one number or {size}, as nu has; got {values.shape}")
    values = np.full(size, values)
    values.flags.writeable = False
    return values


def _toeplitz(lags: Array) -> Array:
    index = np.arange(lags.size)
    return lags[np.abs(index[:, None] - index)]


@dataclass(frozen=True, eq=False)
class Noise:
    """Errors `sigma`, and their correlation: a matrix, its value by lag, or None."""

    sigma: Array
    correlation: Array | None

    @classmethod
    def checked(cls, sigma: Array, correlation: Any) -> "Noise":
        if correlation is None:
            return cls(sigma, None)
        size, correlation = sigma.size, checks.array("correlation", correlation)
        if correlation.shape not in ((size,), (size, size)):
            raise InputError(
                f"correlation must be a {size} × {size} matrix, or its {size} values by lag; "
                f"got shape {correlation.shape}"
            )
        noise = cls(sigma, correlation)
        matrix = noise.matrix
        if np.abs(matrix.diagonal() - 1).max() > _ROUNDING:
            raise InputError("correlation must have 1 on its diagonal; is it a covariance?")
        if np.abs(matrix - matrix.T).max() > _ROUNDING:
            raise InputError("correlation must be symmetric")
        if np.linalg.eigvalsh(matrix)[0] <= _DEPENDENT:
            raise InputError("correlation must be positive definite")
        return noise

    @property
    def matrix(self) -> Array:
        """The correlation matrix."""
        if self.correlation is None:
            return np.eye(self.sigma.size)
        return _toeplitz(self.correlation) if self.correlation.ndim == 1 else self.correlation

    @lazy
    def _inverse_root(self) -> Array:
        return np.linalg.inv(np.linalg.cholesky(self.matrix))

    def whiten(self, values: Array) -> Array:
        """Spectra along the last axis, in coordinates where the noise is independent and 1."""
        scaled = values / self.sigma
        return scaled if self.correlation is None else scaled @ self._inverse_root.T

    def draw(self, rng: np.random.Generator) -> Array:
        white = rng.standard_normal(self.sigma.size)
        if self.correlation is not None:
            white = np.linalg.cholesky(self.matrix) @ white
        return self.sigma * white

    def __reduce__(self) -> tuple[Any, ...]:
        return Noise, (self.sigma, self.correlation)


class Projection:
    """Maps a spectrum to a vector whose squared length is its χ² at the best nuisance terms.

    For Gaussian noise, that differs from marginalising over them only by a constant. A Gaussian
    prior on a term counts as one more measurement, of that term alone.
    """

    def __init__(self, noise: Noise, templates: Array, priors: Array) -> None:
        self._noise = noise
        design = np.hstack([noise.whiten(templates), np.diag(1 / priors)[:, np.isfinite(priors)]])
        design = design[design.any(axis=1)]
        design /= np.abs(design).max(axis=1, keepdims=True)
        _, strength, directions = np.linalg.svd(design, full_matrices=False)
        self._basis = directions[strength > _DEPENDENT * strength.max(initial=0)]
        self.dof = design.shape[1] - len(self._basis)

    def __call__(self, intensity: Array) -> Array:
        vector = np.zeros(self._basis.shape[1])
        vector[: intensity.size] = self._noise.whiten(intensity)
        return vector - (self._basis @ vector) @ self._basis

    def visible(self, intensity: Array) -> Array:
        """What is left of a spectrum, in its own units, once the nuisance terms are fitted."""
        white = self(intensity)[: intensity.size]
        if self._noise.correlation is not None:
            white = np.linalg.cholesky(self._noise.matrix) @ white
        return self._noise.sigma * white
