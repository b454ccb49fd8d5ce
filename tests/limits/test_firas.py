"""FIRAS fits, against Fixsen et al. (1996) and against fits made here by other means."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import constants, optimize, stats

import spectroxide as sx
from spectroxide.firas import FIRASData, Fit

FIRAS = FIRASData()


def blackbody(temperature):
    """B(ν, T) at the channels, in Jy/sr."""
    nu = 1e9 * FIRAS.nu
    x = constants.h * nu / (constants.k * temperature)
    return 2e26 * constants.h * nu**3 / constants.c**2 / np.expm1(x), x


def nonlinear_chi2(delta_n):
    """The paper's χ² for Δn(x): a search over T, with the dust solved for at each T."""
    precision = np.linalg.inv(FIRAS.covariance)
    sky, dust = blackbody(2.725)[0] + FIRAS.residual, FIRAS.nu**2 * blackbody(9.0)[0]

    def chi2(millikelvin):
        planck, x = blackbody(2.725 + 1e-3 * millikelvin)
        misfit = sky - planck * (1 + np.expm1(x) * delta_n(x))
        misfit -= dust * (dust @ precision @ misfit) / (dust @ precision @ dust)
        return misfit @ precision @ misfit

    return optimize.minimize_scalar(chi2, bracket=(-1, 1), tol=1e-12).fun


@pytest.mark.parametrize(
    ("shape", "amplitude", "sigma", "chi2"),
    [("mu", -1.417e-5, 3.750e-5, 49.63), ("y", -0.443e-6, 4.131e-6, 49.76)],
)
def test_fits_match_an_independent_linear_fit(shape, amplitude, sigma, chi2):
    fit = FIRAS.fit(shape)
    assert fit.amplitude == pytest.approx(amplitude, rel=1e-3, abs=0)
    assert fit.sigma == pytest.approx(sigma, rel=2e-4, abs=0)
    assert (fit.chi2, fit.dof) == (pytest.approx(chi2, abs=0.005), 40)


def test_limit_on_mu_is_that_of_fixsen_1996():
    assert FIRAS.fit("mu").abs_limit() == pytest.approx(9e-5, abs=0.5e-5)


def test_lambda_matrix_matches_an_independent_linear_fit(reference):
    data = FIRASData(correlation=np.loadtxt(reference / "firas_correlation_matrix.txt"))
    mu, y = data.fit("mu"), data.fit("y")
    assert (mu.amplitude, mu.sigma) == pytest.approx((-1.233e-5, 3.598e-5), rel=5e-4, abs=0)
    assert (y.amplitude, y.sigma) == pytest.approx((-0.322e-6, 3.962e-6), rel=2e-3, abs=0)


def test_channels_are_table_4_of_fixsen_1996(reference):
    wavenumber, _, residual, sigma, _ = np.loadtxt(reference / "firas_monopole_spec_v1.txt").T
    np.testing.assert_allclose(FIRAS.nu, 29.9792458 * wavenumber)
    np.testing.assert_array_equal([FIRAS.residual, FIRAS.sigma], [1e3 * residual, 1e3 * sigma])


def test_profile_limit_is_where_the_nonlinear_chi2_has_risen_by_2_71():
    def template(x):
        return -sx.planck(x) / x

    found = FIRAS.profile_limit_floating_T(template, cl=0.95, one_sided=True)
    best = nonlinear_chi2(lambda x: found["amplitude"] * template(x))
    at_limit = nonlinear_chi2(lambda x: found["upper_limit"] * template(x))
    assert found["chi2"] == pytest.approx(best, abs=2e-3)
    assert at_limit - best == pytest.approx(stats.chi2.ppf(0.9, 1), abs=3e-3)
    two_sided = FIRAS.profile_limit_floating_T(template, one_sided=False)["upper_limit"]
    at_limit = nonlinear_chi2(lambda x: two_sided * template(x))
    assert at_limit - best == pytest.approx(stats.chi2.ppf(0.95, 1), abs=4e-3)


def test_large_temperature_shift_is_removed_as_the_nonlinear_fit_does():
    result = sx.solve(sx.SingleBurst(5e6, delta_rho=9e-3), cooling=False)
    assert FIRAS.chi2(result) == pytest.approx(nonlinear_chi2(result.at), abs=3e-3)
    linear = FIRAS.chi2(result.at(FIRAS.x(result.cosmo)), result.cosmo)
    assert abs(linear - FIRAS.chi2(result)) > 0.1  # so the test can tell the two apart


def test_the_papers_listing_runs():
    eps_ref, m = 1e-9, 1e-7
    gc_ref, _ = sx.dark_photon.gamma_con(eps_ref, m)
    injection = {"type": "dark_photon_resonance", "epsilon": eps_ref, "m_ev": m}
    r = sx.run_sweep(injection=injection, z_end=100, n_points=4000)["results"][0]
    x, dn_per_gc = np.asarray(r["x"]), np.asarray(r["delta_n"]) / gc_ref
    fit = FIRASData().profile_limit_floating_T(
        lambda xx: np.interp(xx, x, dn_per_gc), cl=0.95, one_sided=True
    )
    # The listing's template holds adiabatic cooling too, which an independent prototype finds to
    # move the limit by 2.6 %.
    moved = eps_ref * np.sqrt(fit["upper_limit"] / gc_ref) / sx.dark_photon.limits(m).epsilon[0]
    assert abs(moved - 1) == pytest.approx(0.026, abs=0.003)


@settings(max_examples=10)
@given(st.floats(-1e-2, 1e-2), st.floats(-1e-4, 1e-4), st.floats(2.6, 2.8))
def test_temperature_and_dust_cost_nothing(shift, dust, temperature):
    cosmo = sx.Cosmology(T_cmb=temperature)
    x = FIRAS.x(cosmo)
    delta_n = shift * sx.g_bb(x) + dust * x**2 * sx.planck(x * temperature / 9)
    assert FIRAS.chi2(delta_n, cosmo) == pytest.approx(FIRAS.chi2(None, cosmo), abs=1e-8)


@given(st.integers(-200, 200))
def test_fit_scales_with_the_template(exponent):
    scale = 10.0**exponent
    fit = FIRAS.fit(scale * sx.y_shape(FIRAS.x()))
    assert fit.sigma * scale == pytest.approx(FIRAS.fit("y").sigma, rel=1e-10, abs=0)


@pytest.mark.parametrize("best", [-30.0, -1.0, 0.0, 4.0])
def test_posterior_limit_is_scipys_truncated_normal(best):
    expected = stats.truncnorm(-best / 2, np.inf, best, 2).ppf(0.9)
    assert Fit(best, 2.0, 0.0, 1).posterior_limit(0.9) == pytest.approx(expected, rel=1e-8, abs=0)


@pytest.mark.parametrize(
    ("options", "terms"),
    [
        ({"foregrounds": None, "correlation": np.eye(43)}, []),
        ({"T_dust": 20}, [FIRAS.nu**2 * blackbody(20.0)[0]]),
        ({"foregrounds": ["dust", np.sqrt]}, [FIRAS.nu**2 * blackbody(9.0)[0], FIRAS.nu**0.5]),
        ({"foregrounds": list(FIRAS.nu)}, [FIRAS.nu]),
    ],
)
def test_other_choices_match_the_normal_equations(options, terms):
    data = FIRASData(**options)
    planck, x = blackbody(2.725)
    design = np.array([planck * np.expm1(x) * f(x) for f in (sx.mu_shape, sx.g_bb)] + terms)
    precision = np.linalg.inv(data.covariance)
    covariance = np.linalg.inv(design @ precision @ design.T)
    fit = data.fit("mu")
    assert fit.amplitude == pytest.approx(
        covariance[0] @ design @ precision @ data.residual, rel=1e-6, abs=0
    )
    assert fit.sigma == pytest.approx(covariance[0, 0] ** 0.5, rel=1e-6, abs=0)


def test_a_list_of_spectra_is_their_sum():
    burst, cosmo = sx.SingleBurst(1e5), sx.Cosmology()
    parts = [sx.solve(burst, cooling=False), burst, {"y": 1e-6}, lambda x: 1e-5 * sx.mu_shape(x)]
    total = sum(FIRAS.mock(part, noise=False, cosmo=cosmo).residual for part in parts)
    np.testing.assert_allclose(FIRAS.mock(parts, noise=False).residual, total, atol=1e-6)


def test_pickle_is_small_and_equal():
    stored = pickle.dumps(FIRAS)
    assert len(stored) < 5000
    assert pickle.loads(stored).chi2({"mu": 1e-4}) == FIRAS.chi2({"mu": 1e-4})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: FIRASData(correlation=np.eye(42)), "43 × 43"),
        (lambda: FIRASData(correlation=FIRAS.covariance), "is it a covariance"),
        (lambda: FIRASData(correlation=np.ones((43, 43))), "positive definite"),
        (lambda: FIRASData(correlation=np.tri(43)), "symmetric"),
        (lambda: FIRASData(foregrounds="galaxi"), "did you mean 'galaxy'"),
        (lambda: FIRASData(foregrounds=np.ones(5)), "43 channels"),
        (lambda: FIRASData(foregrounds=None, T_dust=20), "T_dust has no use"),
        (lambda: FIRAS.fit(sx.g_bb), "cannot be told from"),
        (lambda: FIRAS.fit(np.zeros(43)), "zero at every channel"),
        (lambda: FIRAS.fit(lambda x: np.log(x - 2)), "returned NaN"),
        (lambda: FIRAS.fit(["mu", "y"]), "use marginalise"),
        (lambda: FIRAS.chi2(np.zeros(7)), "43 channels"),
        (lambda: FIRAS.chi2({"nu": 1}), "no parameter 'nu'"),
        (lambda: FIRAS.chi2(sx.solve(z_h=1e5), sx.Cosmology(T_cmb=3)), "T_cmb"),
        (lambda: FIRAS.profile_limit_floating_T(sx.y_shape, cl=95), "cl must"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(sx.InputError, match=message):
        call()
