"""A photon table on fixed frequencies, where a scenario costs one product with a slice of it.

The response to a line of the usual width is held on a lattice in ln(1 + z) and ln x_inj. A burst
is a column of it. A decay's line, x_inj ∝ 1/(1 + z), is a diagonal, as one step in z is a whole
number of steps in x_inj.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..._checks import Array
from ..._grid import importance
from ...cosmology import Cosmology
from ...errors import InputError
from ...injection import DecayingParticlePhoton, MonochromaticPhoton, Scenario
from ...injection._photons import _LINE_WIDTH
from ...injection._problem import Z_END, Z_START, default_window
from ...injection._scenario import as_scenario
from ...injection._terms import Line
from ...result import SolverResult
from .._visibility import survival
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
_WIDEST = 0.1  # σ_z/z_h of a burst that its own edges sample closely enough
_MAX_BYTES = 2e9

# The weight of a node in the interpolation, against its distance in steps.
_DISTANCES = np.linspace(-_HALF, _HALF, 256 * _POINTS + 1)
_WEIGHTS = lagrange_weights(np.arange(-7.0, 8), _DISTANCES, _POINTS)[:, 7]
_STENCIL = np.arange(_POINTS) + 1.0 - _HALF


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
    ends = np.array([17, -291, 291, -17]) / 5760 + [0, 0, 1, 1]
    return z, _Z_STEP * (1 + z) * np.concatenate([ends, np.ones(z.size - 8), ends[::-1]])


_DECAY_ROW = -2
_DECAY_Z, _DECAY_WEIGHTS = _decay_rule()
_DECAY_SHARES = np.array([np.ones(_DECAY_Z.size), survival(_DECAY_Z)])  # of all; of the distortion


class _Track(NamedTuple):
    """A line on consecutive rows of the lattice."""

    row: int  # the first
    column: float  # of x_inj in that row
    slope: int  # columns down for each row up
    amounts: Array  # the ΔN/N in each row, times the share that escapes thermalization
    number: float  # the whole ΔN/N
    energy: float  # the sum of x_inj ΔN/N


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
        cosmo: Cosmology,
        convolve: Callable[[Scenario], SolverResult],
        x: Array,
        strip: bool,
    ) -> None:
        self.x, self._cosmo, self._convolve, self._strip = x, cosmo, convolve, strip
        x.flags.writeable = False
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
            spectra = response.at(x, x_inj, z, 0, _LINE_WIDTH, strip)
            row[:, :-1] = spectra - np.outer(x_inj, self._shift)
            # Last comes the error of linearity, relative to a peak of the usual size.
            row[:, -1] = of_linearity(x_inj, z, survival(z), cosmo)
            row /= survival(z_h)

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
        parts, total = scenario._parts(), np.zeros(self._shift.size)
        window = default_window(scenario, self._cosmo)
        for part in parts:
            track = None
            if type(part) is MonochromaticPhoton:
                track = self._burst(part, window)
            elif type(part) is DecayingParticlePhoton and window == (Z_START, Z_END):
                track = self._decay(part)
            if track is None or (spectrum := self._spectrum(track)) is None:
                return self._convolve(scenario).at(self.x, self._strip)
            total += spectrum
        scenario._check_window(*window, self._cosmo)
        return total.reshape(self.x.shape)[()]

    def _line(self, scenario: Scenario) -> Line:
        (line,) = scenario._terms(self._cosmo)
        assert isinstance(line, Line)
        return line

    def _burst(self, scenario: MonochromaticPhoton, window: tuple[float, float]) -> _Track | None:
        line, burst, extent = self._line(scenario), scenario._burst, self._range
        z_h, wing = burst.z_h, 4 * burst.sigma_z
        if not (
            math.isclose(line.width, _LINE_WIDTH)
            and burst.sigma_z <= _WIDEST * z_h
            and extent.x[0] <= line.x_0 <= extent.x[1]
            and extent.z[0] <= z_h <= extent.z[1]
            and max(self._z_ends[0], window[1]) <= z_h - wing
            and z_h + wing <= self._z_ends[1]
        ):
            return None
        z = burst.edges
        amounts, places = line.rate(z) * (z[0] - z[1]) * survival(z), _rows(z)
        low = max(math.ceil(places[-1]) - _HALF, self._first_row)
        high = min(math.ceil(places[0]) + _HALF, self._first_row + len(self._lattice) - 1)
        spread = np.interp(places[:, None] - np.arange(low, high), _DISTANCES, _WEIGHTS)
        number = scenario.delta_n_over_n
        column = math.log(line.x_0) / _X_STEP
        return _Track(low, column, 0, amounts.dot(spread), number, number * line.x_0)

    def _decay(self, scenario: DecayingParticlePhoton) -> _Track | None:
        line, (x_low, x_high), (z_low, z_high) = self._line(scenario), self._x_ends, self._z_ends
        ends = max(z_low, line.x_0 / x_high - 1), min(z_high, line.x_0 / x_low - 1)
        low, high = _DECAY_Z.searchsorted(ends).tolist()
        amounts, x = line.rate(_DECAY_Z) * _DECAY_WEIGHTS, line.x_0 / (1 + _DECAY_Z)
        sizes = np.abs(amounts) * importance(x)
        whole, covered = _DECAY_SHARES.dot(sizes), _DECAY_SHARES[:, low:high].dot(sizes[low:high])
        if not (covered > (1 - TAIL / 2) * whole).all():
            return None
        amounts, x = amounts[low:high], x[low:high]
        escaping, column = amounts * _DECAY_SHARES[1, low:high], math.log(x[0]) / _X_STEP
        return _Track(low + _DECAY_ROW, column, _SLOPE, escaping, scenario.f_inj, amounts.dot(x))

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
        if abs(track.number * values[-1]) > TOLERANCE / 2 * abs(track.amounts.sum()):
            return None
        return values[:-1] + track.energy * self._shift

    def __repr__(self) -> str:
        return f"ProjectedPhotonTable({self.x.size} frequencies)"
