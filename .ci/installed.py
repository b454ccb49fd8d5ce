"""Run a solve, a FIRAS limit and a short chain with an installed copy of the package."""

import sys
import warnings
from pathlib import Path

import numpy as np
import scipy

import spectroxide as sx

assert Path(sx.__file__).is_relative_to(sys.prefix), f"{sx.__file__} is not the installed copy"

# In the μ era, μ = 1.401 Δρ/ρ (Sunyaev & Zeldovich 1970).
mu = sx.solve(sx.SingleBurst(z_h=3e5, delta_rho=1e-5)).mu
assert abs(mu / 1.401e-5 - 1) < 0.03, mu

# Baker, Liu & Mishra-Sharma (2026) find ε < 2.5e-8 at this mass.
(epsilon,) = sx.dark_photon.limits([1e-6]).epsilon
assert abs(epsilon / 2.5e-8 - 1) < 0.1, epsilon

# An independent linear fit to FIRAS gives f_x < 2.29e6 eV. A short chain finds that roughly.
with warnings.catch_warnings():
    warnings.simplefilter("ignore", sx.AccuracyWarning)
    posterior = sx.sample(
        "decaying_particle",
        priors={"f_x": (0, 2e7)},
        fixed={"gamma_x": 1.1e-10},
        n_steps=400,
        seed=1,
        progress=False,
    )
    f_x = posterior.upper_limit("f_x")
assert abs(f_x / 2.29e6 - 1) < 0.3, f_x

print(f"NumPy {np.__version__}, SciPy {scipy.__version__}:", end=" ")
print(f"μ = {mu:.3e}, ε < {epsilon:.2e}, f_x < {f_x:.1e} eV")
