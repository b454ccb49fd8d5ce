"""Dark matter that scatters (Ali-Haïmoud, Chluba & Kamionkowski 2015, arXiv:1506.04745)."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import zeta

from .._core.interpolation import lagrange
from .._util.checks import Array
from .._util.warn import warn
from ..constants import C_LIGHT, EV, G3, K_B, M_ELECTRON, M_PROTON
from ..cosmology import Cosmology, hubble, n_electron, n_hydrogen, rho_dm, rho_gamma
from ..errors import InputError, UnphysicalError
from ..injection import ColdBath, Field, Heat, Scenario, parameter
from ..injection._profiles import SMOOTH_EDGES
from ..injection._terms import Term
from ..physics import Physics
from ..physics.background import undisturbed
from ..physics.thermalization import Z_FORGET
from ..shapes import y_shape
from . import _drag

_Z = np.maximum(np.expm1(-_drag.S), 0)
_GAS = {"proton": (M_PROTON, n_hydrogen), "electron": (M_ELECTRON, n_electron)}
_PIVOT = 1e3 * EV  # the photon's energy at which sigma is stated
_STRAIN, _FIXED_STRAIN = 0.01, 0.3
_COLD_GAS, _COLD_SHARE = 0.7, 0.05
_Z_WARM = 300.0  # until then, the undisturbed gas is within 10 % of T_γ
_COLDEST = 3e-4  # T_m/T_γ, below which an evolved gas is not cooled


def _per_redshift(values: Array) -> Callable[[Array], Array]:
    """A rate per unit z, from one per unit s at `_drag.S`."""

    def rate(z: Array) -> Array:
        s = np.maximum(-np.log1p(np.ravel(z)), _drag.S[0])
        return lagrange(_drag.S, values, s, 6).reshape(np.shape(z)) / (1 + z)

    return rate


def _lag(z: Array) -> Array:
    return 1 - _COLDEST / (1 + (z / 1e3) ** 2)


@dataclass(frozen=True)
class DMScattering(Scenario):
    """Dark matter that scatters elastically, and so drains the photons' heat as it cools.

    The distortion is negative, and saturates once the coupling is tight: d(Δρ/ρ)/d ln(1 + z) is
    then −0.555 n_χ/n_γ. So FIRAS limits `sigma` only below about 0.3 MeV.

    Parameters
    ----------
    sigma
        The momentum-transfer cross-section in cm².
    m_ev
        The mass in eV. Below 1 keV it would not be cold at z = 2e6.
    target
        ``"proton"``, ``"electron"`` or ``"photon"``.
    power
        The cross-section is `sigma` (v/c)^`power`, or for photons `sigma` (E/keV)^`power`.
    f_dm
        Its share of the dark matter.
    temperature_ratio
        T_χ/T_γ at z = 1e8. By default, the steady value that the scattering gives. It is needed
        for `power` ≤ −3 (for photons, ≤ −2), where the coupling was no stronger in the past.

    References
    ----------
    Ali-Haïmoud, Chluba & Kamionkowski 2015, arXiv:1506.04745. Ali-Haïmoud 2021, arXiv:2101.04070.

    Examples
    --------
    >>> import spectroxide as sx
    >>> found = sx.limit("dm_scattering", m_ev=1e4, target="proton")
    >>> print(f"{found.parameter} < {found.upper_limit:.1e}")
    sigma < 3.7e-25
    """

    type = "dm_scattering"
    amplitude = "sigma"
    saturates = True
    default_physics = "full"

    sigma: float = parameter("cross-section", "cm2", low=0, high=1e20, symbol=r"\sigma")
    m_ev: float = parameter("mass", "eV", low=1e3, high=1e28, symbol="m")
    target: str = parameter("what it scatters off", choices=(*_GAS, "photon"))
    power: float = parameter("power of v/c or of E/keV", low=-4, high=6, default=0.0, symbol="n")
    f_dm: float = parameter(
        "share of the dark matter", low=0, high=1, default=1.0, symbol=r"f_{\rm dm}"
    )
    temperature_ratio: float | None = parameter(
        "T_χ/T_γ at z = 1e8", low=0, high=1, default=None, symbol=r"T_\chi/T_\gamma"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.target == "photon" and self.power < -2:
            raise UnphysicalError(f"power must be at least -2 for photons, got {self.power:g}")
        if self.power <= (-3 if self.target in _GAS else -2) and self.temperature_ratio is None:
            raise InputError(
                f"with power = {self.power:g} the coupling was no stronger in the past, so give "
                "the initial T_χ/T_γ as temperature_ratio; 0 is cold"
            )

    def _exchange(self, cosmo: Cosmology, physics: Physics) -> _drag.Exchange:
        # The reionized gas is kept hot by its stars, so only the rest drains the photons.
        return _exchange(self, undisturbed(cosmo, physics.replace(reionization=False)))

    def source_terms(self, cosmo: Cosmology, physics: Physics) -> list[Term]:
        drain, gas, _, strain = self._exchange(cosmo, physics)
        heat = _per_redshift(-drain)
        # The drain is plain heat until it chills the gas. Fixed ions can bear that to the end.
        chilled = _Z[strain > (_STRAIN if physics.gas else _FIXED_STRAIN)]
        if not chilled.size or (self.target in _GAS and not physics.gas):
            return [Heat(heat, SMOOTH_EDGES, ionizing=False)]
        z_late = float(chilled[0])
        early = np.append(SMOOTH_EDGES[z_late < SMOOTH_EDGES], z_late)
        late = np.append(z_late, SMOOTH_EDGES[z_late > SMOOTH_EDGES])
        # An edge comes back from ln(1 + z) with a rounding error.
        low, high = z_late * (1 - 1e-12), z_late * (1 + 1e-12)
        terms: list[Term] = [Heat(lambda z: heat(z) * (z >= low), early, ionizing=False)]
        if self.target == "photon":  # they are cooled directly, and the gas is left alone
            return [*terms, Field(lambda x, z: heat(z) * (z <= high) * (y_shape(x) / 4), late)]
        # A bath near zero temperature takes this drain from the gas that was found here, and can
        # never take more than the evolved gas has.
        coupling = _per_redshift(drain / gas)
        return [*terms, ColdBath(lambda z: coupling(z) * (z <= high), _lag, late)]

    def check_run(self, z_start: float, z_end: float, cosmo: Cosmology, physics: Physics) -> None:
        drain, gas, gap, _ = self._exchange(cosmo, physics)
        drain = np.abs(drain) * (min(z_start, Z_FORGET) >= _Z) * (z_end <= _Z)
        chilled = (gas < _COLD_GAS) & (max(z_end, _Z_WARM) < _Z)
        is_tied = physics.gas and (gap < gas / 2)[chilled].any()
        if is_tied or drain[chilled].sum() > _COLD_SHARE * drain.sum():
            warn(
                "chilled_gas",
                f"sigma = {self.sigma:.3g} cm² cools the gas far below the photons while it "
                "recombines; its temperature and the drain are then only estimates, which leave "
                "out the faster recombination and the flow of the dark matter through the gas",
            )
        if physics.gas and gas[z_end <= _Z].min() < _COLDEST:
            warn(
                "frozen_gas",
                f"sigma = {self.sigma:.3g} cm² would cool the gas below {_COLDEST:g} T_γ, "
                "where the flow of the dark matter through it, which is left out, would heat it; "
                "the cooling is stopped there, and the gas's late history is not reliable",
            )


@lru_cache(maxsize=16)
def _exchange(model: DMScattering, cosmo: Cosmology) -> _drag.Exchange:
    mass, power = model.m_ev * EV, model.power
    energy = K_B * cosmo.T_cmb * (1 + _Z)
    capacity = 1.5 * model.f_dm * rho_dm(0, cosmo) / mass * energy[-1] / rho_gamma(0, cosmo)
    sweep = 1e-4 * model.sigma * C_LIGHT / hubble(_Z, cosmo)  # m³ in a Hubble time
    if model.target == "photon":
        moment = math.gamma(power + 5) * float(zeta(power + 4)) / (4 * G3)
        size = 8 / 3 * moment * sweep * (energy / _PIVOT) ** power * rho_gamma(_Z, cosmo) / mass
        return _drag.exchange(lambda *_: size, 0, capacity, False, model.temperature_ratio, cosmo)
    kilograms, density = _GAS[model.target]
    other, index = kilograms * C_LIGHT**2, (power + 1) / 2
    moment = 2 ** (index + 2) * math.gamma(3 + power / 2) / (3 * math.sqrt(math.pi))
    size = 2 * moment * sweep * density(_Z, cosmo) * other * mass / (other + mass) ** 2

    def coupling(gas: Array, dark: Array) -> Array:
        return size * (energy * (gas / other + dark / mass)) ** index

    return _drag.exchange(coupling, index, capacity, True, model.temperature_ratio, cosmo)
