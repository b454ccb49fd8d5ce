"""The ionization history on which a run's sources are set."""

from functools import lru_cache

from ..cosmology import Cosmology
from .switches import Physics


def undisturbed(cosmo: Cosmology, physics: Physics) -> Cosmology:
    """The cosmology with the ions of a run that injects nothing: RECFAST's, if the gas evolves."""
    return _with_recfast(cosmo, physics.reionization) if physics.gas else cosmo


@lru_cache(maxsize=16)
def _with_recfast(cosmo: Cosmology, reionization: bool) -> Cosmology:
    return cosmo.replace(ionization="recfast", tau_reio=cosmo.tau_reio if reionization else None)
