"""What the resonant conversions of photons share: Landau and Zener's formula, and its range."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from .._numerics.curve import Curve
from .._util.checks import Array
from .._util.warn import warn
from ..constants import EV, HBAR
from ..cosmology import Cosmology, _timeline, hubble
from ..cosmology._table import check_slope
from ..errors import UnphysicalError
from ..physics import Physics
from ..physics.background import undisturbed
from ..physics.refraction import Crossing, crossings, photon_energy, photon_mass
from ._scenario import Scenario
from ._terms import Conversion, Term

_Z_UNIFORM = 200.0  # after this, fluctuations of the density spread a resonance out
_GRAZING = 0.01  # a mass this close to a turning point of ω_pl grazes it


def conversion_depth(mixing: Any, m_ev: float, energy: Any, sweep: Any) -> Any:
    """π M⁴/(ω |dm_γ²/dt|), for the off-diagonal mass² M² = `mixing`, all in powers of eV."""
    return math.pi * (mixing / m_ev) ** 2 / (energy * sweep)


def warn_of_resonances(m_ev: float, cosmo: Cosmology, z_end: float = 0.0) -> None:
    """Warn where the narrow resonances of a uniform gas, down to `z_end`, are a poor model."""
    mass = photon_mass(cosmo)
    found = [item for item in crossings(m_ev, cosmo, atoms=False) if item.z >= z_end]
    if late := [f"{item.z:.4g}" for item in found if item.z < _Z_UNIFORM]:
        warn(
            "inhomogeneous_resonance",
            f"m_ev = {m_ev:g} eV is resonant at z = {', '.join(late)}; below z = {_Z_UNIFORM:g} "
            "the gas is not uniform, as is assumed",
        )
    grazed = mass.turns[np.abs(mass.ln_plasma[mass.turns] / 2 - math.log(m_ev)) < _GRAZING]
    for z in _timeline.ONE_PLUS_Z[grazed] - 1:
        if z >= z_end:
            warn(
                "grazing_resonance",
                f"m_ev = {m_ev:g} eV grazes the plasma frequency where that turns round, at "
                f"z = {z:.4g}; the narrow-width formula fails there, so γ_con is only an estimate",
            )
    if isinstance(cosmo.ionization, Curve):
        for item in found:
            slope = item.sweep / float(HBAR / EV * hubble(item.z, cosmo))
            check_slope(item.z, slope, cosmo.ionization, cosmo)


def check_window(found: Sequence[Crossing], z_start: float, z_end: float) -> None:
    """Raise if a run misses every crossing, and warn if it misses some or they are not narrow."""
    m_ev, window = found[0].m_ev, f"z_start = {z_start:g} to z_end = {z_end:g}"
    missed = [f"{item.z:.5g}" for item in found if not z_end <= item.z <= z_start]
    message = f"the resonance of m_ev = {m_ev:g} eV at z = {', '.join(missed)} is outside {window}"
    if len(missed) == len(found):
        raise UnphysicalError(message)
    if missed:
        warn("resonance_outside_run", message)
    for item in found:
        first, last = item.z_range
        if z_end <= item.z <= z_start and (first > z_start or last < z_end):
            warn(
                "resonance_outside_run",
                f"photons of different frequencies meet m_ev = {m_ev:g} eV from z = {first:.5g} "
                f"to {last:.5g}; all convert at z = {item.z:.5g}, even those outside {window}",
            )
    if len(found) > len(crossings(m_ev, found[0].cosmo, atoms=False)):
        warn(
            "grazing_resonance",
            f"atoms make the photon's mass turn round near m_ev = {m_ev:g} eV, so some frequencies "
            "graze it; the spikes that they leave in the spectrum are only an estimate",
        )
    warn_of_resonances(m_ev, found[0].cosmo, z_end)


class ResonantConversion(Scenario):
    """Photons that are lost wherever their mass equals a particle's."""

    amplitude = "epsilon"
    amplitude_power = 2

    m_ev: float

    def _counts_atoms(self, physics: Physics) -> bool:
        return physics.refraction

    def _crossings(self, cosmo: Cosmology, physics: Physics) -> tuple[Crossing, ...]:
        return crossings(self.m_ev, undisturbed(cosmo, physics), atoms=self._counts_atoms(physics))

    def _mixing(self, energy: Array, z: Array) -> Any:
        """The off-diagonal element of the mass matrix in eV², for photons of an energy in eV."""
        raise NotImplementedError

    def _probability(self, crossing: Crossing, x: Array) -> Array:
        z, sweep = crossing.at(x)
        energy = photon_energy(x, z, crossing.cosmo)
        return -np.expm1(-conversion_depth(self._mixing(energy, z), self.m_ev, energy, sweep))

    def source_terms(self, cosmo: Cosmology, physics: Physics) -> list[Term]:
        found = self._crossings(cosmo, physics)
        return [Conversion(item.z, partial(self._probability, item)) for item in found]

    def redshift_span(self, cosmo: Cosmology, physics: Physics) -> tuple[float, float]:
        found = self._crossings(cosmo, physics)
        return min(1.001 * found[0].z_range[0] + 1e-3, _timeline.Z_MAX), found[-1].z_range[1]

    def check_run(self, z_start: float, z_end: float, cosmo: Cosmology, physics: Physics) -> None:
        check_window(self._crossings(cosmo, physics), z_start, z_end)
