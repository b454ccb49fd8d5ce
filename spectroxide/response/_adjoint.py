"""One solve from the observer backwards, which gives the response to every source.

The solve is repeated on every other node, and Richardson's extrapolation removes the error of
second order in x.

Until scattering has spread it, a channel sees the photons at its own frequency as a spike that no
nodes resolve. So late times are also solved for the photons that reach the channel directly,
without the gas. Their moments give the spike in closed form, and the rest is smooth.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._core.adjoint import BLOCK, STAGE_TIMES, march
from .._core.response import spread_spikes
from .._numerics.grid import X_MIN
from .._util.checks import Array
from .._util.interrupt import checkpoint
from ..constants import G2, G3
from ..cosmology import Cosmology
from ..physics.compton import relativistic_correction
from ..physics.switches import Physics
from ..shapes import _g_bb, _planck
from ._background import Background
from ._nodes import Nodes, fine_nodes
from ._simd import vector_level
from ._times import choose_times

_Y_SPREAD = 5e-3  # after this much scattering, a sharp line is 10 % wide
_CHUNK = 200_000  # numbers that are solved for in one call
_RICHARDSON = ((2, 4 / 3), (1, -1 / 3))  # for each level: the stride of the nodes kept; its share
_X_SOFT = 2e-4  # below this, a line can be absorbed faster than it is scattered
_X_BALANCE = 20.0
_X_FAINT, _LEAST_SINGLE = 50.0, 1e-37  # harder channels can fall below single precision
_TINY = 1e-100  # keeps away denormal numbers, which are slow
_FAINT = 1e-6  # the shape of a spike that absorption has weakened below this is rounding


class Evolved(NamedTuple):
    """What an evolved gas adds to a `Solution`."""

    particles: Array  # as `Solution.heat`, for heat that ionizes
    absorbed: Array  # the same for a gas of fixed ions, which is what the photons' heat has met
    unknowns: (
        Array  # per unit change of the gas, (the rows at which it is evolved, 4, channels + 1)
    )


class Solution(NamedTuple):
    """Δn at each channel, and last the temperature shift that has been taken out of it.

    The late times begin with a repeat of the last early one. Their photons lack the spikes.
    """

    s: Array  # rising
    nodes: Nodes
    heat: Array  # per unit Δρ/ρ, (s, channels + 1)
    photons: NDArray[np.float32]  # per unit ΔN/N, (s, nodes, channels + 1)
    spikes: Array  # (late times, channels, 4): area, mean, variance and skew in ln x
    gas: Evolved | None = None
    reading: Array | None = None  # from other channels to these, if `photons` has other ones

    def read(self, spectra: Any) -> Array:
        """The spectra of these channels, from sums over `photons`."""
        return spectra if self.reading is None else spectra @ self.reading

    @property
    def late(self) -> slice:
        return slice(self.s.size - len(self.spikes), None)


def _scattering(nodes: Nodes, physics: Physics) -> Array:
    """The rows of `march`: x² ψ″ + (4x − x² coth(x/2)) ψ′ in centred differences."""
    x, n_pl = nodes.x, _planck(nodes.x)
    step = np.diff(x)
    below, above = np.append(step[0], step), np.append(step, step[-1])
    drift = x * (4 - x * (1 + 2 * n_pl))
    # Where recoil dominates, a term of second order in the spacing damps a sawtooth.
    diffusion = 2 * x * x * (1 + x * x * nodes.widths**2 / (x + 100))
    up = (diffusion + drift * below) / (above * (below + above))
    down = (diffusion - drift * above) / (below * (below + above))
    # Where the blackbody is, fluxes in detailed balance keep the rate of thermalization precise.
    soft = slice(x.searchsorted(3 * _X_BALANCE))
    middle = (x[1:] + x[:-1])[soft] / 2
    conductance = middle**3 * _g_bb(middle, _planck(middle)) / step[soft]
    photons = (x * x * nodes.widths * _g_bb(x, n_pl))[: middle.size]
    share = np.exp(-((x[: middle.size] / _X_BALANCE) ** 4))
    up[: middle.size] += share * (conductance / photons - up[: middle.size])
    down[: middle.size] += share * (np.append(0, conductance[:-1]) / photons - down[: middle.size])
    down[0], up[-1], down[-1] = 0, 0, max(-drift[-1] / below[-1], down[-1])
    correction = relativistic_correction(x + above / 2) * physics.relativistic_compton
    return np.array([x, up, down, x**3 * nodes.widths * _g_bb(x, n_pl) + _TINY, correction])


def _in_blocks(values: Array) -> Array:
    """The state of `march` for λ of the shape (channels, nodes), and μ = 0."""
    blocks = -(-len(values) // BLOCK)
    padded = np.zeros((blocks * BLOCK, values.shape[1] + 1))
    padded[: len(values), :-1] = values
    return np.ascontiguousarray(padded.reshape(blocks, BLOCK, -1).transpose(0, 2, 1))


class _March:
    """Both levels of a backward solve on a range of the fine nodes."""

    def __init__(
        self, x: Array, fine: Nodes, chosen: slice, physics: Physics, direct: bool
    ) -> None:
        self.chosen, self.levels, self.path = chosen, [], vector_level()
        channels = np.zeros((x.size, 4))
        channels[:, 0], channels[:, 1] = x**-3, np.log(x)
        for nodes in (fine.part(chosen), fine.part(chosen).part(slice(None, None, 2))):
            table = _scattering(nodes, physics)
            reading = spread_spikes(*nodes.arrays, channels) / nodes.widths
            if direct:
                table[3], reading = 0, reading + _TINY
            else:
                shift = np.full(nodes.x.size, 1 / table[3].sum())
                soft = shift * (1 - np.tanh(5 * np.log(nodes.x / X_MIN))) / 2
                reading = np.vstack([reading, shift, soft])
                reading -= np.outer(reading @ table[3] * (np.arange(len(reading)) != x.size), shift)
            self.levels.append((table, _in_blocks(reading), nodes))
        self.size, self.lanes = nodes.x.size, BLOCK * len(self.levels[0][1])

    def _levels(self, opacity: Array) -> Iterator[tuple[Array, Array, Nodes, Array, int, float]]:
        for level, (stride, share) in zip(self.levels, _RICHARDSON, strict=True):
            own = np.ascontiguousarray(opacity[:, self.chosen][:, :: 2 // stride])
            yield *level, own, stride, share

    def advance(self, durations: Array, rates: Array, opacity: Array, kept: int) -> Array:
        """λ on the first `kept` coarse nodes, and then μ, after each step."""
        out = np.zeros((durations.size, kept + 1, self.lanes))
        for table, state, _, own, stride, share in self._levels(opacity):
            march(table, durations, rates, own, state, out, stride, share, self.path)
        return out

    def advance_with_moments(
        self, durations: Array, rates: Array, opacity: Array, ln_x: Array
    ) -> tuple[Array, Array]:
        """λ on the coarse nodes, and its first four moments about each channel's ln x."""
        values, moments = np.zeros(()), np.zeros((durations.size, ln_x.size, 4))
        for table, state, nodes, own, stride, share in self._levels(opacity):
            out = np.zeros((durations.size, nodes.x.size + 1, self.lanes))
            march(table, durations, rates, own, state, out, 1, share, self.path)
            out, weights = out[:, :-1, : ln_x.size], np.outer(nodes.widths, np.ones(ln_x.size))
            for power in range(4):
                moments[:, :, power] += np.einsum("snc,nc->sc", out, weights)
                weights = weights * (nodes.ln_x[:, None] - ln_x)
            values = values + out[:, ::stride]
        return np.asarray(values), moments


def _spikes(moments: Array, x: Array, y: Array) -> Array:
    """The area, mean, variance and skew of the spikes that have these moments."""
    area = moments[..., 0]
    seen = area * x**3 > _FAINT
    mean, second, third = np.moveaxis(moments[..., 1:], -1, 0) * seen / np.where(seen, area, 1)
    variance = np.clip(second - mean * mean, y[:, None] / 2, None)
    third = third - mean * (3 * second - 2 * mean * mean)
    skew = np.clip(third / (variance + 1e-8) ** 1.5, -1, 1)
    return np.stack([G2 * area, np.log(x) + mean, variance, skew], axis=-1)


def _steps(
    cosmo: Cosmology, physics: Physics, s: Array, x: Array, count: int
) -> Iterator[tuple[slice, tuple[Array, Array, Array]]]:
    """Back through the times s, `count` steps at once: the rows reached, and what `march` takes."""
    durations = np.diff(s)[::-1].copy()
    stages = (s[:0:-1, None] - durations[:, None] * np.array(STAGE_TIMES)).ravel()
    run = Background(cosmo, physics, stages)
    columns = [run.compton, run.rates.theta, G3 * run.rates.heat_capacity]
    rates = np.stack(columns, axis=1)
    for start in range(0, durations.size, count):
        checkpoint()
        stop = min(start + count, durations.size)
        times = slice(len(STAGE_TIMES) * start, len(STAGE_TIMES) * stop)
        rows = slice(durations.size - stop, durations.size - start)
        yield rows, (durations[start:stop], rates[times], run.opacity(x, times))


def spreading(x_max: float, fineness: float = 1.0) -> float:
    """The Compton y up to which spikes are held apart. Recoil skews that of a hard channel."""
    return min(_Y_SPREAD / fineness**2, 0.5 / x_max)


def solve_backwards(
    x: Array,
    cosmo: Cosmology,
    physics: Physics,
    z_end: float,
    x_inj: tuple[float, float] | None = (0, np.inf),
    fineness: float = 1.0,
) -> Solution:
    """The response of the channels x at z_end, to heat, and to photons within a range if any.

    A lower `fineness` saves nodes, and the steps that only photons need.
    """
    y_spread = spreading(x.max(), fineness)
    soft = x_inj is not None and x_inj[0] < _X_SOFT
    fine = fine_nodes(x, (2 * y_spread) ** 0.5 if x_inj else np.inf, fineness, soft)
    s, seam = choose_times(cosmo, physics, z_end, y_spread, fineness, soft)
    whole, coarse = _March(x, fine, slice(None), physics, False), fine.part(slice(None, None, 2))
    kept, lanes = slice(*coarse.x.searchsorted(x_inj or (0, 0))), x.size + 1
    nodes, count = coarse.part(kept), max(_CHUNK // (whole.size * whole.lanes), 1)
    heat, g_bb = np.zeros((s.size, lanes + 1)), np.append(_g_bb(x, _planck(x)), -1)
    photons = np.empty((s.size, nodes.x.size, lanes), np.float32)
    early, late = slice(seam + 1), slice(seam + 1, None)
    photons[-1], faint = -g_bb / 3, np.flatnonzero(x > _X_FAINT)

    low, high = coarse.ln_x.searchsorted([np.log(x.min()) - 1.5, np.log(x.max()) + 2])
    direct = _March(x, fine, slice(2 * low, 2 * high + 1), physics, direct=True)
    moments = np.zeros((s[late].size, x.size, 4))
    moments[-1, :, 0] = x**-3
    for era in (late, early):
        for rows, step in _steps(cosmo, physics, s[era], fine.x, count):
            out = whole.advance(*step, whole.size if x_inj else 0)[::-1]
            heat[era][rows], out = G3 * out[:, -1, : lanes + 1], out[:, :-1, :lanes]
            if era is late and x_inj:
                photons[seam] = G2 * out[0, kept]
                values, found = direct.advance_with_moments(*step, np.log(x))
                out[:, low : low + direct.size, :-1] -= values[::-1]
                moments[rows] = found[::-1]
            out[..., faint] *= np.abs(out[..., faint]) > _LEAST_SINGLE
            np.multiply(out[:, kept], G2, out=photons[era][rows])
    heat[seam] = heat[seam + 1]
    # The shift of a spectrum of heat counts the photons above `X_MIN`, where its grid begins.
    heat = heat[:, :-1] + np.outer(heat[:, -1], g_bb)
    run = Background(cosmo, physics, s[late])
    return Solution(s, nodes, heat, photons, _spikes(moments, x, run.until_end(run.compton)))
