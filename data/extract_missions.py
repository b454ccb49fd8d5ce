"""Make the extracts of missions' noise, foregrounds and principal components that ship.

    python data/extract_missions.py FOLDER

FOLDER holds the published tables that `main` names. The extracts are written beside this script.
They keep some of the published rows, and interpolate nothing.
"""

import sys
from pathlib import Path

import numpy as np

from spectroxide._storage.files import atomic

MISSIONS = """\
# spectroxide.missions, format version 1
# pixie2017: noise [W/m^2/Hz/sr] in one square degree after 15 months, up to 3 THz.
#   Abitbol et al. 2017 (arXiv:1705.01534), Sensitivities.dat of mabitbol/sd_foregrounds.
# pixie2024: noise of the monopole [Jy/sr] after 7.7 months, on 0.7 of the sky. The mission of
#   Kogut et al. 2024 (arXiv:2405.20403), as tabulated in asabyr/sd_foregrounds in March 2024.
# specter: one detector's NET [uK_CMB s^0.5], and the number of detectors. The 2024 design of Sabyr
#   et al. (arXiv:2409.12188). The numbers of detectors were transcribed by a language model.
# mission, nu [GHz], noise, detectors
"""
FOREGROUNDS = """\
# spectroxide.foregrounds, format version 1
# Spinning dust (thinned) and integrated extragalactic CO: the templates of Abitbol et al. 2017
# (arXiv:1705.01534), from ame.npy and co_arrays.npy of mabitbol/sd_foregrounds.
# template, nu [GHz], intensity [Jy/sr]
"""
COMPONENTS = """\
# spectroxide.class_components, format version 1
# The first four principal components of Chluba & Jeong 2014 (arXiv:1306.5751) for PIXIE, from
# external/distortions of CLASS 3.3.4 (Blas, Lesgourgues & Tram 2011, arXiv:1104.2933). Of the
# modes, every eighth row is kept.
# "modes", z, E_1 to E_4; or "shapes", nu [GHz], S_1 to S_4 [Jy/sr]
"""


def _write(name: str, header: str, tables: dict[str, np.ndarray]) -> None:
    lines = [
        ",".join([key, *(f"{value:.7g}" for value in row)]) + "\n"
        for key, table in tables.items()
        for row in table
    ]
    with atomic(Path(__file__).with_name(name)) as scratch:
        scratch.write_text(header + "".join(lines), encoding="utf-8")


def main(folder: Path) -> None:
    pixie = np.loadtxt(folder / "pixie_2017_noise.dat")
    missions = {
        "pixie2017": pixie[pixie[:, 0] <= 3000],
        "pixie2024": np.loadtxt(folder / "pixie_2024_noise.txt"),
        "specter": np.loadtxt(folder / "specter_bands.csv", delimiter=",")[:, [0, 4, 3]],
    }
    _write("missions.csv", MISSIONS, missions)
    dust = np.loadtxt(folder / "spinning_dust.csv", delimiter=",")
    nu = dust[:, 0]  # above 300 GHz it is below 1e-5 Jy/sr, and a few rows will do
    keep = (nu <= 60) | ((nu <= 300) & (nu % 15 == 0)) | np.isin(nu, (400, 600, 1000, 3000))
    templates = {
        "spinning_dust": dust[keep],
        "co": np.loadtxt(folder / "integrated_co.csv", delimiter=","),
    }
    _write("foregrounds.csv", FOREGROUNDS, templates)
    modes, shapes = (
        np.loadtxt(folder / f"pca_pixie_{kind}.dat", skiprows=3)[:, [0, 4, 5, 6, 7]]
        for kind in ("modes", "shapes")
    )
    shapes[:, 1:] *= 1e8  # from 1e-18 W/m²/Hz/sr
    _write("class_components.csv", COMPONENTS, {"modes": modes[::8], "shapes": shapes})


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
