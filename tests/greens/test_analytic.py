"""The visibility functions, the analytic Green's function and its convolution."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

import spectroxide as sx
from spectroxide import greens

X = np.geomspace(0.5, 18, 40)


def test_visibilities_at_their_scales_follow_from_the_papers_formulas():
    assert sx.j_bb_star(0) == 0.983
    assert sx.j_bb_star(1.98e6) == pytest.approx(0.983 / np.e * (1 - 0.038), rel=2e-4)
    assert sx.j_mu(5.8e4 - 1) == pytest.approx(1 - 1 / np.e)
    assert sx.j_mu(2 * 5.8e4 - 1) == pytest.approx(1 - np.exp(-(2**1.88)))
    assert sx.j_y(6e4 - 1) == pytest.approx(0.5)
    assert sx.j_y(12e4 - 1) == pytest.approx(1 / (1 + 2**2.58))
    assert sx.j_y(99, visibility=greens.Visibility(z_y=100)) == pytest.approx(0.5)


@given(st.floats(0, 1e300), st.floats(0, 1e300))
def test_visibilities_are_monotonic_shares(a, b):
    z = np.sort([a, b])
    for early, late in (sx.j_mu(z)[::-1], sx.j_y(z), sx.j_bb_star(z)):
        assert 1 >= early >= late >= 0


def test_j_bb_star_stops_at_zero():
    assert not np.signbit(sx.j_bb_star([8.5e6, 1e7, 2e7])).any()


def test_greens_function_has_the_analytic_limits():
    """y = Δρ/4ρ, μ = 1.401 Δρ/ρ (Sunyaev & Zeldovich 1970), and ΔT/T = Δρ/4ρ."""
    late, middle, early = (
        sx.decompose_distortion(X, greens.greens_function(X, z), "intensity")
        for z in (500, 3e5, 1e7)
    )
    assert late.y == pytest.approx(0.25, rel=1e-4)
    assert middle.mu == pytest.approx(1.401, rel=0.03)
    assert early == pytest.approx((0, 0, 0.25), abs=1e-6)


def test_greens_function_broadcasts():
    z = np.array([1e3, 1e5, 1e6])
    rows = greens.greens_function(X, z[:, None])
    np.testing.assert_allclose(rows[1], greens.greens_function(X, 1e5))
    assert rows[2, 0] == pytest.approx(greens.greens_function(0.5, 1e6))
    with pytest.raises(sx.InputError, match=r"z_h\[:, None\]"):
        greens.greens_function(X, z)


def test_convolution_matches_quadpack_for_a_scalar_function_with_jumps():
    def top_hat(z):
        return 1e-11 if 2e4 < z < 3e6 else 0.0

    def integral(response):
        return 1e-11 * quad(response, 2e4, 3e6, points=[1e5, 3e5, 1e6], epsabs=0)[0]

    mu, y = greens.mu_y_from_heating(top_hat)
    assert mu == pytest.approx(1.4007 * integral(lambda z: sx.j_mu(z) * sx.j_bb_star(z)), rel=1e-4)
    assert y == pytest.approx(integral(sx.j_y) / 4, rel=1e-6)
    expected = [integral(lambda z, x=x: greens.greens_function(x, z)) for x in (0.1, 1, 6)]
    np.testing.assert_allclose(greens.distortion_from_heating([0.1, 1, 6], top_hat), expected, 1e-6)
    result = sx.solve(dq_dz=top_hat, method="greens_function", cooling=False)
    np.testing.assert_allclose(result.at([0.1, 1, 6]), expected, rtol=1e-6)


def test_window_limits_the_integral():
    """∫ dz/(1 + z) is a logarithm, and J_y = 1 in the y era."""
    _, y = greens.mu_y_from_heating(lambda z: 1e-6 / (1 + z), z_start=99, z_end=9)
    assert y == pytest.approx(1e-6 * np.log(10) / 4, rel=1e-6)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sx.j_mu(-1), "z must be at least 0"),
        (lambda: sx.j_y([1, np.nan]), "z must be finite"),
        (lambda: sx.j_y(1, visibility={}), "visibility must be"),
        (lambda: greens.Visibility(z_mu=0), "z_mu"),
        (lambda: greens.greens_function(0, 1e5), "x must be above 0"),
        (lambda: greens.mu_y_from_heating(sx.MonochromaticPhoton(1, 1e-5, 1e5)), "heat alone"),
        (lambda: greens.mu_y_from_heating(lambda z: z * np.nan), "NaN"),
        (lambda: greens.fit_visibility(z_h=np.geomspace(1e3, 1e4, 20)), "z_h needs"),
        (lambda: greens.fit_visibility(x=[1]), "x needs"),
        (lambda: greens.fit_visibility("table"), "table must be"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(sx.InputError, match=message):
        call()


def test_refit_recovers_the_parameters_that_made_the_spectra():
    truth = greens.Visibility(0.95, 0.05, 2.0, 5e4, 2.1, 7e4, 2.3)

    class Synthetic(sx.GreensTable):
        def __call__(self, x, z_h, strip):
            shift = (1 - sx.j_bb_star(z_h, visibility=truth)) / 4 * sx.g_bb(x)
            return greens.greens_function(x, z_h, visibility=truth) - shift

    assert vars(greens.fit_visibility(Synthetic(None, None, ""))) == pytest.approx(
        vars(truth), 1e-5
    )


def test_refit_to_the_pde_is_near_the_literature():
    """Chluba (2013, 2015), within the 5.2 % that the paper's Table 1 finds, and a margin."""
    fit, literature = greens.fit_visibility(), greens.Visibility()
    for name in ("A", "z_mu", "alpha_mu", "z_y", "alpha_y"):
        assert getattr(fit, name) == pytest.approx(getattr(literature, name), rel=0.06)


def test_the_fit_warns_of_a_cosmology_that_it_was_not_made_for():
    """Twice the baryons thermalize twice as fast (Hu & Silk 1993), which late heat cannot tell."""
    dense = sx.Cosmology(Omega_b=0.088)
    with pytest.warns(sx.PhysicsWarning, match="thermalizes 2.0"):
        sx.solve(z_h=2e6, method="greens_function", cosmo=dense)
    with pytest.warns(sx.PhysicsWarning, match="thermalizes 2.0"):
        sx.greens.mu_y_from_heating(sx.SingleBurst(2e6), cosmo=dense)
    _, y = sx.greens.mu_y_from_heating(sx.SingleBurst(3e3), cosmo=dense)
    assert y == pytest.approx(1e-5 / 4, rel=1e-3)
