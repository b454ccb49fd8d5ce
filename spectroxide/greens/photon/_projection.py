"""A photon table on fixed frequencies, where a scenario costs one product with a slice of it.

The response to a line of the usual width is held on a lattice in ln(1 + z) and ln x_inj. A burst
is a column of it. A decay's line, x_inj ∝ 1/(1 + z), is a diagonal, as one step in z is a whole
number of steps in x_inj.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..._numerics.grid import importance
from ..._util.checks import Array
from ...cosmology._expansion import age, expansion_rate
from ...errors import InputError
from ...injection import DecayingParticlePhoton, MonochromaticPhoton, Scenario
from ...injection._photons import _LINE_WIDTH
from ...injection._problem import Z_END, Z_START, default_window
from ...injection._scenario import as_scenario
from ...injection._stimulated import exposure
from ...physics.switches import PAPER
from ...result import SolverResult
from .._depths import escaping_share
from ._doubts import of_linearity
from ._era import thermalized
from ._layout import WING
from ._lines import TAIL
from ._quadrature import lagrange_weights
from ._response import TOLERANCE, Response

_POINTS, _HALF = 6, 3  # of the stencils
_SLOPE = 2
_Z_STEP = math.log((1 + Z_START) / (1 + Z_END)) / 184  # about a line's width
_X_STEP = _Z_STEP / _SLOPE
_WIDEST = 0.1  # σ_z/z_h of a burst that Gauss and Hermite's rule still follows
_EARLY = 3.0  # lifetimes before `Z_START`, above which a decay falls too steeply for the rows
_OVER = 10.0  # lifetimes before `Z_END`, above which no particle is left to warn of
_MAX_BYTES = 2e9

# The weight of a node in the interpolation, against its distance in steps.
_DISTANCES = np.linspace(-_HALF, _HALF, 256 * _POINTS + 1)
_WEIGHTS = lagrange_weights(np.arange(-7.0, 8), _DISTANCES, _POINTS)[:, 7]
_STENCIL = np.arange(_POINTS) + 1.0 - _HALF

_BURST_NODES, _BURST_WEIGHTS = np.polynomial.hermite_e.hermegauss(9)
_BURST_WEIGHTS /= _BURST_WEIGHTS.sum()


def _redshifts(rows: Array) -> Array:
    """Rows are midpoints of the steps from `Z_END` on."""
    return (1 + Z_END) * np.exp((rows + 0.5) * _Z_STEP) - 1


def _rows(z: Array) -> Array:
    return (np.log1p(z) - math.log1p(Z_END)) / _Z_STEP - 0.5


def _decay_rule() -> tuple[Array, Array]:
    """Nodes and weights for ∫ dz from `Z_END` to `Z_START`.

    It is the midpoint rule, with Euler and Maclaurin's terms for the ends.
    """
    z = _redshifts(np.arange(-2.0, 186))
    ends = np.array([-17, 291, -291, 17]) / 5760 + [0, 0, 1, 1]
    return z, _Z_STEP * (1 + z) * np.concatenate([ends, np.ones(z.size - 8), ends[::-1]])


_DECAY_ROW = -2
_DECAY_Z, _DECAY_WEIGHTS = _decay_rule()


class _Track(NamedTuple):
    """A line on consecutive rows of the lattice."""

    row: int  # the first
    column: float  # of x_inj in that row
    slope: int  # columns down for each row up
    amounts: Array  # the ΔN/N in each row, times the share that escapes thermalization
    number: float  # the whole ΔN/N
    escaping: float  # the sum of `amounts`
    energy: float  # the sum of x_inj ΔN/N over the share that thermalizes


class ProjectedPhotonTable:
    """A `PhotonTable` on fixed frequencies, as its ``project`` returns it.

    Call it with photon lines to get Δn at `x`: the spectrum of the table's ``convolve``.

    Attributes
    ----------
    x
        The frequencies hν/kT.
    """

    def __init__(
        self,
        response: Response,
        convolve: Callable[[Scenario], SolverResult],
        x: Array,
        strip: bool,
    ) -> None:
        cosmo = response.cosmo
        self.x, self._cosmo, self._convolve, self._strip = x, cosmo, convolve, strip
        x.flags.writeable = False
        self._shares = np.array([np.ones(_DECAY_Z.size), escaping_share(_DECAY_Z, cosmo)])
        self._ages = age(_DECAY_Z, cosmo)
        self._durations = _DECAY_WEIGHTS / (expansion_rate(_DECAY_Z, cosmo) * (1 + _DECAY_Z))
        self._range = extent = response.range
        self._z_ends = extent.z[0] * (1 - WING), extent.z[1] * (1 + WING)
        self._x_ends = extent.x[0] * (1 - WING / 2), extent.x[1] * (1 + WING / 2)
        z_places, x_places = _rows(np.array(self._z_ends)), np.log(self._x_ends) / _X_STEP
        rows, columns = (
            np.arange(math.floor(low) - _HALF, math.ceil(high) + _HALF + 1)
            for low, high in (z_places, x_places)
        )
        self._first_row, self._first_column = int(rows[0]), int(columns[0])
        shape = rows.size + 1, columns.size, x.size + 1  # a last row for diagonals to run into
        if 8 * math.prod(shape) > _MAX_BYTES:
            raise InputError(
                f"x has {x.size} frequencies, which would take {8e-9 * math.prod(shape):.2g} GB; "
                "give fewer, or project a table of a smaller range"
            )
        self._lattice, x, x_inj = np.zeros(shape), x.ravel(), np.exp(columns * _X_STEP)
        self._shift = thermalized(x, np.ones(1))[0] * (not strip)
        for row, z_h in zip(self._lattice, _redshifts(rows).clip(*self._z_ends), strict=False):
            z = np.full(x_inj.size, z_h)
            escaping = escaping_share(z, cosmo)
            spectra = response.at(x, x_inj, z, 0, _LINE_WIDTH, strip)
            row[:, :-1] = spectra - np.outer(x_inj * (1 - escaping), self._shift)
            # Last comes the error of linearity, relative to a peak of the usual size.
            row[:, -1] = of_linearity(x_inj, z, escaping, cosmo)
            row /= escaping[:, None]

    def __call__(self, injection: Any) -> Array:
        """Δn at `x`.

        Parameters
        ----------
        injection
            Photon lines, in any form that `solve` takes. These go to ``convolve`` instead, which
            is slower: a line with a `sigma_x` of its own, a burst with `sigma_z` above 0.1 z_h,
            and whatever draws a warning or an error there.
        """
        scenario = as_scenario(injection)
        total, window = np.zeros(self._shift.size), default_window(scenario, self._cosmo, PAPER)
        lasting = []
        for part in scenario._parts():
            track = None
            if type(part) is MonochromaticPhoton:
                track = self._burst(part, window[1])
            elif type(part) is DecayingParticlePhoton and window == (Z_START, Z_END):
                track = self._decay(part)
                if part.gamma_x * self._ages[0] < _OVER:
                    lasting.append(part)
            if track is None or (spectrum := self._spectrum(track)) is None:
                return self._convolve(scenario).at(self.x, self._strip)
            total += spectrum
        for part in lasting:
            part.check_run(*window, self._cosmo, PAPER)
        return total.reshape(self.x.shape)[()]

    def _burst(self, line: MonochromaticPhoton, z_end: float) -> _Track | None:
        """None if the lattice does not hold the burst."""
        burst, extent, x_inj = line._burst, self._range, line.x_inj
        z = burst.z_h + burst.sigma_z * _BURST_NODES
        low, high = float(z[0]), float(z[-1])
        if not (
            (line.sigma_x is None or math.isclose(line.sigma_x, _LINE_WIDTH * x_inj))
            and burst.sigma_z <= _WIDEST * burst.z_h
            and extent.x[0] <= x_inj <= extent.x[1]
            and extent.z[0] <= burst.z_h <= extent.z[1]
            and max(self._z_ends[0], z_end) <= low
            and high <= self._z_ends[1]
        ):
            return None
        places, number = _rows(z), line.delta_n_over_n
        shares = number * _BURST_WEIGHTS * escaping_share(z, self._cosmo)
        rows = np.arange(math.ceil(places[0]) - _HALF, math.ceil(places[-1]) + _HALF, dtype=float)
        amounts = shares.dot(np.interp(places[:, None] - rows, _DISTANCES, _WEIGHTS))
        escaping, column = sum(shares.tolist()), math.log(x_inj) / _X_STEP
        return _Track(
            int(rows[0]), column, 0, amounts, number, escaping, x_inj * (number - escaping)
        )

    def _decay(self, line: DecayingParticlePhoton) -> _Track | None:
        """None if the lattice does not hold the decay."""
        x_0, rate = line.x_inj_0, line.gamma_x
        ends = (
            max(self._z_ends[0], x_0 / self._x_ends[1] - 1),
            min(self._z_ends[1], x_0 / self._x_ends[0] - 1),
        )
        low, high = _DECAY_Z.searchsorted(ends).tolist()
        x, times, steps = x_0 / (1 + _DECAY_Z), self._ages, self._durations
        if line.stimulated:
            times, steps = exposure(x_0, _DECAY_Z, self._cosmo), steps * line._enhancement(_DECAY_Z)
        amounts = line.f_inj * rate * steps * np.exp(np.maximum(-rate * times, -200))
        sizes = np.abs(amounts) * importance(x)
        # Nearly all must be inside: of the whole spectrum, and of the distortion.
        whole, held = self._shares.dot(sizes), self._shares[:, low:high].dot(sizes[low:high])
        if rate * times[-1] > _EARLY or min((held - (1 - TAIL / 2) * whole).tolist()) <= 0:
            return None
        x, escaping = x[low:high], amounts[low:high] * self._shares[1, low:high]
        energy, column = x.dot(amounts[low:high] - escaping), math.log(x[0]) / _X_STEP
        return _Track(
            low + _DECAY_ROW, column, _SLOPE, escaping, line.f_inj, escaping.sum(), energy
        )

    def _spectrum(self, track: _Track) -> Array | None:
        """Δn, unless the line is too strong to be linear for certain."""
        _, columns, size = self._lattice.shape
        left, count = math.floor(track.column), track.amounts.size
        first = (track.row - self._first_row) * columns + left + 1 - _HALF - self._first_column
        stride = (columns - track.slope) * size
        band = self._lattice.ravel()[first * size : first * size + count * stride]
        values = track.amounts @ band.reshape(count, stride)[:, : _POINTS * size]
        in_x = np.interp(track.column - left - _STENCIL, _DISTANCES, _WEIGHTS)
        values = in_x.dot(values.reshape(_POINTS, size))
        if abs(track.number * values[-1]) > TOLERANCE / 2 * abs(track.escaping):
            return None
        return values[:-1] + track.energy * self._shift

    def __repr__(self) -> str:
        return f"ProjectedPhotonTable({self.x.size} frequencies)"
