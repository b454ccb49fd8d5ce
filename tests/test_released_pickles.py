"""Pickles that the first release wrote open, and still hold what is known of them otherwise."""

import pickle
import zipfile
from pathlib import Path

import numpy as np
import pytest

import spectroxide as sx

pytestmark = pytest.mark.skipif(
    np.lib.NumpyVersion(np.__version__) < "1.26.1", reason="the arrays were pickled by NumPy 2"
)
with zipfile.ZipFile(Path(__file__).parent / "stored" / "pickles_v1.zip") as archive:
    STORED = {name: archive.read(name) for name in archive.namelist()}

# An independent linear fit to FIRAS, and the same for the dark photon at 1e-8 and 1e-6 eV.
MU, SIGMA_MU, EPSILON = -1.417e-5, 3.750e-5, [2.970e-8, 2.613e-8]


def load(name):
    return pickle.loads(STORED[name])


def near(expected, rel):
    return pytest.approx(expected, rel=rel, abs=0)


@pytest.mark.parametrize("name", STORED)
def test_each_opens_prints_and_pickles_again(name):
    found = load(name)
    assert repr(pickle.loads(pickle.dumps(found))) == repr(found)


def test_cosmologies_and_scenarios_equal_new_ones():
    assert load("cosmology") == sx.Cosmology.planck2018()
    burst, decay = sx.SingleBurst(5e5, delta_rho=1e-6), sx.DecayingParticle(7.8e5, 1.1e-10)
    scenarios = load("scenarios")
    assert (*scenarios[:2], scenarios[-1]) == (burst, decay, burst + decay)
    assert sx.ionization_fraction(2900, load("tabulated_cosmology")) == near(1 + 0.24 / 3.04, 1e-3)


@pytest.mark.parametrize("index", range(15))
def test_scenarios_still_conserve_energy(index):
    result = sx.solve(load("scenarios")[index], cooling=False)
    assert result.delta_rho_over_rho != 0
    assert abs(result.energy_residual) < 1e-4


def test_a_table_keeps_its_heat():
    """The rate is 1e-8/(1 + z), whose integral is a logarithm."""
    result = sx.solve(load("heating_table"), cooling=False)
    assert result.delta_rho_over_rho == near(1e-8 * np.log(200_001 / 2001), 1e-4)


def test_data_and_limits_keep_their_numbers():
    for fit in load("fit"), load("firas").fit("mu"):
        assert (fit.amplitude, fit.sigma) == near((MU, SIGMA_MU), 1e-3)
    assert load("mock").fit("mu").amplitude == near(1e-6, 1e-4)
    assert sx.forecast.fisher(instrument=load("instrument")).sigma["mu"] == near(1.39e-8, 0.01)
    assert load("limit").upper_limit == near(EPSILON[1], 0.005)
    assert load("limit").plot().lines
    for name in "scan", "dark_photon_limits":
        assert load(name).upper_limit == near(EPSILON, 0.005)
        assert load(name).plot().lines


def test_a_result_was_made_with_the_papers_physics():
    assert load("sky")["damping"].physics == sx.Physics.paper()


def test_log_probabilities_still_evaluate():
    log_p = load("log_probability_mu")
    assert log_p([MU]) - log_p([MU + SIGMA_MU]) == near(0.5, 0.01)
    chi2 = sx.firas.FIRASData().chi2(sx.DecayingParticle(1e6, 1.1e-10))
    assert load("log_probability_linear").log_likelihood([1e6]) == near(-chi2 / 2, 1e-4)
    assert load("log_probability_pde").log_likelihood([1e6, 0.71]) == near(-chi2 / 2, 1e-4)


def test_photon_tables_still_match_the_pde():
    table, x = load("photon_table"), np.array([1.0, 3.0, 6.0])
    line = sx.MonochromaticPhoton(np.mean(table.x_range), 1e-8, np.mean(table.z_range), sigma_z=100)
    expected = x**3 * sx.solve(line, cooling=False).at(x)
    for projected in table.project(x), load("projected_photon_table"):
        np.testing.assert_allclose(
            x**3 * projected(line), expected, atol=2e-3 * abs(expected).max()
        )
