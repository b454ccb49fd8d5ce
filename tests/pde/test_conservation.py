"""Conservation of energy and of photons."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq
from spectra import distance, intensity

import spectroxide as sx

ENERGY_PER_PHOTON = 0.370209  # 30 ζ(3)/π⁴: the Δρ/ρ of ΔN/N = 1 at x = 1


def decades(low, high):
    return st.floats(np.log(low), np.log(high)).map(np.exp)


@pytest.mark.parametrize("z_h", [3e3, 2e4, 2e5, 1e6, 5e6])
@pytest.mark.parametrize("energy", [1e-9, 1e-5, 1e-3, -1e-9, -1e-5])
def test_heat_reaches_the_photons(z_h, energy):
    result = sx.solve(z_h=z_h, delta_rho=energy, cooling=False)
    assert result.delta_rho_over_rho == pytest.approx(energy, rel=1e-6, abs=0)
    assert abs(result.energy_residual) < 1e-6


@given(z_h=decades(3e3, 5e6), energy=decades(1e-9, 1e-3))
def test_any_burst_conserves_energy(z_h, energy):
    result = sx.solve(z_h=z_h, delta_rho=energy, cooling=False)
    assert result.delta_rho_over_rho == pytest.approx(energy, rel=1e-6, abs=0)


@given(z_1=decades(3e3, 1e6), z_2=decades(3e3, 1e6))
def test_small_sources_superpose(z_1, z_2):
    parts = [sx.SingleBurst(z_1, delta_rho=1e-8), sx.SingleBurst(z_2, delta_rho=2e-8)]
    apart = sum(intensity(sx.solve(part, cooling=False)) for part in parts)
    assert distance(sx.solve(sum(parts), cooling=False), apart) < 2e-4


def test_nothing_comes_of_nothing():
    result = sx.solve(cooling=False)
    assert not result.delta_n.any()
    assert (result.mu, result.y, result.rho_e) == (0, 0, 1)


@pytest.mark.parametrize("z_h, energy", [(3e3, -1e-3), (1e3, -1e-6), (1e4, -5e-3)])
def test_extracting_more_than_compton_heating_supplies_raises(z_h, energy):
    """Even cold electrons take no more than Δρ/ρ = 4 ∫ θ dτ from the photons."""
    with pytest.raises(sx.SolverError, match="T_e collapsed"):
        sx.solve(z_h=z_h, delta_rho=energy)


@pytest.mark.filterwarnings("ignore::spectroxide.PhysicsWarning")
@pytest.mark.parametrize("z_h", [5e3, 1e5, 2e6])
@pytest.mark.parametrize("x_inj", [1e-6, 1e-3, 0.1, 3.6, 30, 150])
def test_a_line_brings_its_energy(x_inj, z_h):
    result = sx.solve(sx.MonochromaticPhoton(x_inj, 1e-6, z_h), cooling=False)
    expected = 1e-6 * x_inj * ENERGY_PER_PHOTON
    assert result.delta_rho_over_rho == pytest.approx(expected, rel=1e-4, abs=0)


@pytest.mark.parametrize("x_inj", [1, 50, 150])
def test_a_late_line_keeps_its_photons(x_inj):
    result = sx.solve(sx.MonochromaticPhoton(x_inj, 1e-8, z_h=100), cooling=False)
    assert result.z == 0
    assert result.delta_n_over_n == pytest.approx(1e-8, rel=1e-4, abs=0)


@pytest.mark.parametrize("gamma_x", [1e-17, 1e-15, 1e-13])
def test_a_decay_gives_the_photons_of_all_that_have_decayed(gamma_x):
    share = -np.expm1(-gamma_x * sx.cosmic_time(0))
    result = sx.solve(sx.DecayingParticlePhoton(1e3, 1e-8, gamma_x), z_end=0, cooling=False)
    assert result.delta_n_over_n == pytest.approx(1e-8 * share, rel=1e-3, abs=0)


@pytest.mark.parametrize("gamma_x", [1e-6, 1e-8, 1e-10])
def test_a_decay_gives_the_heat_of_the_radiation_era_formula(gamma_x):
    """With t ∝ (1 + z)⁻², ⟨1/(1 + z)⟩ = Γ(3/2)/(1 + z_X), where t(z_X) = 1/Γ."""
    z_x = brentq(lambda z: gamma_x * sx.cosmic_time(z) - 1, 1e3, 1e7)
    n_h, rho_gamma = 0.76 * 0.044 * 0.71**2 * 11.2300, 2.60752e5  # per m³, and eV per m³
    expected = 1e5 * n_h / rho_gamma * np.sqrt(np.pi) / 2 / (1 + z_x)
    result = sx.solve(sx.DecayingParticle(1e5, gamma_x), cooling=False, z_start=1e7)
    # Matter is not quite negligible for the slowest, and the fastest starts before z = 1e7.
    assert result.delta_rho_over_rho == pytest.approx(expected, rel=0.1 if gamma_x > 1e-7 else 0.01)


def test_a_decay_that_outlasts_the_run_warns():
    with pytest.warns(sx.PhysicsWarning, match="after z_end"):
        sx.solve(sx.DecayingParticle(1.0, 1e-15))


def test_a_loss_of_photons_long_before_thermalization_ends_leaves_a_blackbody():
    """At z = 9e6 only exp[−(z/2e6)^2.5], which is 1e-19, of a distortion survives."""
    result = sx.solve(sx.DarkPhotonResonance(5e-16, 5e-4), cooling=False)
    assert abs(result.mu) < 1e-10 * abs(result.delta_rho_over_rho)
