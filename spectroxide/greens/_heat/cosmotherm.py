"""Read CosmoTherm's ``Greens_data.dat``.

After the comments come the two counts; rows of z, T_first, T_last and Δρ/ρ; and a row for each x,
with its value for each z in Jy/sr, and then the blackbody. The Green's function is the stored
value times exp[−(z/2e6)^2.5], plus a temperature shift of (T_last/T_first − 1)/(Δρ/ρ).
"""

import re

import numpy as np

from ..._numerics.grid import Grid
from ..._storage import decoding, numerals
from ..._storage.files import PathLike
from ..._util.checks import Array
from ..._util.units import ghz_per_x, intensity_per_n
from ..._util.warn import warn
from ...constants import G3
from ...cosmology import Cosmology
from ...decomposition import _quadrature
from ...errors import InputError
from ...physics.thermalization import survival
from ...response._stencil import Stencil
from .kernel import Kernel

CREDIT = "CosmoTherm (Chluba & Sunyaev 2012, arXiv:1109.6552; Chluba 2013, arXiv:1304.6120)"
EXTRACT = "cosmotherm_greens.npz"

_HEADER = ("z", "T_first", "T_last", "Δρ/ρ")
_BURST_WIDTH = 0.05  # σ_z/z_h of the bursts that the table was made with
_LEAST_ERROR = 5e-3  # covers its finite Δρ/ρ, and the photons below its lowest x
_COMMENT = re.compile(r'\s*"?#(?![A-Z/0]+[!?]|N/A)')  # but not a spreadsheet's failed formula


def _rows(path: PathLike) -> list[tuple[int, Array]]:
    """The numbers on each line from the counts on, with the line's number."""
    lines = enumerate(decoding.decode(path, decoding.read_bytes(path)).split("\n"), 1)
    rows: list[tuple[int, Array]] = []
    for number, line in lines:
        if _COMMENT.match(line):
            continue
        line = line.partition(" #")[0].replace('"', " ").strip(" \t\xa0,;")
        # Between blanks, a comma can only be a decimal mark, unless a blank follows it.
        commas = "," in line and ";" not in line and not re.search(r"\d\s+[-+−\d]", line)
        delimiter = ";" if ";" in line else "," if commas else ""
        cells = line.split(delimiter or None) if line else []
        if not cells or not (rows or all(map(numerals.is_number, cells))):  # blank, or a title
            continue
        numbers = [number] * len(cells)
        rows.append((number, numerals.parse(path, {"a value": cells}, numbers, delimiter)[0]))
    return rows


def _blocks(path: PathLike) -> tuple[Array, Array]:
    """The four rows of the header, and the rows of x."""
    rows = _rows(path)
    if not rows or rows[0][1].size != 2 or any(v < 2 or v % 1 for v in rows[0][1]):
        raise InputError(
            f"{path} is not in the layout of CosmoTherm's Greens_data.dat, whose first line of "
            "numbers has the counts of z and of x"
        )
    n_z, n_x = map(int, rows.pop(0)[1])
    for index, (line, values) in enumerate(rows):
        wanted = n_z if index < len(_HEADER) else n_z + 2
        if values.size != wanted:
            what = _HEADER[index] if index < len(_HEADER) else "x, each z and the blackbody"
            raise InputError(f"{path}, line {line}: {values.size} values for {what}, not {wanted}")
    if len(rows) != len(_HEADER) + n_x:
        found = max(len(rows) - len(_HEADER), 0)
        raise InputError(f"{path} announces {n_x} rows of x but has {found}: is it cut short?")
    numbers = [values for _, values in rows]
    return np.array(numbers[: len(_HEADER)]), np.array(numbers[len(_HEADER) :])


def grid_on(x: Array) -> Grid:
    """A grid on any rising nodes, whose weights integrate the interpolant of x (1 + x) Δn."""
    points, dx = _quadrature(x, x[0], x[-1])
    weights = dx * points / (1 + points) @ Stencil(np.log(x)).matrix(np.log(points))
    return Grid(x, x * (1 + x) * weights)


def read(path: PathLike, cosmo: Cosmology) -> Kernel:
    """The Green's function in a file that was computed for this cosmology."""
    header, body = _blocks(path)
    by_z, body = np.argsort(header[0]), body[np.argsort(body[:, 0])]
    (z, first, last, energy), x = header[:, by_z], body[:, 0].copy()
    for name, nodes, least in (("z", z, 2), ("x", x, 8)):
        if nodes.size < least or nodes[0] <= 0 or not np.diff(nodes).all():
            raise InputError(
                f"{path} needs at least {least} values of {name}, distinct and above 0"
            )
    if not energy.all() or z[-1] > 2e7:
        raise InputError(f"{path} has a Δρ/ρ of 0, or a z above 2e7, where nothing survives")
    if np.abs(first / cosmo.T_cmb - 1).max() > 1e-3:
        raise InputError(
            f"{path} is for T_cmb = {first[0]:.5g} K, but cosmo has {cosmo.T_cmb:g} K: pass the "
            "file's cosmology as cosmo"
        )
    grid = grid_on(x)
    stored = body[:, 1:-1].T[by_z] / (1e6 * intensity_per_n(x * ghz_per_x(cosmo.T_cmb)))
    shift = (last - first) / first / energy
    rows = stored + ((shift - 0.25) / survival(z))[:, None] * grid.g_bb
    excess = np.abs(rows @ (grid.w * x) / G3 * survival(z))
    if x.size >= 50 and x[0] <= 0.1 and x[-1] >= 20 and excess.max() > 0.05:
        warn(
            "table_energy",
            f"{path}: the energy of the spectrum at z = {z[excess.argmax()]:.4g} is off by "
            f"{100 * excess.max():.2g} %; were T_first and T_last rounded?",
        )
    # A burst's width shows where the survival is strongly curved: σ² D″/2D.
    slope = 2.5 * (z / 2e6) ** 2.5
    errors = _LEAST_ERROR + _BURST_WIDTH**2 / 2 * slope * (slope + 1.5)
    return Kernel(grid, z.copy(), rows, errors)
