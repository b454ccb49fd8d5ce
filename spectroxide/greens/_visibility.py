"""The visibility functions, which share out heat between a temperature shift, μ and y."""

import dataclasses
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._util import checks
from .._util.checks import Array
from ..constants import KAPPA_C
from ..errors import InputError

# These follow from the double-Compton opacity (Hu & Silk 1993), and are not fitted.
Z_THERMAL, ALPHA_THERMAL = 1.98e6, 2.5
Z_SHIFT = 5e6  # above this, tables take whatever is injected to become a temperature shift
_Z_OPAQUE = 1e12  # every function has reached its limit, and no power overflows


@dataclass(frozen=True)
class Visibility:
    """The seven parameters of the visibility functions.

    The defaults are the literature's: Chluba (2013, arXiv:1304.6120; 2015, arXiv:1506.06582).

    Attributes
    ----------
    A, B, beta
        Of `j_bb_star`.
    z_mu, alpha_mu
        Of `j_mu`.
    z_y, alpha_y
        Of `j_y`.

    Examples
    --------
    >>> from spectroxide.greens import Visibility, j_y
    >>> print(f"{j_y(5e4, visibility=Visibility(z_y=5e4)):.2f}")
    0.50
    """

    A: float = 0.983
    B: float = 0.0381
    beta: float = 2.29
    z_mu: float = 5.8e4
    alpha_mu: float = 1.88
    z_y: float = 6.0e4
    alpha_y: float = 2.58

    def __post_init__(self) -> None:
        for name in (item.name for item in dataclasses.fields(self)):
            value = checks.number(name, getattr(self, name), low=0, positive=name != "B")
            object.__setattr__(self, name, value)

    def _j_bb_star(self, z: Array) -> Array:
        ratio = z / Z_THERMAL
        # The fitted correction passes through zero near z = 8e6, where nothing survives anyway.
        correction = np.maximum(1 - self.B * ratio**self.beta, 0)
        return self.A * np.exp(-(ratio**ALPHA_THERMAL)) * correction

    def _j_mu(self, z: Array) -> Array:
        return -np.expm1(-(((1 + z) / self.z_mu) ** self.alpha_mu))

    def _j_y(self, z: Array) -> Array:
        return 1 / (1 + ((1 + z) / self.z_y) ** self.alpha_y)

    def _amplitudes(self, z: Array) -> Array:
        """The μ, y and ΔT/T per unit Δρ/ρ given at z, along a new first axis."""
        z = np.minimum(z, _Z_OPAQUE)
        j_bb = self._j_bb_star(z)
        return np.array([3 / KAPPA_C * self._j_mu(z) * j_bb, self._j_y(z) / 4, (1 - j_bb) / 4])


LITERATURE = Visibility()


def resolve_visibility(visibility: Visibility | None) -> Visibility:
    """The parameters that an optional ``visibility`` argument stands for."""
    if visibility is None:
        return LITERATURE
    if not isinstance(visibility, Visibility):
        raise InputError(f"visibility must be a Visibility, got {visibility!r:.60}")
    return visibility


def _redshifts(z: ArrayLike) -> Array:
    return np.minimum(checks.array("z", z, low=0), _Z_OPAQUE)


def j_bb_star(z: ArrayLike, *, visibility: Visibility | None = None) -> Array:
    """The share of heat given at z that escapes thermalization.

    J_bb* = A exp[−(z/z_th)^2.5] · [1 − B (z/z_th)^β] with z_th = 1.98e6, and never below zero.

    Examples
    --------
    >>> from spectroxide.greens import j_bb_star
    >>> print(f"{j_bb_star(2e6):.2f}")
    0.34
    """
    return resolve_visibility(visibility)._j_bb_star(_redshifts(z))


def j_mu(z: ArrayLike, *, visibility: Visibility | None = None) -> Array:
    """The share of that heat which ends as μ: J_μ = 1 − exp[−((1 + z)/z_μ)^α_μ].

    Examples
    --------
    >>> from spectroxide.greens import j_mu
    >>> print(f"{j_mu(1e5):.2f}")
    0.94
    """
    return resolve_visibility(visibility)._j_mu(_redshifts(z))


def j_y(z: ArrayLike, *, visibility: Visibility | None = None) -> Array:
    """The share of heat given at z that ends as y: J_y = 1/[1 + ((1 + z)/z_y)^α_y].

    Examples
    --------
    >>> from spectroxide.greens import j_y
    >>> print(f"{j_y(1e5):.2f}")
    0.21
    """
    return resolve_visibility(visibility)._j_y(_redshifts(z))
