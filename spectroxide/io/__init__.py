"""Read users' tables, however they were saved."""

from ._loaders import (
    read_efficiency,
    read_heating,
    read_instrument,
    read_ionization,
    read_photon_source,
    read_power_spectrum,
    read_spectrum,
    read_table,
)

__all__ = [
    "read_efficiency",
    "read_heating",
    "read_instrument",
    "read_ionization",
    "read_photon_source",
    "read_power_spectrum",
    "read_spectrum",
    "read_table",
]
