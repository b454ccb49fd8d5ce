"""Refit the visibility functions to a table's spectra (the paper's Table 1)."""

import dataclasses

import numpy as np
from numpy.typing import ArrayLike

from ..._util import checks
from ..._util.checks import Array
from ...errors import InputError, SolverError
from .._visibility import LITERATURE, Visibility
from .analytic import shapes
from .table import GreensTable


def fit_visibility(
    table: GreensTable | None = None, *, z_h: ArrayLike | None = None, x: ArrayLike | None = None
) -> Visibility:
    """Fit the seven visibility parameters to many spectra at once.

    The fit minimises Σ [x³ (G_th − G_table)]² over all z_h and x, with the temperature shift
    removed from both.

    Parameters
    ----------
    table
        The spectra; by default the PDE's, ``GreensTable.cached()``.
    z_h
        By default the paper's 118 redshifts, even in ln z from 3e3 to 5e6.
    x
        By default 200 frequencies, even from 0.5 to 20.

    Examples
    --------
    >>> from spectroxide.greens import fit_visibility
    >>> print(f"{fit_visibility().z_y:.0e}")
    6e+04
    """
    from scipy.optimize import least_squares

    if table is not None and not isinstance(table, GreensTable):
        raise InputError(f"table must be a GreensTable, got {table!r:.60}")
    z = checks.array("z_h", np.geomspace(3e3, 5e6, 118) if z_h is None else z_h, low=0).ravel()
    x = checks.array("x", np.linspace(0.5, 20, 200) if x is None else x, positive=True).ravel()
    if np.unique(x).size < 2:
        raise InputError("x needs at least 2 frequencies, to tell μ from y")
    if np.unique(z).size < 7 or z.min() > 5e4 or z.max() < 2e6:
        raise InputError(
            "z_h needs at least 7 redshifts that span 5e4 to 2e6, to fix all seven parameters"
        )
    target = (table or GreensTable.cached())(x, z[:, None], strip=True) * x**3
    # Only the part of each spectrum in the plane of M and Y depends on the parameters.
    plane, basis = np.linalg.qr((shapes(x)[:2] * x**3).T)
    target, start = target @ plane, np.array(dataclasses.astuple(LITERATURE))

    def residuals(scales: Array) -> Array:
        return (Visibility(*scales * start)._amplitudes(z)[:2].T @ basis.T - target).ravel()

    fit = least_squares(residuals, np.ones(start.size), bounds=(1e-3, 10), xtol=1e-12, ftol=1e-12)
    if not fit.success or fit.active_mask.any():
        raise SolverError("the visibility functions do not fit these spectra")
    return Visibility(*fit.x * start)
