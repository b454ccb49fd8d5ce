"""Dark matter that annihilates (McDonald, Scherrer & Walker 2001; Chluba 2013)."""

from dataclasses import dataclass

import numpy as np

from .._util.checks import Array
from .._util.warn import warn
from ..constants import EV
from ..cosmology import Cosmology, hubble, rho_dm, rho_gamma
from ..cosmology._expansion import expansion_rate
from ..errors import InputError
from ..injection import Heat, Scenario, parameter
from ..injection._profiles import SMOOTH_EDGES
from ..injection._terms import Term
from ..physics import Physics
from ..physics.thermalization import Z_FORGET
from ._cascades import CASCADE_EV, Z_THERMAL, warn_of_cascades

_DEPLETED = 0.1  # the share that annihilates in an e-fold, above which the density is not fixed


@dataclass(frozen=True)
class DMAnnihilation(Scenario):
    """Dark matter that annihilates, and releases the power (f_dm ρ_cdm)² ⟨σv⟩/m per volume.

    It is its own antiparticle; for a Dirac particle, halve `sigma_v`. It is smooth, with no boost
    from haloes. The share of the power that is deposited is ``Physics.f_eff``.

    Parameters
    ----------
    sigma_v
        ⟨σv⟩ today, in cm³/s.
    m_ev
        The mass in eV. Below 1 keV it would not be cold at z = 2e6.
    f_dm
        Its share of the dark matter.
    wave
        ``"s"`` for a constant ⟨σv⟩, or ``"p"`` for one in proportion to the dark matter's
        temperature T_χ. For σv = b (v/c)², `sigma_v` is 6 b kT_χ/mc² today.
    z_kd
        For the p-wave, the redshift of kinetic decoupling: T_χ ∝ 1 + z before it, and (1 + z)²
        after. By default T_χ follows the photons' temperature to the end.

    References
    ----------
    McDonald, Scherrer & Walker 2001, arXiv:astro-ph/0008134. Chluba 2013, arXiv:1304.6121.

    Examples
    --------
    >>> import spectroxide as sx
    >>> found = sx.limit("dm_annihilation", m_ev=1e5, z_end=2000)
    >>> print(f"{found.parameter} < {found.upper_limit:.1e}")
    sigma_v < 1.9e-27
    """

    type = "dm_annihilation"
    amplitude = "sigma_v"
    default_physics = "full"

    sigma_v: float = parameter(
        "cross-section times velocity, today", "cm3/s", low=0, symbol=r"\langle\sigma v\rangle"
    )
    m_ev: float = parameter("mass", "eV", low=1e3, high=1e28, symbol="m")
    f_dm: float = parameter(
        "share of the dark matter", low=0, high=1, default=1.0, symbol=r"f_{\rm dm}"
    )
    wave: str = parameter("partial wave", choices=("s", "p"), default="s")
    z_kd: float = parameter(
        "redshift of kinetic decoupling, for the p-wave", low=0, default=0.0, symbol=r"z_{\rm kd}"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.z_kd and self.wave == "s":
            raise InputError("z_kd applies to wave='p'; the s-wave does not depend on the velocity")

    def _per_particle(self, z: Array, cosmo: Cosmology) -> Array:
        """n ⟨σv⟩, in 1/s."""
        today = self.f_dm * rho_dm(0, cosmo) / (self.m_ev * EV) * 1e-6 * self.sigma_v
        warmth = (1 + z) * (1 + np.minimum(z, self.z_kd)) if self.wave == "p" else 1
        return today * (1 + z) ** 3 * warmth

    def source_terms(self, cosmo: Cosmology, physics: Physics) -> list[Term]:
        today = self.f_dm * rho_dm(0, cosmo) / rho_gamma(0, cosmo)

        def rate(z: Array) -> Array:
            return today * self._per_particle(z, cosmo) / (expansion_rate(z, cosmo) * (1 + z) ** 2)

        return [Heat(rate, np.union1d(SMOOTH_EDGES, min(self.z_kd, SMOOTH_EDGES[0]))[::-1])]

    def check_run(self, z_start: float, z_end: float, cosmo: Cosmology, physics: Physics) -> None:
        z = min(z_start, Z_FORGET)
        if (share := self._per_particle(np.array(z), cosmo) / hubble(z, cosmo)) > _DEPLETED:
            warn(
                "depleted",
                f"sigma_v = {self.sigma_v:.3g} cm³/s annihilates the particles at {share:.2g} "
                f"times the expansion rate at z = {z:g}, but their number is taken to be constant",
            )
        # Nine tenths of the p-wave's signal are made before Z_THERMAL.
        if self.m_ev > CASCADE_EV and self.wave == "s" and z_end < Z_THERMAL:
            warn_of_cascades(f"annihilation with m_ev = {self.m_ev:g} eV")
