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
from ..physics import Physics
from ._declare import Alias
from ._profiles import SMOOTH_EDGES, Event, check_decay, surviving_share
from ._scenario import Scenario, parameter
from ._stimulated import enhancement, exposure
from ._terms import Line, Term

_LINE_WIDTH = 0.05


def _photons_per_share(x_inj_0: float, cosmo: Cosmology) -> float:
    """ΔN/N if all of the dark matter decays into pairs of photons."""
    dark = (cosmo.Omega_m - cosmo.Omega_b) * cosmo._rho_critical
    return dark / (x_inj_0 * K_B * cosmo.T_cmb * cosmo._n_gamma)


_MASS = Alias(
    "m_ev",
    "x_inj_0",
    parameter("mass, in place of x_inj_0", "eV", positive=True, symbol="m"),
    lambda m_ev, fields, cosmo: m_ev * EV / (2 * K_B * cosmo.T_cmb),
    lambda fields, cosmo: fields["x_inj_0"] * 2 * K_B * cosmo.T_cmb / EV,
    cosmic=True,
)
_SHARE = Alias(
    "f_dm",
    "f_inj",
    parameter("share of the dark matter, in place of f_inj", low=0, high=1, symbol=r"f_{\rm dm}"),
    lambda f_dm, fields, cosmo: f_dm * _photons_per_share(fields["x_inj_0"], cosmo),
    lambda fields, cosmo: fields["f_inj"] / (_photons_per_share(fields["x_inj_0"], cosmo) or 1),
    cosmic=True,
)


@dataclass(frozen=True)
class MonochromaticPhoton(Event):
    """`delta_n_over_n` photons at `x_inj`, released around `z_h`.

    The line is a Gaussian of width `sigma_x` (0.05 x_inj), and the burst one of width `sigma_z`
    (0.04 z_h).

    Examples
    --------
    >>> import spectroxide as sx
    >>> line = sx.MonochromaticPhoton(x_inj=1, delta_n_over_n=1e-5, z_h=3e5)
    >>> print(f"{sx.solve(line).mu:.1e}")
    -1.4e-05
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
    1 + 2 n_pl at the line; the photons come sooner, and their number is the same. A mass `m_ev`
    may stand for `x_inj_0`, and a share `f_dm` of the dark matter for `f_inj`.

    Examples
    --------
    >>> import spectroxide as sx
    >>> decay = sx.DecayingParticlePhoton.from_mass(m_ev=1, f_dm=1e-3, gamma_x=1e-10)
    >>> print(f"{decay.x_inj_0:.0f}, {decay.f_inj:.1e}")
    2128, 5.6e-03
    """

    type = "decaying_particle_photon"
    amplitude = "f_inj"
    aliases = (*Scenario.aliases, _MASS, _SHARE)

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
        """A particle of mass `m_ev` that makes up the share `f_dm` of the dark matter at first.

        Its `x_inj_0` and `f_inj` are those in `cosmo`. Solved in another cosmology, it keeps its
        mass and its share.
        """
        values = {"m_ev": m_ev, "f_dm": f_dm, "gamma_x": gamma_x, "stimulated": stimulated}
        return cls._made(values, cosmo)

    def _enhancement(self, z: Array) -> Array:
        return enhancement(self.x_inj_0, z) if self.stimulated else np.ones_like(z)

    def _survival(self, cosmo: Cosmology) -> Callable[[Array], Array]:
        """The share of the particles left at z."""
        if not self.stimulated:
            return lambda z: surviving_share(self.gamma_x, z, cosmo)
        return lambda z: np.exp(-self.gamma_x * exposure(self.x_inj_0, z, cosmo))

    def source_terms(self, cosmo: Cosmology, physics: Physics) -> list[Term]:
        here = self._in(cosmo)
        survival = here._survival(cosmo)

        def rate(z: Array) -> Array:
            per_second = here.f_inj * here.gamma_x * here._enhancement(z) * survival(z)
            return per_second / (expansion_rate(z, cosmo) * (1 + z))

        return [Line(rate, SMOOTH_EDGES, here.x_inj_0, _LINE_WIDTH, moving=True)]

    def check_run(self, z_start: float, z_end: float, cosmo: Cosmology, physics: Physics) -> None:
        check_decay(self._in(cosmo)._survival(cosmo), z_start, z_end)
