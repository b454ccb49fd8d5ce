"""Heat from the damping of sound waves (Chluba, Khatri & Sunyaev 2012, arXiv:1202.0057).

P(k) is the dimensionless spectrum of the curvature perturbation, with k in 1/Mpc.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .._numerics.curve import Curve
from .._numerics.rows import interpolated_range, two_columns
from .._util import checks
from .._util.callables import vectorised
from .._util.checks import Array
from .._util.warn import warn
from ..cosmology import Cosmology
from ..cosmology._ionization import electron_fraction
from ..errors import InputError, UnphysicalError
from ..physics import Physics
from ..physics.background import undisturbed
from ..physics.diffusion import diffusion
from ..physics.thermalization import survival
from ._modes import K_MAX, K_MIN, SMOOTH_STEP, Modes, of_function, of_table
from ._problem import Z_START
from ._profiles import SMOOTH_EDGES
from ._scenario import Scenario, parameter
from ._terms import Heat, Term

_PIVOT = 0.05
_K_SEEN = (1.0, 3e4)  # the modes that are damped before recombination, and not thermalized
_K_RECOMBINATION = 0.5  # longer waves are still being damped when tight coupling fails
_X_E_DECOUPLED = 0.02  # reached at z ≈ 920 in our universe
_P_LINEAR = 0.1
_MAX_VARIANCE = 30.0  # three times that of P = 1
_K_THERMALIZED = 1e6
_BUMP_SIGMAS = 9

# A run starts early enough to miss only this share of the heat that is not thermalized.
_MISSED = 3e-4
_Z_TRIAL = np.geomspace(1e3, 1e7, 185)
_VISIBILITY = survival(_Z_TRIAL)


@dataclass(frozen=True, kw_only=True)
class _Damping(Scenario):
    """d(Δρ/ρ)/dz = 4A² |dk_D⁻²/dz| ∫ k dk P(k) exp(−2k²/k_D²), down to `z_stop`."""

    z_stop: float = parameter("redshift where tight coupling ends", low=1e3, high=1e7, default=1100)

    def _window(self) -> Callable[[Array], Array]:
        """The integral over k, as a function of k_D⁻²."""
        raise NotImplementedError

    def _rate(self, z: Array, window: Callable[[Array], Array], cosmo: Cosmology) -> Array:
        f_nu = cosmo._neutrinos_per_photon / (1 + cosmo._neutrinos_per_photon)
        area, growth = diffusion(z, cosmo)
        # The last edge comes back from ln(1 + z) with a rounding error.
        coupled = z >= self.z_stop * (1 - 1e-12)
        return 4 / (1 + 4 * f_nu / 15) ** 2 * growth * window(area) * coupled

    def source_terms(self, cosmo: Cosmology, physics: Physics) -> list[Term]:
        rate = partial(self._rate, window=self._window(), cosmo=undisturbed(cosmo, physics))
        return [
            Heat(
                rate,
                np.append(SMOOTH_EDGES[self.z_stop < SMOOTH_EDGES], self.z_stop),
                ionizing=False,
            )
        ]

    def redshift_span(self, cosmo: Cosmology, physics: Physics) -> tuple[float, float] | None:
        # Of waves shorter than k = 3e4 only the last heat survives, which nears the usual start.
        visible = (
            _VISIBILITY
            * self._rate(_Z_TRIAL, self._window(), undisturbed(cosmo, physics))
            * _Z_TRIAL
        )
        earlier = np.cumsum(visible[::-1])[::-1]
        z_start = _Z_TRIAL[earlier > _MISSED * earlier[0]].max(initial=0)
        return (float(z_start), self.z_stop) if z_start > Z_START else None

    def check_run(self, z_start: float, z_end: float, cosmo: Cosmology, physics: Physics) -> None:
        if z_start <= self.z_stop:
            raise UnphysicalError(
                f"the damping ends at z_stop = {self.z_stop:g}, before z_start = {z_start:g}"
            )
        last = max(self.z_stop, z_end)
        if (
            x_e := float(electron_fraction(np.array(last), undisturbed(cosmo, physics)))
        ) < _X_E_DECOUPLED:
            warn(
                "tight_coupling",
                f"this cosmology has X_e = {x_e:.2g} at z = {last:g}, so tight coupling fails "
                "before the damping ends; raise z_stop to its redshift of recombination",
            )


@dataclass(frozen=True)
class AcousticDamping(_Damping):
    """Silk damping of P(k) = `a_s` (k/k₀)^(`n_s` − 1 + ½ `n_run` ln(k/k₀)), or of any `power`.

    The pivot is k₀ = 0.05/Mpc, and the defaults are Planck 2015's. In place of those three,
    `power` is a function of k in 1/Mpc, or a table ``(k, P)`` that is zero outside its rows,
    as one of SciPy's interpolators is too. Other functions must hold from k = 1e-4 to 3e7.
    A limit constrains `a_s`, or `scale` if `power` is given.

    Examples
    --------
    >>> import spectroxide as sx
    >>> result = sx.solve(sx.AcousticDamping(a_s=2.1e-9, n_s=0.965))
    >>> print(f"{result.decompose('intensity').mu:.0e}")
    2e-08
    """

    type = "acoustic_damping"
    amplitude = "a_s"

    a_s: float = parameter("P(k) at the pivot, 0.05/Mpc", low=0, default=2.207e-9)
    n_s: float = parameter("spectral index", low=0, high=4, default=0.9645)
    n_run: float = parameter("running, dn_s/d ln k", low=-1, high=1, default=0.0)
    power: Any = None
    scale: float = parameter("factor on P(k)", low=0, default=1.0)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.power is None:
            return
        for name in ("a_s", "n_s", "n_run"):
            if getattr(self, name) != getattr(AcousticDamping, name):
                raise InputError(f"power replaces {name}: give one of them; scale multiplies power")
        object.__setattr__(self, "amplitude", "scale")
        if not callable(self.power):
            object.__setattr__(self, "power", _table(self.power))

    def _window(self) -> Callable[[Array], Array]:
        if self.power is None and self.n_run == 0:
            half = (self.n_s + 1) / 2
            size = self.scale * self.a_s * _PIVOT**2 * math.gamma(half) / 2
            return lambda area: size * (2 * _PIVOT**2 * area) ** -half
        if self.power is None:
            ln_k = np.arange(math.log(K_MIN / _PIVOT), math.log(K_MAX / _PIVOT), SMOOTH_STEP)
            power = self.a_s * np.exp((self.n_s - 1 + self.n_run / 2 * ln_k) * ln_k)
            modes = Modes(_PIVOT * np.exp(ln_k), SMOOTH_STEP * power)
        elif isinstance(self.power, Curve):
            modes = of_table(self.power)
        else:
            modes = of_function(vectorised(self.power, "power", "k"), *_k_range(self.power))
        # The CMB's anisotropies measure P ≈ 2e-9 on large scales. A shape of order 1 is allowed.
        variance = min(self.scale, 1) * modes.weights[modes.k < _K_SEEN[0]].sum()
        if self.power is not None and variance > _MAX_VARIANCE:
            raise InputError(
                f"power has ∫ P d ln k = {variance:.3g} below k = 1/Mpc: is it the matter's P(k), "
                "in Mpc³? It must be the dimensionless spectrum of the primordial curvature"
            )
        return Modes(modes.k, self.scale * modes.weights).window

    def check_run(self, z_start: float, z_end: float, cosmo: Cosmology, physics: Physics) -> None:
        super().check_run(z_start, z_end, cosmo, physics)
        if isinstance(self.power, Curve):
            k, power = self.power.x, self.power.y
        elif interpolated_range(self.power):
            k = np.geomspace(*_k_range(self.power), 1000)
            power = vectorised(self.power, "power", "k")(k)
        else:
            return
        large = power > 0.01 * power.max()
        if (large[0] and k[0] > 1.001 * _K_SEEN[0]) or (large[-1] and k[-1] < _K_SEEN[1]):
            warn(
                "power_cut_off",
                f"power is taken as zero outside its table, k = {k[0]:.3g} to {k[-1]:.3g} per Mpc, "
                f"but k = {_K_SEEN[0]:g} to {_K_SEEN[1]:g} all distort the spectrum; extend the "
                "table, or end it with rows of zero if that is meant",
            )


def _k_range(power: Any) -> tuple[float, float]:
    """Where a function is asked for P(k): just inside its rows, if it has any."""
    low, high = interpolated_range(power) or (K_MIN, K_MAX)
    ends = max(low, K_MIN) * (1 + 1e-12), min(high, K_MAX) * (1 - 1e-12)
    if ends[0] >= ends[1]:
        raise InputError(f"power must take k in 1/Mpc, but its rows run from {low:g} to {high:g}")
    return ends


def _table(power: Any) -> Curve:
    k, values = two_columns(power, "power must be a function of k or a pair of arrays (k, P)")
    k = checks.array("k of power", k, "1/Mpc", positive=True)
    return Curve(k, checks.array("P of power", values, low=0), names=("k", "P"))


@dataclass(frozen=True)
class _Feature(_Damping):
    """Power of amplitude `a_p` near `k_p`, on its own: add `AcousticDamping` for the rest."""

    amplitude = "a_p"

    a_p: float = parameter("amplitude of the feature in P(k)", low=0)
    k_p: float = parameter("wavenumber of the feature", "1/Mpc", low=1e-2, high=1e25)

    def check_run(self, z_start: float, z_end: float, cosmo: Cosmology, physics: Physics) -> None:
        super().check_run(z_start, z_end, cosmo, physics)
        if self.k_p < _K_RECOMBINATION:
            warn(
                "late_damping",
                f"k_p = {self.k_p:g} per Mpc: below {_K_RECOMBINATION:g}, waves are damped during "
                "recombination, where tight coupling fails",
            )
        if self.k_p * math.exp(-5 * getattr(self, "sigma", 0)) > _K_THERMALIZED:
            warn(
                "waves_thermalized",
                f"k_p = {self.k_p:g} per Mpc: above {_K_THERMALIZED:g}, waves are damped so early "
                "that they leave no distortion",
            )
        if self.a_p > _P_LINEAR:
            warn(
                "nonlinear_waves",
                f"a_p = {self.a_p:.3g}: above {_P_LINEAR}, the sound waves are not linear",
            )


@dataclass(frozen=True)
class AcousticStep(_Feature):
    """Silk damping of a step: P(k) = `a_p` above `k_p` [1/Mpc], and zero below.

    Examples
    --------
    >>> import spectroxide as sx
    >>> print(f"{sx.limit(sx.AcousticStep, k_p=100, floor=True).upper_limit:.0e}")
    7e-06
    """

    type = "acoustic_step"

    def _window(self) -> Callable[[Array], Array]:
        return lambda area: self.a_p * np.exp(-2 * self.k_p**2 * area) / (4 * area)


@dataclass(frozen=True)
class AcousticPeak(_Feature):
    """Silk damping of a narrow peak: P(k) = `a_p` δ(ln(k/`k_p`)), with `k_p` in 1/Mpc.

    Examples
    --------
    >>> import spectroxide as sx
    >>> print(f"{sx.limit(sx.AcousticPeak, k_p=100, floor=True).upper_limit:.0e}")
    2e-05
    """

    type = "acoustic_peak"

    def _window(self) -> Callable[[Array], Array]:
        return Modes(np.array([self.k_p]), np.array([self.a_p])).window


@dataclass(frozen=True)
class AcousticBump(_Feature):
    """Silk damping of a log-normal bump of area ∫ P d ln k = `a_p`, at `k_p` [1/Mpc].

    P(k) = `a_p` exp[−ln²(k/`k_p`)/2`sigma`²]/(√(2π) `sigma`).

    Examples
    --------
    >>> import spectroxide as sx
    >>> print(f"{sx.limit(sx.AcousticBump, k_p=100, sigma=1, floor=True).upper_limit:.0e}")
    2e-05
    """

    type = "acoustic_bump"

    sigma: float = parameter("width in ln k", positive=True, high=100, default=1.0)

    def _window(self) -> Callable[[Array], Array]:
        step = min(0.5, SMOOTH_STEP / self.sigma)
        first = max(-_BUMP_SIGMAS, math.log(K_MIN / self.k_p) / self.sigma)
        t = np.arange(first, min(_BUMP_SIGMAS, math.log(K_MAX / self.k_p) / self.sigma), step)
        weights = self.a_p * step / math.sqrt(2 * math.pi) * np.exp(-t * t / 2)
        return Modes(self.k_p * np.exp(self.sigma * t), weights).window
