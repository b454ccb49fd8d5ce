"""Make the extract of CosmoTherm's spectra for photon lines that the package ships.

    python data/extract_photon_injection.py FOLDER

FOLDER holds the digitised curves ``xp<x_inj>_z<z_h>.csv``. The extract is written beside this
script. It keeps some of the digitised points, and interpolates nothing.
"""

import sys
from itertools import product
from pathlib import Path

import numpy as np
from extract_cosmotherm import thinned

from spectroxide._storage.files import write_text

HEADER = """\
# spectroxide.cosmotherm_photons, format version 1
# Spectra after a line of photons, computed with CosmoTherm for Chluba 2015 (arXiv:1506.06582).
# Arsenadze et al. (arXiv:2409.12940) digitised them from that paper's figures; these are some of
# their points with 0.5 <= x <= 18. The temperature shift is included.
# x_inj, z_h, nu [GHz], delta_I [MJy/sr per unit Delta N/N]
"""


def main(folder: Path, target: Path) -> None:
    """Up to 40 points of each of the nine curves."""
    lines = []
    for x_inj, z_h in product(("1", "5", "15"), ("6e4", "1e5", "3e5")):
        points = np.loadtxt(folder / f"xp{x_inj}_z{z_h}.csv", delimiter=",")
        points = points[np.argsort(points[:, 0], kind="stable")]
        x = points[:, 0] / 56.8
        band = (x >= 0.5) & (x <= 18)
        for nu, delta_I in points[band][thinned(x[band], 40)]:
            lines.append(f"{x_inj},{z_h},{nu:.5g},{delta_I:.5g}\n")
    write_text(target, HEADER + "".join(lines))


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]), Path(__file__).with_name("cosmotherm_photons.csv"))
