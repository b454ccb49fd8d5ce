"""How much energy the equations hold for, as |Δρ/ρ| of the blackbody at T_cmb (1 + z)."""

from typing import NamedTuple


class Range(NamedTuple):
    """A run warns above one energy, and is refused above the other."""

    trusted: float
    largest: float


SMALL = Range(0.01, 0.1)
# Large releases were checked up to 0.3 of the energy that the photons had before.
LARGE = Range(0.3 / 1.3, 0.3)
