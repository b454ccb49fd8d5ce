"""The photon's mass in the gas, and where it crosses that of another particle.

Free electrons raise m_γ², and atoms lower it in proportion to ω² (Caputo et al. 2020,
arXiv:2002.05165). So m_γ² = ω_pl²(s) − x² A(s), and each frequency has its own crossings.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._util.checks import Array
from ..constants import ALPHA, C_LIGHT, EV, HBAR, K_B, M_ELECTRON
from ..cosmology import Cosmology, _timeline
from ..cosmology._expansion import expansion_rate
from ..cosmology._history import T_BARE
from ..cosmology._ionization import plasma
from ..cosmology._smoothing import monotone_spline
from ..errors import UnphysicalError

# 4π times the static polarizabilities of H, He and He⁺, in m³.
_HYDROGEN, _HELIUM, _HELIUM_ION = 8.38e-30, 2.58e-30, 5.2e-31
_X_MAX = 50.0  # harder photons are too few to matter, and are refracted as these are
_X_TYPICAL = 2.82  # the blackbody's peak
_AROUND = np.arange(-1, 3)  # the nodes of a cell, and their neighbours
_AIRY_PEAK = 0.53566  # the largest value of Ai


class PhotonMass(NamedTuple):
    """The two parts of m_γ²/eV² on the timeline, and splines that add no extrema to them."""

    ln_plasma: Array  # ln ω_pl²
    turns: NDArray[np.intp]  # the nodes at which ω_pl turns round
    atoms: Array  # A
    pieces: Array  # the coefficients of the two splines, with the shape (2, 4, cells)


def photon_energy(x: Any, z: Any, cosmo: Cosmology) -> Any:
    """ħω in eV."""
    return K_B * cosmo.T_cmb / EV * x * (1 + z)


def _polarizability(cosmo: Cosmology) -> Array:
    """4π Σ n_i α_i/n_H in m³. Electrons bind to He²⁺ first, then to He⁺, and last to H⁺."""
    x_e, helium = plasma(cosmo).x_e, cosmo._f_helium
    per_nucleus = np.interp(
        x_e,
        [0, 1, 1 + helium, 1 + 2 * helium],
        [_HYDROGEN + helium * _HELIUM, helium * _HELIUM, helium * _HELIUM_ION, 0],
    )
    return per_nucleus * (cosmo.T_cmb * _timeline.ONE_PLUS_Z < T_BARE)


@lru_cache(maxsize=16)
def photon_mass(cosmo: Cosmology) -> PhotonMass:
    """The photon's mass in a cosmology."""
    s, a_inv = _timeline.S, _timeline.ONE_PLUS_Z
    today = 4 * math.pi * ALPHA * HBAR**3 * C_LIGHT * cosmo._n_hydrogen / (M_ELECTRON * EV**2)
    ln_plasma = math.log(today) + plasma(cosmo).ln_x_e - 3 * s
    turns = np.flatnonzero(np.diff(np.diff(ln_plasma) > 0)) + 1
    atoms = photon_energy(1, 0, cosmo) ** 2 * cosmo._n_hydrogen * a_inv**5 * _polarizability(cosmo)
    pieces = np.array([monotone_spline(s, values).c for values in (ln_plasma, atoms)])
    return PhotonMass(ln_plasma, turns, atoms, pieces)


def _excess(mass: PhotonMass, nodes: NDArray[np.intp], m_ev: float, square: Any) -> Array:
    """m_γ²/m² − 1 at nodes of the timeline, for x² = `square`."""
    level = 2 * math.log(m_ev)
    return np.expm1(mass.ln_plasma[nodes] - level) - square / m_ev**2 * mass.atoms[nodes]


def _cubic(coefficients: Any, t: Any) -> tuple[Any, Any]:
    """A piece of a spline and its slope, at t into its cell."""
    c_3, c_2, c_1, c_0 = coefficients
    return ((c_3 * t + c_2) * t + c_1) * t + c_0, (3 * c_3 * t + 2 * c_2) * t + c_1


def _root(
    mass: PhotonMass, cells: NDArray[np.intp], m_ev: float, square: Array, ends: Array
) -> tuple[Array, Array]:
    """s and |d ln m_γ²/ds| at the crossing in each cell, by Newton's method within a bracket."""
    (before, after), (plasma_pieces, atom_pieces) = ends, mass.pieces[:, :, cells]
    low, high = np.zeros(cells.size), np.full(cells.size, _timeline.STEP)
    t, weight = np.clip(high * before / (before - after), low, high), square / m_ev**2
    for _ in range(50):
        (ln_plasma, rise), (atoms, atom_rise) = _cubic(plasma_pieces, t), _cubic(atom_pieces, t)
        ratio = np.expm1(ln_plasma - 2 * math.log(m_ev))
        excess, slope = ratio - weight * atoms, (1 + ratio) * rise - weight * atom_rise
        is_later = excess * (after - before) < 0
        low, high = np.where(is_later, t, low), np.where(is_later, high, t)
        newton = t - excess / np.where(slope == 0, 1e-300, slope)
        last, t = t, np.where((low <= newton) & (newton <= high), newton, (low + high) / 2)
        if np.abs(t - last).max(initial=0) < 1e-12:
            break
    return _timeline.S[cells] + t, np.abs(slope)


def _sweep(z: Any, slope: Any, around: Any, m_ev: float, cosmo: Cosmology) -> Any:
    """|d ln m_γ²/dt| in eV, given |d ln m_γ²/ds| and `_excess` at the four nearest nodes.

    The narrow-width formula diverges at a turning point, where two crossings merge into one Airy
    integral. There, the rate is kept large enough to hold the pair to the peak of that integral.
    """
    hubble = HBAR / EV * expansion_rate(z, cosmo)
    early, rise, late = around[1] - around[0], around[2] - around[1], around[3] - around[2]
    bend = np.maximum(*(abs(rise - side) * (rise * side <= 0) for side in (early, late)))
    cycles = m_ev**2 / (photon_energy(_X_TYPICAL, z, cosmo) * hubble)
    least = np.cbrt((bend / _timeline.STEP**2) ** 2 / (2 * cycles)) / (math.pi * _AIRY_PEAK**2)
    return hubble * np.maximum(slope, least)


def _crossings(
    cells: NDArray[np.intp], m_ev: float, square: Array, cosmo: Cosmology
) -> tuple[Array, Array]:
    """z and the sweep rate at the crossing in each cell."""
    mass = photon_mass(cosmo)
    around = _excess(mass, cells + _AROUND[:, None], m_ev, square)
    s, slope = _root(mass, cells, m_ev, square, around[1:3])
    z = np.expm1(-s)
    return z, _sweep(z, slope, around, m_ev, cosmo)


@dataclass(frozen=True, eq=False)
class Crossing:
    """A stretch of time in which each frequency meets the mass at most once.

    Attributes
    ----------
    z, sweep
        The redshift and |d ln m_γ²/dt| in eV at which its softest photons do. Only for those does
        the time matter: once there are atoms, nothing else reshapes the spectrum.
    z_range
        The redshifts at which the first and the last photons do.
    """

    m_ev: float
    cosmo: Cosmology
    z: float
    sweep: float
    z_range: tuple[float, float]
    _cells: NDArray[np.intp] | None = None  # by rising frequency; None if that makes no difference
    _squares: Array | None = None  # the resonant x² at their edges

    def at(self, x: Array) -> tuple[Array, Array]:
        """z and the sweep rate for each x. The rate is infinite for those that do not cross."""
        z, sweep = np.full(x.shape, self.z), np.full(x.shape, self.sweep)
        if self._cells is None or self._squares is None:
            return z, sweep
        square = np.minimum(x, _X_MAX) ** 2
        crosses = (square >= self._squares[0]) & (square < self._squares[-1])
        cells = self._cells[self._squares.searchsorted(square[crosses], "right") - 1]
        z[crosses], sweep[crosses] = _crossings(cells, self.m_ev, square[crosses], self.cosmo)
        return z, np.where(crosses & (z >= 0), sweep, np.inf)


def _of_plasma(m_ev: float, cosmo: Cosmology) -> list[Crossing]:
    """Without atoms there are few roots, and plain floats find them sooner than arrays do."""
    mass, level, found = photon_mass(cosmo), 2 * math.log(m_ev), []
    is_above = mass.ln_plasma[1:-1] > level
    for cell in (np.flatnonzero(is_above[1:] != is_above[:-1]) + 1).tolist():
        piece, around = mass.pieces[0, :, cell].tolist(), _excess(mass, cell + _AROUND, m_ev, 0)
        t, step = _timeline.STEP / 2, math.copysign(_timeline.STEP / 4, around[1] - around[2])
        for _ in range(42):  # bisection, which a vanishing slope cannot upset
            ln_plasma, slope = _cubic(piece, t)
            t, step = t + (step if ln_plasma > level else -step), step / 2
        z = math.expm1(-_timeline.S[cell] - t)
        sweep = float(_sweep(z, abs(slope), around.tolist(), m_ev, cosmo))
        found.append(Crossing(m_ev, cosmo, z, sweep, (z, z)))
    return found


def _with_atoms(m_ev: float, cosmo: Cosmology) -> list[Crossing]:
    """One crossing for each stretch in which the resonant frequency only rises, or only falls."""
    mass, nodes = photon_mass(cosmo), np.arange(1, _timeline.S.size - 1)
    squares = _excess(mass, nodes, m_ev, 0) * m_ev**2 / (mass.atoms[nodes] + 1e-200)
    direction = np.sign(np.diff(np.clip(squares, 0, _X_MAX**2)))
    found = []
    for run in np.split(np.arange(direction.size), np.flatnonzero(np.diff(direction)) + 1):
        if order := int(direction[run[0]]):
            cells, edges = nodes[run][::order], squares[run[0] : run[-1] + 2][::order]
            ends = np.clip(edges[[0, -1]], 0, _X_MAX**2)
            z, sweep = (column.tolist() for column in _crossings(cells[[0, -1]], m_ev, ends, cosmo))
            # If only its softest photons have yet to cross, the others are taken to do so today.
            z_last = max(min(z), 0) if max(z) > 0 else min(z)
            z_soft, z_range = max(z[0], z_last), (max(z), z_last)
            found.append(Crossing(m_ev, cosmo, z_soft, sweep[0], z_range, cells, edges))
    return found


@lru_cache(maxsize=256)  # a scan asks for each mass several times
def crossings(m_ev: float, cosmo: Cosmology, *, atoms: bool) -> tuple[Crossing, ...]:
    """Every time that the photon's mass equals `m_ev`, earliest first, with or without atoms."""
    ln_plasma = photon_mass(cosmo).ln_plasma[_timeline.S <= 0]
    found = []
    if abs(math.log(m_ev)) < 100:  # or its square would overflow
        found = (_with_atoms if atoms else _of_plasma)(m_ev, cosmo)
    found = [item for item in found if 0 <= item.z <= _timeline.Z_MAX]
    # Atoms take m_γ² through zero, so they would give a resonance to any mass, however small.
    if not found or 2 * math.log(m_ev) < ln_plasma.min():
        raise UnphysicalError(
            f"m_ev = {m_ev:g} eV has no resonance: between z = {_timeline.Z_MAX:g} and today the "
            f"plasma frequency runs from {math.exp(ln_plasma.max() / 2):.2g} to "
            f"{math.exp(ln_plasma.min() / 2):.2g} eV"
        )
    return tuple(found)
