"""Heat from Silk damping."""

import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import constants as si
from scipy.integrate import trapezoid
from scipy.interpolate import PchipInterpolator, interp1d, make_interp_spline

import spectroxide as sx
from spectroxide.forecast import Instrument
from spectroxide.injection._options import Options
from spectroxide.injection._problem import pose
from spectroxide.primordial import (
    AcousticBump,
    AcousticDamping,
    AcousticPeak,
    AcousticStep,
    damping_scale,
)

Z = np.geomspace(1200, 5e6, 30)
NEUTRINOS = 3.046 * 7 / 8 * (4 / 11) ** (4 / 3)
A_SQUARED = (1 + 4 / 15 * NEUTRINOS / (1 + NEUTRINOS)) ** -2


def growth(z):
    """|dk_D⁻²/dz| in Mpc², from Kaiser's (1983) formula in SI units."""
    mpc = 1e6 * si.parsec
    rho_b = 0.044 * 3 * (71e3 / mpc) ** 2 / (8 * np.pi * si.G)
    r = 0.75 * rho_b * si.c**3 / (4 * si.sigma * 2.726**4 * (1 + z))
    n_e = sx.ionization_fraction(z) * 0.76 * rho_b / si.m_p * (1 + z) ** 3
    top = (16 / 15 + r * r / (1 + r)) * (1 + z) * si.c
    return top / (6 * (1 + r) * sx.hubble(z) * n_e * 6.6524587e-29 * mpc**2)


def by_quadrature(power, k_low=1e-4, k_high=1e7):
    """The heating rate at `Z`, by a plain sum over k."""
    k = np.geomspace(k_low, k_high, 20001)
    integrand = k * k * power(k) * np.exp(-2 * (k / damping_scale(Z)[:, None]) ** 2)
    return 4 * A_SQUARED * growth(Z) * trapezoid(integrand, np.log(k))


def log_normal(area, k_p, sigma):
    height = area / (math.sqrt(2 * math.pi) * sigma)
    return lambda k: height * np.exp(-0.5 * (np.log(k / k_p) / sigma) ** 2)


def assert_same_heat(found, expected, tolerance):
    assert np.abs(Z * (found - expected)).max() < tolerance * (Z * expected).max()


def released(scenario):
    return pose(scenario, sx.Cosmology(), Options(cooling=False)).heat[0].amounts.sum()


@pytest.mark.parametrize("z", [1100, 1e4, 1e6, 1e9])
def test_damping_scale_matches_quadrature_of_kaisers_formula(z):
    v = np.log1p(z) + np.linspace(0, 8, 20001)
    area = trapezoid(growth(np.expm1(v)) * np.exp(v), v)
    assert damping_scale(z) == pytest.approx(area**-0.5, rel=3e-5)


def test_damping_scale_matches_the_published_power_law():
    # Chluba, Khatri & Sunyaev (2012): k_D ≈ 4.0e-6 (1 + z)^(3/2) per Mpc.
    assert damping_scale(1e6) == pytest.approx(4.0e-6 * 1e9, rel=0.02)


@pytest.mark.parametrize(("n_s", "n_run"), [(0.96, 0), (2, 0), (0.96, -0.03), (1.1, 0.05)])
def test_power_laws_match_a_plain_sum(n_s, n_run):
    expected = by_quadrature(
        lambda k: 2e-9 * (k / 0.05) ** (n_s - 1 + n_run / 2 * np.log(k / 0.05))
    )
    assert AcousticDamping(2e-9, n_s, n_run).dq_dz(Z) == pytest.approx(expected, rel=1e-5, abs=0)


@pytest.mark.parametrize("sigma", [0.02, 0.4, 1, 5])
def test_a_bump_matches_a_plain_sum(sigma):
    expected = by_quadrature(log_normal(1e-6, 300, sigma))
    assert_same_heat(AcousticBump(1e-6, 300, sigma).dq_dz(Z), expected, 1e-5)


def test_a_step_matches_a_plain_sum():
    expected = by_quadrature(lambda k: 1e-6, k_low=30)
    assert_same_heat(AcousticStep(1e-6, 30).dq_dz(Z), expected, 1e-5)
    function = AcousticDamping(power=lambda k: 1e-6 if k > 30 else 0.0)
    assert_same_heat(function.dq_dz(Z), expected, 2e-4)


@given(st.floats(0, 2.5))
def test_a_peak_releases_the_energy_of_its_wave(log_k):
    # Integrating the rate analytically gives 2A² a_p, of which a little is gone before z = 5e6.
    k_p = 10**log_k
    left = np.exp(-2 * (k_p / damping_scale(5e6)) ** 2)
    assert released(AcousticPeak(1e-6, k_p)) == pytest.approx(2e-6 * A_SQUARED * left, rel=1e-6)


@pytest.mark.parametrize("sigma", [2e-4, 3e-3, 0.1])
@pytest.mark.parametrize("k_p", [7.3, 1234.5])
def test_narrow_features_of_a_function_or_table_are_found(sigma, k_p):
    bump = log_normal(1e-6, k_p, sigma)
    expected = by_quadrature(bump, k_p * np.exp(-8 * sigma), k_p * np.exp(8 * sigma))
    expected += by_quadrature(lambda k: 2e-9)
    k = np.append(np.geomspace(1e-4, 1e7, 30), k_p * np.exp(sigma * np.linspace(-8, 8, 200)))
    for power in (lambda k: bump(k) + 2e-9, (k, bump(k) + 2e-9)):
        assert_same_heat(AcousticDamping(power=power).dq_dz(Z), expected, 3e-4)


def test_a_table_of_two_rows_is_a_power_law():
    k = np.array([1e-4, 1e7])
    table = AcousticDamping(power=(k, 1e-9 * (k / 0.05) ** 0.2), scale=2)
    assert table.dq_dz(Z) == pytest.approx(AcousticDamping(2e-9, 1.2).dq_dz(Z), rel=1e-4, abs=0)
    assert pickle.loads(pickle.dumps(table)) == table
    assert hash(table.replace(scale=2)) == hash(table)


@pytest.mark.parametrize(
    "form",
    [
        lambda *pair: pair,
        lambda *pair: np.column_stack(pair),
        interp1d,
        PchipInterpolator,
        make_interp_spline,
    ],
)
def test_a_table_is_zero_beyond_its_rows_and_warns_of_it(form):
    scenario = AcousticDamping(power=form(np.geomspace(3, 70, 6), np.full(6, 2e-9)))
    assert_same_heat(scenario.dq_dz(Z), by_quadrature(lambda k: 2e-9, 3, 70), 2e-4)
    with pytest.warns(sx.PhysicsWarning, match="zero outside its table"):
        sx.solve(scenario)


def test_an_interpolators_own_fill_value_is_kept():
    flat = interp1d([3, 70], [2e-9, 2e-9], bounds_error=False, fill_value=2e-9)
    assert_same_heat(AcousticDamping(power=flat).dq_dz(Z), by_quadrature(lambda k: 2e-9), 2e-4)


@pytest.mark.parametrize(
    ("scenario", "t_cmb", "message"),
    [
        (AcousticDamping(), 1.5, "raise z_stop"),
        (AcousticPeak(1e-9, 0.1), 2.726, "damped during recombination"),
        (AcousticPeak(0.2, 2e5), 2.726, "not linear"),
    ],
)
def test_leaving_the_range_of_the_formula_is_warned_of(scenario, t_cmb, message):
    with pytest.warns(sx.PhysicsWarning, match=message):
        sx.solve(scenario, cosmo=sx.Cosmology(T_cmb=t_cmb))


def test_heating_ends_at_recombination():
    assert AcousticDamping().dq_dz([0, 1099, 1101]).astype(bool).tolist() == [False, False, True]


def test_very_short_waves_get_an_early_enough_start():
    peak, x = AcousticPeak(1e-9, 1e5), 6.0
    found, early, usual = (
        sx.solve(peak, cooling=False, z_start=z).at(x, strip=True) for z in (None, 1e7, 5e6)
    )
    assert found == pytest.approx(early, rel=0.01, abs=0)
    assert usual < 0.7 * early


def test_mu_of_a_peak_matches_the_analytic_visibility():
    # Hu & Silk (1993): μ = 1.4 ∫ exp[−(z/2e6)^(5/2)] dQ, which is good to a few per cent.
    peak, z = AcousticPeak(1e-6, 2000), np.geomspace(1e5, 5e6, 500)
    expected = 1.401 * trapezoid(peak.dq_dz(z) * np.exp(-((z / 2e6) ** 2.5)), z)
    assert sx.solve(peak, cooling=False).mu == pytest.approx(expected, rel=0.05)


@pytest.mark.parametrize("name", ["acoustic_peak", "acoustic_step", "acoustic_bump"])
def test_a_limit_in_the_mu_era_is_that_on_mu(name):
    extra = {"sigma": 0.3} if name == "acoustic_bump" else {}
    mu = sx.solve({"type": name, "a_p": 1e-6, "k_p": 3e3} | extra, cooling=False).mu
    found = sx.limit(name, k_p=3e3, **extra).upper_limit
    assert found * mu / 1e-6 == pytest.approx(sx.limit("mu").upper_limit, rel=0.02)


def test_a_limit_on_a_function_is_on_its_scale():
    found = sx.limit(AcousticDamping(power=log_normal(1e-6, 300, 0.5)))
    expected = sx.limit(AcousticBump, k_p=300, sigma=0.5).upper_limit
    assert 1e-6 * found.upper_limit == pytest.approx(expected, rel=1e-3)


def test_the_likelihood_of_a_mock_peaks_at_its_truth():
    data = Instrument.pixie().mock(AcousticBump(1e-6, 100), noise=False)
    log_p = sx.LogProbability("acoustic_bump", {"a_p": (0, 1e-5), "k_p": (10, 1e3)}, data=data)
    assert log_p([1e-6, 100]) > max(log_p([1.1e-6, 100]), log_p([1e-6, 130])) + 10


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: AcousticDamping(a_s=-1e-9), "a_s"),
        (lambda: AcousticDamping(n_s=96), "n_s"),
        (lambda: AcousticDamping(z_stop=10), "z_stop"),
        (lambda: AcousticDamping(n_s=1, power=np.sqrt), "power replaces n_s"),
        (lambda: AcousticDamping(power=2e-9), "pair of arrays"),
        (lambda: AcousticDamping(power=([0, 1], [1, 1])), "k of power"),
        (lambda: AcousticDamping(power=([1, 2], [1, -1])), "P of power"),
        (lambda: AcousticDamping(power=np.log).dq_dz(1e4), "power is negative at k"),
        (lambda: AcousticDamping(power=lambda k: np.sqrt(1 - k)).dq_dz(1e4), "NaN at k"),
        (lambda: AcousticDamping(power=interp1d([-9, 0], [1, 1])).dq_dz(1e4), "k in 1/Mpc"),
        (lambda: AcousticPeak(1e-6, 0), "k_p"),
        (lambda: AcousticBump(1e-6, 10, 0), "sigma"),
        (lambda: damping_scale(10), "z must be at least 1000"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(sx.InputError, match=message):
        make()
