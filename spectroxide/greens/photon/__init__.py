"""Green's functions for photon lines: the analytic one of Chluba (2015), and a table.

The analytic function holds in the y era, z_h ≤ 5e4, and in the μ era, z_h ≥ 2e5. `PhotonTable`
covers both and the transition between them, and is more accurate throughout.
"""

from ._functions import greens_function, survival_probability, tau_ff, x_c, y_gamma
from ._projected import ProjectedPhotonTable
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
