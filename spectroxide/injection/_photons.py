"""Scenarios that add photons (the paper's section 4.1)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._util import checks
from .._util.checks import Array
from ..constants import EV, K_B
from ..cosmology import Cosmology, _timeline
from ..cosmology._expansion import expansion_rate
from ..cosmology._parameters import resolve
from ..physics import Physics
from ._profiles import SMOOTH_EDGES, Event, check_decay, surviving_share
from ._scenario import Scenario, parameter
from ._stimulated import enhancement, exposure
from ._terms import Line, Term

_LINE_WIDTH = 0.05


@dataclass(frozen=True)
class MonochromaticPhoton(Event):
    """`delta_n_over_n` photons at `x_inj`, released around `z_h`.

    The line is a Gaussian of width `sigma_x` (0.05 x_inj), and the burst one of width `sigma_z`
    (0.04 z_h).
    """

    type = "monochromatic_photon"
    amplitude = "delta_n_over_n"

    x_inj: float = parameter("frequency hν/kT of the line", low=1e-12, high=1e6)
    delta_n_over_n: float = parameter("injected ΔN/N")
    z_h: float = parameter("redshift of the burst", positive=True, high=_timeline.Z_MAX)
    sigma_x: float | None = parameter("width in x; 0.05 x_inj if unset", default=None)
    sigma_z: float | None = parameter("width in z; 0.04 z_h if unset", positive=True, default=None)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.sigma_x is not None:  # a wider Gaussian would put photons at x < 0
            checks.number("sigma_x", self.sigma_x, "", 1e-4 * self.x_inj, 0.25 * self.x_inj)

    def source_terms(self, cosmo: Cosmology, physics: Physics) -> list[Term]:
        burst = self._burst
        width = _LINE_WIDTH if self.sigma_x is None else self.sigma_x / self.x_inj
        return [Line(lambda z: self.delta_n_over_n * burst(z), burst.edges, self.x_inj, width)]


@dataclass(frozen=True)
class DecayingParticlePhoton(Scenario):
    """X → γγ at the rate `gamma_x` [1/s], into a 5 % line at x = `x_inj_0`/(1 + z).

    `f_inj` is ΔN/N once all have decayed. With `stimulated`, the CMB speeds the decay up by
    1 + 2 n_pl at the line; the photons come sooner, and their number is the same.
    """

    type = "decaying_particle_photon"
    amplitude = "f_inj"

    x_inj_0: float = parameter("m c²/(2 k T_cmb)", low=1e-6, high=1e12)
    f_inj: float = parameter("ΔN/N once all have decayed", low=0)
    gamma_x: float = parameter("decay rate in vacuum", "1/s", positive=True)
    stimulated: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "stimulated", checks.flag("stimulated", self.stimulated))

    @classmethod
    def from_mass(
        cls,
        m_ev: Any,
        f_dm: Any,
        gamma_x: Any,
        *,
        stimulated: bool = False,
        cosmo: Cosmology | None = None,
    ) -> "DecayingParticlePhoton":
        """A particle of mass `m_ev` that makes up the share `f_dm` of the dark matter at first."""
        cosmo = resolve(cosmo)
        energy = EV * checks.number("m_ev", m_ev, "eV", positive=True)
        share = checks.number("f_dm", f_dm, "", 0, 1)
        density = share * (cosmo.Omega_m - cosmo.Omega_b) * cosmo._rho_critical / energy
        x_inj_0 = energy / (2 * K_B * cosmo.T_cmb)
        return cls(x_inj_0, 2 * density / cosmo._n_gamma, gamma_x, stimulated)

    def _enhancement(self, z: Array) -> Array:
        return enhancement(self.x_inj_0, z) if self.stimulated else np.ones_like(z)

    def _survival(self, cosmo: Cosmology) -> Callable[[Array], Array]:
        """The share of the particles left at z."""
        if not self.stimulated:
            return lambda z: surviving_share(self.gamma_x, z, cosmo)
        return lambda z: np.exp(-self.gamma_x * exposure(self.x_inj_0, z, cosmo))

    def source_terms(self, cosmo: Cosmology, physics: Physics) -> list[Term]:
        survival = self._survival(cosmo)

        def rate(z: Array) -> Array:
            per_second = self.f_inj * self.gamma_x * self._enhancement(z) * survival(z)
            return per_second / (expansion_rate(z, cosmo) * (1 + z))

        return [Line(rate, SMOOTH_EDGES, self.x_inj_0, _LINE_WIDTH, moving=True)]

    def check_run(self, z_start: float, z_end: float, cosmo: Cosmology, physics: Physics) -> None:
        check_decay(self._survival(cosmo), z_start, z_end)
