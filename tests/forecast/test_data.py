"""Radio data, sums of data and a measured μ, against published fits and direct minimisation."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import constants, optimize

import spectroxide as sx
from spectroxide import radio
from spectroxide._observation.tables import columns
from spectroxide.firas import FIRASData, bianchini_fabbian
from spectroxide.forecast import Instrument, Measurement, fisher

FIRAS, COSMO = FIRASData(), sx.Cosmology(T_cmb=2.725)
KELVIN_PER_GHZ = 1e9 * constants.h / constants.k
NU, TEMPERATURE, SIGMA = columns("radio.csv", "arcade2")[:, :10]


def near(expected, rel):
    return pytest.approx(expected, rel=rel, abs=0)


def antenna(nu, temperature):
    return KELVIN_PER_GHZ * nu / np.expm1(KELVIN_PER_GHZ * nu / temperature)


SIGMA = SIGMA * (antenna(NU, TEMPERATURE + 1e-3) - antenna(NU, TEMPERATURE)) / 1e-3


def jansky(nu, antenna_temperature):
    return 2e44 * constants.k * nu**2 * antenna_temperature / constants.c**2


def soft(x):
    """A spectrum that radio points and FIRAS see about equally well."""
    return np.exp(-x) / x**2.3


def direct_chi2(amplitude, bounds):
    """χ² of FIRAS and ARCADE 2 in kelvin, by a search over T, the dust and the power law."""
    root = np.linalg.cholesky(FIRAS.covariance)
    dust = FIRAS.nu**2 * jansky(FIRAS.nu, antenna(FIRAS.nu, 9.0))

    def sky(nu, millikelvin):
        distortion = amplitude * KELVIN_PER_GHZ * nu * soft(KELVIN_PER_GHZ * nu / 2.725)
        return antenna(nu, 2.725 + 1e-3 * millikelvin) + distortion

    def misfit(p):
        model = jansky(FIRAS.nu, sky(FIRAS.nu, p[0]) - antenna(FIRAS.nu, 2.725))
        high = np.linalg.solve(root, FIRAS.residual - model - 1e3 * p[1] * dust / dust.max())
        low = (antenna(NU, TEMPERATURE) - sky(NU, p[0])) / SIGMA
        return np.append(high, np.minimum(low, 0) if bounds else low - p[2] * NU ** p[3] / SIGMA)

    return 2 * optimize.least_squares(misfit, [0, 0, 1.3, -2.6], diff_step=1e-5, jac="3-point").cost


def test_power_laws_are_the_published_ones():
    law = radio.arcade2().power_law()  # Fixsen et al. 2009: 1.26 ± 0.09 K and −2.60 ± 0.04
    assert abs(law.amplitude - 1.26) < 0.045 and abs(law.index + 2.60) < 0.02
    assert (law.chi2, law.dof, law.sigma_index) == (near(9.2, 0.01), 8, near(0.035, 0.02))
    law = radio.dowell_taylor().power_law(1.42)  # Dowell & Taylor 2018: 0.603 K and −2.58 ± 0.05
    assert (law.amplitude, law.index) == (near(0.603, 0.02), near(-2.58, 0.002))
    assert (law.chi2, law.dof, law.sigma_index) == (near(9.8, 0.01), 13, near(0.05, 0.02))


def test_tables_are_the_published_ones(reference):
    table = np.loadtxt(reference / "models" / "arcade2_2009_table4.csv", delimiter=",").T
    np.testing.assert_array_equal(columns("radio.csv", "arcade2"), table)
    assert radio.arcade2(nu_max=90).nu.size == 13
    text = (reference / "models" / "dowell_taylor_2018_table2.txt").read_text().splitlines()
    table = np.loadtxt(
        [row for row in text if row[:1].isdigit()], delimiter="\t", usecols=(0, 2, 3)
    )
    np.testing.assert_array_equal(columns("radio.csv", "dowell_taylor"), table.T)


def test_a_sum_has_one_temperature():
    data = FIRAS + radio.arcade2()
    assert data.chi2() == pytest.approx(direct_chi2(0, False), abs=0.01)
    assert data.dof == FIRAS.dof + radio.arcade2().dof + 1
    assert data.chi2() > FIRAS.chi2() + radio.arcade2().chi2() + 1
    # The power law is marginalised to first order, which costs a little away from the best fit.
    assert data.chi2(lambda x: 1e-4 * soft(x)) == pytest.approx(direct_chi2(1e-4, False), abs=0.2)
    assert sum([radio.arcade2(), FIRAS]).chi2() == near(data.chi2(), 1e-9)
    assert pickle.loads(pickle.dumps(data)).chi2() == near(data.chi2(), 1e-12)


def test_residuals_about_another_blackbody_give_the_same_sum():
    data = radio.arcade2()
    moved = data.residual + jansky(NU, antenna(NU, 2.725) - antenna(NU, 2.8))
    first, second = (
        FIRAS + Measurement(NU, residual, data.sigma, temperature=temperature)
        for residual, temperature in [(data.residual, 2.725), (moved, 2.8)]
    )
    assert second.chi2() == near(first.chi2(), 1e-8)
    # An instrument sees the sky that FIRAS saw, whatever its own default temperature.
    assert FIRAS.chi2() < (FIRAS + Instrument.pixie()).chi2() < FIRAS.chi2() + 3


@settings(max_examples=8)
@given(st.floats(-1e-3, 3e-3))
def test_upper_bounds_match_a_direct_search(amplitude):
    found = (FIRAS + radio.arcade2(excess="bound")).chi2(lambda x: amplitude * soft(x), COSMO)
    assert found == near(direct_chi2(amplitude, True), 1e-3)


def test_limit_from_bounds_alone_is_where_the_exceeded_points_cost_2_71():
    fit = radio.arcade2(excess="bound").fit(soft, COSMO)
    amplitudes = np.linspace(0, 1e-3, 20_001)
    model = amplitudes[:, None] * KELVIN_PER_GHZ * NU * soft(KELVIN_PER_GHZ * NU / 2.725)
    over = np.maximum(model + antenna(NU, 2.725) - antenna(NU, TEMPERATURE), 0) / SIGMA
    chi2 = np.sum(over**2, axis=1)
    assert fit.upper_limit() == near(np.interp(2.7055, chi2, amplitudes), 1e-3)
    assert fit.interval() == (-np.inf, near(np.interp(3.8415, chi2, amplitudes), 1e-3))
    mass = np.cumsum(np.exp(-chi2 / 2))
    assert fit.posterior_limit() == near(np.interp(0.95 * mass[-1], mass, amplitudes), 1e-3)
    assert radio.arcade2(excess="bound").fit(lambda x: -soft(x)).upper_limit() == np.inf


@pytest.mark.parametrize("floor", [False, True])
def test_bounds_that_are_not_reached_change_nothing(floor):
    found = (FIRAS + radio.dowell_taylor(excess="bound")).fit("mu").upper_limit(floor=floor)
    assert found == near(FIRAS.fit("mu").upper_limit(floor=floor), 1e-6)


def test_a_forecast_leaves_bounds_out_and_says_so():
    with pytest.warns(sx.PhysicsWarning, match="upper bounds"):
        found = fisher("mu", FIRAS + radio.arcade2(excess="bound"))
    assert found.sigma["mu"] == near(3.750e-5, 2e-4)


def test_mocks_of_a_sum_scatter_as_chi2():
    data, rng = FIRAS + radio.dowell_taylor(), np.random.default_rng(2)
    chi2 = [data.mock({"y": 1e-5}, rng).chi2({"y": 1e-5}) for _ in range(200)]
    assert abs(np.mean(chi2) - data.dof) < 3 * np.sqrt(2 * data.dof / 200)


def test_bianchini_and_fabbian_is_their_gaussian_in_mu():
    data = bianchini_fabbian()
    for cosmo in None, sx.Cosmology(T_cmb=2.8):
        assert data.chi2({"mu": 1e-5}, cosmo) == near((28.2 / 14.3) ** 2, 1e-9)
    assert data.fit("mu").abs_limit() == near(47e-6, 0.02)
    assert sx.limit("mu", data).upper_limit == near(1.645 * 14.3e-6, 1e-3)
    assert fisher("mu", data).sigma["mu"] == near(14.3e-6, 1e-9)
    assert data.subtract({"mu": 1e-5}).fit("mu").amplitude == near(-28.2e-6, 1e-9)
    rng = np.random.default_rng(0)
    assert np.std([data.mock(seed=rng).fit("mu").amplitude for _ in range(200)]) == near(
        14.3e-6, 0.15
    )
    # μ = 1.401 Δρ/ρ, less the 3 % that is thermalized (Chluba 2013).
    found = sx.limit(sx.SingleBurst(5e5), "bianchini_fabbian").upper_limit
    assert found == near(1.645 * 14.3e-6 / 1.401 / np.exp(-((5e5 / 1.98e6) ** 2.5)), 0.02)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: radio.arcade2() + radio.dowell_taylor(), "share the points"),
        (lambda: FIRAS + radio.arcade2() + radio.dowell_taylor(excess="bound"), "share the points"),
        (lambda: FIRAS.marginalise("y") + FIRASData(), "share the points of FIRAS"),
        (lambda: radio.arcade2(excess="bounds"), "did you mean 'bound'"),
        (lambda: radio.arcade2(nu_max=0.1), "nu_max"),
        (lambda: FIRAS + bianchini_fabbian(), "one number"),
        (lambda: bianchini_fabbian() + radio.arcade2(), "one number"),
        (lambda: bianchini_fabbian().marginalise("y"), "one number"),
        (lambda: fisher("mu", "bianchini_fabbian", foregrounds="full"), "one number"),
        (lambda: bianchini_fabbian().fit("y"), "not pure μ"),
        (lambda: bianchini_fabbian().chi2({"mu": 1e-5, "y": 1e-6}), "not pure μ"),
        (lambda: bianchini_fabbian().subtract({"y": 1e-6}), "not pure μ"),
        (lambda: sx.limit(sx.SingleBurst(5e4), "bianchini_fabbian"), "not pure μ"),
        (lambda: fisher(instrument="bianchini_fabbian"), "not pure μ"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(sx.InputError, match=message):
        call()
