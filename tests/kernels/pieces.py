"""The kernels' pieces, called with the twin's arguments."""

from typing import NamedTuple

import numpy as np
from kernels import twin

import spectroxide as sx
from spectroxide._core import probe
from spectroxide.cosmology import _timeline
from spectroxide.physics.rates import Rates, log_rate_table

ABSENT = -230.0  # the logarithm of a rate that is switched off


def tabulated(z, off=()):
    """The package's nearest tabulated redshift, and its rates there but for those named."""
    row = np.abs(_timeline.S + np.log1p(z)).argmin()
    logs = log_rate_table(sx.Cosmology())[row].copy()
    logs[[Rates._fields.index(name) for name in off]] = ABSENT
    return np.expm1(-_timeline.S[row]), logs


def scattering_only(z):
    return tabulated(z, off=("double_compton", "free_free_1", "free_free_2"))


class Newton(NamedTuple):
    """A bordered system, as the kernels hold it."""

    bands: np.ndarray
    corner: float
    last_rhs: float

    @property
    def matrix(self):
        lower, diagonal, upper, column, row, _ = self.bands
        block = np.diag(lower[1:], -1) + np.diag(diagonal) + np.diag(upper[:-1], 1)
        return np.block([[block, column[:, None]], [row, self.corner]])

    @property
    def rhs(self):
        return np.append(self.bands[-1], self.last_rhs)

    def solve(self, path):
        return np.append(*probe.bordered_solve(*self, path=path))


def newton(x, w, logs, state, path, **step):
    """The kernels' system at a state of Δn and then δ. By default `rhs` starts with w dΔn/ds."""
    nodes = np.array([x, w, twin.planck(x), twin.y_shape(x)])
    return Newton(*probe.linearisation(nodes, logs, state[:-1], state[-1], path=path, **step))
