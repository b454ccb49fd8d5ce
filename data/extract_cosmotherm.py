"""Make the extracts of CosmoTherm's results that the package ships.

    python data/extract_cosmotherm.py FOLDER

FOLDER holds ``Greens_data.dat`` and ``DI_cooling.dat``. The extracts are written beside this
script. They keep some of the published frequencies, and interpolate nothing.
"""

import sys
from pathlib import Path

import numpy as np

from spectroxide._storage.files import atomic
from spectroxide.greens import GreensTable
from spectroxide.greens._heat.cosmotherm import CREDIT, EXTRACT, grid_on
from spectroxide.greens._heat.kernel import Kernel

COOLING_HEADER = """\
# spectroxide.cosmotherm_cooling, format version 1
# The distortion from adiabatic cooling, computed with CosmoTherm (Chluba & Sunyaev 2012,
# arXiv:1109.6552) for Chluba 2016 (arXiv:1603.02496). Rows of DI_cooling.dat, with the sign
# restored: that file holds minus the signal.
# Cosmology: h = 0.6727, Omega_b = 0.049169, Omega_m = 0.313906, Y_p = 0.2467, T_cmb = 2.726 K
# nu [GHz], delta_I [Jy/sr]"""


def thinned(x: np.ndarray, count: int) -> np.ndarray:
    """The indices of about `count` of the rising x, spaced evenly in ln x + x/2."""
    u = np.log(x) + x / 2
    return np.unique(np.abs(u - np.linspace(u[0], u[-1], count)[:, None]).argmin(axis=1))


def extract_table(source: Path, target: Path) -> None:
    """All 118 redshifts, at 300 of the 4190 frequencies."""
    table = GreensTable.from_cosmotherm(source)
    whole, keep = table._kernel, thinned(table.x, 300)
    kernel = Kernel(grid_on(table.x[keep]), whole.z, whole.rows[:, keep], whole.errors)
    GreensTable(kernel, table.cosmo, f"an extract of version 1.0.3 of {CREDIT}").save(target)


def extract_cooling(source: Path, target: Path) -> None:
    """About 150 frequencies from 1 to 1500 GHz."""
    rows = np.loadtxt(source) * [1, -1]
    rows = rows[(rows[:, 0] >= 1) & (rows[:, 0] <= 1500)]
    rows = rows[thinned(rows[:, 0] / 56.8, 150)]
    with atomic(target) as scratch:
        np.savetxt(scratch, rows, fmt="%.8g", delimiter=",", header=COOLING_HEADER, comments="")


def main(folder: Path, output: Path) -> None:
    extract_table(folder / "Greens_data.dat", output / EXTRACT)
    extract_cooling(folder / "DI_cooling.dat", output / "cosmotherm_cooling.csv")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]), Path(__file__).parent)
