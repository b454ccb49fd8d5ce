"""Double Compton scattering, e + γ → e + 2γ, which makes most photons above z = 4e5."""

import math

from .._util.checks import Array
from ..constants import ALPHA, I4


def emissivity(theta: Array) -> Array:
    """K_dc as x → 0, the rate per Thomson scattering, in a blackbody at θ_γ.

    The denominator is the relativistic correction of Chluba, Sazonov & Sunyaev (2007). The kernel
    applies the dependence on x, and on the true spectrum after a large release.
    """
    return 4 * ALPHA / (3 * math.pi) * I4 * theta * theta / (1 + 14.16 * theta)
