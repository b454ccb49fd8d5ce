"""The photons together with a gas that responds to the injection.

The gas is solved first (`_course`), from what the sources give it (`_supply`). While Compton
scattering still reshapes the spectrum, the photon solver takes the heat that the gas passes on
(`_handover`). What the gas radiates afterwards just adds up (`_late`). Ionizing photons are
solved with the gas (`_bins`). If soft photons warm it, both solves are repeated (`_driver`).
"""

from ._driver import evolve as evolve

__all__: list[str] = []
