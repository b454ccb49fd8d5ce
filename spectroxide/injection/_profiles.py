"""Time profiles that heat and photon scenarios share: a Gaussian burst, and a decay."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._util.checks import Array, number
from .._util.remember import remembered
from .._util.warn import warn
from ..cosmology import Cosmology
from ..cosmology._expansion import age
from ..cosmology._timeline import Z_MAX
from ..errors import UnphysicalError
from ..physics import Physics
from ._scenario import Scenario

Z_START = 5e6  # less than 1e-4 of earlier heat survives as a distortion

# Panels for rates that change no faster than a decay does.
SMOOTH_EDGES = np.expm1(np.linspace(math.log1p(Z_MAX), 0, 185))

_BURST_SIGMAS = np.linspace(7, -7, 29)


@dataclass(frozen=True)
class Burst:
    """A Gaussian in z of unit area."""

    z_h: float
    sigma_z: float

    def __call__(self, z: Array) -> Array:
        distance = (z - self.z_h) / self.sigma_z
        return np.exp(-0.5 * distance * distance) / (math.sqrt(2 * math.pi) * self.sigma_z)

    @property
    def edges(self) -> Array:
        return np.maximum(self.z_h + self.sigma_z * _BURST_SIGMAS, 0)


class Event(Scenario):
    """A scenario that acts in one `Burst`. Each subclass declares the two parameters."""

    z_h: float
    sigma_z: float | None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.sigma_z is not None:
            number("sigma_z", self.sigma_z, low=1e-6 * (1 + self.z_h))

    @property
    def _burst(self) -> Burst:
        return Burst(self.z_h, self.sigma_z or 0.04 * self.z_h)

    def redshift_span(self, cosmo: Cosmology, physics: Physics) -> tuple[float, float]:
        return min(self.z_h + 7 * self._burst.sigma_z, Z_MAX), self.z_h

    def check_run(self, z_start: float, z_end: float, cosmo: Cosmology, physics: Physics) -> None:
        window = f"z_start = {z_start:g} to z_end = {z_end:g}"
        if not z_end <= self.z_h <= z_start:
            raise UnphysicalError(f"the burst at z_h = {self.z_h:g} is outside {window}")
        scale = math.sqrt(2) * self._burst.sigma_z
        cut = (math.erfc((z_start - self.z_h) / scale) + math.erfc((self.z_h - z_end) / scale)) / 2
        if cut > 1e-4:
            warn(
                "burst_outside_run",
                f"{100 * cut:.2g} % of the burst at z_h = {self.z_h:g} falls outside {window}",
            )


_ages = remembered(age)


def surviving_share(gamma_x: float, z: Array, cosmo: Cosmology) -> Array:
    """The share of particles that have not yet decayed."""
    return np.exp(-gamma_x * _ages(z, cosmo))


def check_decay(survival: Callable[[Array], Array], z_start: float, z_end: float) -> None:
    """Warn if a run misses much of a decay, given the share of the particles left at z."""
    early, at_start, left = survival(np.array([max(z_start, Z_START), z_start, z_end])).tolist()
    if early < 1e-9:
        warn(
            "decay_thermalized",
            f"the decay is over before z = {max(z_start, Z_START):g}, and leaves no distortion; "
            "gamma_x is a rate in 1/s and not a lifetime, which is a time in s",
        )
    if early - at_start > 0.05:
        warn(
            "source_before_start",
            f"{100 * (1 - at_start):.3g} % of the decay comes before z_start = {z_start:g} and is "
            "left out; raise z_start to include it",
        )
    if left > 0.05 and z_end > 0:
        warn(
            "source_after_end",
            f"{100 * left:.3g} % of the decay comes after z_end = {z_end:g} and is left out; "
            "lower z_end to include it",
        )
