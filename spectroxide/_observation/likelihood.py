"""Gaussian noise on a set of channels, and the projection that marginalises linear terms."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._util import checks
from .._util.checks import Array
from .._util.lazy import lazy
from .._util.warn import warn
from ..errors import InputError

_ROUNDING = 1e-5  # how far a published correlation matrix may be from symmetric with unit diagonal
_DEPENDENT = 1e-12  # nuisance terms that are this close to a sum of the others add nothing
MAX_CORRELATED = 4096  # channels; their matrix then takes 134 MB, and a second to factorise

# A noise in SI or cgs units, or PIXIE's in MJy/sr, lies below this range. SPECTER reaches
# 3e-3 Jy/sr. The CMB itself peaks at 4e8.
_PLAUSIBLE_NOISE = 1e-4, 1e10
_NU_DARK = 3000.0  # GHz; beyond it the CMB is below 1e-9 Jy/sr


def channels(nu: Any) -> Array:
    """Checked frequencies in GHz. The range catches Hz given for GHz."""
    nu = checks.array("nu", nu, "GHz", 1e-4, 1e6)
    if nu.ndim != 1 or nu.size < 2:
        raise InputError(f"nu must be a flat list of at least 2 frequencies, got shape {nu.shape}")
    if nu.min() > _NU_DARK:
        warn("suspect_unit", f"nu starts at {nu.min():.3g} GHz, beyond the CMB: is it in MHz?")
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


@dataclass(frozen=True, eq=False)
class Noise:
    """Errors `sigma`, and their correlation: a matrix, its value by lag, or None."""

    sigma: Array
    correlation: Array | None

    @classmethod
    def checked(cls, name: str, sigma: Any, size: int, correlation: Any) -> "Noise":
        sigma = per_channel(name, sigma, size, positive=True)
        typical, (low, high) = float(np.median(sigma)), _PLAUSIBLE_NOISE
        if typical < low or sigma.min() > high:
            warn(
                "suspect_unit",
                f"{name} is about {typical:.3g} Jy/sr, unlike any instrument's: is it in another "
                "unit? 1 Jy is 1e-26 W/m²/Hz, 1e-23 erg/s/cm²/Hz and 1e-6 MJy",
            )
        if correlation is None:
            return cls(sigma, None)
        if size > MAX_CORRELATED:
            raise InputError(
                f"at most {MAX_CORRELATED} channels can be correlated, got {size}: bin them, or "
                "add up data whose blocks are independent"
            )
        correlation = checks.array("correlation", correlation)
        if correlation.shape not in ((size,), (size, size)):
            raise InputError(
                f"correlation must be a {size} × {size} matrix, or its {size} values by lag; "
                f"got shape {correlation.shape}"
            )
        noise = cls(sigma, correlation)
        if np.abs(noise.matrix.diagonal() - 1).max() > _ROUNDING:
            raise InputError("correlation must have 1 on its diagonal; is it a covariance?")
        if np.abs(correlation - correlation.T).max() > _ROUNDING:
            raise InputError("correlation must be symmetric")
        try:
            is_definite = noise._root.diagonal().min() ** 2 > _DEPENDENT
        except np.linalg.LinAlgError:
            is_definite = False
        if not is_definite:
            raise InputError("correlation must be positive definite")
        return noise

    @property
    def matrix(self) -> Array:
        """The correlation matrix."""
        from scipy.linalg import toeplitz

        if self.correlation is None:
            return np.eye(self.sigma.size)
        return toeplitz(self.correlation) if self.correlation.ndim == 1 else self.correlation

    @lazy
    def _root(self) -> Array:
        return np.linalg.cholesky(self.matrix).astype(np.float64, copy=False)

    @lazy
    def _inverse_root(self) -> Array:
        from scipy.linalg import solve_triangular

        return solve_triangular(self._root, np.eye(self.sigma.size), lower=True, overwrite_b=True)

    def whiten(self, values: Array) -> Array:
        """Spectra along the last axis, in coordinates where the noise is independent and 1."""
        scaled = values / self.sigma
        return scaled if self.correlation is None else scaled @ self._inverse_root.T

    def colour(self, white: Array) -> Array:
        """The inverse of `whiten`."""
        return self.sigma * (white if self.correlation is None else self._root @ white)

    def weigh(self, white: Array) -> Array:
        """The transpose of `whiten`."""
        return (white if self.correlation is None else white @ self._inverse_root) / self.sigma

    def __reduce__(self) -> tuple[Any, ...]:
        return Noise, (self.sigma, self.correlation)


class Blocks:
    """The noise of several sets of channels that are independent of each other."""

    def __init__(self, *parts: "Noise | Blocks") -> None:
        self.parts: list[Noise] = [one for part in parts for one in getattr(part, "parts", [part])]
        self.sigma = np.concatenate([part.sigma for part in self.parts])
        self.sigma.flags.writeable = False
        ends = np.cumsum([0, *(part.sigma.size for part in self.parts)]).tolist()
        self._slices = list(map(slice, ends, ends[1:]))

    @property
    def matrix(self) -> Array:
        from scipy.linalg import block_diag

        return block_diag(*(part.matrix for part in self.parts))

    def _each(self, method: Callable[[Noise, Array], Array], values: Array) -> Array:
        pieces = zip(self.parts, self._slices, strict=True)
        return np.concatenate([method(part, values[..., own]) for part, own in pieces], axis=-1)

    def whiten(self, values: Array) -> Array:
        return self._each(Noise.whiten, values)

    def colour(self, white: Array) -> Array:
        return self._each(Noise.colour, white)

    def weigh(self, white: Array) -> Array:
        return self._each(Noise.weigh, white)


class Projection:
    """Maps a spectrum to a vector whose squared length is its χ² at the best nuisance terms.

    For Gaussian noise, that differs from marginalising over them only by a constant. A Gaussian
    prior on a term counts as one more measurement, of that term alone.
    """

    def __init__(self, noise: Noise | Blocks, templates: Array, priors: Array) -> None:
        self._noise = noise
        design = np.hstack([noise.whiten(templates), np.diag(1 / priors)[:, np.isfinite(priors)]])
        self._seen = design.any(axis=1)
        design = design[self._seen]
        design /= np.abs(design).max(axis=1, keepdims=True)
        mixes, strength, directions = np.linalg.svd(design, full_matrices=False)
        kept = strength > _DEPENDENT * strength.max(initial=0)
        self._basis, self._mixes = directions[kept], mixes[:, kept] / strength[kept]
        self.dof = design.shape[1] - len(self._basis)

    def _white(self, intensity: Array) -> Array:
        vector = np.zeros((*intensity.shape[:-1], self._basis.shape[1]))
        vector[..., : intensity.shape[-1]] = self._noise.whiten(intensity)
        return vector

    def __call__(self, intensity: Array) -> Array:
        vector = self._white(intensity)
        return vector - (vector @ self._basis.T) @ self._basis

    def visible(self, intensity: Array) -> Array:
        """What is left of a spectrum, in its own units, once the nuisance terms are fitted."""
        return self._noise.colour(self(intensity)[: intensity.size])

    def shares(self, intensity: Array) -> Array:
        """Each nuisance term's peak, in units of the noise, when they are fitted to a spectrum."""
        shares = np.zeros(self._seen.size)
        shares[self._seen] = self._mixes @ (self._basis @ self._white(intensity))
        return np.abs(shares)
