"""The ionizing photons that the gas's kernel follows in bins (`_core/gas_photons.pxd`).

What a line adds after the gas starts, and is not absorbed on the spot, goes to the bins. If it is
far above the band, nothing else follows it, and what survives is added to the spectrum at the end.
The photon solver follows the rest as well, more exactly, in the gas that the bins have led to.
"""

import math
from functools import cache

import numpy as np

from .._numerics.grid import Grid
from .._numerics.series import Series, time_of
from .._util.checks import Array
from ..constants import ALPHA_RHO, ELECTRON_ENERGY, EV, G3
from ..cosmology import _recfast, _timeline
from ..injection._problem import Problem, TabulatedLine
from ..injection._scan import ScannedField
from ..physics.photoionization import THRESHOLDS, cross_section, ev_per_x
from ..physics.rates import _per_particle

_STEPS = {2e-3: 0.06, 5e-4: 0.03, 0.0: 0.015}  # in ln x, for an rtol above each of these
ERROR = 0.008  # of what the bins do to the gas, in units of their step
_FINER = 16
_X_LOWEST = 5.0
_X_HARD = 10.0  # softer photons can ionize only while there are no atoms to speak of
_Y_FORGOTTEN = 0.15  # after this much scattering, no photon is hard
_KLEIN_NISHINA = 21 / 5 * EV / ELECTRON_ENERGY  # the hard limit of `physics.compton`'s correction
_SAMPLES = (np.arange(4) - 1.5) / 4  # of a field, within each bin


def _edge(t: Array) -> Array:
    """A step from 0 to 1 at t = 0, for bins that are 1 apart and slide past it.

    It is smooth, and so is its sum over the bins. It is zero below t = 0, since opaque gas would
    absorb any tail, and overshoots so as to keep the step's area and its first moment.
    """

    def hat(t: Array) -> Array:
        u = np.maximum(1 - np.abs(t - 1), 0)
        return u * u * (3 - 2 * u)

    u = np.maximum(1 - np.abs(t - 1), 0)
    area = u**3 * (1 - u / 2)
    return np.where(t < 1, area, 1 - area) + 43 / 30 * hat(t) - 13 / 30 * hat(t - 1)


@cache
def _sections(step: float) -> Array:
    energy = THRESHOLDS[0] * np.exp(np.arange(0, 17, step / _FINER))
    edges = _edge(np.log(energy[:, None] / THRESHOLDS) / step)
    return np.transpose([cross_section(j, energy) for j in range(3)]) * edges


def step_of(x: Array) -> float:
    """The width in ln x of the bins at x."""
    return math.log(x[1] / x[0])


def _scattering(problem: Problem, s: Array, until: float) -> Array:
    """∫ θ_γ dτ from each s until the gas starts, while it is bare."""
    unit = _per_particle(problem.cosmo)
    remaining = np.cumsum((unit.theta * unit.thomson)[::-1])[::-1] * _timeline.STEP
    y = np.interp(s, _timeline.S, remaining) - np.interp(until, _timeline.S, remaining)
    return np.maximum(y * (1 + 2 * problem.cosmo._f_helium), 0)


def ionizes(source: TabulatedLine | ScannedField, problem: Problem, start: float) -> bool:
    """Whether a source's photons may ionize the gas that is evolved from `start`."""
    if not problem.physics.photoionization or start == time_of(problem.z_end):
        return False
    if isinstance(source, TabulatedLine):
        x, s = source.x * (source.series.values > 0), source.series.s
    else:
        x, s = np.array(source.x_range[1]), source.edges
    hard = (x > _X_HARD) & (x * ev_per_x(np.maximum(s, start), problem.cosmo) >= THRESHOLDS[0])
    return bool(hard.any() and _scattering(problem, s[hard].max(), start) < _Y_FORGOTTEN)


def hard_sources(problem: Problem, start: float) -> tuple[list[TabulatedLine], list[ScannedField]]:
    """The lines and the fields that `ionizes` picks."""
    lines = [line for line in problem.lines if ionizes(line, problem, start)]
    return lines, [field for field in problem.fields if ionizes(field, problem, start)]


def field_powers(field: ScannedField, x: Array, z: Array) -> Array:
    """The d(Δρ/ρ)/ds that a field adds to each bin, at a flat array of z."""
    total, step = np.zeros((z.size, x.size)), step_of(x)
    for sample in x * np.exp(step * _SAMPLES[:, None]):
        total += field.rate(sample[None, :], z[:, None]) * sample**4
    return total * (1 + z[:, None]) * (step / _SAMPLES.size / G3)


def _scattered(x: Array, y: Array, energies: Array, centres: Array) -> Array:
    """The energy in each bin, of photons that were added at x a Compton y ago."""
    kept = (y < _Y_FORGOTTEN) & (x > _X_LOWEST) & (energies != 0)
    x, y, numbers = x[kept], y[kept], (energies / x)[kept]
    step = step_of(centres)
    mean = 4 / (1 + (4 / x - 1) * np.exp(-4 * y))
    variance = 2 / 3 * y * (1 + mean / x + (mean / x) ** 2) + (0.8 * step) ** 2
    distance = np.log(centres) - (np.log(mean) - variance / 2)[:, None]
    weights = np.exp(-np.minimum(distance**2 / (2 * variance[:, None]), 500))
    return (numbers * step / np.sqrt(2 * np.pi * variance)) @ weights * centres


def bins_for(
    problem: Problem,
    lines: list[TabulatedLine],
    fields: list[ScannedField],
    start: float,
    rtol: float,
) -> _recfast.Bins:
    """Bins that reach the hardest photons, filled with those that came before the `start`."""
    if not lines and not fields:
        return _recfast.NOTHING.bins
    step = next(step for least, step in _STEPS.items() if rtol > least)
    tops = [line.x.max() * math.exp(6 * max(line.width, step)) for line in lines]
    top = max(tops + [3 * field.x_range[1] for field in fields])
    x = _X_LOWEST * np.exp(np.arange(0, math.log(top / _X_LOWEST) + step, step))
    energy = np.zeros((2, x.size))
    for line in lines:
        s = line.series.s.ravel()
        y, energies = _scattering(problem, s, start), line.energies.ravel() * (s < start)
        energy[0] += _scattered(line.x.ravel(), y, energies, x)
    for field in fields:
        edges = np.unique(np.minimum(field.edges, start))
        times = Series(edges, np.ones((edges.size - 1, 8)))
        y = _scattering(problem, times.s, start)
        for z, weights, ys in zip(times.z, times.amounts, y, strict=True):
            if ys[-1] < _Y_FORGOTTEN:
                energies = weights @ field_powers(
                    field, x, np.clip(z, problem.z_end, problem.z_start)
                )
                energy[0] += _scattered(x, np.full(x.size, ys.mean()), energies, x)
    return _recfast.Bins(
        x, _sections(step), energy, _KLEIN_NISHINA * problem.physics.relativistic_compton
    )


def line_power(line: TabulatedLine, s: Array) -> Array:
    """The d(Δρ/ρ)/ds of a line, per unit d(ΔN/N)/ds."""
    return ALPHA_RHO * line.x_0 * np.exp(line.moving * s)


def extended(grid: Grid, x: Array, survivors: Array) -> Grid:
    """A grid that goes on to the hardest of the bins that hold `survivors`."""
    size = np.abs(survivors)
    reach = x[size > 1e-9 * size.max(initial=0)].max(initial=0) * math.exp(6 * step_of(x))
    if reach <= grid.x[-1]:
        return grid
    # The spacing widens gradually, and ∫ x² dx goes on by the trapezoidal rule in its index.
    first, last = grid.ln_x[-1] - grid.ln_x[-2], step_of(x) / 2
    index = np.arange(1, math.log(reach / grid.x[-1]) / min(first, last) + 2)
    ln_x = last * index + (first - last) * 20 * np.tanh(index / 20)
    count = int(ln_x.searchsorted(math.log(reach / grid.x[-1]))) + 1
    spacing = last + (first - last) / np.cosh(np.minimum(index[:count] / 20, 20)) ** 2
    more = grid.x[-1] * np.exp(ln_x[:count])
    weights = np.concatenate([grid.w[:-1], 2 * grid.w[-1:], more**3 * spacing])
    return Grid(np.append(grid.x, more), weights)


def occupation(grid: Grid, x: Array, energies: Array) -> Array:
    """The Δn of the photons in the bins."""
    filled = np.abs(energies) > 1e-12 * np.abs(energies).max(initial=0)
    width = 0.6 * step_of(x)
    distance = (grid.ln_x - np.log(x[filled, None])) / width
    shapes = np.exp(-np.minimum(distance**2 / 2, 50)) * (np.abs(distance) < 7)
    return energies[filled] @ shapes * (G3 / (width * math.sqrt(2 * math.pi))) / grid.x**4
