"""The shapes and the two fits, against their definitions and published values."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.optimize import least_squares

import spectroxide as sx

X = np.geomspace(0.1, 30, 200)


def moment(shape, power):
    return quad(lambda x: x**power * shape(x), 1e-9, 80)[0]


def test_the_shapes_carry_the_textbook_number_and_energy():
    g2, g3 = 2.4041138, np.pi**4 / 15
    found = [
        [moment(shape, 2) / g2, moment(shape, 3) / g3]
        for shape in (sx.planck, sx.g_bb, sx.y_shape, sx.mu_shape)
    ]
    np.testing.assert_allclose(found, [[1, 1], [3, 4], [0, 4], [0, 1 / 1.40066]], atol=1e-5)


def test_the_shapes_are_finite_at_extreme_frequencies():
    for shape in (sx.planck, sx.g_bb, sx.y_shape, sx.mu_shape):
        assert np.isfinite(shape([1e-12, 1e4])).all()


amplitudes = st.floats(-1e-3, 1e-3)


@given(mu=amplitudes, y=amplitudes, shift=amplitudes, n=st.integers(30, 500))
def test_each_fit_recovers_its_own_model(mu, y, shift, n):
    x = np.geomspace(0.4, 20, n)[::-1]
    common = y * sx.y_shape(x) + shift * sx.g_bb(x)
    for method, term in [
        ("occupation", 1 / np.expm1(x + mu) - 1 / np.expm1(x)),
        ("intensity", mu * sx.mu_shape(x)),
    ]:
        fit = sx.decompose_distortion(x, term + common, method)
        np.testing.assert_allclose(fit, [mu, y, shift], atol=1e-11)


def test_the_fit_is_scipys_least_squares_on_an_even_grid():
    result = sx.solve(z_h=1e5, delta_rho=1e-3)
    x = 0.5 + 17.5 * (np.arange(20000) + 0.5) / 20000
    target, y_shape, g_bb = result.at(x), sx.y_shape(x), sx.g_bb(x)

    def residual(p):
        return 1 / np.expm1(x + p[0]) - 1 / np.expm1(x) + p[1] * y_shape + p[2] * g_bb - target

    best = least_squares(residual, [0, 0, 0], method="lm").x
    np.testing.assert_allclose([result.mu, result.y, result.delta_t_over_t], best, rtol=1e-4)
    for grid in (X, np.linspace(0.3, 19, 400)):
        np.testing.assert_allclose(sx.decompose_distortion(grid, result.at(grid)), best, rtol=1e-4)


def test_the_two_fits_differ_in_the_transition():
    """The values are an independent prototype's, for a burst of 1e-5 at z = 1e5."""
    result = sx.solve(z_h=1e5, cooling=False)
    np.testing.assert_allclose([result.mu, result.y], [8.39e-6, 4.12e-6], rtol=2e-3)
    fit = result.decompose("intensity")
    assert fit.mu == pytest.approx(1.745e-5, rel=1e-3)
    assert fit.y == pytest.approx(2.5e-7, abs=5e-9)


@pytest.mark.parametrize(
    "x, delta_n, message",
    [
        (X, X[1:], "one length"),
        (X, X * np.nan, "delta_n"),
        (-X, X, "x must be above 0"),
        (X * 1e3, X, "at least 5 points"),
        (np.append(X, X[0]), np.append(X, 7), "twice"),
    ],
)
def test_bad_spectra_are_refused(x, delta_n, message):
    with pytest.raises(sx.InputError, match=message):
        sx.decompose_distortion(x, delta_n)


def test_a_part_of_the_band_warns():
    x = np.linspace(1.2, 11, 43)
    with pytest.warns(sx.PhysicsWarning, match="covers only"):
        assert sx.decompose_distortion(x, 1e-6 * sx.y_shape(x)).y == pytest.approx(1e-6)
