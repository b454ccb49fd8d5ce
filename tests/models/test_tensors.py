"""The damping of tensor modes."""

import numpy as np
import pytest
from scipy import constants as si
from scipy.integrate import trapezoid
from scipy.interpolate import interp1d
from scipy.special import spherical_jn

import spectroxide as sx
from spectroxide.models import TensorDamping

Z = np.geomspace(2e3, 3e6, 6)


def by_quadrature(power, z, cosmo):
    """The rate of Chluba et al. (2015), on a fine grid of k."""
    k = np.geomspace(1e-4, 1e12, 40_000)
    frequency = si.c * k / (1e6 * si.parsec) * (1 + z)
    thomson = sx.cosmology.n_electron(z, cosmo) * si.value("Thomson cross section") * si.c
    radiation = sx.cosmology.rho_gamma(z, cosmo) * (1 + 0.22711 * cosmo.N_eff)
    h_r = np.sqrt(8 * np.pi * si.G / 3 * radiation) / si.c
    u, xi = frequency / h_r, frequency / thomson
    strain = np.where(u < 300, 2 * (u * spherical_jn(1, u)) ** 2, 1)
    window = np.polyval([91, 4.48, 1], xi) / np.polyval([55, 100, 90.2, 4.64, 1], xi)
    integral = trapezoid(power(k) * 0.642 * strain * window, np.log(k))
    return 4 * h_r**2 / (45 * thomson * sx.hubble(z, cosmo) * (1 + z)) * integral


def bump(k):
    return 1e-6 * np.exp(-0.5 * np.log(k / 3) ** 2)


@pytest.mark.parametrize(
    ("model", "power"),
    [
        (TensorDamping(0.1), lambda k: 2.1e-10),
        (TensorDamping(0.1, n_t=1), lambda k: 2.1e-10 * k / 0.05),
        (TensorDamping(power=bump), bump),
        (
            TensorDamping(power=(k := np.geomspace(1e-3, 1e4, 50), bump(k)), scale=2),
            lambda k: 2 * bump(k),
        ),
        (TensorDamping(power=interp1d(k := np.geomspace(1e-3, 1e4, 900), bump(k))), bump),
    ],
    ids=["flat", "blue", "function", "table", "interpolator"],
)
def test_the_rate_matches_plain_quadrature(planck, model, power):
    expected = [by_quadrature(power, z, planck) for z in Z]
    np.testing.assert_allclose(model.dq_dz(Z, planck), expected, rtol=2e-3)


def test_mu_matches_the_prototype_and_roughly_chluba_et_al_2015(planck, limit):
    mu = 9e-5 * 0.1 / limit("tensor_damping", criterion={"mu_estimate": 9e-5})
    assert mu == pytest.approx(1.53e-14, rel=0.02, abs=0)
    assert mu * 2.2 / 2.1 == pytest.approx(1.8e-14, rel=0.15, abs=0)
    result = sx.solve(TensorDamping(0.1), cosmo=planck, physics="paper", cooling=False)
    assert result.decompose("intensity").mu == pytest.approx(2.95e-14, rel=0.02, abs=0)


def test_a_limit_on_a_users_spectrum_is_on_its_scale(limit):
    scale = limit("tensor_damping", power=lambda k: 2.1e-9 * (k / 0.05) ** 0.3)
    assert scale == pytest.approx(limit("tensor_damping", n_t=0.3), rel=1e-3)


def test_spectra_beyond_the_range_are_warned_of(codes):
    assert codes(TensorDamping(1e-25, n_t=2)) == {"power_cut_off"}
    assert "nonlinear_waves" in codes(TensorDamping(1e8))
    assert "nonlinear_waves" in codes(TensorDamping(power=lambda k: 1e6 * bump(k / 1e8)))
    assert not codes(TensorDamping(0.1, n_t=1))


def test_a_spectrum_is_given_once_and_is_not_negative():
    with pytest.raises(sx.InputError, match="power replaces r"):
        TensorDamping(0.1, power=bump)
    with pytest.raises(sx.InputError, match="negative"):
        sx.solve(TensorDamping(power=lambda k: -bump(k)))


def test_a_spectrum_in_cubic_megaparsecs_is_refused():
    k = np.geomspace(1e-2, 1e5, 80)
    with pytest.raises(sx.InputError, match="dimensionless"):
        sx.limit("tensor_damping", power=(k, 1e6 * k / (1 + (k / 0.02) ** 3.6)))
    assert sx.limit("tensor_damping", power=np.ones_like).upper_limit > 0  # a bare shape
