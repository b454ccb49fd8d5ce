"""A problem's spectrum, as sums of its sources over the backward solution."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._core.response import line_on_nodes, line_on_spikes, spread_spikes
from .._numerics.grid import importance, make_grid
from .._numerics.series import Series, tabulate, time_of
from .._util.checks import Array
from .._util.lazy import lazy
from ..constants import G2
from ..injection._problem import Problem, TabulatedLine
from ..injection._scan import ScannedField
from ..injection._terms import Conversion
from ..shapes import _planck
from ._adjoint import Solution
from ._nodes import Nodes
from ._stencil import Stencil

NARROWEST_MOVING = 2e-3  # σ_x/x of a line that sweeps through the channels
_NEGLIGIBLE = 1e-12  # a row with less than this share of the strongest one's photons is skipped
_FIELD_RTOL = 1e-4
_FIELD_WIDTH = 0.3  # stands for σ_x/x where photons are not in a line


@dataclass(frozen=True, eq=False)
class Photons:
    """Where a source adds photons: in the cell before each row, at one x or a row of them."""

    x: Array  # (rows, 1) or (1, frequencies)
    amounts: Array  # ΔN/N, (rows, frequencies)
    rates: Array  # their extreme d(ΔN/N)/ds
    spans: Array | float  # the width in ln x that each stands for
    width: float  # σ_x/x of the features
    moving: bool
    spectra: Array | None = None  # for a line, Δn per ΔN/N in each row


@dataclass(eq=False)
class Total:
    """What the sources of a problem add up to."""

    smooth: Array  # Δn at each channel without the spikes, and last the temperature shift
    direct: Array | float = 0.0  # what the spikes add
    heat: Array | None = None  # as `Stencil.gather` gives it
    photons: list[Photons] = field(default_factory=list)
    unresolved: float = 0.0  # the share of a source that is too rough to integrate

    @property
    def delta_n(self) -> Array:
        return self.smooth[:-1] + self.direct


@dataclass(frozen=True, eq=False)
class Sums:
    """Adds up sources over a solution. Its rows are in two eras, each interpolated by itself."""

    solution: Solution
    x_range: tuple[float, float]  # a line beyond this counts as one at its end, of equal energy
    _finer: dict[int, tuple[Stencil, Array]] = field(default_factory=dict)

    @lazy
    def whole(self) -> Stencil:
        return Stencil(self.solution.s)

    @lazy
    def seam(self) -> int:
        """The row that both eras hold."""
        return len(self.solution.early) - 1

    @lazy
    def eras(self) -> list[tuple[slice, Stencil, Any]]:
        """The rows of each era, their stencil, and their photons."""
        rows = slice(0, self.seam + 1), slice(self.seam, None)
        pairs = zip(rows, (self.solution.early, self.solution.late), strict=True)
        return [(own, Stencil(self.solution.s[own]), photons) for own, photons in pairs]

    @lazy
    def _in_x(self) -> Stencil:
        return Stencil(self.solution.nodes.ln_x, 8)

    def add_up(self, problem: Problem) -> Total:
        heat = None
        for series in problem.heat:
            found = self.whole.gather(series)
            heat = found if heat is None else heat + found
        rows = self.solution.heat
        total = Total(np.zeros(rows.shape[1]) if heat is None else heat[0].dot(rows), heat=heat)
        for line in problem.lines:
            self._add_line(total, line)
        for item in problem.fields:
            self._add_field(total, item, problem)
        for conversion in problem.conversions:
            self._add_conversion(total, conversion)
        return total

    def line_spectra(self, photons: Any, x: Array, width: float) -> Array:
        """Δn per ΔN/N without the spikes, for a line at its own x in each row; none where x = 0."""
        nodes, (low, high) = self.solution.nodes, self.x_range
        if x.max() <= high and x.min(where=x > 0, initial=low) >= low:
            return line_on_nodes(*nodes.arrays, photons, x, width)
        inside = np.clip(x, low, high)
        spectra = line_on_nodes(*nodes.arrays, photons, inside * (x > 0), width)
        return spectra * (x / inside)[:, None]

    def _add_line(self, total: Total, line: TabulatedLine) -> None:
        s, series = self.solution.s, line.series
        x = line.x_0 * np.exp(s) if line.moving else np.full(s.size, line.x_0)
        spectra, cells = np.zeros((s.size, total.smooth.size)), np.zeros((2, s.size))
        least = _NEGLIGIBLE * np.abs(series.panel_amounts).max()
        for rows, stencil, photons in self.eras:
            if series.edges[0] >= stencil.nodes[-1] or series.edges[-1] <= stencil.nodes[0]:
                continue
            found = stencil.gather(series)
            centres = x[rows] * (np.abs(found[0]) > least)
            own = self.line_spectra(photons, centres, line.width)
            total.smooth += found[0].dot(own)
            cells[:, rows] += found[1:]
            spectra[rows][1:] = own[1:]
            if rows.start:
                self._add_spikes(total, line, found[0], centres, least)
        span = math.sqrt(2 * math.pi) * line.width
        amounts, rates = cells[:, :, None]
        total.photons.append(
            Photons(x[:, None], amounts, rates, span, line.width, line.moving, spectra)
        )

    def _add_spikes(
        self, total: Total, line: TabulatedLine, weights: Array, x: Array, least: float
    ) -> None:
        spikes = self.solution.spikes
        if line.moving:  # it passes each channel quickly
            stencil, spikes = self._spikes_every(max(line.width, NARROWEST_MOVING) / 2)
            weights = stencil.gather(line.series)[0]
            x = line.x_0 * np.exp(stencil.nodes) * (np.abs(weights) > least)
        total.direct = total.direct + weights.dot(line_on_spikes(spikes, x, line.width))

    def _spikes_every(self, step: float) -> tuple[Stencil, Array]:
        """The spikes at times that are at most 1.2 steps apart."""
        level = round(2 * math.log2(step))
        if (found := self._finer.get(level)) is None:
            stencil = self.eras[1][1]
            s = stencil.nodes
            count = np.append(0, np.maximum(np.diff(s) / 2 ** (level / 2), 1).cumsum())
            finer = np.interp(np.linspace(0, count[-1], math.ceil(count[-1]) + 1), count, s)
            found = Stencil(finer), spikes_at(stencil, self.solution.spikes, finer)
            self._finer.clear()
            self._finer[level] = found
        return found

    def _add_spectra(
        self, total: Total, era: int, numbers: Array, nodes: Nodes | None = None
    ) -> None:
        """Add the ΔN/N that each row of an era gets at some nodes; by default its own."""
        own, photons = self.solution.nodes, self.eras[era][2]
        used = np.flatnonzero(numbers.any(axis=1))
        spread = numbers[used]
        if nodes is not None:
            inside = np.clip(nodes.ln_x, own.ln_x[0], own.ln_x[-1])
            spread = spread @ (self._in_x.matrix(inside) * np.exp(nodes.ln_x - inside)[:, None])
        nodes = own if nodes is None else nodes
        for row, amounts in zip(used.tolist(), spread, strict=True):
            total.smooth += amounts @ photons[row]
            if era:
                reading = spread_spikes(*nodes.arrays, self.solution.spikes[row])
                total.direct = total.direct + reading @ (numbers[row] / nodes.widths)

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
        numbers = Series(series.edges, series.values * (grid.w / G2))
        nodes = Nodes(grid.ln_x, grid.w / grid.x**3)
        cells = np.zeros((2, self.solution.s.size, grid.x.size))
        for era, (rows, stencil, _) in enumerate(self.eras):
            found = stencil.gather(numbers)
            self._add_spectra(total, era, found[0], nodes)
            cells[:, rows] += found[1:]
        # A jump in x shows as a difference between the sums over all nodes and every other one.
        whole = np.abs(cells[0]).sum(axis=0) * importance(grid.x)
        gap = abs(whole.sum() - 2 * whole[::2].sum()) / (whole.sum() or 1)
        total.unresolved = max(total.unresolved, series.unresolved + gap)
        width = min([_FIELD_WIDTH, *(feature.width for feature in source.features)])
        total.photons.append(Photons(grid.x[None], cells[0], cells[1], nodes.widths, width, False))

    def _add_conversion(self, total: Total, conversion: Conversion) -> None:
        s, nodes = self.solution.s, self.solution.nodes
        time, x = time_of(conversion.z), nodes.x
        if time < s[0]:
            return
        numbers = -conversion.probability(x) * _planck(x) * x**3 * nodes.widths / G2
        era = int(time > s[self.seam])
        weights = self.eras[era][1].matrix(np.array([time]))[0]
        self._add_spectra(total, era, np.outer(weights, numbers))
        amounts = np.zeros((s.size, x.size))
        amounts[s.searchsorted(time).clip(1, s.size - 1)] = numbers
        total.photons.append(
            Photons(x[None], amounts, 1e30 * amounts, nodes.widths, _FIELD_WIDTH, False)
        )


def spikes_at(stencil: Stencil, spikes: Array, points: Array) -> Array:
    """Spikes between those that are known, which run along the first axis."""
    found = stencil.interpolate(spikes, points)
    np.maximum(found[..., 2], 0, out=found[..., 2])
    return np.ascontiguousarray(found)
