"""The analytic photon Green's function, against the paper's equations and against the PDE."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import constants as si
from scipy.integrate import simpson
from spectra import distance

import spectroxide as sx
from spectroxide.greens import photon

G2, G3 = 2.404113806319188, np.pi**4 / 15
X = np.geomspace(0.02, 25, 300)
G_BB = X * np.exp(X) / np.expm1(X) ** 2


def solve(injection, method="greens_function", **options):
    return sx.solve(injection, method=method, cooling=False, **options)


def faint(x_inj, z_h, **widths):
    return sx.MonochromaticPhoton(x_inj, 1e-10 * min(x_inj, 1) ** 2, z_h, **widths)


def test_critical_frequency_is_that_of_chluba_2015():
    assert photon.x_c(2e6 - 1) == pytest.approx(np.hypot(8.60e-3, 1.23e-3))
    # The paper quotes 0.006 at z = 1e6, and 0.04 at z = 1e4.
    assert photon.x_c([1e6, 1e4]) == pytest.approx([0.006, 0.04], rel=0.1)


@pytest.mark.parametrize("cosmo", [sx.Cosmology(), sx.Cosmology(h=0.6, Omega_b=0.08)])
def test_depths_match_a_direct_quadrature_of_the_papers_rates(cosmo):
    z, x = np.geomspace(1.5e4, 1e6, 401), 0.02  # the gas is fully ionized
    theta = si.k * cosmo.T_cmb * (1 + z) / (si.m_e * si.c**2)
    n_b = 3 * (cosmo.h * 0.1 / si.parsec) ** 2 / (8 * np.pi * si.G) * cosmo.Omega_b / si.m_p
    n_h, n_he = n_b * (1 - cosmo.Y_p) * (1 + z) ** 3, n_b * cosmo.Y_p / 4 * (1 + z) ** 3
    thomson = (n_h + 2 * n_he) * si.value("Thomson cross section") * si.c / sx.hubble(z, cosmo)

    def gaunt(charge):  # Draine 2011
        nu_9, t_4 = x * theta * si.m_e * si.c**2 / si.h / 1e9, cosmo.T_cmb * (1 + z) / 1e4
        return np.log(np.exp(5.960 - 3**0.5 / np.pi * np.log(charge * nu_9 / t_4**1.5)) + np.e)

    h_dc = np.exp(-2 * x) * np.polyval([5 / 12, 11 / 16, 29 / 24, 3 / 2, 1], x)
    k_dc = 4 * si.alpha / (3 * np.pi) * theta**2 * 4 * G3 / (1 + 14.16 * theta) * h_dc
    k_br = si.alpha * (si.h / (si.m_e * si.c)) ** 3 / (2 * np.pi * np.sqrt(6 * np.pi))
    k_br *= np.exp(-x) / theta**3.5 * (n_h * gaunt(1) + 4 * n_he * gaunt(2))
    for found, rate in [
        (photon.y_gamma(z[[0, -1]], cosmo=cosmo), theta),
        (photon.tau_ff(x, z[[0, -1]], cosmo=cosmo), (k_dc + k_br) * np.expm1(x) / x**3),
    ]:
        target = simpson(rate * thomson, x=np.log1p(z))
        assert found[1] - found[0] == pytest.approx(target, rel=2e-3)
    assert photon.tau_ff(x, 0) == photon.y_gamma(0) == 0


def test_survival_is_the_share_of_a_late_line_that_the_pde_keeps():
    line = faint(1e-3, 2000, sigma_x=1e-5, sigma_z=2)
    survival = photon.survival_probability(1e-3, 2000)
    assert 0.1 < survival < 0.9
    assert solve(line, "pde").delta_n_over_n / line.delta_n_over_n == pytest.approx(survival, 0.01)


@pytest.mark.parametrize("x_inj", [0.003, 1, 10])
def test_mu_era_is_the_papers_equation(x_inj):
    z, alpha = 1e6, G2 / G3
    survival = np.exp(-photon.x_c(z) / x_inj)
    share = sx.j_bb_star(z) * (1 - survival * 4 / (3 * alpha) / x_inj)
    target = alpha * x_inj * (1.40066 * share * (1 / 2.19229 - 1 / X) + (1 - share) / 4) * G_BB
    assert photon.survival_probability(x_inj, z) == pytest.approx(survival)
    assert distance(X**3 * photon.greens_function(X, x_inj, z), X**3 * target) < 1e-4


@pytest.mark.parametrize(("x_inj", "z"), [(0.03, 3e4), (1, 5e3), (10, 5e4)])
def test_y_era_is_the_papers_equation(x_inj, z):
    y, survival = photon.y_gamma(z), np.exp(-photon.tau_ff(x_inj, z))
    f = np.exp(-x_inj) * (1 + x_inj**2 / 2)
    alpha, beta = (3 - 2 * f) / np.sqrt(1 + x_inj * y), 1 / (1 + x_inj * y * (1 - f))
    kernel = np.exp(-((np.log(X * (1 / x_inj + y)) - alpha * y) ** 2) / (4 * beta * y))
    bump = survival * G2 / X**3 * kernel / np.sqrt(4 * np.pi * beta * y)
    heat = G2 / G3 * x_inj * (1 - survival * np.exp((alpha + beta) * y) / (1 + x_inj * y))
    target = bump + heat / 4 * G_BB * (X / np.tanh(X / 2) - 4)
    assert photon.greens_function(X, x_inj, z) == pytest.approx(target, rel=1e-6)


@given(st.floats(-3, 1.3), st.floats(3.3, 4.69) | st.floats(5.31, 6.7), st.sampled_from([0, 0.1]))
def test_energy_is_conserved(log_x, log_z, width):
    x = np.geomspace(1e-5, 100, 4001)
    delta_n = photon.greens_function(x, 10**log_x, 10**log_z, width=width)
    assert simpson(x**4 * delta_n, x=np.log(x)) == pytest.approx(G2 * 10**log_x, rel=1e-3)


@pytest.mark.parametrize(
    ("x_inj", "z_h", "tolerance"),
    [
        (1, 300, 0.003),
        (1e-3, 2000, 0.01),
        (0.1, 1e4, 0.01),
        (5, 1e4, 0.01),
        (1, 5e4, 0.05),
        (1e-6, 1e6, 0.05),
        (0.1, 5e5, 0.05),
        (10, 2e6, 0.05),
        (1, 2e5, 0.1),
    ],
)
def test_solve_is_close_to_the_pde_in_both_eras(x_inj, z_h, tolerance):
    line = faint(x_inj, z_h)
    assert distance(solve(line), solve(line, "pde")) < tolerance


@given(st.floats(-5, 1.3), st.floats(2.3, 4.69) | st.floats(5.31, 6.5))
@pytest.mark.filterwarnings("ignore::spectroxide.errors.SpectroxideWarning")
def test_the_error_estimate_covers_the_distance_from_the_pde(log_x, log_z):
    line = faint(10**log_x, 10**log_z)
    result = solve(line)
    assert result.error == 1 or distance(result, solve(line, "pde")) < result.error


def test_decays_and_sums_with_heat_and_cooling_follow_the_pde():
    decay = sx.DecayingParticlePhoton(1e6, 1e-8, 1 / sx.cosmic_time(1e6))
    assert distance(solve(decay), solve(decay, "pde")) < 0.03
    both = sx.MonochromaticPhoton(2, 1e-9, 5e3) + sx.SingleBurst(1e6, delta_rho=1e-8)
    assert distance(sx.solve(both, method="greens_function"), sx.solve(both)) < 0.03


@pytest.mark.parametrize("z_h", [5.001e4, 1e5, 1.999e5])
def test_the_transition_is_refused(z_h):
    for call in (
        lambda: photon.greens_function(1, 1, [1e4, z_h]),
        lambda: photon.survival_probability(1, z_h),
        lambda: solve(faint(1, z_h)),
        lambda: solve(sx.DecayingParticlePhoton(z_h, 1e-8, 1 / sx.cosmic_time(z_h))),
    ):
        with pytest.raises(sx.UnphysicalError, match=r"transition.*method='pde'.*method='table'"):
            call()


def test_a_signal_that_nearly_cancels_draws_a_warning():
    with pytest.warns(sx.AccuracyWarning, match="hard for this method"):
        solve(faint(3.6, 5e5))


def test_the_mu_era_warns_of_a_cosmology_that_its_fits_do_not_hold_for():
    cosmo, line = sx.Cosmology(Omega_b=0.08), faint(1, 2e6)
    with pytest.warns(sx.PhysicsWarning, match="standard cosmology"):
        photon.greens_function(1, 1, 2e6, cosmo=cosmo)
    with pytest.warns(sx.SpectroxideWarning) as caught:
        result = solve(line, cosmo=cosmo)
    assert "standard cosmology" in str(caught[0].message)
    assert 0.3 < distance(solve(line, "pde", cosmo=cosmo), result) < result.error
    photon.greens_function(1, 1, 2e6, cosmo=sx.Cosmology.planck2018())  # close enough


@pytest.mark.parametrize("method", ["greens_function", "table"])
def test_sources_that_are_not_lines_are_refused(method):
    with pytest.raises(sx.InputError, match=r"dark-photon.*method='pde'"):
        solve(sx.DarkPhotonResonance(epsilon=1e-9, m_ev=1e-5), method)


def test_arguments_broadcast():
    x, x_inj, z_h = np.array([3, 1, 3.0]), np.array([[2.9], [1.0]]), np.array([1e6, 600, 3e4])
    found = photon.greens_function(x, x_inj, z_h[:, None, None], width=0.05)
    for i, j, k in np.ndindex(3, 2, 3):
        one = photon.greens_function(x[k], x_inj[j, 0], z_h[i], width=0.05)
        assert found[i, j, k] == pytest.approx(one, rel=1e-9)
    many = np.geomspace(0.5, 5, 300)  # more lines than are evaluated at once
    assert photon.greens_function(many, many, 1e4)[-1] == pytest.approx(
        photon.greens_function(5, 5, 1e4)
    )
    assert photon.greens_function([], 1, 1e4).shape == photon.tau_ff([], 1e4).shape == (0,)


@pytest.mark.parametrize(
    ("arguments", "name"),
    [
        ({"x": 0}, "x must"),
        ({"x_inj": np.nan}, "x_inj"),
        ({"z_h": -1}, "z_h"),
        ({"width": 0.5}, "width"),
        ({"cosmo": 3}, "cosmo"),
        ({"x": [1, 2], "x_inj": [1, 2, 3]}, "broadcast"),
    ],
)
def test_bad_arguments_are_named(arguments, name):
    with pytest.raises(sx.InputError, match=name):
        photon.greens_function(**{"x": 1, "x_inj": 1, "z_h": 1e4} | arguments)
