"""Compute the table of exact free-free Gaunt factors that the package ships.

    python data/compute_gaunt.py

Sommerfeld's cross section is averaged over a Maxwellian. The table is written beside this script.
"""

from functools import cache
from pathlib import Path

import mpmath as mp
import numpy as np

# Every grid counts quarters of a decade, so that all rows and columns share their energies.
STEP = 0.25
GAMMA2 = range(-17, 10)
U = range(-37, 11)
KINETIC = range(-20, 7)  # the final electron's energy over kT
SLOWEST = -24  # below this energy in Z² Ry, the cross section has reached its limit
HEADER = f"""\
# spectroxide.gaunt, format version 1
# Thermally averaged free-free Gaunt factors, from Sommerfeld's cross section: compute_gaunt.py.
# The first row holds log10 u, with u = h nu/kT. Each other row holds log10 gamma^2, with
# gamma^2 = Z^2 Ry/kT, and then the factor at each u. Both step by {STEP}.
"""


def _hypergeometric(a: mp.mpc, b: mp.mpc, c: int, xi: mp.mpf) -> mp.mpc:
    limits = {"maxterms": 10**6, "maxprec": 50_000}
    if xi > -2:  # the series converges badly near −1, which Pfaff's transformation moves to 1/2
        return (1 - xi) ** -a * mp.hyp2f1(a, c - b, c, xi / (xi - 1), **limits)
    return mp.hyp2f1(a, b, c, xi, **limits)


def sommerfeld(electron: float, photon: float) -> float:
    """The Gaunt factor for a final electron's and a photon's energies, both in Z² Ry."""
    with mp.workdps(30):
        before, after = 1 / mp.sqrt(mp.mpf(electron) + photon), 1 / mp.sqrt(electron)
        xi = -4 * before * after / (after - before) ** 2
        value = _hypergeometric(1j * before, 1j * after, 1, xi)
        slope = -before * after * _hypergeometric(1 + 1j * before, 1 + 1j * after, 2, xi)
        coulomb = mp.expm1(2 * mp.pi * before) * -mp.expm1(-2 * mp.pi * after)
        return float(2 * mp.sqrt(3) * mp.pi * xi * (value.conjugate() * slope).real / coulomb)


@cache
def _on_grid(electron: int, photon: int) -> float:
    return sommerfeld(10 ** (STEP * electron), 10 ** (STEP * photon))


def averaged(gamma2: int, u: int) -> float:
    """The trapezoidal rule in ln E, which converges faster than any power."""
    t = 10 ** (STEP * np.array(KINETIC))
    values = [_on_grid(max(kinetic - gamma2, SLOWEST), u - gamma2) for kinetic in KINETIC]
    return float(np.average(values, weights=t * np.exp(-t)))


if __name__ == "__main__":
    lines = [",".join(["nan", *(f"{STEP * u:g}" for u in U)])]
    for gamma2 in GAMMA2:
        lines.append(",".join([f"{STEP * gamma2:g}", *(f"{averaged(gamma2, u):.7g}" for u in U)]))
    Path(__file__).with_name("gaunt.csv").write_text(HEADER + "\n".join(lines) + "\n")
