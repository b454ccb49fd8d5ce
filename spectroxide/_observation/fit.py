"""The fitted amplitude of one template, and the limits that follow from it."""

import math
from dataclasses import dataclass
from typing import Any

from scipy.special import log_ndtr, ndtri, ndtri_exp

from .._util import checks
from ..errors import InputError


def confidence(cl: Any) -> float:
    """A checked confidence level."""
    cl = checks.number("cl", cl)
    if not 0.5 <= cl < 1:
        raise InputError(f"cl must be at least 0.5 and below 1, such as 0.95; got {cl!r}")
    return cl


@dataclass(frozen=True)
class Fit:
    """A template's amplitude, with the temperature and the foregrounds marginalised.

    Attributes
    ----------
    amplitude, sigma
        The best fit and its standard error.
    chi2, dof
        χ² at the best fit, and its degrees of freedom.

    Examples
    --------
    >>> import spectroxide as sx
    >>> fit = sx.firas.FIRASData().fit("mu")
    >>> print(f"{fit.sigma:.1e}, {fit.abs_limit():.1e}")
    3.8e-05, 8.8e-05
    """

    amplitude: float
    sigma: float
    chi2: float
    dof: int

    def upper_limit(self, cl: float = 0.95, *, floor: bool = False) -> float:
        """The one-sided limit of the profile likelihood: Δχ² = 2.71 at 95 %.

        ``floor=True`` moves a negative best fit to zero first, so that a downward fluctuation
        cannot make the limit stronger than the data's sensitivity.
        """
        best = max(self.amplitude, 0.0) if checks.flag("floor", floor) else self.amplitude
        return best + self.sigma * float(ndtri(confidence(cl)))

    def interval(self, cl: float = 0.95) -> tuple[float, float]:
        """The two-sided interval: Δχ² = 3.84 at 95 %."""
        half = self.sigma * float(ndtri((1 + confidence(cl)) / 2))
        return self.amplitude - half, self.amplitude + half

    def abs_limit(self, cl: float = 0.95) -> float:
        """The limit on |amplitude| as Fixsen et al. quote it: the far end of `interval`."""
        return max(map(abs, self.interval(cl)))

    def posterior_limit(self, cl: float = 0.95) -> float:
        """The Bayesian upper limit, for a flat prior on amplitude ≥ 0."""
        log_tail = math.log1p(-confidence(cl)) + log_ndtr(self.amplitude / self.sigma)
        return self.amplitude - self.sigma * float(ndtri_exp(log_tail))
