"""Resonant conversion of CMB photons into dark photons (the paper's section 6)."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._numerics.curve import Curve
from .._util.checks import Array
from .._util.warn import warn
from ..constants import ALPHA, C_LIGHT, EV, HBAR, K_B, M_ELECTRON
from ..cosmology import Cosmology, _timeline
from ..cosmology._expansion import expansion_rate
from ..cosmology._ionization import plasma
from ..cosmology._smoothing import monotone_spline
from ..cosmology._table import check_slope
from ..errors import UnphysicalError
from ..physics import Physics
from ._scenario import Scenario, parameter
from ._terms import Conversion, Term

_Z_UNIFORM = 200.0  # after this, fluctuations of the density spread a resonance out
_GRAZING = 0.01  # a mass this close to a turning point of ω_pl grazes it
_X_TYPICAL = 2.82  # the blackbody's peak
_AIRY_PEAK = 0.53566  # the largest value of Ai


class Resonance(NamedTuple):
    """A redshift at which the plasma frequency equals the mass, and γ_con there."""

    z: float
    gamma: float

    def conversion(self, epsilon: float) -> Conversion:
        return Conversion(self.z, lambda x: -np.expm1(-(epsilon**2) * self.gamma / x))


class _PlasmaMass(NamedTuple):
    """u = ln(ω_pl²/eV²) against s."""

    values: Array  # on the timeline
    spline: Any  # it has no extrema that the values lack
    turns: NDArray[np.intp]  # the nodes at which it turns round


@lru_cache(maxsize=16)
def _plasma_mass(cosmo: Cosmology) -> _PlasmaMass:
    today = 4 * math.pi * ALPHA * HBAR**3 * C_LIGHT * cosmo._n_hydrogen / (M_ELECTRON * EV**2)
    values = math.log(today) + plasma(cosmo).ln_x_e - 3 * _timeline.S
    turns = np.flatnonzero(np.diff(np.diff(values) > 0)) + 1
    return _PlasmaMass(values, monotone_spline(_timeline.S, values), turns)


def _grazed(m_ev: float, mass: _PlasmaMass) -> NDArray[np.intp]:
    """The turning points of ω_pl that lie close to the mass."""
    return mass.turns[np.abs(mass.values[mass.turns] / 2 - math.log(m_ev)) < _GRAZING]


def _strength(s: float, m_ev: float, cosmo: Cosmology) -> float:
    """γ_con at ε = 1.

    The narrow-width formula is π m²/(T H |du/ds|). It diverges at a turning point, where two
    resonances merge into one Airy integral. There, the pair is held to the peak of that integral.
    """
    mass, z = _plasma_mass(cosmo), math.expm1(-s)
    temperature = K_B * cosmo.T_cmb * (1 + z) / EV
    rate = HBAR * float(expansion_rate(np.array(z), cosmo)) / EV
    cycles = m_ev**2 / (temperature * rate)
    slope = abs(float(mass.spline(s, 1)))
    for node in _grazed(m_ev, mass):
        if abs(s - _timeline.S[node]) < _timeline.STEP:
            bend = np.diff(mass.values[node - 1 : node + 2], 2)[0] / _timeline.STEP**2
            least = (bend**2 * _X_TYPICAL / (2 * cycles)) ** (1 / 3) / (math.pi * _AIRY_PEAK**2)
            slope = max(slope, float(least))
    return math.pi * cycles / slope


@lru_cache(maxsize=64)
def resonances(m_ev: float, cosmo: Cosmology) -> tuple[Resonance, ...]:
    """Every z at which ω_pl equals the mass, earliest first, with γ_con at ε = 1."""
    mass, level = _plasma_mass(cosmo), 2 * math.log(m_ev)
    found = []
    for cell in np.flatnonzero(np.diff(mass.values > level)):
        start, (c_3, c_2, c_1, c_0) = _timeline.S[cell], mass.spline.c[:, cell].tolist()
        t, step = _timeline.STEP / 2, math.copysign(_timeline.STEP / 4, c_0 - mass.values[cell + 1])
        for _ in range(45):  # bisection, which a vanishing slope cannot upset
            t += step if ((c_3 * t + c_2) * t + c_1) * t + c_0 > level else -step
            step /= 2
        z = math.expm1(-start - t)
        if 0 <= z <= _timeline.Z_MAX:
            found.append(Resonance(z, _strength(start + t, m_ev, cosmo)))
    if not found:
        masses = np.exp(mass.values[_timeline.S <= 0] / 2)
        raise UnphysicalError(
            f"m_ev = {m_ev:g} eV has no resonance: between z = {_timeline.Z_MAX:g} and today the "
            f"plasma frequency runs from {masses.max():.2g} to {masses.min():.2g} eV"
        )
    return tuple(found)


def warn_of_resonances(m_ev: float, cosmo: Cosmology, z_end: float = 0.0) -> None:
    """Warn where the narrow resonances of a uniform gas, down to `z_end`, are a poor model."""
    mass = _plasma_mass(cosmo)
    redshifts = [z for z, _ in resonances(m_ev, cosmo) if z >= z_end]
    if late := [f"{z:.4g}" for z in redshifts if z < _Z_UNIFORM]:
        warn(
            "inhomogeneous_resonance",
            f"m_ev = {m_ev:g} eV is resonant at z = {', '.join(late)}; below z = {_Z_UNIFORM:g} "
            "the gas is not uniform, as is assumed",
        )
    for z in _timeline.ONE_PLUS_Z[_grazed(m_ev, mass)] - 1:
        if z >= z_end:
            warn(
                "grazing_resonance",
                f"m_ev = {m_ev:g} eV grazes the plasma frequency where that turns round, at "
                f"z = {z:.4g}; the narrow-width formula fails there, so γ_con is only an estimate",
            )
    if isinstance(cosmo.ionization, Curve):
        for z in redshifts:
            check_slope(z, abs(float(mass.spline(-math.log1p(z), 1))), cosmo.ionization, cosmo)


@dataclass(frozen=True)
class DarkPhotonResonance(Scenario):
    """A dark photon of mass `m_ev` and kinetic mixing `epsilon`.

    Wherever the plasma frequency equals the mass, a photon converts with probability
    1 − exp(−γ_con/x).
    """

    type = "dark_photon_resonance"
    amplitude = "epsilon"
    amplitude_power = 2

    epsilon: float = parameter("kinetic mixing", low=0, high=1)
    m_ev: float = parameter("mass", "eV", positive=True)

    def source_terms(self, cosmo: Cosmology, physics: Physics) -> list[Term]:
        return [found.conversion(self.epsilon) for found in resonances(self.m_ev, cosmo)]

    def redshift_span(self, cosmo: Cosmology, physics: Physics) -> tuple[float, float]:
        found = resonances(self.m_ev, cosmo)
        return min(1.001 * found[0].z + 1e-3, _timeline.Z_MAX), found[-1].z

    def check_run(self, z_start: float, z_end: float, cosmo: Cosmology, physics: Physics) -> None:
        found = resonances(self.m_ev, cosmo)
        missed = [f"{z:.5g}" for z, _ in found if not z_end <= z <= z_start]
        message = (
            f"the resonance of m_ev = {self.m_ev:g} eV at z = {', '.join(missed)} is outside "
            f"z_start = {z_start:g} to z_end = {z_end:g}"
        )
        if len(missed) == len(found):
            raise UnphysicalError(message)
        if missed:
            warn("resonance_outside_run", message)
        warn_of_resonances(self.m_ev, cosmo, z_end)
