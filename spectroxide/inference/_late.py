"""Find the energy that a scenario releases after `solve`'s default z_end."""

import numpy as np

from .._warn import collect
from ..cosmology import Cosmology
from ..injection import Scenario
from ..injection._problem import Z_END, default_window, pose

_Z_THERMALIZED = 2e6  # what comes earlier leaves little trace, and must not dilute the share


def late_share(scenario: Scenario, cosmo: Cosmology) -> float:
    """The share of the visible |Δρ/ρ| that a run to the default z_end leaves out."""
    if default_window(scenario, cosmo)[1] != Z_END:
        return 0.0
    with collect():
        problem = pose(scenario, cosmo, None, 0.0, False)
    doses = [(series.s, series.amounts) for series in problem.heat]
    doses += [(line.series.s, line.energies) for line in problem.lines]
    doses += [(field.s, field.energies) for field in problem.fields]
    late, visible = (
        sum(float(np.abs(energy[s > -np.log1p(z)]).sum()) for s, energy in doses)
        for z in (Z_END, _Z_THERMALIZED)
    )
    return late / visible if visible else 0.0
