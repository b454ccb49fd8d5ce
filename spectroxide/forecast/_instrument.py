"""An instrument, and the data that an argument ``data=`` stands for."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._observation.likelihood import Noise, channels, per_channel
from .._observation.measurement import Measurement
from .._util import checks
from .._util.checks import Array
from ..cosmology import Cosmology
from ..errors import InputError
from ..firas import FIRASData


class Instrument:
    """A spectrometer: its channels and their noise.

    Parameters
    ----------
    nu
        The channels' frequencies in GHz. The sky is sampled there, not averaged over a band.
    noise
        The error in Jy/sr, for each channel or for all.
    correlation
        The errors' correlation matrix, or its first row. By default they are independent.
    """

    def __init__(
        self, nu: ArrayLike, noise: ArrayLike, *, correlation: ArrayLike | None = None
    ) -> None:
        self._nu = channels(nu)
        sigma = per_channel("noise", noise, self._nu.size, positive=True)
        self._noise = Noise.checked(sigma, correlation)

    @classmethod
    def pixie(cls) -> "Instrument":
        """PIXIE: 65 channels of 15 GHz from 37.5 GHz, at 5 Jy/sr each."""
        return cls(37.5 + 15 * np.arange(65), 5.0)

    @property
    def nu(self) -> Array:
        """The channels' frequencies in GHz."""
        return self._nu

    @property
    def noise(self) -> Array:
        """Each channel's error in Jy/sr."""
        return self._noise.sigma

    def mock(
        self,
        signal: Any = None,
        seed: int | np.random.Generator | None = None,
        *,
        foregrounds: Any = False,
        noise: bool = True,
        cosmo: Cosmology | None = None,
    ) -> Measurement:
        """Simulate an observation, for use as ``data=`` in place of FIRAS.

        Parameters
        ----------
        signal
            What the sky holds: a result, a scenario, ``{"mu": ..., "y": ...}``, or any other
            spectrum that `Measurement` takes.
        seed
            The same seed gives the same noise.
        foregrounds
            True adds the foregrounds of Abitbol et al. (2017), and marginalises over their ten
            parameters to first order. `Measurement` lists the other choices.
        noise
            False adds none, so that a limit from the mock is the median of those to expect.
        """
        empty = Measurement(
            self.nu, 0.0, self.noise, correlation=self._noise.correlation, foregrounds=foregrounds
        )
        return empty.mock(signal, seed, noise=noise, cosmo=cosmo)

    def __repr__(self) -> str:
        return (
            f"Instrument({self.nu.size} channels from {self.nu.min():.4g} to "
            f"{self.nu.max():.4g} GHz, noise from {self.noise.min():.3g} Jy/sr)"
        )


_NAMED: dict[str, Callable[[], Any]] = {
    "firas": lru_cache(maxsize=1)(FIRASData),
    "pixie": Instrument.pixie,
}
DATA_NAMES = tuple(_NAMED)


def as_measurement(data: Any, name: str = "data", *, foregrounds: Any = None) -> Measurement:
    """FIRAS for None. An instrument stands for its view of an undistorted sky, without noise."""
    if data is None or isinstance(data, str):
        data = _NAMED[checks.choice(name, "firas" if data is None else data.lower(), _NAMED)]()
    if isinstance(data, Instrument):
        return data.mock(noise=False, foregrounds=foregrounds)
    if foregrounds is not None and foregrounds is not False:
        raise InputError("foregrounds applies to an Instrument: data come with their own")
    if not isinstance(data, Measurement):
        raise InputError(f"{name} must be FIRASData, a mock or an Instrument, got {data!r:.60}")
    return data
