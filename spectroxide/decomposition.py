"""Fit μ, y and a temperature shift to a spectrum."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ._numerics.grid import BAND, Grid
from ._util import checks
from ._util.checks import Array
from ._util.lazy import lazy
from ._util.warn import warn
from .errors import InputError, SolverError
from .shapes import _g_bb, _mu_shape, _planck, _y_shape

__all__ = ["Decomposition", "decompose_distortion"]

_METHODS = ("occupation", "intensity")
_SMALL_MU = 1e-4  # below this, terms in μ³ change the fit by less than 1e-6 of itself
_GAUSS_NODES, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(3)


class Decomposition(NamedTuple):
    """The amplitudes that fit a spectrum best.

    Examples
    --------
    >>> import spectroxide as sx
    >>> print(f"{sx.solve(z_h=1e5).decompose('intensity').mu:.2e}")
    1.75e-05
    """

    mu: float
    y: float
    delta_t_over_t: float


def _quadrature(nodes: Array, low: float, high: float) -> tuple[Array, Array]:
    """Gauss points and weights for ∫ dx from low to high, with a panel between each two nodes."""
    edges = np.concatenate([[low], nodes[(nodes > low) & (nodes < high)], [high]])
    half = (edges[1:, None] - edges[:-1, None]) / 2
    return (edges[:-1, None] + half * (1 + _GAUSS_NODES)).ravel(), (half * _GAUSS_WEIGHTS).ravel()


class _Model:
    """One of the two fitted models, at fixed frequencies."""

    def __init__(self, x: Array, method: str) -> None:
        self.x, self.n_pl, self.linear = x, _planck(x), method == "intensity"
        g_bb = _g_bb(x, self.n_pl)
        mu_term = _mu_shape(x, self.n_pl) if self.linear else -g_bb / x
        self.basis = np.array([mu_term, _y_shape(x, self.n_pl), g_bb])

    def __call__(self, amplitudes: Array) -> Array:
        if self.linear:
            return amplitudes @ self.basis
        change = np.expm1(amplitudes[0])  # 1/(e^(x+μ) − 1) − n_pl, without cancellation
        bose_einstein = self.basis[0] * change / (1 + change * (1 + self.n_pl))
        return bose_einstein + amplitudes[1:] @ self.basis[1:]


class _Fit:
    """Least squares of a model over fixed quadrature points."""

    def __init__(self, x: Array, dx: Array, method: str) -> None:
        self.x, self.model = x, _Model(x, method)
        self.weight = dx * x**6 if self.model.linear else dx
        weighted = self.model.basis * self.weight
        self.projection = np.linalg.solve(weighted @ self.model.basis.T, weighted)

    @lazy
    def _second_order(self) -> tuple[Array, Array, Array]:
        """The Bose–Einstein spectrum's term in μ², which settles the fit for a small μ.

        These are the amplitudes that fit that term, the weights that project a spectrum on what
        they leave of it, and how the amplitudes respond to a force on μ.
        """
        basis = self.model.basis
        term = -basis[0] * (0.5 + self.model.n_pl)
        absorbed = self.projection @ term
        pull = self.projection @ (self.projection[0] / self.weight)
        return absorbed, self.weight * (term - absorbed @ basis), pull

    def __call__(self, delta_n: Array) -> Array:
        """The amplitudes, by Gauss–Newton from the linear fit."""
        amplitudes = step = self.projection @ delta_n
        if not self.model.linear and abs(mu := amplitudes[0]) < _SMALL_MU:
            absorbed, left_over, pull = self._second_order
            return amplitudes + (2 * mu * (left_over @ delta_n)) * pull - (mu * mu) * absorbed
        jacobian = self.model.basis.copy()
        for _ in range(100):
            # What is left is of the order of the last step squared.
            if self.model.linear or abs(step[0]) <= 1e-8:
                return amplitudes
            # The Bose–Einstein spectrum has a pole at x = −μ, which must stay below the band.
            if amplitudes[0] <= -self.x[0]:
                amplitudes[0] = (amplitudes[0] - step[0] - self.x[0]) / 2
            if amplitudes[0] > 10:
                break
            shifted = _planck(self.x + amplitudes[0])
            jacobian[0] = -shifted * (1 + shifted)
            weighted = jacobian * self.weight
            residual = delta_n - self.model(amplitudes)
            step = np.linalg.solve(weighted @ jacobian.T, weighted @ residual)
            amplitudes = amplitudes + step
        raise SolverError(
            "no Bose–Einstein spectrum fits this distortion; is delta_n an occupation number? "
            "The linear fit, method='intensity', always has an answer"
        )


@cache
def _standard_fit(method: str) -> _Fit:
    """The fit on points that resolve lines down to 3 % wide."""
    return _Fit(*_quadrature(np.geomspace(*BAND, 100)[1:-1], *BAND), method)


def _decompose(spectrum: Callable[[Array], Array], grid: Grid, method: str) -> Decomposition:
    """Fit a spectrum that can be evaluated anywhere, and that `grid` resolves."""
    checks.choice("method", method, _METHODS)
    if grid.finest_in_band > 0.008:
        fit = _standard_fit(method)
    else:
        fit = _Fit(*_quadrature(grid.x, *BAND), method)
    delta_n = spectrum(fit.x)
    try:
        amplitudes = fit(delta_n)
    except SolverError:
        warn(
            "no_bose_einstein_fit",
            "no Bose–Einstein spectrum fits so large a distortion; μ and y are to first order",
        )
        amplitudes = fit.projection @ delta_n
    return Decomposition(*amplitudes.tolist())


def decompose_distortion(
    x: ArrayLike, delta_n: ArrayLike, method: str = "occupation"
) -> Decomposition:
    """Fit μ, y and ΔT/T to a spectrum over 0.5 ≤ x ≤ 18.

    The fit minimises an integral, so it does not depend on how x is sampled. Between the μ and y
    eras the two methods give very different numbers.

    Parameters
    ----------
    x, delta_n
        Frequencies hν/kT in any order, and the distortion of the occupation number.
    method
        ``"occupation"`` fits Δn with a Bose–Einstein spectrum, G_bb and Y, as the paper does.
        ``"intensity"`` fits x³Δn with M, G_bb and Y, as Chluba & Jeong (2014) do.

    Returns
    -------
    Decomposition
        ``mu``, ``y`` and ``delta_t_over_t``.

    Examples
    --------
    >>> import spectroxide as sx
    >>> import numpy as np
    >>> x = np.linspace(0.5, 18, 200)
    >>> print(f"{sx.decompose_distortion(x, 1e-6 * sx.y_shape(x)).y:.2e}")
    1.00e-06
    """
    from scipy.interpolate import CubicSpline

    checks.choice("method", method, _METHODS)
    x, delta_n = checks.array("x", x, positive=True), checks.array("delta_n", delta_n)
    if x.ndim != 1 or x.shape != delta_n.shape:
        raise InputError(
            f"x and delta_n must be 1-D and of one length, got shapes {x.shape} and {delta_n.shape}"
        )
    x, first, place = np.unique(x, return_index=True, return_inverse=True)
    if np.any(delta_n[first][place] != delta_n):
        raise InputError("x holds one frequency twice, with two values of delta_n")
    delta_n = delta_n[first]
    inside = (x >= BAND[0]) & (x <= BAND[1])
    if inside.sum() < 5:
        raise InputError(f"x needs at least 5 points in {BAND[0]} ≤ x ≤ {BAND[1]:g}")
    low, high = max(x[0], BAND[0]), min(x[-1], BAND[1])
    if low > 1.001 * BAND[0] or high < 0.999 * BAND[1]:
        warn(
            "partial_band",
            f"x covers only {low:.3g} to {high:.3g} of the band 0.5 to 18, so the fit does too",
        )

    # Only what a first fit leaves over is interpolated, so a pure μ or y is exact on any grid.
    rough = _Fit(x[inside], np.gradient(x[inside]), method)(delta_n[inside])
    near = slice(max(np.argmax(inside) - 2, 0), np.flatnonzero(inside)[-1] + 3)
    x, delta_n = x[near], delta_n[near]
    remainder = CubicSpline(np.log(x), x * x * (delta_n - _Model(x, method)(rough)))
    points, dx = _quadrature(np.union1d(x, np.geomspace(low, high, 50)[1:-1]), low, high)
    fit = _Fit(points, dx, method)
    return Decomposition(*fit(fit.model(rough) + remainder(np.log(points)) / points**2).tolist())
