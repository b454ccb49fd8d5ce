"""Linear responses to heat and photons: analytic Green's functions, and tables from the PDE."""

from ._heat.analytic import distortion_from_heating, greens_function, mu_y_from_heating
from ._heat.fit import fit_visibility
from ._heat.projection import ProjectedTable
from ._heat.table import GreensTable
from ._visibility import Visibility, j_bb_star, j_mu, j_y

__all__ = [
    "GreensTable",
    "ProjectedTable",
    "Visibility",
    "distortion_from_heating",
    "fit_visibility",
    "greens_function",
    "j_bb_star",
    "j_mu",
    "j_y",
    "mu_y_from_heating",
]
