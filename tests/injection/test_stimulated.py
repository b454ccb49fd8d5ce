"""X → γγ, stimulated by the CMB."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import constants as si
from scipy.integrate import quad

import spectroxide as sx
from spectroxide._util.warn import collect
from spectroxide.injection._options import Options
from spectroxide.injection._problem import pose


def rate(scenario, z):
    """d(ΔN/N)/dz."""
    return scenario.source_terms(sx.Cosmology(), sx.Physics.paper())[0].rate(np.array(z, float))


@pytest.mark.parametrize(("x_inj_0", "gamma_x"), [(1e4, 1e-10), (1e2, 1e-12), (1e7, 1e-6)])
def test_rate_matches_quadrature_of_the_decay_law(x_inj_0, gamma_x):
    def per_e_fold(v):  # 1 + 2n = coth(x/2)
        return gamma_x / np.tanh(x_inj_0 * np.exp(-v) / 2) / sx.hubble(np.expm1(v))

    for z in (2e4, 1e5, 4e6):
        v = np.log1p(z)
        expected = per_e_fold(v) / (1 + z) * np.exp(-quad(per_e_fold, v, v + 30)[0])
        found = rate(sx.DecayingParticlePhoton(x_inj_0, 1, gamma_x, stimulated=True), z)
        assert found == pytest.approx(expected, rel=1e-6, abs=1e-30)


def test_hard_photons_are_not_stimulated():
    plain = sx.DecayingParticlePhoton(3e7, 1e-9, 1e-10)  # x = 600 at the decay, and 6 at the start
    x = np.geomspace(0.5, 18, 20)
    a, b = (sx.solve(plain.replace(stimulated=s), cooling=False).at(x, True) for s in (True, False))
    assert np.abs(x**3 * (a - b)).max() < 1e-3 * np.abs(x**3 * b).max()
    z = [1e4, 5e4, 2e5]
    assert rate(plain.replace(stimulated=True), z) == pytest.approx(rate(plain, z), rel=1e-4, abs=0)


def test_soft_photons_come_faster_by_two_over_x():
    plain = sx.DecayingParticlePhoton(100, 1, 1e-20)
    ratio = rate(plain.replace(stimulated=True), 1e5) / rate(plain, 1e5)
    assert ratio == pytest.approx(2 / 1e-3, rel=1e-4)


@given(st.floats(2, 7), st.floats(-15, -12))
def test_number_of_photons_released_is_conserved(log_x, log_gamma):
    scenario = sx.DecayingParticlePhoton(10**log_x, 1e-9, 10**log_gamma, stimulated=True)
    with collect():
        (line,) = pose(scenario, sx.Cosmology(), Options(z_start=1e8, z_end=0, cooling=False)).lines
    # Those that decay before z = 1e8, where x ≪ 1 and t ∝ x², have the exposure 4 Γ t/x.
    early = 4 * scenario.gamma_x * sx.cosmic_time(1e8) / (scenario.x_inj_0 / 1e8)
    assert line.series.amounts.sum() == pytest.approx(1e-9 * np.exp(-early), rel=1e-4, abs=0)


def test_the_spectrum_keeps_the_photons_that_are_not_absorbed_and_less_energy():
    plain = sx.DecayingParticlePhoton(2e4, 1e-7, 1e-11)
    a, b = (sx.solve(plain.replace(stimulated=s), cooling=False) for s in (True, False))
    # Only those released before z = 3e5 can be absorbed: a share of at most 4 Γ t/x.
    early = 4e-11 * sx.cosmic_time(3e5) / (2e4 / 3e5)
    assert 1 - early < a.delta_n_over_n / 1e-7 < 1
    assert b.delta_n_over_n == pytest.approx(1e-7, rel=0.003, abs=0)
    assert a.delta_rho_over_rho < 0.7 * b.delta_rho_over_rho


def test_the_warning_of_a_late_decay_follows_the_faster_rate():
    plain = sx.DecayingParticlePhoton(10, 1e-9, 1e-14)
    with pytest.warns(sx.PhysicsWarning, match="comes after z_end"):
        pose(plain, sx.Cosmology(), Options(cooling=False))
    assert pose(plain.replace(stimulated=True), sx.Cosmology(), Options(cooling=False)).lines


def test_from_mass_matches_published_densities():
    # Particle Data Group: ρ_crit = 1.05367e4 h² eV/cm³, and 410.73 photons per cm³ at 2.7255 K.
    cosmo = sx.Cosmology.planck2018()
    found = sx.DecayingParticlePhoton.from_mass(10, 1e-6, 1e-11, stimulated=True, cosmo=cosmo)
    density = 1e-6 * 0.266 * 1.05367e4 * 0.6736**2 / 10
    assert found.f_inj == pytest.approx(2 * density / 410.73, rel=1e-4, abs=0)
    assert found.x_inj_0 == pytest.approx(5 * si.eV / (si.k * 2.7255))
    assert found.stimulated is True


def test_stimulated_must_be_a_flag():
    with pytest.raises(sx.InputError, match="stimulated must be True or False"):
        sx.DecayingParticlePhoton(1e4, 1e-7, 1e-11, stimulated="False")
