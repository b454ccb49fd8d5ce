"""The five bugs of the paper's section 8.3, each against the physics that exposes it."""

import numpy as np
import pytest
from scipy.integrate import simpson
from spectra import BAND, distance, intensity

import spectroxide as sx


def line(x_inj, z_h):
    return sx.solve(sx.MonochromaticPhoton(x_inj, 1e-9, z_h), cooling=False)


def test_bremsstrahlung_has_its_full_strength():
    """A line survives as exp(−τ), with Rybicki & Lightman's (1979) free-free opacity, eq. 5.19b.

    The Gaunt factor is Draine's (2011). Double Compton alone would let the whole line through.
    """
    z, x = np.linspace(500, 1400, 901), 4e-4
    temperature, nu = 2.726 * (1 + z), 56.80e9 * x * (1 + z)
    n_e = sx.ionization_fraction(z) * 1.893e-7 * (1 + z) ** 3  # per cm³, and all from hydrogen
    gaunt = 5.960 - np.sqrt(3) / np.pi * np.log(nu / 1e9 * (temperature / 1e4) ** -1.5)
    opacity = 0.01770 * temperature**-1.5 * (n_e / nu) ** 2 * np.logaddexp(gaunt, 1)
    tau = simpson(opacity * 2.99792e10 / (sx.hubble(z) * (1 + z)), x=z)
    assert 0.5 < tau < 5

    narrow = sx.MonochromaticPhoton(x, 1e-15, 1400, sigma_x=0.01 * x, sigma_z=1)
    survivors = sx.solve(narrow, cooling=False).delta_n_over_n / 1e-15
    assert -np.log(survivors) == pytest.approx(tau, rel=0.01)


def test_emission_is_in_detailed_balance():
    """The paper's μ/(Δρ/ρ) at z = 1e6 is 1.16; without detailed balance it is 0.66."""
    assert sx.solve(z_h=1e6, cooling=False).mu / 1e-5 == pytest.approx(1.16, abs=0.01)


def test_energy_conservation_adds_no_y():
    """Late heat is Zeldovich & Sunyaev's y = Δρ/4ρ, and early heat has no y at all."""
    late = sx.solve(z_h=2e3, delta_rho=1e-7, cooling=False)
    assert distance(BAND**3 * late.at(BAND), 1e-7 / 4 * BAND**3 * sx.y_shape(BAND)) < 2e-3
    early = sx.solve(z_h=1e6, cooling=False)
    assert abs(early.y) < 0.005 * early.mu


@pytest.mark.parametrize("z_h", [1e4, 1e5, 5e5])
def test_absorbed_photons_heat_the_electrons(z_h):
    """A line far below the absorption edge is the same as heat of its energy."""
    energy = 1e-9 * 1e-6 * 0.370209
    heat = sx.solve(z_h=z_h, delta_rho=energy, cooling=False)
    assert distance(intensity(line(1e-6, z_h)), heat) < 2e-3


def test_the_gas_cools_the_photons():
    """Chluba (2016) finds μ = −3.3e-9 and y = −6e-10 from adiabatic cooling."""
    fit = sx.solve(cosmo=sx.Cosmology.planck2015(), z_end=200).decompose("intensity")
    np.testing.assert_allclose([fit.mu, fit.y], [-3.3e-9, -6e-10], rtol=0.05)
