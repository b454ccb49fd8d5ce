"""The background universe: its parameters, expansion and ionization."""

from ._expansion import cosmic_time, hubble
from ._ionization import ionization_fraction
from ._parameters import Cosmology

__all__ = ["Cosmology", "cosmic_time", "hubble", "ionization_fraction"]
