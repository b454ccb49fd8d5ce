"""The Planck spectrum and the shapes of its distortions, as occupation numbers at x = hν/kT."""

import numpy as np
from numpy.typing import ArrayLike

from ._util import checks
from ._util.checks import Array
from .constants import BETA_MU

__all__ = ["g_bb", "mu_shape", "planck", "y_shape"]


def _planck(x: Array) -> Array:
    return np.exp(-x) / -np.expm1(-x)


def _g_bb(x: Array, n_pl: Array) -> Array:
    return x * n_pl * (1 + n_pl)


def _mu_shape(x: Array, n_pl: Array) -> Array:
    return _g_bb(x, n_pl) * (1 / BETA_MU - 1 / x)


def _y_shape(x: Array, n_pl: Array) -> Array:
    return _g_bb(x, n_pl) * (x * (1 + 2 * n_pl) - 4)


def planck(x: ArrayLike) -> Array:
    """The blackbody, n_pl = 1/(eˣ − 1)."""
    return _planck(checks.array("x", x, positive=True))


def g_bb(x: ArrayLike) -> Array:
    """A temperature shift per unit ΔT/T: G_bb = x eˣ/(eˣ − 1)²."""
    x = checks.array("x", x, positive=True)
    return _g_bb(x, _planck(x))


def mu_shape(x: ArrayLike) -> Array:
    """A μ-distortion at fixed photon number, per unit μ: M = G_bb (1/β_μ − 1/x)."""
    x = checks.array("x", x, positive=True)
    return _mu_shape(x, _planck(x))


def y_shape(x: ArrayLike) -> Array:
    """A y-distortion per unit y: Y = G_bb (x coth(x/2) − 4)."""
    x = checks.array("x", x, positive=True)
    return _y_shape(x, _planck(x))
