"""Double Compton, bremsstrahlung and the Gaunt factor."""

import numpy as np
import pytest
from kernels import pieces, twin
from scipy import constants as si
from scipy.interpolate import RectBivariateSpline

from spectroxide._core.probe import absorption
from spectroxide.physics.rates import Rates

T_CMB = 2.726
RYDBERG = si.value("Rydberg constant times hc in J")
# van Hoof et al. (2014, MNRAS 444, 420): g at hν/kT = 1e-6, 1e-4 and 1e-2, by γ² = Z² Ry/kT.
VAN_HOOF = {
    10: [6.9477, 4.4353, 2.2133],
    100: [6.3189, 3.8318, 1.8072],
    1000: [5.6881, 3.2474, 1.4931],
}


def kernel_gaunt(x, z, charge, path=None):
    """With one ion alone at unit rate, the absorption rate is g (1 − e⁻ˣ)/x³."""
    logs = dict.fromkeys(Rates._fields, pieces.ABSENT)
    logs |= {"theta": np.log(si.k * T_CMB * (1 + z) / twin.REST_ENERGY), f"free_free_{charge}": 0}
    return absorption(x, np.array([list(logs.values())]), path)[0] * x**3 / -np.expm1(-x)


@pytest.mark.parametrize("z", [10, 900, 2e3, 5e3, 3e4, 1e6, 1e7])
def test_absorption_is_the_papers(z, path):
    """Appendix A: a small excess decays at K (eˣ − 1)/x³, with K = K_dc + K_br."""
    z, logs = pieces.tabulated(z)
    x, gas = np.geomspace(1e-8, 200, 77), twin.medium(z)
    k = twin.k_dc(x, gas) + twin.k_br_unsuppressed(x, gas, 1) * np.exp(-x)
    expected = gas.depth * k * np.expm1(x) / x**3
    np.testing.assert_allclose(absorption(x, logs[None], path)[0], expected, rtol=1e-8)


@pytest.mark.parametrize("charge", [1, 2])
@pytest.mark.parametrize("z", [100, 1e4, 1e6])
def test_gaunt_factor_is_draines(z, charge, path):
    """Draine (2011) gives it in GHz and 1e4 K, with constants of four digits."""
    x, kelvin = np.geomspace(1e-7, 50, 40), T_CMB * (1 + z)
    argument = charge * (x * si.k * kelvin / si.h / 1e9) * (kelvin / 1e4) ** -1.5
    expected = np.log(np.exp(5.960 - np.sqrt(3) / np.pi * np.log(argument)) + np.e)
    np.testing.assert_allclose(kernel_gaunt(x, z, charge, path), expected, rtol=1e-3)


@pytest.mark.parametrize("charge", [1, 2])
@pytest.mark.parametrize("gamma_squared", VAN_HOOF)
def test_gaunt_factor_against_published_values(gamma_squared, charge, path):
    """Draine's form is good to about 1 % while the gas is cool enough to be classical."""
    z = charge**2 * RYDBERG / (gamma_squared * si.k * T_CMB) - 1
    found = kernel_gaunt(np.array([1e-6, 1e-4, 1e-2]), z, charge, path)
    np.testing.assert_allclose(found, VAN_HOOF[gamma_squared], rtol=0.015)


@pytest.mark.parametrize(
    ("z", "tolerance"), [(200, 0.02), (3e3, 0.01), (1e4, 0.01), (1e5, 0.04), (1e6, 0.22)]
)
def test_gaunt_factor_against_exact_values(z, tolerance, reference):
    """van Hoof et al. (2014). Draine's form is classical, so it fails as the gas gets hot."""
    lines = (reference / "gauntff.dat").read_text().splitlines()
    table = np.loadtxt([line for line in lines if "#" not in line][:146])
    exact = RectBivariateSpline(-16 + 0.2 * np.arange(146), -6 + 0.2 * np.arange(81), table)
    x = np.geomspace(1e-6, 0.1, 26)
    gamma_squared = RYDBERG / (si.k * T_CMB * (1 + z))
    expected = exact(np.log10(x), np.log10(gamma_squared))[:, 0]
    np.testing.assert_allclose(kernel_gaunt(x, z, 1), expected, rtol=tolerance)


def test_unknown_path_is_refused():
    with pytest.raises(ValueError):
        absorption(np.ones(3), np.zeros((1, 6)), "mmx")
