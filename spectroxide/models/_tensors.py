"""Heat from the damping of tensor modes (Chluba et al. 2015, arXiv:1407.3653)."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._numerics.curve import Curve
from .._numerics.rows import interpolated_range
from .._util.callables import vectorised
from .._util.checks import Array
from .._util.warn import warn
from ..cosmology import Cosmology
from ..errors import InputError, UnphysicalError
from ..injection import Heat, Scenario, parameter
from ..injection._acoustic import _MAX_VARIANCE, _PIVOT, _table
from ..injection._modes import of_function, of_table
from ..injection._profiles import SMOOTH_EDGES
from ..injection._terms import Term
from ..physics import Physics
from ..physics import tensor_viscosity as viscosity
from ..physics.background import undisturbed

_P_LINEAR = 0.1
# Roughly how much each mode heats: inside the horizon, and before the photons stream across it.
_HEATING = (viscosity.K > 0.01) / (1 + (viscosity.K / 2e6) ** 2)
_STEEPEST = 1.7  # from this n_t, a per cent of the heat at z = 2e6 lies beyond the largest k


@dataclass(frozen=True)
class TensorDamping(Scenario):
    """Gravitational waves that the photons' viscosity damps.

    Their spectrum is P_T(k) = `r` `a_s` (k/0.05 Mpc⁻¹)^`n_t`, from k = 1e-4 to 1e12 per Mpc.

    Parameters
    ----------
    r, n_t, a_s
        The tensor-to-scalar ratio, the tensors' index and the scalar amplitude. By default `r` is
        BICEP/Keck's upper limit.
    power
        In place of those three, any P_T: a function of k in 1/Mpc, or a table ``(k, P_T)`` that is
        zero outside its rows, as one of SciPy's interpolators is too.
    scale
        A factor on P_T. If `power` is given, this is what a limit constrains.
    z_stop
        The redshift at which the photons decouple, and the heating ends.

    References
    ----------
    Chluba, Dai, Grin, Amin & Kamionkowski 2015, arXiv:1407.3653.

    Examples
    --------
    >>> import spectroxide as sx
    >>> result = sx.solve(sx.TensorDamping(r=0.1), cooling=False)
    >>> print(f"{result.mu:.0e}")
    9e-15
    """

    type = "tensor_damping"
    amplitude = "r"
    default_physics = "full"

    r: float = parameter("tensor-to-scalar ratio at 0.05/Mpc", low=0, default=0.036, symbol="r")
    n_t: float = parameter("tensor spectral index", low=-2, high=4, default=0.0, symbol="n_t")
    a_s: float = parameter("scalar amplitude", low=0, high=1, default=2.1e-9, symbol="A_s")
    power: Any = None
    scale: float = parameter("factor on P_T(k)", low=0, default=1.0)
    z_stop: float = parameter("redshift where the heating ends", low=500, high=1e7, default=1100.0)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.power is None:
            return
        for name in ("r", "n_t", "a_s"):
            if getattr(self, name) != getattr(TensorDamping, name):
                raise InputError(f"power replaces {name}: give one of them; scale multiplies power")
        object.__setattr__(self, "amplitude", "scale")
        if not callable(self.power):
            object.__setattr__(self, "power", _table(self.power))

    def _weights(self) -> Array:
        """∫ P_T d ln k around each of `viscosity.K`."""
        if self.power is None:
            spectrum = self.r * self.a_s * (viscosity.K / _PIVOT) ** self.n_t
            return self.scale * viscosity.STEP * spectrum
        weigh = _of_table if isinstance(self.power, Curve) else _of_function
        weights = weigh(self.power)
        variance = weights[viscosity.K < 1].sum()
        if variance > _MAX_VARIANCE:
            raise InputError(
                f"power has ∫ P d ln k = {variance:.3g} below k = 1/Mpc, where the anisotropies "
                "allow 1e-9: it must be the dimensionless P_T, not a spectrum in Mpc³"
            )
        return self.scale * weights

    def source_terms(self, cosmo: Cosmology, physics: Physics) -> list[Term]:
        heating = viscosity.heating(self._weights(), undisturbed(cosmo, physics))

        def rate(z: Array) -> Array:
            # The last edge comes back from ln(1 + z) with a rounding error.
            return heating(np.maximum(z, self.z_stop)) * (z >= self.z_stop * (1 - 1e-12))

        edges = np.append(SMOOTH_EDGES[self.z_stop < SMOOTH_EDGES], self.z_stop)
        return [Heat(rate, edges, ionizing=False)]

    def check_run(self, z_start: float, z_end: float, cosmo: Cosmology, physics: Physics) -> None:
        if z_start <= self.z_stop:
            raise UnphysicalError(
                f"the damping ends at z_stop = {self.z_stop:g}, before z_start = {z_start:g}"
            )
        if self.n_t > _STEEPEST:
            warn(
                "power_cut_off",
                f"n_t = {self.n_t:g}: above {_STEEPEST}, the heat depends on where the spectrum "
                f"ends, here at k = {viscosity.K[-1]:.0e} per Mpc; give your own as power",
            )
        weights = self._weights()
        in_e_fold = np.convolve(weights, np.ones(round(1 / viscosity.STEP)), "same")
        heat = weights * _HEATING
        if in_e_fold @ heat > _P_LINEAR * heat.sum():
            warn(
                "nonlinear_waves",
                f"the modes that heat the photons have P_T ≈ {in_e_fold @ heat / heat.sum():.3g}: "
                f"above {_P_LINEAR}, the waves are not linear",
            )


def _on_lattice(k: Array, weights: Array) -> Array:
    """Share each mode between its two neighbours in `viscosity.K`."""
    size, place = viscosity.K.size, np.log(k / viscosity.K[0]) / viscosity.STEP
    if weights[(place < -1) | (place > size)].any():
        warn(
            "power_cut_off",
            f"power is left out beyond k = {viscosity.K[0]:.0e} to {viscosity.K[-1]:.0e} per Mpc",
        )
    inside = (place >= 0) & (place < size - 1)
    index, rest = np.divmod(place[inside], 1)
    lattice = np.zeros(size)
    for offset, share in enumerate([1 - rest, rest]):
        lattice += np.bincount(index.astype(np.intp) + offset, weights[inside] * share, size)
    return lattice


def _of_table(table: Curve) -> Array:
    return _on_lattice(*of_table(table))


def _of_function(power: Any) -> Array:
    low, high = interpolated_range(power) or (0, math.inf)
    ends = max(low, viscosity.K[0]) * (1 + 1e-12), min(high, viscosity.K[-1]) * (1 - 1e-12)
    if ends[0] >= ends[1]:
        raise InputError(f"power must take k in 1/Mpc, but its rows run from {low:g} to {high:g}")
    return _on_lattice(*of_function(vectorised(power, "power", "k"), *ends))
