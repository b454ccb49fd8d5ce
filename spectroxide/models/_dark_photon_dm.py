"""Dark-photon dark matter that converts to heat (McDermott & Witte 2020, arXiv:1911.05086)."""

import math
from dataclasses import dataclass

from .._util.checks import Array
from .._util.warn import warn
from ..cosmology import Cosmology, rho_dm, rho_gamma
from ..cosmology._timeline import Z_MAX
from ..injection import Heat, Scenario, parameter
from ..injection._profiles import Burst
from ..injection._resonance import check_window, conversion_depth
from ..injection._terms import Term
from ..physics import Physics
from ..physics.background import undisturbed
from ..physics.refraction import Crossing, crossings

_WIDTH = 0.005  # of a burst, in z; it changes the spectrum by under 1e-4 where that survives
_LIGHTEST = 3e-10  # eV
_DEPLETED = 0.2  # the share of the dark matter that may convert without a warning


def _burst(crossing: Crossing) -> Burst:
    return Burst(crossing.z, _WIDTH * crossing.z + 1e-9)


@dataclass(frozen=True)
class DarkPhotonDM(Scenario):
    """Dark matter of dark photons, which convert where the plasma frequency equals their mass.

    The photons that they become are so soft that the gas absorbs them at once, as a burst of heat.
    The CMB's own conversion is negligible at the ε allowed; `DarkPhotonResonance` adds it.

    Parameters
    ----------
    epsilon
        The kinetic mixing.
    m_ev
        The mass in eV. The model holds above 3e-10 eV.
    f_dm
        Their share of the dark matter.

    References
    ----------
    Arias et al. 2012, arXiv:1201.5902. McDermott & Witte 2020, arXiv:1911.05086. Witte et al.
    2020, arXiv:2003.13698. Caputo et al. 2020, arXiv:2002.05165.

    Examples
    --------
    >>> import spectroxide as sx
    >>> found = sx.limit("dark_photon_dm", m_ev=1e-7)
    >>> print(f"{found.parameter} < {found.upper_limit:.1e}")
    epsilon < 4.8e-12
    """

    type = "dark_photon_dm"
    amplitude = "epsilon"
    amplitude_power = 2
    default_physics = "full"

    epsilon: float = parameter("kinetic mixing", low=0, high=1, symbol=r"\epsilon")
    m_ev: float = parameter("mass", "eV", positive=True, symbol="m")
    f_dm: float = parameter(
        "share of the dark matter", low=0, high=1, default=1.0, symbol=r"f_{\rm dm}"
    )

    def _converted(self, cosmo: Cosmology, physics: Physics) -> dict[Crossing, float]:
        """The share of all the dark matter that converts at each crossing, earliest first."""
        shares, left, m_ev = {}, self.f_dm, self.m_ev
        for crossing in crossings(m_ev, undisturbed(cosmo, physics), atoms=False):
            depth = conversion_depth(self.epsilon * m_ev**2, m_ev, m_ev, crossing.sweep)
            shares[crossing] = -left * math.expm1(-depth)
            left *= math.exp(-depth)
        return shares

    def source_terms(self, cosmo: Cosmology, physics: Physics) -> list[Term]:
        terms: list[Term] = []
        for crossing, share in self._converted(cosmo, physics).items():
            heat = share * float(rho_dm(crossing.z, cosmo) / rho_gamma(crossing.z, cosmo))
            burst = _burst(crossing)

            def rate(z: Array, heat: float = heat, burst: Burst = burst) -> Array:
                return heat * burst(z)

            terms.append(Heat(rate, burst.edges, ionizing=False))
        return terms

    def redshift_span(self, cosmo: Cosmology, physics: Physics) -> tuple[float, float]:
        found = list(self._converted(cosmo, physics))
        return min(float(_burst(found[0]).edges[0]), Z_MAX), found[-1].z

    def check_run(self, z_start: float, z_end: float, cosmo: Cosmology, physics: Physics) -> None:
        shares = self._converted(cosmo, physics)
        check_window(list(shares), z_start, z_end)
        if (lost := sum(shares.values())) > _DEPLETED:
            warn(
                "depleted",
                f"epsilon = {self.epsilon:.3g} converts {100 * lost:.0f} % of the dark matter, "
                "whose density is taken to be the cosmology's until then; more would have had to "
                "be there to leave today's",
            )
        for burst in map(_burst, shares):
            if any(abs(z - burst.z_h) < 4 * burst.sigma_z for z in (z_start, z_end)):
                warn(
                    "burst_outside_run",
                    f"the heat at z = {burst.z_h:.5g} is spread over {100 * _WIDTH:g} % in z, and "
                    f"part of it falls outside z_start = {z_start:g} to z_end = {z_end:g}",
                )
        if self.m_ev < _LIGHTEST:
            warn(
                "late_resonance",
                f"m_ev = {self.m_ev:g} eV: below {_LIGHTEST:g} eV the resonance follows "
                "recombination; the ions that its heat makes then change the resonance itself, "
                "which is not modelled, and give a stronger limit",
            )
