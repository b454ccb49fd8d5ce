"""The sky's temperature at radio frequencies, where soft photons would show."""

from dataclasses import dataclass

import numpy as np

from ._observation.foregrounds import Foregrounds
from ._observation.measurement import Measurement
from ._observation.origin import RADIO, T_REFERENCE, Origin, blackbody
from ._observation.signals import to_jansky
from ._observation.tables import columns
from ._util import checks
from ._util.checks import Array
from ._util.units import ghz_per_x
from .errors import InputError
from .shapes import g_bb

__all__ = ["PowerLaw", "RadioData", "arcade2", "dowell_taylor"]

_EXCESS = ("marginalise", "bound")
_SHARED = "ARCADE 2 and the older radio surveys"


@dataclass(frozen=True)
class PowerLaw:
    """The antenna temperature above the CMB's, as ``amplitude * (nu / pivot) ** index``.

    `amplitude` and its error are in K, and `pivot` is in GHz.

    Examples
    --------
    >>> from spectroxide import radio
    >>> law = radio.arcade2().power_law()
    >>> print(f"{law.amplitude:.1f} K at {law.pivot:g} GHz, index {law.index:.2f}")
    1.3 K at 1 GHz, index -2.59
    """

    amplitude: float
    sigma_amplitude: float
    index: float
    sigma_index: float
    pivot: float
    chi2: float
    dof: int


class RadioData(Measurement):
    """A published table of the extragalactic sky's temperature; see `arcade2`.

    The tables show an excess over the CMB that nobody has explained. Their errors are correlated,
    but no covariance was published, so they are taken as independent. `chi2`, `fit` and the rest
    are those of `forecast.Measurement`.

    Examples
    --------
    >>> from spectroxide import radio
    >>> radio.arcade2()
    RadioData(10 channels from 0.022 to 10.49 GHz, chi2=6.93, dof=7)
    """

    def __init__(self, table: str, excess: str, nu_max: float) -> None:
        checks.choice("excess", excess, _EXCESS)
        rows = columns("radio.csv", table)
        keep = rows[0] <= checks.number("nu_max", nu_max, "GHz", float(rows[0, 3]))
        nu, temperature, sigma = rows[:, keep]
        super().__init__(
            nu,
            blackbody(nu, temperature) - blackbody(nu, T_REFERENCE),
            to_jansky(nu, g_bb(nu / ghz_per_x(temperature))) * sigma / temperature,
            temperature=T_REFERENCE,
        )
        self._origin, self._last = Origin.of(nu.size, RADIO, T_REFERENCE, _SHARED), None
        law = self.power_law()
        mean = self._per_kelvin() * law.amplitude * nu**law.index
        if excess == "bound":
            self._unexplained = mean
        else:
            names = "the amplitude of the radio excess", "the index of the radio excess"
            slopes = np.array([mean, mean * np.log(nu)])
            self._others = Foregrounds(mean, slopes, np.full(2, np.inf), names)

    def _per_kelvin(self) -> Array:
        """2kν²/c², the intensity of 1 K of antenna temperature."""
        return to_jansky(self.nu, ghz_per_x(1.0) / self.nu)

    def power_law(self, pivot: float = 1.0) -> PowerLaw:
        """Fit a power law to the excess over a CMB of 2.725 K, with its pivot in GHz.

        Examples
        --------
        >>> from spectroxide import radio
        >>> law = radio.dowell_taylor().power_law(pivot=1.42)
        >>> print(f"{law.amplitude:.2f} K, index {law.index:.2f} ± {law.sigma_index:.2f}")
        0.60 K, index -2.58 ± 0.05
        """
        from scipy.optimize import least_squares

        pivot = checks.number("pivot", pivot, "GHz", 1e-3, 1e3)
        ln_nu, per_kelvin = np.log(self.nu / pivot), self._per_kelvin()

        def law(point: Array) -> Array:
            return per_kelvin * np.exp(point[0] + point[1] * ln_nu) / self.sigma

        found = least_squares(
            lambda point: law(point) - self.residual / self.sigma,
            [-2.6 * np.log(pivot), -2.6],
            lambda point: np.transpose([law(point), law(point) * ln_nu]),
            xtol=1e-12,
            ftol=1e-14,
        )
        if not found.success:
            raise InputError("these data hold no excess that a power law fits")
        errors = np.sqrt(np.linalg.inv(found.jac.T @ found.jac).diagonal()).tolist()
        amplitude, index = float(np.exp(found.x[0])), float(found.x[1])
        chi2, dof = 2 * float(found.cost), self.nu.size - 2
        return PowerLaw(amplitude, amplitude * errors[0], index, errors[1], pivot, chi2, dof)


def arcade2(*, excess: str = "marginalise", nu_max: float = 10.5) -> RadioData:
    """ARCADE 2 and four older surveys from 22 MHz (Fixsen et al., arXiv:0901.0555v1, Table 4).

    Add it to FIRAS, which fixes the temperature. It shares points with `dowell_taylor`, so the
    two cannot be added to each other.

    Parameters
    ----------
    excess
        ``"marginalise"`` frees the amplitude and the index of a power law, to first order about
        the best fit. ``"bound"`` takes each point as an upper bound, whatever the excess is made
        of; without other data the CMB is then held at 2.725 K.
    nu_max
        The highest frequency to keep, in GHz. The table has three more points, up to 90 GHz.

    Examples
    --------
    >>> import spectroxide as sx
    >>> data = sx.firas.FIRASData() + sx.radio.arcade2()
    >>> print(f"{data.chi2():.0f} for {data.dof}")
    59 for 49
    """
    return RadioData("arcade2", excess, nu_max)


def dowell_taylor(*, excess: str = "marginalise", nu_max: float = 10.5) -> RadioData:
    """LWA1 from 40 to 80 MHz, with ARCADE 2 and older surveys (Dowell & Taylor 2018, Table 2).

    The arguments are those of `arcade2`.

    Examples
    --------
    >>> from spectroxide import radio
    >>> radio.dowell_taylor(excess="bound").chi2() < 1e-9
    True
    """
    return RadioData("dowell_taylor", excess, nu_max)
