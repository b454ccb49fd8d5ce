"""A problem's spectrum, as sums of its sources over the backward solution."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._core.response import line_on_nodes, line_on_spikes, spread_spikes, weighty
from .._numerics.grid import importance, make_grid
from .._numerics.series import Series, tabulate, time_of
from .._util.checks import Array
from .._util.lazy import lazy
from ..constants import ALPHA_RHO, G2
from ..injection._problem import Problem, TabulatedLine
from ..injection._scan import ScannedField
from ..injection._terms import Conversion
from ._adjoint import Solution
from ._channels import valid_spikes
from ._nodes import Nodes
from ._simd import vector_level
from ._stencil import Stencil

NARROWEST_MOVING = 2e-3  # σ_x/x of a line that sweeps through the channels
X_ABSORBED = 1e-3  # softer lines may be all but absorbed before they scatter
_NEGLIGIBLE = 1e-12  # a row with less than this share of the strongest one's photons is skipped
_WIDEST_STEP = 0.07
_ROUGH = 15.0  # panels per unit s, above which a rate is not smooth
_ROUGHNESS, _SMOOTH = np.diff(np.eye(9), 8)[:, 0] / 256, 1e-6  # eighth differences
_ROOT_2_PI = math.sqrt(2 * math.pi)
_FIELD_RTOL = 1e-4
_FIELD_WIDTH = 0.3  # stands for σ_x/x where photons are not in a line


class Photons(NamedTuple):
    """Where a source adds photons: in the cell before each of some rows, at one x or at many."""

    first: int  # row
    x: Array  # (rows, 1) or (1, frequencies)
    cells: Array  # the ΔN/N, and its extreme rate per unit s: (2, rows, frequencies)
    spans: Array  # the width in ln x that each frequency stands for
    width: float  # σ_x/x of the features
    moving: bool = False
    spectra: Array | None = None  # for a line, Δn per ΔN/N in each row, without the spikes

    @property
    def rows(self) -> slice:
        return slice(self.first, self.first + self.cells.shape[1])


@dataclass(eq=False)
class Total:
    """What the sources of a problem add up to."""

    smooth: Array  # Δn at each channel without the spikes, and last the temperature shift
    direct: Array | None = None  # what the spikes add
    heat: Array | None = None  # as `Stencil.gather` gives it
    particles: Array | None = None  # the part of it that ionizes an evolved gas
    absorbed: Array | None = None  # and the part of that which is photons, absorbed on the spot
    photons: list[Photons] = field(default_factory=list)
    unresolved: float = 0.0  # the share of a source that is too rough to integrate

    def add_direct(self, delta_n: Array) -> None:
        self.direct = delta_n if self.direct is None else self.direct + delta_n

    @property
    def delta_n(self) -> Array:
        return self.smooth[:-1] if self.direct is None else self.smooth[:-1] + self.direct


@dataclass(frozen=True, eq=False)
class Sums:
    """Adds up sources over a solution."""

    solution: Solution
    x_range: tuple[float, float]  # a line beyond this counts as one at its end, of equal energy
    _finer: dict[int, tuple[Stencil, Array, Array]] = field(default_factory=dict)

    @lazy
    def stencil(self) -> Stencil:
        return Stencil(self.solution.s, seam=self._late - 1)

    @lazy
    def _late(self) -> int:
        return int(self.solution.late.start)

    @lazy
    def _in_x(self) -> Stencil:
        return Stencil(self.solution.nodes.ln_x, 8)

    @lazy
    def _redshifting(self) -> tuple[Array, Array]:
        """A line's x over its `x_0` in each row: if it stays, and if it moves."""
        return np.ones(self.solution.s.size), np.exp(self.solution.s)

    @lazy
    def _path(self) -> int:
        return vector_level()

    def add_up(self, problem: Problem) -> Total:
        heat = None
        for series in problem.heat:
            found = self.stencil.gather(series)
            heat = found if heat is None else heat + found
        rows = self.solution.heat
        total = Total(np.zeros(rows.shape[1]) if heat is None else heat[0].dot(rows), heat=heat)
        for line in problem.lines:
            self._add_line(total, line)
        for item in problem.fields:
            self._add_field(total, item, problem)
        if problem.conversions:
            sizes = [self._add_conversion(total, item) for item in problem.conversions]
            misplaced, converted = np.sum(sizes, axis=0).tolist()
            total.unresolved = max(total.unresolved, misplaced / (converted or 1))
        return total

    def direct_part(self, problem: Problem) -> Array:
        """What the spikes add, at their own channels."""
        direct = self.add_up(problem).direct
        return np.zeros(self.solution.spikes.shape[1]) if direct is None else direct

    def line_spectra(self, rows: slice, x: Array, width: float) -> Array:
        """Δn per ΔN/N without the spikes, for a line at its own rising x in each of some rows."""
        (low, high), photons = self.x_range, self.solution.photons[rows]
        inside = x if low <= x[0] and x[-1] <= high else np.clip(x, low, high)
        spectra = line_on_nodes(*self.solution.nodes.arrays, photons, inside, width, self._path)
        spectra = self.solution.read(spectra)
        return spectra if inside is x else spectra * (x / inside)[:, None]

    @lazy
    def per_shift(self) -> Array:
        """What soft photons that survive add to the channels, per unit of their ΔT/T."""
        last = self.solution.read(self.solution.photons[-1, 0].astype(float))
        return np.asarray(last / last[-1])

    def missed_survivors(
        self, rows: slice, x: float, shifts: Array, places: NDArray[np.intp], weights: Array
    ) -> Array:
        """The ΔT/T per ΔN/N that interpolation between some rows misses, for a soft line.

        If it is absorbed, it leaves x times less than if it survives. So its survival, exp(−τ),
        matters up to τ ≈ 15, and is only smooth in the logarithm.
        """
        left = np.abs(shifts - ALPHA_RHO * x * self.solution.heat[rows, -1])[places] + 1e-3 * x
        return np.asarray(
            np.exp((weights * np.log(left)).sum(axis=1)) - (weights * left).sum(axis=1)
        )

    def _add_line(self, total: Total, line: TabulatedLine) -> None:
        found = self.stencil.gather(line.series)
        rows = slice(*weighty(found[0], _NEGLIGIBLE))
        if rows.start == rows.stop:
            return
        x, weights = line.x_0 * self._redshifting[bool(line.moving)][rows], found[0, rows]
        spectra = self.line_spectra(rows, x, line.width)
        total.smooth += weights.dot(spectra)
        span, cells = np.array([_ROOT_2_PI * line.width]), found[1:, rows, None]
        total.photons.append(
            Photons(rows.start, x[:, None], cells, span, line.width, line.moving, spectra)
        )
        if rows.stop <= self._late:
            return
        if not line.moving and line.x_0 < X_ABSORBED:
            places, known = self.stencil.weights(
                line.series.s.ravel().clip(*self.solution.s[[rows.start, rows.stop - 1]])
            )
            places = (places - rows.start).clip(0, x.size - 1)
            missed = self.missed_survivors(rows, line.x_0, spectra[:, -1], places, known)
            total.smooth += self.per_shift * (line.series.amounts.ravel() @ missed)
        if line.moving:  # it passes each channel quickly, which a smooth rate averages over
            edges = line.series.edges
            share = 0.5 if edges.size > _ROUGH * (edges[-1] - edges[0]) else 0.7
            stencil, x, spikes = self._spikes_every(share * min(line.width, _WIDEST_STEP))
            x, weights = line.x_0 * x, stencil.gather(line.series)[0]
        else:
            late = max(self._late - rows.start, 0)
            x, weights = x[late:], weights[late:]
            spikes = self.solution.spikes[rows.start + late - self._late : rows.stop - self._late]
        total.add_direct(weights.dot(line_on_spikes(spikes, x, line.width, self._path)))

    def _spikes_every(self, step: float) -> tuple[Stencil, Array, Array]:
        """Times that are at most 1.2 steps apart, their scale factors, and the spikes then."""
        level = round(2 * math.log2(step))
        if (found := self._finer.get(level)) is None:
            s = self.solution.s[self._late :]
            count = np.append(0, np.maximum(np.diff(s) / 2 ** (level / 2), 0.3).cumsum())
            finer = np.interp(np.linspace(0, count[-1], math.ceil(count[-1]) + 6), count, s)
            spikes = valid_spikes(Stencil(s).interpolate(self.solution.spikes, finer))
            if len(self._finer) > 2:
                self._finer.clear()
            found = self._finer[level] = Stencil(finer), np.exp(finer), spikes
        return found

    def _add_spectra(
        self, total: Total, rows: Iterable[int], numbers: Array, nodes: Nodes | None = None
    ) -> None:
        """Add the ΔN/N that each of some rows gets at some nodes; by default the solution's."""
        own, spread = self.solution.nodes, numbers
        if nodes is not None:
            inside = np.clip(nodes.ln_x, own.ln_x[0], own.ln_x[-1])
            members, shares = self._in_x.weights(inside)
            shares *= np.exp(nodes.ln_x - inside)[:, None]
            spread = np.array(
                [
                    np.bincount(members.ravel(), (shares.T * row).T.ravel(), own.x.size)
                    for row in numbers
                ]
            )
        nodes = own if nodes is None else nodes
        for row, amounts, given in zip(rows, spread, numbers, strict=True):
            total.smooth += self.solution.read(amounts @ self.solution.photons[row])
            if row >= self._late:
                reading = spread_spikes(*nodes.arrays, self.solution.spikes[row - self._late])
                total.add_direct(reading @ (given / nodes.widths))

    def _add_field(self, total: Total, source: ScannedField, problem: Problem) -> None:
        grid = make_grid(source.features)
        series = tabulate(
            lambda z: source.rate(grid.x[None, :], z[:, None]),
            source.edges,
            (problem.z_start, problem.z_end),
            grid.w * importance(grid.x),
            relative=_FIELD_RTOL,
            absolute=1e-4 * _FIELD_RTOL,
        )
        found = self.stencil.gather(Series(series.edges, series.values * (grid.w / G2)))
        sizes = np.abs(found[:2]) * importance(grid.x)
        first, stop = weighty(sizes[0].sum(axis=1), _NEGLIGIBLE)
        nodes = Nodes(grid.ln_x, grid.w / grid.x**3)
        self._add_spectra(total, range(first, stop), found[0, first:stop], nodes)
        # A jump in x shows as a difference between the sums over all nodes and every other one.
        whole = sizes[1].sum(axis=0)
        gap = abs(whole.sum() - 2 * whole[::2].sum()) / (whole.sum() or 1)
        total.unresolved = max(total.unresolved, series.unresolved + gap)
        width = min([_FIELD_WIDTH, *(feature.width for feature in source.features)])
        total.photons.append(
            Photons(first, grid.x[None], found[1:, first:stop], nodes.widths, width)
        )

    def _add_conversion(self, total: Total, conversion: Conversion) -> tuple[float, float]:
        """Returns the ΔN/N that jumps in x may misplace, and the whole."""
        s, nodes = self.solution.s, self.solution.nodes
        time, x = time_of(conversion.z), nodes.x
        if time < s[0]:
            return 0.0, 0.0
        numbers = -conversion.probability(x) * nodes.blackbody
        (rows,), (weights,) = self.stencil.weights(np.array([time]))
        misplaced, size = 0.0, float(np.abs(numbers).sum())
        if np.abs(np.correlate(numbers, _ROUGHNESS)).sum() < _SMOOTH * size:
            self._add_spectra(total, rows.tolist(), weights[:, None] * numbers)
        else:  # as where a resonance holds for a range of frequencies only
            finer = -conversion.probability(nodes.finer.x) * nodes.finer.blackbody
            self._add_spectra(total, rows.tolist(), weights[:, None] * finer, nodes.finer)
            misplaced = float(np.abs(np.correlate(finer, _ROUGHNESS)).sum())
        row, cells = min(int(s.searchsorted(time)), s.size - 1), [[numbers], [1e30 * numbers]]
        total.photons.append(Photons(row, x[None], np.array(cells), nodes.widths, _FIELD_WIDTH))
        return misplaced, size
