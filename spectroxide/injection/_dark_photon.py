"""Resonant conversion of CMB photons into dark photons (the paper's section 6)."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from .._warn import warn
from ..constants import ALPHA, C_LIGHT, EV, HBAR, K_B, M_ELECTRON
from ..cosmology import Cosmology, _timeline
from ..cosmology._expansion import expansion_rate
from ..cosmology._ionization import plasma
from ..errors import UnphysicalError
from ._scenario import Scenario, parameter
from ._terms import Conversion, Term


@lru_cache(maxsize=16)
def _log_plasma_mass(cosmo: Cosmology) -> Any:
    """ln(ω_pl²/eV²) as a piecewise cubic in s, which has no extrema that the history lacks."""
    from scipy.interpolate import PchipInterpolator

    today = 4 * math.pi * ALPHA * HBAR**3 * C_LIGHT * cosmo._n_hydrogen / (M_ELECTRON * EV**2)
    return PchipInterpolator(_timeline.S, math.log(today) + plasma(cosmo).ln_x_e - 3 * _timeline.S)


@lru_cache(maxsize=64)
def resonances(m_ev: float, cosmo: Cosmology) -> tuple[Conversion, ...]:
    """Every z at which ω_pl equals the mass, earliest first, with γ_con at ε = 1."""
    curve = _log_plasma_mass(cosmo)
    found = []
    for s in np.unique(curve.solve(2 * math.log(m_ev), extrapolate=False).round(12)):
        z = math.expm1(-s)
        if 0 <= z <= _timeline.Z_MAX:
            temperature = K_B * cosmo.T_cmb * (1 + z) / EV
            rate = HBAR * float(expansion_rate(np.array(z), cosmo)) / EV
            slope = abs(float(curve(s, 1)))
            found.append(Conversion(z, math.pi * m_ev**2 / (temperature * rate * slope)))
    if not found:
        masses = np.exp(curve(_timeline.S[_timeline.S <= 0]) / 2)
        raise UnphysicalError(
            f"m_ev = {m_ev:g} eV has no resonance: between z = {_timeline.Z_MAX:g} and today the "
            f"plasma frequency runs from {masses.max():.2g} to {masses.min():.2g} eV"
        )
    return tuple(found)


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

    def _terms(self, cosmo: Cosmology) -> list[Term]:
        return [Conversion(z, self.epsilon**2 * gamma) for z, gamma in resonances(self.m_ev, cosmo)]

    def _span(self, cosmo: Cosmology) -> tuple[float, float]:
        found = resonances(self.m_ev, cosmo)
        return min(1.001 * found[0].z + 1e-3, _timeline.Z_MAX), found[-1].z

    def _check_window(self, z_start: float, z_end: float, cosmo: Cosmology) -> None:
        found = resonances(self.m_ev, cosmo)
        missed = [f"{z:.5g}" for z, _ in found if not z_end <= z <= z_start]
        message = (
            f"the resonance of m_ev = {self.m_ev:g} eV at z = {', '.join(missed)} is outside "
            f"z_start = {z_start:g} to z_end = {z_end:g}"
        )
        if len(missed) == len(found):
            raise UnphysicalError(message)
        if missed:
            warn(message)
