"""Channels that lie closer than any feature, read off fewer that are solved for.

Without its spikes, a spectrum is smooth over 10 % in x. So time and memory stop growing with the
number of channels once those are closer than that.
"""

import math

import numpy as np

from .._util.checks import Array
from ..cosmology import Cosmology
from ..physics.switches import Physics
from ..shapes import _g_bb, _planck
from ._adjoint import Solution, solve_backwards, spreading
from ._stencil import Stencil

_POINTS = 8
_STEP = 0.45  # in units of the narrowest feature
_FEW, _WORTH = 72, 0.75  # channels that are always solved for; the share of more that it must save
_FAINT = 1e-7  # the area of a spike is interpolated in its logarithm down to this


def valid_spikes(spikes: Array) -> Array:
    """Interpolated spikes, in which rounding has left no negative variance."""
    np.maximum(spikes[..., 2], 0, out=spikes[..., 2])
    return np.ascontiguousarray(spikes)


def spikes_at(x: Array, shares: Array, known: Array, spikes: Array) -> Array:
    """The spikes of the channels x, which `shares` interpolates from those of the `known` ones."""
    plain = spikes.copy()
    plain[..., 0] = np.log(np.abs(plain[..., 0]) * known**3 + _FAINT)
    plain[..., 1] -= np.log(known)
    found = shares @ plain
    found[..., 0] = (np.exp(found[..., 0]) - _FAINT) / x**3
    found[..., 1] += np.log(x)
    return valid_spikes(found)


def _reading(shares: Array, scale: Array, of_known: Array) -> Array:
    """The matrix that interpolates Δn over a scale, and passes the shift on."""
    matrix = np.pad(shares.T * scale / of_known[:, None], (0, 1))
    matrix[-1, -1] = 1
    return matrix


def solve_for(x: Array, cosmo: Cosmology, physics: Physics, z_end: float) -> Solution:
    """The backward solution of any channels. The highest, and closest, may share a lattice."""
    ln_x, step = np.log(x), _STEP * math.sqrt(2 * spreading(1.2 * x.max()))
    rising = np.sort(ln_x)
    counts = np.arange(x.size) + (rising[-1] - rising) / step + _POINTS
    if x.size <= _FEW or counts.min() > _WORTH * x.size:
        return solve_backwards(x, cosmo, physics, z_end)
    lowest, margin = rising[counts.argmin()], (_POINTS / 2 - 1) * step
    lattice = np.arange(lowest - margin, rising[-1] + margin + 1.001 * step, step)
    own = ln_x < lowest
    known = np.append(x[own], np.exp(lattice))
    shares = np.zeros((x.size, known.size))
    shares[own, np.arange(own.sum())] = 1
    shares[~own, own.sum() :] = Stencil(lattice, _POINTS).matrix(ln_x[~own])
    found = solve_backwards(known, cosmo, physics, z_end)
    return found._replace(
        heat=found.heat @ _reading(shares, *(_g_bb(v, _planck(v)) for v in (x, known))),
        spikes=spikes_at(x, shares, known, found.spikes),
        reading=_reading(shares, x**-3, known**-3),
    )
