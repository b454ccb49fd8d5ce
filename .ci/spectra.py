"""Compare builds: ``spectra.py write FILE`` with one, and ``compare FILE`` with another.

Each instruction set that the processor has must give the same spectra, within their tolerance.
"""

import os
import platform
import subprocess
import sys

import numpy as np

import spectroxide as sx
from spectroxide._core.integrator import vector_paths

X = np.geomspace(0.5, 18, 40)
TOLERANCE = 1e-4  # of the peak; the default rtol for heat
CASES = {
    "burst": {"z_h": 2e5},
    "decay": {"injection": sx.DecayingParticle(f_x=1e5, gamma_x=1e-10)},
    "line": {"injection": sx.MonochromaticPhoton(0.1, 1e-6, 1e5)},
    "imex": {"z_h": 3e4, "scheme": "imex"},
    "gas": {"injection": sx.DecayingParticle(f_x=1e3, gamma_x=1e-14), "physics": "full"},
    "large release": {"z_h": 4e6, "delta_rho": 0.05, "physics": "full"},
}


def spectra() -> dict[str, np.ndarray]:
    found = {name: sx.solve(**case).at(X, strip=True) for name, case in CASES.items()}
    return found | {"response": sx.Response(X)(sx.SingleBurst(1e5))}


def distance(file: str) -> float:
    with np.load(file) as stored:
        return max(
            np.abs(X**3 * (ours - stored[name])).max() / np.abs(X**3 * stored[name]).max()
            for name, ours in spectra().items()
        )


action, file = sys.argv[1:]
if action == "write":
    np.savez(file, **spectra())
elif path := os.environ.get("SPECTROXIDE_SIMD"):
    worst = distance(file)
    print(
        f"{platform.machine()}, Python {platform.python_version()}, NumPy {np.__version__},",
        end=" ",
    )
    print(f"{path}: within {worst:.0e} of the peak")
    assert np.float64(1e-310) * 0.5 > 0, "importing the kernels switched denormal numbers off"
    sys.exit(not worst < TOLERANCE)
else:
    for path in vector_paths():
        subprocess.run(
            [sys.executable, *sys.argv], env=os.environ | {"SPECTROXIDE_SIMD": path}, check=True
        )
