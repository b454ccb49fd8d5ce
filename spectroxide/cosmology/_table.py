"""A user's table of X_e on the timeline, continued by the default history where it stops."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from .._numerics.curve import Curve
from .._util.checks import Array
from .._util.warn import warn
from ..errors import AccuracyWarning, UnphysicalError
from . import _recombination, _timeline
from ._history import MEANING, T_BARE
from ._parameters import Cosmology
from ._smoothing import monotone_spline, smooth_rows


@lru_cache(maxsize=16)
def _spline(table: Curve) -> Any:
    """ln X_e against s. It depends on no other parameter, so a chain builds it once."""
    return monotone_spline(*smooth_rows(-table.u[::-1], np.log(table.y[::-1])))


def _check_join(table: Curve, mismatch: float) -> None:
    if abs(mismatch) > 0.1 and table.x[-1] < 0.99 * _timeline.Z_MAX:
        message = (
            f"ionization stops at z = {table.x[-1]:.5g} with {math.exp(mismatch):.3g} times the "
            f"default X_e, which continues it to earlier times; extend the table ({MEANING})"
        )
        if abs(mismatch) > 1:
            raise UnphysicalError(message)
        warn("ionization_mismatch", message)


def log_electrons(table: Curve, cosmo: Cosmology) -> Array:
    """ln X_e on the timeline.

    After the table, it is the default history scaled to meet the last row. Before the table, that
    scaling fades, too slowly to stop the plasma frequency from falling.
    """
    spline, s = _spline(table), _timeline.S
    h_1, he_1, he_2 = _recombination.ions(cosmo)
    default = np.log(h_1 + he_1 + 2 * he_2)
    ends = spline.x[[0, -1]]
    early, late = spline(ends) - _timeline.look_up(default, np.expm1(-ends))
    _check_join(table, early)
    t = np.clip((ends[0] - s) / (0.5 + 2 * abs(early)), 0, 1)
    outside = default + np.where(s > ends[1], late, early * (1 - t * t * (3 - 2 * t)))
    return np.where((s < ends[0]) | (s > ends[1]), outside, spline(s))


def check_slope(z: float, slope: float, table: Curve, cosmo: Cosmology) -> None:
    """Warn if the table does not fix `slope`, |d ln n_e/ds| at a resonance."""
    spline, s = _spline(table), -math.log1p(z)
    if not table.x[0] <= z <= table.x[-1]:
        if cosmo.T_cmb * (1 + z) < T_BARE:
            warn(
                "resonance_outside_table",
                f"the resonance at z = {z:.5g} is outside the ionization table, z = "
                f"{table.x[0]:.5g} to {table.x[-1]:.5g}, so it follows the default history",
            )
        return
    # The error falls at least as the square of the spacing: compare with every other row.
    halves = [rows for rows in (spline.x[::2], spline.x[1::2]) if rows.size > 1]
    errors = [abs(monotone_spline(rows, spline(rows))(s, 1) - spline(s, 1)) / 3 for rows in halves]
    if max(errors, default=0) > 0.05 * slope:
        warn(
            "coarse_ionization",
            f"the ionization table is too coarse near z = {z:.5g} to give dX_e/dz, and with it "
            "the strength of the resonance, to 5 %",
            AccuracyWarning,
        )
