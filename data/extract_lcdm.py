"""Make the extract of the published ΛCDM signals that the package ships.

    python data/extract_lcdm.py FOLDER

FOLDER holds ``DI_damping.dat``, ``DI_y_late.dat`` and ``DI_rel_corr.dat``. The extract is written
beside this script. It keeps some of the published rows, and interpolates nothing.
"""

import sys
from pathlib import Path

import numpy as np
from extract_cosmotherm import thinned

from spectroxide._storage.files import atomic

SIGNALS = {
    "damping_and_cooling": "DI_damping.dat",
    "late_y": "DI_y_late.dat",
    "relativistic": "DI_rel_corr.dat",
}
HEADER = """\
# spectroxide.lcdm_signals, format version 1
# The standard distortions of Chluba 2016 (arXiv:1603.02496), Fig. 1, thinned.
# damping_and_cooling: rows of DI_damping.dat, from CosmoTherm (Chluba & Sunyaev 2012,
#   arXiv:1109.6552; Chluba, Khatri & Sunyaev 2012, arXiv:1202.0057), for A_s = 2.207e-9,
#   n_s = 0.9645, h = 0.6727, Omega_b = 0.049169, Omega_m = 0.313906, Y_p = 0.2467, T_cmb = 2.726 K.
# late_y: rows of DI_y_late.dat, for y = 2e-6.
# relativistic: rows of DI_rel_corr.dat, the estimate of Hill et al. (arXiv:1507.01583).
# signal, nu [GHz], delta_I [Jy/sr]
"""


def main(folder: Path, target: Path) -> None:
    """About 80 frequencies of each signal, from 10 to 1200 GHz."""
    lines = []
    for signal, name in SIGNALS.items():
        rows = np.loadtxt(folder / name)
        rows = rows[(rows[:, 0] >= 10) & (rows[:, 0] <= 1200)]
        rows = rows[thinned(rows[:, 0] / 56.8, 80)]
        lines += [f"{signal},{nu:.8g},{delta_I:.8g}\n" for nu, delta_I in rows]
    with atomic(target) as scratch:
        scratch.write_text(HEADER + "".join(lines), encoding="utf-8")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]), Path(__file__).with_name("lcdm_signals.csv"))
