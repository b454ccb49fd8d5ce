"""Scenarios that heat the electrons (the paper's section 3.2)."""

from dataclasses import dataclass
from typing import ClassVar

from .._util.checks import Array
from .._util.remember import remembered
from ..constants import EV
from ..cosmology import Cosmology
from ..cosmology._expansion import expansion_rate
from ..cosmology._timeline import Z_MAX
from ..physics import Physics
from ._profiles import SMOOTH_EDGES, Event, check_decay, surviving_share
from ._scenario import Scenario, parameter
from ._terms import Heat, Term


@remembered
def _per_power(z: Array, cosmo: Cosmology) -> Array:
    """The d(Δρ/ρ)/dz of 1 eV/s per hydrogen nucleus."""
    today = EV * cosmo._n_hydrogen / cosmo._rho_gamma
    return today / (expansion_rate(z, cosmo) * (1 + z) ** 2)


@dataclass(frozen=True)
class SingleBurst(Event):
    """Heat `delta_rho` released in a Gaussian of width `sigma_z` (0.04 z_h) around `z_h`.

    Examples
    --------
    >>> import spectroxide as sx
    >>> print(f"{sx.solve(sx.SingleBurst(z_h=3e5, delta_rho=1e-5)).mu:.1e}")
    1.4e-05
    """

    type = "single_burst"
    amplitude = "delta_rho"

    z_h: float = parameter("redshift of the burst", positive=True, high=Z_MAX)
    sigma_z: float | None = parameter("width in z; 0.04 z_h if unset", positive=True, default=None)
    delta_rho: float = parameter("injected Δρ/ρ", default=1e-5)

    def source_terms(self, cosmo: Cosmology, physics: Physics) -> list[Term]:
        burst = self._burst
        return [Heat(lambda z: self.delta_rho * burst(z), burst.edges)]


@dataclass(frozen=True)
class DecayingParticle(Scenario):
    """A particle that decays at the rate `gamma_x` [1/s] into `f_x` eV of heat per H nucleus.

    Examples
    --------
    >>> import spectroxide as sx
    >>> print(f"{sx.solve(sx.DecayingParticle(f_x=1e6, gamma_x=1e-8)).mu:.1e}")
    1.7e-06
    """

    type = "decaying_particle"
    amplitude = "f_x"

    f_x: float = parameter("heat per hydrogen nucleus once all have decayed", "eV", low=0)
    gamma_x: float = parameter("decay rate", "1/s", positive=True)

    def source_terms(self, cosmo: Cosmology, physics: Physics) -> list[Term]:
        def rate(z: Array) -> Array:
            power = self.f_x * self.gamma_x * surviving_share(self.gamma_x, z, cosmo)
            return power * _per_power(z, cosmo)

        return [Heat(rate, SMOOTH_EDGES)]

    def check_run(self, z_start: float, z_end: float, cosmo: Cosmology, physics: Physics) -> None:
        check_decay(lambda z: surviving_share(self.gamma_x, z, cosmo), z_start, z_end)


@dataclass(frozen=True)
class AnnihilatingDM(Scenario):
    """s-wave annihilation, which gives each H nucleus `f_ann` (1 + z)³ eV of heat a second.

    Examples
    --------
    >>> import spectroxide as sx
    >>> print(f"{sx.AnnihilatingDM(f_ann=1e-23).dq_dz(1e5):.1e}")
    3.4e-15
    """

    type = "annihilating_dm"
    amplitude = "f_ann"
    _exponent: ClassVar[int] = 3

    f_ann: float = parameter("today's heating power per hydrogen nucleus", "eV/s", low=0)

    def source_terms(self, cosmo: Cosmology, physics: Physics) -> list[Term]:
        def rate(z: Array) -> Array:
            return self.f_ann * (1 + z) ** self._exponent * _per_power(z, cosmo)

        return [Heat(rate, SMOOTH_EDGES)]


@dataclass(frozen=True)
class AnnihilatingDMPWave(AnnihilatingDM):
    """p-wave annihilation with ⟨σv⟩ ∝ 1 + z: a power of `f_ann` (1 + z)⁴ eV/s per H nucleus.

    Examples
    --------
    >>> import spectroxide as sx
    >>> print(f"{sx.AnnihilatingDMPWave(f_ann=1e-28).dq_dz(1e5):.1e}")
    3.4e-15
    """

    type = "annihilating_dm_pwave"
    _exponent: ClassVar[int] = 4
