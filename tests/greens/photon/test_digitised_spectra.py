"""The PDE against every digitised point of CosmoTherm's photon lines (Chluba 2015)."""

import numpy as np
import pytest

import spectroxide as sx
from spectroxide._util.datafiles import rows


@pytest.mark.parametrize("x_inj", ["1", "5", "15"])
@pytest.mark.parametrize("z_h", ["6e4", "1e5", "3e5"])
def test_the_pde_and_the_extract_match_the_whole_curve(reference, x_inj, z_h):
    nu, delta_I = np.loadtxt(reference / f"photon_injection/xp{x_inj}_z{z_h}.csv", delimiter=",").T
    result = sx.solve(sx.MonochromaticPhoton(float(x_inj), 1e-8, float(z_h)), cooling=False)
    residuals = np.interp(nu, result.nu, result.delta_I) / 1e-8 - delta_I
    band = (nu > 0.5 * 56.8) & (nu < 18 * 56.8)
    assert np.sqrt(np.mean(residuals[band] ** 2)) < 0.01 * np.abs(delta_I).max()

    extract = [row[2:] for row in rows("cosmotherm_photons.csv") if row[:2] == [x_inj, z_h]]
    assert len(extract) > 25
    for point in np.array(extract, dtype=float):
        assert np.isclose(np.transpose([nu, delta_I]), point, rtol=1e-4).all(axis=1).any()
