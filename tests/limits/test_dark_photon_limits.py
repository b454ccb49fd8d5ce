"""Dark-photon limits, against an independent prototype and Chluba, Cyr & Johnson (2024)."""

import matplotlib.pyplot as plt
import numpy as np
import pytest

import spectroxide as sx
from spectroxide import dark_photon


def on_curve(masses, curve):
    return np.exp(np.interp(np.log(masses), *np.log(curve)))


def test_limits_match_an_independent_prototype():
    found = dark_photon.limits([1e-8, 1e-6, 1e-5])
    np.testing.assert_allclose(found.epsilon, [2.970e-8, 2.613e-8, 2.652e-8], rtol=2e-3)
    assert found.z_res[1] == pytest.approx(1.4901e5, rel=1e-4)


def test_floored_limits_match_chluba_cyr_johnson_2024():
    masses = np.geomspace(1e-12, 5e-5, 40)
    found = dark_photon.limits(masses, floor=True)
    off = np.abs(found.epsilon / on_curve(masses, dark_photon.published_limit()) - 1)
    # Helium recombines at these redshifts, and Saha's equation has it do so too early.
    helium = (found.z_res > 1750) & (found.z_res < 2650)
    assert off[~helium].max() < 0.04
    assert off[helium].max() < 0.13


def test_cambs_helium_closes_the_gap_to_chluba_cyr_johnson_2024():
    pytest.importorskip("camb")
    masses = np.geomspace(1.2e-9, 2.3e-9, 8)
    found = dark_photon.limits(masses, floor=True, cosmo=sx.Cosmology(ionization="camb"))
    expected = on_curve(masses, dark_photon.published_limit())
    np.testing.assert_allclose(found.epsilon, expected, rtol=0.04)


def test_gamma_con_broadcasts_and_matches_an_independent_prototype():
    gamma, z_res = dark_photon.gamma_con([[1e-9], [2e-9]], [1e-8, 1e-6, 1e-5])
    assert gamma.shape == z_res.shape == (2, 3)
    np.testing.assert_allclose(gamma[:, 1], [9.661e-8, 4 * 9.661e-8], rtol=2e-4)
    assert dark_photon.gamma_con(1e-9, 1e-6) == (gamma[0, 1], z_res[0, 1])
    with pytest.raises(sx.InputError, match="broadcast"):
        dark_photon.gamma_con([1e-9, 2e-9], [1e-8, 1e-6, 1e-5])


def test_shipped_curve_is_the_digitised_one(reference):
    masses, epsilon = np.loadtxt(reference / "dark_photon_limit_ccj24.csv", delimiter=",").T
    np.testing.assert_allclose(on_curve(masses, dark_photon.published_limit()), epsilon, rtol=6e-3)


def test_masses_without_a_limit_are_flagged_and_the_scan_goes_on():
    found = dark_photon.limits([1e-17, 1e-6, 1.5e-4, 2e-4, 5e-4, 3e-3, 1.0])
    assert found.flag.tolist() == ["no_resonance", "", "", *3 * ["nonlinear"], "no_resonance"]
    np.testing.assert_array_equal(np.isfinite(found.epsilon), found.flag == "")
    np.testing.assert_array_equal(np.isnan(found.z_res), found.flag == "no_resonance")
    ax = found.plot()
    np.testing.assert_array_equal(ax.lines[0].get_xydata().T, [found.m_ev, found.epsilon])
    plt.close("all")


def test_epsilon_goes_as_the_root_of_the_noise():
    nu = sx.forecast.Instrument.pixie().nu
    quiet, loud = (dark_photon.limits(1e-7, data=sx.forecast.Instrument(nu, n)) for n in (1, 100))
    assert loud.epsilon / quiet.epsilon == pytest.approx(10, rel=1e-6)


@pytest.mark.parametrize("masses", [[], [-1e-6], [np.nan], [[1e-6]], "1e-6"])
def test_bad_masses_are_named(masses):
    with pytest.raises(sx.InputError, match="masses"):
        dark_photon.limits(masses)
