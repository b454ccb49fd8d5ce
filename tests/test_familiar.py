"""The names that the paper's readers know, against closed forms (Chluba 2013, 2015)."""

import matplotlib
import numpy as np
import pytest
from scipy import constants as si
from scipy.integrate import quad

import spectroxide as sx
from spectroxide import _familiar

X = np.array([0.3, 1.0, 4.0, 9.0])


def planck(x):
    return 1 / np.expm1(x)


def g_bb(x):
    return x * planck(x) * (1 + planck(x))


def mu_shape(x):
    return g_bb(x) * (1 / 2.192289 - 1 / x)


def y_shape(x):
    return g_bb(x) * (x / np.tanh(x / 2) - 4)


def j_bb(z):
    return 0.983 * np.exp(-((z / 1.98e6) ** 2.5)) * (1 - 0.0381 * (z / 1.98e6) ** 2.29)


def mu_per_heat(z):
    return 1.40066 * j_bb(z) * -np.expm1(-(((1 + z) / 5.8e4) ** 1.88))


def y_per_heat(z):
    return 0.25 / (1 + ((1 + z) / 6e4) ** 2.58)


def green(x, z):
    return mu_per_heat(z) * mu_shape(x) + y_per_heat(z) * y_shape(x) + (1 - j_bb(z)) * g_bb(x) / 4


def dq_dz(z):
    return 1e-6 / (1 + z)


def convolved(function, low, high):
    return quad(lambda u: 1e-6 * function(np.expm1(u)), np.log1p(low), np.log1p(high), epsabs=0)[0]


def test_all_are_at_the_top():
    assert set(_familiar.__all__) <= set(sx.__all__)
    assert sx.FIRASData is sx.firas.FIRASData


def test_constants():
    moments = [quad(lambda x, n=n: x**n * planck(x), 0, 80)[0] for n in (1, 2, 3)]
    np.testing.assert_allclose([sx.G1_PLANCK, sx.G2_PLANCK, sx.G3_PLANCK], moments, rtol=1e-9)
    found = [sx.ALPHA_RHO, sx.X_BALANCED, sx.BETA_MU, 3 / sx.KAPPA_C, sx.Z_MU]
    np.testing.assert_allclose(found, [0.3702, 3.602, 2.1923, 1.401, 1.98e6], rtol=3e-4)
    limits = sx.MU_FIRAS_95, sx.MU_FIRAS_68, sx.Y_FIRAS_95, sx.Y_FIRAS_68
    assert limits == (9e-5, 4.5e-5, 1.5e-5, 7.5e-6)


def test_densities_and_the_plasma_frequency():
    cosmo, z = sx.Cosmology(), 1e5
    critical = 3 * (1e5 * cosmo.h / (1e6 * si.parsec)) ** 2 / (8 * np.pi * si.G)
    n_h = (1 - cosmo.Y_p) * cosmo.Omega_b * critical / si.m_p * (1 + z) ** 3
    n_e = n_h * (1 + cosmo.Y_p / (2 * (1 - cosmo.Y_p)))
    rho = 4 * si.sigma / si.c * (cosmo.T_cmb * (1 + z)) ** 4
    mass = si.hbar * np.sqrt(n_e / (si.epsilon_0 * si.m_e))  # in eV
    dark = sx.dark_photon
    found = sx.n_hydrogen(z), sx.n_electron(z), sx.rho_gamma(z), dark.plasma_frequency_ev(z)
    np.testing.assert_allclose(found, [n_h, n_e, rho, mass], rtol=2e-3)
    # π m²/(T H |d ln ω²/d ln a|), and the slope is 3 in a fully ionized gas
    gamma = np.pi * mass**2 * si.e**2 / (3 * si.k * cosmo.T_cmb * (1 + z) * si.hbar * sx.hubble(z))
    np.testing.assert_allclose(dark.gc_per_epsilon_sq(mass), [gamma, z], rtol=2e-3)
    assert dark.resonance_redshift(mass) == pytest.approx(z, rel=2e-3)
    assert (dark.resonance_redshift(1e-20), dark.gc_per_epsilon_sq(1e-20)) == (None, (None, None))


def test_heat():
    np.testing.assert_allclose(sx.greens_function(X, 7e4), green(X, 7e4), rtol=1e-4)
    window = 2e4, 3e6
    spectrum = [convolved(lambda z, x=x: green(x, z), *window) for x in X]
    np.testing.assert_allclose(sx.distortion_from_heating(X, dq_dz, *window), spectrum, rtol=1e-4)
    found = sx.mu_from_heating(dq_dz, *window), sx.y_from_heating(dq_dz, *window)
    expected = [convolved(function, *window) for function in (mu_per_heat, y_per_heat)]
    np.testing.assert_allclose(found, expected, rtol=1e-4)
    with pytest.raises(sx.InputError, match=r"z_min = 3e\+06 must be below z_max"):
        sx.mu_from_heating(dq_dz, 3e6, 2e4)


@pytest.mark.parametrize("x_inj", [0.01, 1.0, 8.0])
def test_photons_in_the_mu_era(x_inj):
    z = 5e5
    x_c = np.hypot(8.6e-3 * (z / 2e6) ** 0.5, 1.23e-3 * (z / 2e6) ** -0.672)
    distorting = 0.370209 * (x_inj - 3.60157 * np.exp(-x_c / x_inj)) * j_bb(z)
    mu, shift = 1.40066 * distorting, (0.370209 * x_inj - distorting) / 4
    assert sx.mu_from_photon_injection(x_inj, z, 1e-5) == pytest.approx(1e-5 * mu, 1e-4, abs=0)
    whole, stripped = (sx.greens_function_photon(X, x_inj, z, 0.0, flag) for flag in (False, True))
    np.testing.assert_allclose(stripped, mu * mu_shape(X), rtol=1e-4)
    np.testing.assert_allclose(whole - stripped, shift * g_bb(X), rtol=1e-4)


def test_a_late_line_keeps_its_photons_and_its_width():
    x = np.linspace(1e-3, 40, 8000)
    whole, stripped = (sx.greens_function_photon(x, 5.0, 2e3, 0.5, flag) for flag in (False, True))
    number, mean, square = (np.sum(x**n * whole) * (x[1] - x[0]) / 2.40411 for n in (2, 3, 4))
    np.testing.assert_allclose([number, mean, square], [1, 5, 25.25], rtol=2e-3)
    assert abs(np.sum(x**2 * stripped) / np.sum(x**2 * whole)) < 1e-3
    with pytest.warns(sx.PhysicsWarning, match="after the μ era"):
        sx.mu_from_photon_injection(5.0, 2e3, 1e-5)


def test_photon_sweep():
    """The fit for J_bb* is good to 2 % there."""
    sweep = sx.run_photon_sweep(10.0, 2e-5, z_injections=[5e5])
    (point,) = sweep.pop("results")
    assert sweep == {"x_inj": 10.0, "delta_n_over_n": 2e-5}
    mu = 2e-5 * 1.401 * 0.3702 * (10 - 3.602) * j_bb(5e5)
    assert (point["z_h"], point["pde_mu"]) == pytest.approx((5e5, mu), rel=0.03, abs=0)


def test_table(tmp_path):
    """Heat at z = 3000 is a pure y of a quarter of its energy, to 1 % above x = 1.

    Lower down, the heated gas's free-free emission adds to it.
    """
    path = tmp_path / "table.npz"
    sx.load_or_build_greens_table().save(path)
    table, y = sx.load_or_build_greens_table(path), 1e-6 * np.log(4001 / 2001) / 4
    np.testing.assert_allclose(table.greens_function(X[1::2], 3e3), y_shape(X[1::2]) / 4, rtol=0.01)
    found = table.distortion_from_heating(X[1::2], dq_dz, 2e3, 4e3)
    np.testing.assert_allclose(found, y * y_shape(X[1::2]), rtol=0.01)
    assert table.mu_y_from_heating(dq_dz, 2e3, 4e3)[1] == pytest.approx(y, rel=0.01, abs=0)
    path.write_text("no table")
    with pytest.raises(sx.InputError):
        sx.load_or_build_greens_table(path)
    sx.load_or_build_greens_table(path, rebuild=True)
    assert sx.GreensTable.load(path).cosmo == sx.Cosmology()


@pytest.mark.parametrize(
    "setting", ["n_z", "dy_max", "dtau_max", "production_grid", "debug", "timeout"]
)
def test_their_numerical_settings_are_refused(setting):
    for function, *arguments in [
        (sx.distortion_from_heating, X, dq_dz, 1e3, 1e6),
        (sx.mu_from_heating, dq_dz, 1e3, 1e6),
        (sx.run_photon_sweep, 1.0),
        (sx.load_or_build_greens_table,),
    ]:
        with pytest.raises(sx.InputError, match=setting) as caught:
            function(*arguments, **{setting: 1})
        assert "has no parameter" not in str(caught.value)


def test_style():
    names = {"blue", "orange", "teal", "red", "magenta", "gray", "cyan", "purple", "black"}
    assert sx.C.keys() == names
    with matplotlib.rc_context():
        sx.apply_style()
        assert matplotlib.rcParams["axes.prop_cycle"].by_key()["color"][0] == sx.C["blue"]
