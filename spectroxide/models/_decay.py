"""A relic that decays (Bolliet, Chluba & Battye 2021, arXiv:2012.07292)."""

from dataclasses import dataclass

import numpy as np

from .._util import checks
from .._util.warn import warn
from ..constants import EV
from ..cosmology import Cosmology, _timeline, cosmic_time, n_hydrogen, rho_dm
from ..errors import InputError
from ..injection import DecayingParticle, DecayingParticlePhoton, Scenario, parameter
from ..injection._terms import Term
from ..physics import Physics
from ..physics.refraction import photon_mass
from ._cascades import CASCADE_EV, Z_THERMAL, warn_of_cascades

_SHARE = 0.05  # of the decays, above which those that are not described are warned of


@dataclass(frozen=True)
class DecayingDM(Scenario):
    """Dark matter that decays, to heat or to two photons.

    Parameters
    ----------
    f_dm
        Its share of the dark matter before it decays. The expansion is not changed.
    lifetime
        In s, in vacuum.
    m_ev
        With a mass in eV, it decays to two photons of half that energy each. Without one, it
        decays to fast particles, whose energy is deposited in the gas. So is that of photons above
        the electron's rest energy.
    f_em
        The share of its energy that goes to those products, rather than to neutrinos, say.
    stimulated
        Whether the CMB speeds up the decay to photons.

    References
    ----------
    Bolliet, Chluba & Battye 2021, arXiv:2012.07292.

    Examples
    --------
    >>> import spectroxide as sx
    >>> found = sx.limit("decaying_dm", lifetime=1e10)
    >>> print(f"{found.parameter} < {found.upper_limit:.1e}")
    f_dm < 2.8e-04
    """

    type = "decaying_dm"
    amplitude = "f_dm"
    default_physics = "full"

    f_dm: float = parameter("share of the dark matter", low=0, high=1, symbol=r"f_{\rm dm}")
    lifetime: float = parameter("lifetime in vacuum", "s", low=1e-30, high=1e60, symbol=r"\tau")
    m_ev: float | None = parameter(
        "mass, for a decay to two photons", "eV", low=1e-8, high=1e28, default=None, symbol="m"
    )
    f_em: float = parameter(
        "electromagnetic share of its energy", low=0, high=1, default=1.0, symbol=r"f_{\rm em}"
    )
    stimulated: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "stimulated", checks.flag("stimulated", self.stimulated))
        if self.stimulated and self.m_ev is None:
            raise InputError("stimulated applies to a decay to two photons, which needs m_ev")

    @property
    def _cascades(self) -> bool:
        return self.m_ev is not None and self.m_ev > 2 * CASCADE_EV

    def _products(self, cosmo: Cosmology) -> Scenario:
        share, rate = self.f_em * self.f_dm, 1 / self.lifetime
        if self.m_ev is None or self._cascades:
            per_nucleus = float(rho_dm(0, cosmo) / n_hydrogen(0, cosmo)) / EV
            return DecayingParticle(share * per_nucleus, rate)
        return DecayingParticlePhoton.from_mass(
            self.m_ev, share, rate, stimulated=self.stimulated, cosmo=cosmo
        )

    def source_terms(self, cosmo: Cosmology, physics: Physics) -> list[Term]:
        return self._products(cosmo).source_terms(cosmo, physics)

    def check_run(self, z_start: float, z_end: float, cosmo: Cosmology, physics: Physics) -> None:
        self._products(cosmo).check_run(z_start, z_end, cosmo, physics)
        if self.m_ev is None:
            return

        def decayed(z: float) -> float:
            """The share that decays in vacuum, from the start of the run to z."""
            first, last = cosmic_time([z_start, min(max(z, z_end), z_start)], cosmo) / self.lifetime
            return float(-np.exp(-first) * np.expm1(first - last))

        if self._cascades and decayed(Z_THERMAL) < (1 - _SHARE) * decayed(z_end):
            warn_of_cascades(f"a decay with m_ev = {self.m_ev:g} eV")
        is_blocked = photon_mass(cosmo).ln_plasma > 2 * np.log(self.m_ev / 2)
        z_free = _timeline.ONE_PLUS_Z[is_blocked].min(initial=np.inf) - 1
        if decayed(z_free) > _SHARE * decayed(z_end):
            warn(
                "below_plasma_frequency",
                f"m_ev = {self.m_ev:g} eV is below twice the plasma frequency until z = "
                f"{z_free:.3g}, so it cannot decay to photons then, as it is taken to",
            )
