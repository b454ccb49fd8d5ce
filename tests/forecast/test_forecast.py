"""Forecasts and mocks, against matrices built here from the published formulas."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from astropy import units
from hypothesis import given
from hypothesis import strategies as st
from scipy import constants, optimize, stats

import spectroxide as sx
from spectroxide.firas import FIRASData
from spectroxide.forecast import Instrument, Measurement, fisher

PIXIE = Instrument.pixie()
ABITBOL = np.array([1.36e6, 1.53, 21, 3.46e5, 0.86, 18.8, 288, -0.82, 0.2, 300])


def abitbol_sky(nu, p):
    """The foregrounds of Abitbol et al. (2017), in Jy/sr. It takes complex parameters."""
    sky = 0
    for amplitude, beta, temperature in (p[:3], p[3:6]):
        x = constants.h * nu * 1e9 / (constants.k * temperature)
        sky = sky + amplitude * x ** (beta + 3) / (np.exp(x) - 1)
    r = nu / 100
    sky = sky + p[6] * r ** p[7] * (1 + 0.5 * p[8] * np.log(r) ** 2)
    return sky + p[9] * (1 + np.log(1 + (255.33 * 7**1.5 / nu) ** (np.sqrt(3) / np.pi)))


def test_pixie_errors_match_an_independent_fisher_matrix():
    assert fisher().sigma == pytest.approx({"mu": 1.39e-8, "y": 1.21e-9}, rel=4e-3, abs=0)


def test_foregrounds_match_a_full_matrix_by_complex_steps():
    nu = np.arange(15.0, 3000, 15)
    x = constants.h * nu * 1e9 / (constants.k * 2.726)
    rows = [1e6 * sx.delta_n_to_delta_I(x, f(x)) for f in (sx.mu_shape, sx.y_shape, sx.g_bb)]
    rows += [abitbol_sky(nu, ABITBOL * (1 + 1e-20j * e)).imag * 1e20 for e in np.eye(10)]
    design = np.vstack([np.transpose(rows) / 5, np.eye(13)[[9, 10]] / 0.1])
    scale = np.linalg.norm(design, axis=0)
    root = np.linalg.pinv(design / scale) / scale[:, None]
    instrument = Instrument(nu, 5)
    found = fisher(instrument=instrument, foregrounds=True)
    np.testing.assert_allclose(found.covariance, (root @ root.T)[:2, :2], rtol=1e-6)
    mock = instrument.mock(foregrounds=True, noise=False)
    np.testing.assert_allclose(mock.residual, abitbol_sky(nu, ABITBOL), rtol=1e-12)


@pytest.mark.parametrize("data", [FIRASData(), PIXIE.mock(foregrounds=True, noise=False)])
def test_mocks_scatter_as_gaussian_statistics_demand(data):
    rng = np.random.default_rng(1)
    fits = [data.mock({"mu": 1e-4}, rng).fit("mu") for _ in range(300)]
    pulls = np.array([(fit.amplitude - 1e-4) / fit.sigma for fit in fits])
    assert stats.kstest(pulls, "norm").pvalue > 0.01
    assert stats.kstest([fit.chi2 for fit in fits], "chi2", (fits[0].dof,)).pvalue > 0.01
    assert stats.kstest(1.5 * pulls, "norm").pvalue < 0.01  # a wrong error would be seen


def test_seed_fixes_the_noise():
    np.testing.assert_array_equal(PIXIE.mock(seed=3).residual, PIXIE.mock(seed=3).residual)
    assert np.all(PIXIE.mock(seed=3).residual != PIXIE.mock(seed=4).residual)


@given(st.floats(-1e-4, 1e-4), st.floats(-1e-4, 1e-4), st.booleans())
def test_fiducial_shapes_are_recovered(mu, y, foregrounds):
    found = fisher(fiducial={"mu": mu, "y": y}, foregrounds=foregrounds)
    assert found.values == pytest.approx({"mu": mu, "y": y}, abs=1e-13)


def test_lcdm_sky_as_the_fiducial_signal():
    sky = sx.lcdm_sky()
    found = fisher(fiducial=sky, marginalise=[sky.relativistic])
    assert found.values["mu"] == pytest.approx(2.0e-8, rel=0.05, abs=0)  # Chluba 2016
    assert found.values["y"] == pytest.approx(2e-6, rel=3e-3, abs=0)
    by_part = fisher({"y": sky.late_y, "rest": sky.relativistic})
    assert by_part.sigma["y"] * 2e-6 == pytest.approx(
        fisher("y", marginalise=sky.relativistic).sigma["y"], rel=1e-5, abs=0
    )


def test_scenario_errors_match_the_profile_of_the_full_chi2():
    truth = sx.DecayingParticle(2e6, 1e-9)
    found = fisher(truth, free=["f_x", "gamma_x"])
    mock = PIXIE.mock(truth, noise=False)
    # One error away in Γ, the best f_x leaves Δχ² = 1.
    moved = truth.replace(gamma_x=1e-9 + found.sigma["gamma_x"])
    best = optimize.minimize_scalar(
        lambda f: mock.chi2(moved.replace(f_x=2e6 * f)), bracket=(0.99, 1.01), tol=1e-6
    )
    assert best.fun == pytest.approx(1, rel=0.02, abs=0)
    expected = found.correlation[0, 1] * found.sigma["f_x"]
    assert 2e6 * (best.x - 1) == pytest.approx(expected, rel=0.02, abs=0)


def test_lifetime_and_parts_of_a_sum_follow_by_the_chain_rule():
    decay, burst = sx.DecayingParticle(2e6, 1e-9), sx.SingleBurst(5e3)
    alone = fisher(decay, free=["f_x", "gamma_x"], marginalise=burst)
    both = fisher(decay + burst, free=["f_x", "lifetime", "delta_rho"])
    assert both.sigma["f_x"] == pytest.approx(alone.sigma["f_x"], rel=2e-3, abs=0)
    assert both.sigma["lifetime"] == pytest.approx(alone.sigma["gamma_x"] / 1e-18, rel=2e-3, abs=0)
    assert both.correlation[0, 1] == pytest.approx(-alone.correlation[0, 1], abs=1e-3)
    at_zero = fisher([{"type": "decaying_particle", "gamma_x": 1e-9}, burst], free=["f_x", "z_h"])
    assert at_zero.values == {"f_x": 0, "z_h": 5e3}


def test_amplitude_at_zero_is_forecast_in_its_linear_power():
    at_zero = fisher("dark_photon_resonance", m_ev=1e-6).sigma["epsilon^2"]
    away = fisher(sx.DarkPhotonResonance(1e-9, 1e-6)).sigma["epsilon"]
    assert 2e-9 * away == pytest.approx(at_zero, rel=2e-3, abs=0)  # d(ε²) = 2ε dε


def test_a_cosmological_parameter_costs_a_chi2_of_one_at_one_error():
    decay, cosmo = sx.DecayingParticle(1e6, 1e-8), sx.Cosmology()
    found = fisher(decay, free="Omega_b")
    assert found.values == {"Omega_b": cosmo.Omega_b}
    moved = cosmo.replace(Omega_b=cosmo.Omega_b + found.sigma["Omega_b"])
    assert PIXIE.mock(decay, noise=False).chi2(decay, moved) == pytest.approx(1, rel=0.02, abs=0)
    assert fisher(decay, free=["f_x", "h"]).names == ("f_x", "h")


def test_every_form_of_a_model_gives_the_same_errors():
    def model(energy, years):
        return sx.DecayingParticle(energy, 1 / (3e7 * years))

    expected = fisher(sx.DecayingParticle(2e6, 1e-10), free=["f_x", "lifetime"]).sigma
    by_name = fisher("decaying_particle", free=["f_x", "lifetime"], f_x=2e6, lifetime=1e10).sigma
    assert by_name == pytest.approx(expected, rel=1e-6, abs=0)
    energy, years = fisher(
        model, free=["energy", "years"], energy=2e6, years=1e3 / 3
    ).sigma.values()
    assert [energy, 3e7 * years] == pytest.approx(list(expected.values()), rel=3e-3, abs=0)
    whole = fisher(sx.DecayingParticle(1e6, 1e-10) + sx.DecayingParticle(1e6, 1e-10)).sigma["scale"]
    alone = fisher(sx.DecayingParticle(2e6, 1e-10)).sigma["f_x"]
    assert 2e6 * whole == pytest.approx(alone, rel=1e-3, abs=0)


def test_a_parameter_at_the_end_of_its_range_has_a_one_sided_derivative():
    """The heat goes as σv f_dm²."""
    model = {"type": "dm_annihilation", "sigma_v": 1e-33, "m_ev": 1e3, "f_dm": 1.0}
    share, rate = (fisher(model, free=n, physics="paper").sigma[n] for n in ("f_dm", "sigma_v"))
    assert 2 * share == pytest.approx(rate / 1e-33, rel=1e-3, abs=0)


def test_parameters_that_enter_as_a_product_are_named():
    def model(a, b, z):
        return sx.SingleBurst(z, delta_rho=a * b)

    with pytest.raises(sx.InputError, match=r"cannot tell a from b$"):
        fisher(model, free=["a", "b", "z"], a=1e-3, b=1e-4, z=5e4)


@pytest.mark.parametrize("gamma_x", [1e-13, 1e-17])
def test_with_the_gas_an_error_at_zero_is_the_amplitude_whose_signal_is_one_sigma(gamma_x):
    model = {"type": "decaying_particle", "gamma_x": gamma_x}
    sigma = fisher(model, physics="full").sigma["f_x"]
    result = sx.solve(model, f_x=sigma, physics="full", cooling=False)
    assert PIXIE.mock(noise=False).chi2(result) == pytest.approx(1, rel=0.03, abs=0)


def test_a_spectrum_that_bends_within_one_error_is_warned_of():
    with pytest.warns(sx.PhysicsWarning, match="not linear in f_x"):
        fisher(sx.DecayingParticle(1, 1e-17), physics="full")


def test_step_too_large_for_the_model_is_warned_of():
    with pytest.warns(sx.AccuracyWarning, match="step"):
        fisher(sx.MonochromaticPhoton(5, 1e-6, 2000), free={"x_inj": 0.3})


def test_firas_forecast_is_its_fit_error():
    assert fisher("mu", FIRASData()).sigma["mu"] == pytest.approx(3.750e-5, rel=2e-4, abs=0)


def test_quantities_and_any_order_of_channels():
    other = Instrument(PIXIE.nu[::-1] * 1e9 * units.Hz, 5e-3 * units.kJy / units.sr)
    np.testing.assert_allclose(fisher(instrument=other).covariance, fisher().covariance)


def test_ellipse_holds_68_per_cent():
    found = fisher()
    fig = fisher(foregrounds=True).plot(found.plot(label="clean"), label="with foregrounds")
    points = fig.axes[2].patches[0].get_xy()
    chi2 = np.sum(points * np.linalg.solve(found.covariance, points.T).T, axis=1)
    np.testing.assert_allclose(chi2, stats.chi2.ppf(0.68, 2))
    plt.close("all")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Instrument([3e10, 6e10], 5), "nu"),
        (lambda: Instrument([30, 60], [1, 2, 3]), "noise"),
        (lambda: Instrument([30, 60], 0), "noise"),
        (lambda: Measurement([30, 60], 0, 1, foregrounds="dust"), "use up all"),
        (lambda: PIXIE.mock(seed=-1), "seed"),
        (lambda: PIXIE.mock(seed=1, noise=False), "seed has no use"),
        (lambda: fisher(instrument=Instrument([30, 60], 1)), "cannot tell"),
        (lambda: fisher("y", marginalise="y"), "cannot tell y"),
        (lambda: fisher(["mu", "r"]), "unknown model 'r'"),
        (lambda: fisher("mu", free=["y"]), "only to a scenario"),
        (lambda: fisher("mu", FIRASData(), foregrounds=True), "their own"),
        (lambda: fisher("decaying_particle", gamma_x=1e-9, free=["gamma_x"]), "not zero"),
        (lambda: fisher(sx.SingleBurst(1e5), free=["zh"]), "did you mean 'z_h'"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(sx.InputError, match=message):
        call()


def test_the_step_of_a_parameter_at_zero_is_sought():
    """ln²k is about 50 here, so 0.01 is a long step in n_run. The reference takes 1e-4."""
    sought, given = (
        fisher("acoustic_damping", free=free, rtol=1e-4).sigma["n_run"]
        for free in (["n_run"], {"n_run": 1e-4})
    )
    assert sought == pytest.approx(given, rel=1e-4, abs=0)


def test_plain_spectra_take_any_level_of_physics_as_limit_does():
    assert fisher("mu", physics="full").sigma == fisher("mu").sigma
    with pytest.raises(sx.InputError, match="did you mean 'full'"):
        fisher("mu", physics="ful")
