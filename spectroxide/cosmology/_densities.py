"""The densities of photons, dark matter and gas at any redshift."""

from numpy.typing import ArrayLike

from .._util import checks
from .._util.checks import Array
from ._ionization import ionization_fraction
from ._parameters import Cosmology, resolve


def rho_gamma(z: ArrayLike, cosmo: Cosmology | None = None) -> Array:
    """The energy density of the photons, in J/m³.

    Examples
    --------
    >>> from spectroxide.cosmology import rho_gamma
    >>> print(f"{rho_gamma(0):.3g}")
    4.18e-14
    """
    return resolve(cosmo)._rho_gamma * (1 + checks.array("z", z, low=0)) ** 4


def rho_dm(z: ArrayLike, cosmo: Cosmology | None = None) -> Array:
    """The energy density of cold dark matter, ρc², in J/m³.

    Examples
    --------
    >>> from spectroxide.cosmology import rho_dm
    >>> print(f"{rho_dm(0):.3g}")
    1.84e-10
    """
    cosmo = resolve(cosmo)
    today = (cosmo.Omega_m - cosmo.Omega_b) * cosmo._rho_critical
    return today * (1 + checks.array("z", z, low=0)) ** 3


def n_hydrogen(z: ArrayLike, cosmo: Cosmology | None = None) -> Array:
    """Hydrogen nuclei, bound or free, per m³.

    Examples
    --------
    >>> from spectroxide.cosmology import n_hydrogen
    >>> print(f"{n_hydrogen(0):.3g}")
    0.189
    """
    return resolve(cosmo)._n_hydrogen * (1 + checks.array("z", z, low=0)) ** 3


def n_electron(z: ArrayLike, cosmo: Cosmology | None = None) -> Array:
    """Free electrons per m³, in the cosmology's ionization history.

    Examples
    --------
    >>> from spectroxide.cosmology import n_electron, n_hydrogen
    >>> print(f"{n_electron(1e5) / n_hydrogen(1e5):.4g}")
    1.158
    """
    return ionization_fraction(z, cosmo) * n_hydrogen(z, cosmo)
