"""Write class_gas.csv: the gas's history in CLASS with HyRec, with and without injection.

Run it with ``python data/extract_class_gas.py``, after ``pip install classy``.
"""

from pathlib import Path

import classy
import numpy as np
from scipy import constants

import spectroxide as sx

COSMO = sx.Cosmology()
Z = np.geomspace(11, 3001, 41) - 1
# The name of each case, its split, and its f_ann [eV/s], or its f_x [eV] and gamma_x [1/s].
CASES = [
    ("none", "galli", 0, 0, 0),
    ("annihilation 1e-23", "ck", 1e-23, 0, 0),
    ("annihilation 1e-22", "galli", 1e-22, 0, 0),
    ("decay 1e-13", "ck", 0, 100, 1e-13),
    ("decay 1e-14", "galli", 0, 1e3, 1e-14),
    ("decay 1e-17", "ck", 0, 100, 1e-17),
    ("hot decay 1e-17", "galli", 0, 1e3, 1e-17),
]


def history(split: str, f_ann: float, f_x: float, gamma_x: float) -> tuple[np.ndarray, ...]:
    """CLASS's x_e, T_b, and the Compton y that its gas has given the photons since z = 3000."""
    per_nucleus = constants.eV * float(sx.n_hydrogen(0) / sx.rho_dm(0))
    parameters = {
        "h": COSMO.h,
        "Omega_b": COSMO.Omega_b,
        "Omega_cdm": COSMO.Omega_m - COSMO.Omega_b,
        "YHe": COSMO.Y_p,
        "T_cmb": COSMO.T_cmb,
        "N_ur": COSMO.N_eff,
        "recombination": "HyRec",
        "reio_parametrization": "reio_none",
        "chi_type": {"ck": "CK_2004", "galli": "Galli_2013_file"}[split],
        "f_eff_type": "on_the_spot",
    }
    if f_ann:
        parameters["DM_annihilation_efficiency"] = f_ann * per_nucleus / float(sx.rho_dm(0))
    if f_x:
        parameters |= {"DM_decay_fraction": f_x * per_nucleus, "DM_decay_Gamma": gamma_x}
    run = classy.Class()
    run.set(parameters)
    run.compute(level=["thermodynamics"])
    table = run.get_thermodynamics()
    order = np.argsort(table["z"])
    z, x_e, t_b = (table[name][order] for name in ("z", "x_e", "Tb [K]"))
    theta = constants.k * (t_b - COSMO.T_cmb * (1 + z)) / (constants.m_e * constants.c**2)
    thomson = constants.value("Thomson cross section") * constants.c
    rate = theta * x_e * sx.n_hydrogen(z) * thomson / (sx.hubble(z) * (1 + z))
    y = np.append(0, np.cumsum(np.diff(z) * (rate[1:] + rate[:-1]) / 2))
    y = np.interp(Z, z, y)
    return np.interp(Z, z, x_e), np.interp(Z, z, t_b), y[-1] - y


def main() -> None:
    lines = [
        f"# The gas in CLASS {classy.__version__} (Blas et al. 2011; Stöcker et al. 2018)",
        "# with HyRec (Lee & Ali-Haïmoud 2020), for the default cosmology without reionization.",
        "# Written by extract_class_gas.py. Energy is deposited on the spot.",
        "# y is the integral of k (T_m - T_gamma)/m_e c² dτ from z = 3000 down to z.",
        "# case,deposition,f_ann [eV/s],f_x [eV],gamma_x [1/s],z,x_e,T_m [K],y",
    ]
    for name, split, *numbers in CASES:
        start = ",".join([name, split, *(f"{value:g}" for value in numbers)])
        rows = zip(Z, *history(split, *numbers), strict=True)
        lines += [start + "".join(f",{value:.6g}" for value in row) for row in rows]
    Path(__file__).with_name("class_gas.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
