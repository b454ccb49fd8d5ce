"""The background of a run, and the temperature at which it starts."""

import math
from typing import NamedTuple

import numpy as np

from .._numerics.grid import make_grid
from .._numerics.series import time_of
from .._util.checks import Array
from ..constants import G3
from ..errors import UnphysicalError
from ..injection._problem import Problem
from ..injection._terms import Conversion
from ..physics.rates import log_rate_table, log_rates_in
from ..physics.thermalization import survival
from ..shapes import _planck
from ._medium import Medium, Sinks, sinks


class Setting(NamedTuple):
    """What all passes share."""

    log_rates: Array
    sinks: Sinks | None  # None if no exchange with the gas is to be counted
    start_shift: float  # T/T_γ − 1 at the start


def _from_rates(problem: Problem, after: float) -> float:
    """The Δρ/ρ of the heat, and of the photons that thermalize, after a time."""
    energy = sum(series.integral(0) - series.integral(after) for series in problem.heat)
    photons = [(line.series.s, line.energies) for line in problem.lines]
    for s, energies in photons + [(field.s, field.energies) for field in problem.fields]:
        energy += ((s > after) * (1 - survival(np.expm1(-s))) * energies).sum()
    return float(energy)


def _from_conversion(conversion: Conversion, left: float) -> float:
    """The Δρ/ρ that thermalizes, where a conversion leaves a blackbody with the energy `left`."""
    grid, energy = make_grid(), 0.0
    weights = grid.w * grid.x * conversion.probability(grid.x) / G3
    weights *= 1 - survival(np.array(conversion.z))
    for _ in range(30):  # the blackbody was hotter, and so had more to lose
        before, energy = energy, -float(weights @ _planck(grid.x / max(left - energy, 0.1) ** 0.25))
        if abs(energy - before) < 1e-9:
            break
    return energy


def released_energy(problem: Problem) -> float:
    """The Δρ/ρ that a run must start colder by, to end at the temperature of the CMB."""
    converted = 0.0
    for conversion in sorted(problem.conversions, key=lambda item: item.z):
        later = converted + _from_rates(problem, time_of(conversion.z))
        converted += _from_conversion(conversion, 1 - later)
    return converted + _from_rates(problem, -math.inf)


def setting_of(problem: Problem, medium: Medium | None, counted: bool) -> Setting:
    """The setting in an evolved gas, or with the cosmology's own ions."""
    shift = 0.0
    if problem.physics.large_releases:
        known = medium.released if medium else None
        energy = released_energy(problem) if known is None else known
        if not energy < 1:
            raise UnphysicalError(f"the sources give Δρ/ρ = {energy:.3g}, more than there is")
        shift = math.expm1(math.log1p(-energy) / 4)
    if medium is None:
        return Setting(log_rate_table(problem.cosmo), None, shift)
    log_rates = log_rates_in(problem.cosmo, medium.plasma, medium.free_free_scale)
    return Setting(log_rates, sinks(medium.absorbers) if counted else None, shift)
