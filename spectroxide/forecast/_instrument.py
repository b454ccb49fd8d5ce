"""An instrument, and the data that an argument ``data=`` stands for."""

import inspect
import operator
from collections.abc import Callable, Mapping
from functools import cache, reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._observation.likelihood import Noise, channels
from .._observation.measurement import Measurement
from .._observation.origin import INSTRUMENT, Origin
from .._util import checks
from .._util.checks import Array
from .._util.warn import collect
from ..cosmology import Cosmology
from ..errors import InputError
from ..firas import FIRASData, bianchini_fabbian
from ..radio import arcade2, dowell_taylor
from . import _missions


class Instrument:
    """A spectrometer: its channels and their noise.

    Parameters
    ----------
    nu
        The channels' frequencies in GHz. The sky is sampled there, not averaged over a band.
    noise
        The error in Jy/sr, for each channel or for all.
    correlation
        The errors' correlation matrix, or its first row. By default they are independent. At most
        4096 channels can be correlated.

    Examples
    --------
    >>> from spectroxide.forecast import Instrument
    >>> Instrument.pixie2017(months=12)
    Instrument(200 channels from 15 to 3000 GHz, noise from 4.91 Jy/sr)
    """

    def __init__(
        self, nu: ArrayLike, noise: ArrayLike, *, correlation: ArrayLike | None = None
    ) -> None:
        self._nu = channels(nu)
        self._noise = Noise.checked("noise", noise, self._nu.size, correlation)

    @classmethod
    def pixie(cls) -> "Instrument":
        """PIXIE: 65 channels of 15 GHz from 37.5 GHz, at 5 Jy/sr each."""
        return cls(37.5 + 15 * np.arange(65), 5.0)

    @classmethod
    def pixie2017(cls, months: float = 86.4, f_sky: float = 0.7) -> "Instrument":
        """The extended PIXIE mission of Abitbol et al. (2017): 200 channels from 15 GHz to 3 THz.

        `months` is the time spent on the spectrum, and `f_sky` the share of the sky that is used.
        """
        return cls(*_missions.pixie2017(_missions.exposure(months, f_sky)))

    @classmethod
    def pixie2024(cls, months: float = 7.7, f_sky: float = 0.7) -> "Instrument":
        """PIXIE as in Kogut et al. (2024), from 29 GHz to 6 THz; see `pixie2017`."""
        return cls(*_missions.pixie2024(_missions.exposure(months, f_sky)))

    @classmethod
    def specter(cls, months: float = 12.0, f_sky: float = 0.7) -> "Instrument":
        """SPECTER (Sabyr et al. 2024): 16 bands from 1.5 GHz to 2 THz; see `pixie2017`."""
        return cls(*_missions.specter(_missions.exposure(months, f_sky)))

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
            ``"full"`` adds the foregrounds of Abitbol et al. (2017), and marginalises over their
            12 parameters to first order. `Measurement` lists the other choices.
        noise
            False adds none, so that a limit from the mock is the median of those to expect.
        """
        with collect():  # the instrument has said all there is to say of its channels
            empty = Measurement(self.nu, 0.0, self.noise)
        empty._noise, empty._origin = self._noise, Origin.of(self.nu.size, INSTRUMENT, None)
        return empty._choosing(foregrounds).mock(signal, seed, noise=noise, cosmo=cosmo)

    def __add__(self, other: Any) -> Measurement:
        return _read([self, other], "what is added to an instrument")

    def __radd__(self, other: Any) -> Measurement:
        return other + self.mock(noise=False)

    def __repr__(self) -> str:
        return (
            f"Instrument({self.nu.size} channels from {self.nu.min():.4g} to "
            f"{self.nu.max():.4g} GHz, noise from {self.noise.min():.3g} Jy/sr)"
        )


_NAMED: dict[str, Callable[..., Any]] = {
    "firas": FIRASData,
    "bianchini_fabbian": bianchini_fabbian,
    "arcade2": arcade2,
    "dowell_taylor": dowell_taylor,
    "pixie": Instrument.pixie,
    "pixie2017": Instrument.pixie2017,
    "pixie2024": Instrument.pixie2024,
    "specter": Instrument.specter,
}
DATA_NAMES = tuple(_NAMED)


@cache
def _by_name(word: str) -> Measurement:
    return _read(_NAMED[word](), word)


def _word(name: str, word: Any) -> str:
    return checks.choice(name, word.strip().lower() if isinstance(word, str) else word, _NAMED)


def _read(data: Any, name: str) -> Measurement:
    if isinstance(data, Measurement):
        return data
    if isinstance(data, Instrument):
        return data.mock(noise=False)
    if isinstance(data, str):
        return reduce(operator.add, (_by_name(_word(name, word)) for word in data.split("+")))
    if isinstance(data, Mapping) and "type" in data:
        arguments = dict(data)
        word = _word(name, arguments.pop("type"))
        checks.keys(word, arguments, inspect.signature(_NAMED[word]).parameters)
        return _read(_NAMED[word](**arguments), name)
    if isinstance(data, list | tuple) and data:
        return reduce(operator.add, (_read(part, name) for part in data))
    raise InputError(
        f"{name} must be FIRASData, a mock, an Instrument, one of the names {', '.join(_NAMED)}, "
        f"a dict with such a 'type', or a list of those; got {data!r:.60}"
    )


def as_measurement(data: Any, name: str = "data", *, foregrounds: Any = None) -> Measurement:
    """The likelihood that the arguments ``data=`` and ``foregrounds=`` stand for.

    None is FIRAS, and an instrument stands for its view of an undistorted sky, without noise.
    A list, or names joined by "+", are added. Foregrounds take the place of the data's own, which
    None and False keep; see `Origin.uncleaned` for a sum.
    """
    found = _read("firas" if data is None else data, name)
    if foregrounds is None or foregrounds is False:
        return found
    if foregrounds is True and found._origin.kinds.max() != INSTRUMENT:
        raise InputError(
            "foregrounds=True applies to an Instrument: data come with their own, unless you name "
            "others, such as ['dust', 'synchrotron']"
        )
    return found._choosing(foregrounds)
