"""The Planck spectrum and the shapes of its distortions, as occupation numbers at x = hν/kT."""

import numpy as np
from numpy.typing import ArrayLike

from ._util import checks
from ._util.checks import Array
from .constants import BETA_MU, ELECTRON_ENERGY, EV

__all__ = ["g_bb", "mu_shape", "planck", "y_shape"]


def _planck(x: Array) -> Array:
    return np.exp(-x) / -np.expm1(-x)


def _g_bb(x: Array, n_pl: Array) -> Array:
    return x * n_pl * (1 + n_pl)


def _mu_shape(x: Array, n_pl: Array) -> Array:
    return _g_bb(x, n_pl) * (1 / BETA_MU - 1 / x)


def _y_shape(x: Array, n_pl: Array) -> Array:
    return _g_bb(x, n_pl) * (x * (1 + 2 * n_pl) - 4)


def _y_relativistic(x: Array) -> Array:
    """The first correction to Y per unit y kT_e in keV (Itoh et al. 1998, ApJ 502, 7)."""
    n_pl = _planck(x)
    g_bb = _g_bb(x, n_pl)
    coth = x * (1 + 2 * n_pl)  # x coth(x/2)
    csch_squared = 4 * x * g_bb  # x²/sinh²(x/2)
    polynomial = -10 + coth * (47 / 2 + coth * (-42 / 5 + 7 / 10 * coth))
    return 1e3 * EV / ELECTRON_ENERGY * g_bb * (polynomial + csch_squared * 7 / 5 * (coth - 3))


def planck(x: ArrayLike) -> Array:
    """The blackbody, n_pl = 1/(eˣ − 1).

    Examples
    --------
    >>> from spectroxide import planck
    >>> print(f"{planck(1.0):.3f}")
    0.582
    """
    return _planck(checks.array("x", x, positive=True))


def g_bb(x: ArrayLike) -> Array:
    """A temperature shift per unit ΔT/T: G_bb = x eˣ/(eˣ − 1)².

    Examples
    --------
    >>> from spectroxide import g_bb
    >>> print(f"{g_bb(1.0):.3f}")
    0.921
    """
    x = checks.array("x", x, positive=True)
    return _g_bb(x, _planck(x))


def mu_shape(x: ArrayLike) -> Array:
    """A μ-distortion at fixed photon number, per unit μ: M = G_bb (1/β_μ − 1/x).

    Examples
    --------
    >>> from spectroxide import mu_shape
    >>> (mu_shape([2.1, 2.3]) > 0).tolist()  # it crosses zero at x = 2.19
    [False, True]
    """
    x = checks.array("x", x, positive=True)
    return _mu_shape(x, _planck(x))


def y_shape(x: ArrayLike) -> Array:
    """A y-distortion per unit y: Y = G_bb (x coth(x/2) − 4).

    Examples
    --------
    >>> from spectroxide import y_shape
    >>> (y_shape([3.8, 3.9]) > 0).tolist()  # it crosses zero at x = 3.83
    [False, True]
    """
    x = checks.array("x", x, positive=True)
    return _y_shape(x, _planck(x))
