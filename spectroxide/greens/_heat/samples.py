"""Fixed redshifts at which to sample a heating rate, and the checks that they resolve it.

Samples are even in ln(1 + z). The midpoint rule is then very accurate for whatever they resolve,
and their eighth differences show where they do not.
"""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.polynomial import legendre

from ..._util.checks import Array
from ...physics.thermalization import survival

Rate: TypeAlias = Callable[[Array], Array | None]  # None where the function gives no usable array

COUNT = 2048  # samples are then 0.45 % apart in 1 + z
_ENDS = np.array([26, 21, 25]) / 24  # these weights make the midpoint rule of fourth order
# Summed over all samples, this filter gives a jump's worst error, and a lone sample's whole heat.
_ROUGHNESS = np.array([(-1) ** k * math.comb(8, k) for k in range(9)]) / 256
_REACH = _ROUGHNESS.size // 2
_TOLERANCE = 1e-4  # the share of the heat that may be misplaced
_CANCELLING = 0.01  # errors are relative to the net heat, or to this share of all that is exchanged
_FAINT = 1e-280  # less than this is the far tail of something that lies between the samples

_SUBSAMPLES, _MOST_CELLS = 512, 96  # in each cell that is rough, and how many of those there may be
_WITHIN = (np.arange(_SUBSAMPLES) + 0.5) / _SUBSAMPLES - 0.5
# Shares out what is within a cell to it and its two neighbours, keeping the first three moments.
_SHARES = np.transpose([_WITHIN * (_WITHIN - 1) / 2, 1 - _WITHIN**2, _WITHIN * (_WITHIN + 1) / 2])
# Takes cells out of the midpoint rule, with the Euler–Maclaurin term at each end that this leaves.
_REMOVAL = np.array([1, 22, 1]) / 24


class Samples:
    """`COUNT` rising redshifts `z` between two limits."""

    def __init__(self, z_end: float, z_start: float) -> None:
        self.first = math.log1p(z_end)
        self.step = (math.log1p(z_start) - self.first) / COUNT
        self.z = np.expm1(self.first + self.step * (np.arange(COUNT) + 0.5))
        dz = self.step * (1 + self.z)
        dz[:3] *= _ENDS
        dz[-3:] *= _ENDS[::-1]
        # Weights for the heat that survives as a distortion, and for all of it.
        self.widths = np.array([dz * survival(self.z), dz])
        self._inner = self.widths[:, _REACH:-_REACH].copy()
        self._inner[:, [0, -1]] *= 128  # a jump at either end meets only the filter's last tap
        self._stretch = np.exp(self.step * _WITHIN)
        self._shares = _SHARES * np.exp(self.step * (_WITHIN[:, None] - [-1, 0, 1])) / _SUBSAMPLES

    def _scales(self, rate: Array) -> tuple[float, float, float]:
        """What errors in the surviving heat and in all heat are relative to; and ∫ |rate| dz."""
        surviving, size = self.widths.dot(np.abs(rate)).tolist()
        if not _FAINT < surviving <= size < math.inf:
            return math.nan, math.nan, size
        net_surviving, net = self.widths.dot(rate).tolist()
        return (
            max(abs(net_surviving), _CANCELLING * surviving),
            max(abs(net), _CANCELLING * size),
            size,
        )

    def _error(self, rate: Array, roughness: Array) -> tuple[float, float]:
        surviving, whole, size = self._scales(rate)
        in_surviving, in_whole = self._inner.dot(roughness).tolist()
        return size, max(in_surviving / surviving, in_whole / whole)

    def survey(self, rate: Array) -> tuple[float, float]:
        """∫ |rate| dz, and the share that is uncertain: NaN if the heat is 0 or not finite."""
        return self._error(rate, np.abs(np.correlate(rate, _ROUGHNESS)))

    def resolve(self, function: Rate) -> tuple[Array, float] | None:
        """Values at `z` that integrate as the function does, and ∫ |rate| dz, if there are any."""
        if (rate := function(self.z.copy())) is None:
            return None
        size, error = self.survey(rate)
        if error < _TOLERANCE:
            return rate, size
        return None if math.isnan(error) else self._refine(function, rate)

    def _refine(self, function: Rate, rate: Array) -> tuple[Array, float] | None:
        """Sample the few cells around a jump or a spike much more finely."""
        errors = np.abs(np.correlate(rate, _ROUGHNESS))
        rough = np.zeros(COUNT)
        weights = np.reciprocal(self._scales(rate)[:2]).dot(self._inner)
        rough[_REACH:-_REACH] = errors * weights > 1e-3 * _TOLERANCE
        cells = np.flatnonzero(rough)
        if rough[_REACH] or rough[-1 - _REACH] or not 0 < cells.size <= _MOST_CELLS:
            return None
        z = np.outer(1 + self.z[cells], self._stretch) - 1
        if (fine := function(z.ravel())) is None:
            return None

        rate = rate * (1 - np.correlate(rough, _REMOVAL, "same"))
        for offset, shares in enumerate(fine.reshape(z.shape).dot(self._shares).T, -1):
            rate[cells + offset] += shares
        # Differences that reach across a gap between cells mean nothing.
        fine_errors = np.abs(np.correlate(fine, _ROUGHNESS, "same")).reshape(z.shape)
        gaps = np.diff(cells, prepend=0, append=COUNT) > 1
        fine_errors[gaps[:-1], :_REACH] = fine_errors[gaps[1:], -_REACH:] = 0
        errors[cells - _REACH] = fine_errors.sum(axis=1) / _SUBSAMPLES
        size, error = self._error(rate, errors)
        return (rate, size) if error < _TOLERANCE else None


class Panels:
    """Panels of samples, each with Gauss nodes `z` through which a polynomial is drawn."""

    def __init__(self, samples: Samples, count: int, order: int) -> None:
        nodes, each = legendre.leggauss(order)[0], COUNT // count
        places = np.arange(count)[:, None] + (1 + nodes) / 2
        self.z = np.expm1(samples.first + samples.step * each * places.ravel())
        to_terms = np.linalg.inv(legendre.legvander(nodes, order - 1))
        # From the nodes of one panel to its samples.
        self.to_samples = (
            legendre.legvander((np.arange(each) + 0.5) * 2 / each - 1, order - 1) @ to_terms
        )
