"""The COBE/FIRAS monopole (Fixsen et al. 1996) and fits to it."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._observation.emission import cold_dust
from ._observation.fit import Fit, confidence
from ._observation.foregrounds import as_foregrounds
from ._observation.measurement import Measurement
from ._observation.origin import SPECTRUM, T_REFERENCE, Origin
from ._observation.pure_mu import MuMeasurement
from ._util import checks, datafiles
from ._util.checks import Array
from .constants import C_LIGHT
from .errors import InputError

__all__ = ["FIRASData", "Fit", "bianchini_fabbian"]


@lru_cache(maxsize=1)
def _columns() -> Array:
    return np.array(datafiles.rows("firas.csv"), dtype=float).T


class FIRASData(Measurement):
    """The 43 published channels of FIRAS, with their full covariance.

    The data are the published residuals, and the temperature always floats. `chi2`, `fit`, `mock`
    and the rest are those of `forecast.Measurement`.

    Parameters
    ----------
    correlation
        Another 43 × 43 correlation matrix, or its first row. By default that of section 3.3 of
        Fixsen et al. (1996).
    foregrounds
        The terms with a free amplitude: ``"dust"`` for ν²B(ν, `T_dust`), ``"galaxy"`` for the
        published spectrum of the Galactic poles, a function of ν in GHz, 43 values, any other
        choice of `forecast.Measurement`, a list of those, or None.
    T_dust
        The temperature of ``"dust"`` in K; 9 by default.

    Examples
    --------
    >>> from spectroxide.firas import FIRASData
    >>> fit = FIRASData().fit("mu")
    >>> print(f"{fit.amplitude:.1e} ± {fit.sigma:.2e}, |mu| < {fit.abs_limit():.0e}")
    -1.4e-05 ± 3.75e-05, |mu| < 9e-05
    """

    def __init__(
        self,
        *,
        correlation: ArrayLike | None = None,
        foregrounds: Any = "dust",
        T_dust: float | None = None,
    ) -> None:
        wavenumber, residual, sigma, galaxy, lags = _columns()
        nu = wavenumber * C_LIGHT / 1e7
        if foregrounds is True:
            foregrounds = "dust"
        shapes = {"galaxy": galaxy}
        if T_dust is not None:
            shapes["dust"] = cold_dust(nu, checks.number("T_dust", T_dust, "K", 1, 1000))
        super().__init__(
            nu,
            1e3 * residual,
            1e3 * sigma,
            correlation=lags if correlation is None else correlation,
            temperature=T_REFERENCE,
        )
        self._origin = Origin.of(nu.size, SPECTRUM, T_REFERENCE, "FIRAS", shapes)
        self._foregrounds, self._last = as_foregrounds(foregrounds, nu, shapes), None
        if T_dust is not None and "dust" not in self._foregrounds.names:
            raise InputError("T_dust has no use unless foregrounds holds 'dust'")
        self._check_freedom()

    def profile_limit_floating_T(
        self, template: Any, cl: float = 0.95, one_sided: bool = True, *, floor: bool = False
    ) -> dict[str, float]:
        """The profile-likelihood limit on the factor that multiplies a template.

        Parameters
        ----------
        template
            A function of x = hν/kT that gives Δn per unit amplitude, or any other spectrum that
            `fit` takes.
        cl
            The confidence level.
        one_sided
            False gives the upper end of the two-sided interval.
        floor
            Whether to move a negative best fit to zero first.

        Returns
        -------
        dict
            ``upper_limit``, the best-fit ``amplitude`` and its ``sigma``, ``chi2`` and ``dof``.
        """
        fit = self.fit(template)
        level = cl if checks.flag("one_sided", one_sided) else (1 + confidence(cl)) / 2
        return {"upper_limit": fit.upper_limit(level, floor=floor), **vars(fit)}


def bianchini_fabbian() -> Measurement:
    """μ = (−18.2 ± 14.3)e-6, from a new fit to FIRAS's pixels, for use as ``data=``.

    This is the result of Bianchini & Fabbian (2022, arXiv:2206.02762). It is one number, so it
    tests only spectra that are pure μ, such as that of heat from z ≥ 2e5, and refuses any other.
    Its best fit lies 1.3σ below zero, so its limits are always floored. It takes the place of
    `FIRASData`, and cannot be added to other data.

    Examples
    --------
    >>> from spectroxide.firas import bianchini_fabbian
    >>> fit = bianchini_fabbian().fit("mu")
    >>> print(f"mu < {fit.upper_limit():.1e}, |mu| < {fit.abs_limit():.1e}")
    mu < 2.4e-05, |mu| < 4.6e-05
    """
    return MuMeasurement(FIRASData(), -18.2e-6, 14.3e-6)
