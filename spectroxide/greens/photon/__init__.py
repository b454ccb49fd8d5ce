"""The analytic Green's function for photons (Chluba 2015; the paper's section 5.1.2).

It holds in the y era, z_h ≤ 5e4, and in the μ era, z_h ≥ 2e5. `PhotonTable` covers both and the
transition between them, and is more accurate throughout.
"""

from ._functions import greens_function, survival_probability, tau_ff, x_c, y_gamma
from ._projection import ProjectedPhotonTable
from ._table import PhotonTable

__all__ = [
    "PhotonTable",
    "ProjectedPhotonTable",
    "greens_function",
    "survival_probability",
    "tau_ff",
    "x_c",
    "y_gamma",
]
