"""The channels in GHz and the noise in Jy/sr of proposed missions, for a given exposure."""

import math
from typing import Any

import numpy as np
from scipy.constants import Julian_year

from .._observation.origin import T_REFERENCE
from .._observation.signals import to_jansky
from .._observation.tables import columns
from .._util import checks
from .._util.checks import Array
from .._util.units import ghz_per_x
from ..constants import JANSKY
from ..shapes import g_bb

_MONTH = Julian_year / 12  # s
_SKY = 4 * math.pi * math.degrees(1) ** 2  # square degrees
_LONGEST = 12_000  # months; the bound catches a time in seconds


def exposure(months: Any, f_sky: Any) -> float:
    """The checked product of the time in months and the share of the sky."""
    if hasattr(months, "unit"):
        months = checks.number("months", months, "s") / _MONTH
    months = checks.number("months", months, "", high=_LONGEST, positive=True)
    return months * checks.number("f_sky", f_sky, "", high=1, positive=True)


def pixie2017(exposure: float) -> tuple[Array, Array]:
    """The table holds the noise of one square degree after 15 months, in SI units."""
    nu, noise = columns("missions.csv", "pixie2017")
    return nu, noise / JANSKY * math.sqrt(15 / (_SKY * exposure))


def pixie2024(exposure: float) -> tuple[Array, Array]:
    """The table holds the noise after 7.7 months on 0.7 of the sky."""
    nu, noise = columns("missions.csv", "pixie2024")
    return nu, noise * math.sqrt(7.7 * 0.7 / exposure)


def specter(exposure: float) -> tuple[Array, Array]:
    """The table holds each detector's noise in μK √s, as a change in the CMB's temperature."""
    nu, net, detectors = columns("missions.csv", "specter")
    per_kelvin = to_jansky(nu, g_bb(nu / ghz_per_x(T_REFERENCE))) / T_REFERENCE
    return nu, 1e-6 * net * per_kelvin / np.sqrt(detectors * exposure * _MONTH)
