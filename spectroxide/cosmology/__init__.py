"""The background universe: its parameters, expansion, densities and ionization."""

from ._densities import n_electron, n_hydrogen, rho_dm, rho_gamma
from ._expansion import cosmic_time, hubble, redshift_at
from ._ionization import ionization_fraction
from ._parameters import Cosmology

__all__ = [
    "Cosmology",
    "cosmic_time",
    "hubble",
    "ionization_fraction",
    "n_electron",
    "n_hydrogen",
    "redshift_at",
    "rho_dm",
    "rho_gamma",
]
