"""The COBE/FIRAS monopole (Fixsen et al. 1996) and fits to it."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._observation.fit import Fit, confidence
from ._observation.foregrounds import cold_dust
from ._observation.measurement import Measurement
from ._util import checks, datafiles
from ._util.checks import Array
from .constants import C_LIGHT
from .errors import InputError

__all__ = ["FIRASData", "Fit"]

_T_REFERENCE = 2.725  # K; the blackbody that the published residuals are relative to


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
        published spectrum of the Galactic poles, a function of ν in GHz, 43 values, a list of
        those, or None.
    T_dust
        The temperature of ``"dust"`` in K; 9 by default.

    Examples
    --------
    >>> fit = FIRASData().fit("mu")
    >>> print(f"{fit.amplitude:.1e} ± {fit.sigma:.1e}, |mu| < {fit.abs_limit():.0e}")
    -1.4e-05 ± 3.7e-05, |mu| < 9e-05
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
        terms = list(foregrounds) if isinstance(foregrounds, list | tuple) else [foregrounds]
        named = {"dust": cold_dust(nu), "galaxy": galaxy}
        if T_dust is not None:
            if not any(isinstance(term, str) and term == "dust" for term in terms):
                raise InputError("T_dust has no use unless foregrounds holds 'dust'")
            named["dust"] = cold_dust(nu, checks.number("T_dust", T_dust, "K", 1, 1000))
        for index, term in enumerate(terms):
            if isinstance(term, str):
                terms[index] = named[checks.choice("foregrounds", term, named)]
        super().__init__(
            nu,
            1e3 * residual,
            1e3 * sigma,
            correlation=lags if correlation is None else correlation,
            foregrounds=terms if foregrounds is not False else None,
            temperature=_T_REFERENCE,
        )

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
