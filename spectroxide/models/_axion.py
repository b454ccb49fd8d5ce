"""CMB photons that convert to axions (Cyr, Chluba & Manoj 2024, arXiv:2411.13701)."""

from dataclasses import dataclass

from .._util.checks import Array
from .._util.warn import warn
from ..cosmology import Cosmology
from ..injection import parameter
from ..injection._resonance import ResonantConversion
from ..physics import Physics

_COUPLING = 1.9535e-30  # g B in eV, for 1e-10/GeV and 1 nG
_LIGHTEST, _HEAVIEST = 8e-12, 1e-4  # eV


@dataclass(frozen=True)
class AxionResonance(ResonantConversion):
    """Photons that convert to axions in a magnetic field, wherever the two masses are equal.

    Atoms add to the photon's mass at every level of physics, so below 1e-9 eV each frequency
    converts at its own redshift, and perhaps at several.

    Parameters
    ----------
    epsilon
        (g/1e-10 GeV⁻¹)(B/nG), for the coupling g and the comoving rms transverse field B.
    m_ev
        The axion's mass in eV. The model holds from 8e-12 to 1e-4 eV.

    References
    ----------
    Cyr, Chluba & Manoj 2024, arXiv:2411.13701. Caputo et al. 2020, arXiv:2002.05165.

    Examples
    --------
    >>> import spectroxide as sx
    >>> found = sx.limit("axion_resonance", m_ev=1e-6)
    >>> print(f"{found.parameter} < {found.upper_limit:.1e}")
    epsilon < 3.1e-02
    """

    type = "axion_resonance"
    default_physics = "full"

    epsilon: float = parameter("g B in units of 1e-10/GeV nG", low=0, high=1e20, symbol=r"\epsilon")
    m_ev: float = parameter("mass", "eV", positive=True, symbol="m")

    def _counts_atoms(self, physics: Physics) -> bool:
        return True

    def _mixing(self, energy: Array, z: Array) -> Array:
        return _COUPLING * self.epsilon * (1 + z) ** 2 * energy

    def check_run(self, z_start: float, z_end: float, cosmo: Cosmology, physics: Physics) -> None:
        super().check_run(z_start, z_end, cosmo, physics)
        if self.m_ev < _LIGHTEST:
            warn(
                "light_axion",
                f"m_ev = {self.m_ev:g} eV: below {_LIGHTEST:g} eV some frequencies graze the "
                "resonance, and limits differ from the published ones by up to a factor 2.5",
            )
        if self.m_ev > _HEAVIEST:
            warn(
                "heavy_axion",
                f"m_ev = {self.m_ev:g} eV: above {_HEAVIEST:g} eV the distortion is mostly "
                "thermalized, and FIRAS sees it only beyond the linear regime",
            )
