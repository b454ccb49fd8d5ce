"""The primordial power spectrum, as seen through the damping of its sound waves."""

from numpy.typing import ArrayLike

from ._util import checks
from ._util.checks import Array
from .cosmology import Cosmology
from .cosmology._parameters import resolve
from .injection import AcousticBump, AcousticDamping, AcousticPeak, AcousticStep
from .physics.diffusion import diffusion

__all__ = ["AcousticBump", "AcousticDamping", "AcousticPeak", "AcousticStep", "damping_scale"]


def damping_scale(z: ArrayLike, cosmo: Cosmology | None = None) -> Array:
    """The wavenumber k_D in 1/Mpc at which diffusion has cut a wave's amplitude by 1/e.

    It assumes tight coupling, so z must be at least 1000.

    Examples
    --------
    >>> import spectroxide as sx
    >>> print(f"{sx.primordial.damping_scale(1e5):.1e}")
    1.3e+02
    """
    return diffusion(checks.array("z", z, low=1000), resolve(cosmo))[0] ** -0.5
