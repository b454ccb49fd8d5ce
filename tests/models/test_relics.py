"""Decays, annihilations and black holes."""

import numpy as np
import pytest
from scipy import constants as si
from scipy.integrate import quad

import spectroxide as sx
from spectroxide._util.warn import collect
from spectroxide.cosmology import cosmic_time, redshift_at, rho_dm, rho_gamma
from spectroxide.injection._options import Options
from spectroxide.injection._problem import pose
from spectroxide.models import DecayingDM, DMAnnihilation, PBHEvaporation, _hawking

PAPER = sx.Physics.paper()
Z = np.geomspace(1e3, 2e6, 7)


@pytest.mark.parametrize(
    ("rate", "prototype", "bolliet_2021"),
    [
        (3.56e-12, 5.00e-5, 6.52e-5),
        (8.53e-11, 2.36e-4, 3.04e-4),
        (2.04e-9, 1.55e-3, 1.62e-3),
        (1e-8, 4.00e-3, 3.92e-3),
    ],
)
def test_limits_on_decays(limit, rate, prototype, bolliet_2021):
    found = limit("decaying_dm", lifetime=1 / rate)
    assert found == pytest.approx(prototype, rel=0.02)
    assert 0.755 < found / bolliet_2021 < 1.025


def test_a_decay_to_heat_has_6_7_gev_per_hydrogen_nucleus(planck):
    ours = DecayingDM(1e-4, 1e10, f_em=0.5).dq_dz(Z, planck)
    np.testing.assert_allclose(
        ours, sx.DecayingParticle(6.709e9 * 5e-5, 1e-10).dq_dz(Z, planck), 1e-3
    )


def test_a_decay_to_photons_has_the_number_of_bolliet_et_al():
    cosmo = sx.Cosmology.from_physical(0.022, 0.12)
    result = sx.solve(DecayingDM(1e-8, 1e11, m_ev=20), cosmo=cosmo, physics="paper", cooling=False)
    x_inj_0 = 10 * si.eV / (si.k * 2.726)
    assert result.delta_n_over_n == pytest.approx(1.31e4 * 1e-8 / x_inj_0, rel=0.01, abs=0)


def test_photons_that_start_cascades_are_heat(codes):
    hard = DecayingDM(1e-6, 1e11, m_ev=1e9)
    np.testing.assert_array_equal(hard.dq_dz(Z), hard.replace(m_ev=None).dq_dz(Z))
    assert codes(hard) == {"late_cascade"}
    assert not codes(hard.replace(lifetime=1e7))


def test_photons_below_the_plasma_frequency_are_warned_of(codes):
    """ω_pl is 1e-6 eV at z = 1.5e5, which is after 1e9 s."""
    assert "below_plasma_frequency" in codes(DecayingDM(1e-12, 1e9, m_ev=2e-6))
    assert not codes(DecayingDM(1e-12, 1e11, m_ev=2e-6))


def test_annihilation_has_the_power_rho_squared_sigma_v_over_m():
    model = DMAnnihilation(3e-26, 1e10, f_dm=0.5)
    power = (0.5 * rho_dm(Z)) ** 2 * 3e-32 / (1e10 * si.eV)  # W/m³
    s_wave = power / (rho_gamma(Z) * sx.hubble(Z) * (1 + Z))
    np.testing.assert_allclose(model.dq_dz(Z), s_wave, rtol=1e-12)
    np.testing.assert_allclose(model.replace(wave="p").dq_dz(Z), s_wave * (1 + Z), rtol=1e-12)
    cold = model.replace(wave="p", z_kd=1e9)
    np.testing.assert_allclose(cold.dq_dz(Z), s_wave * (1 + Z) ** 2, rtol=1e-12)


def test_annihilation_warns_of_cascades_and_depletion(codes):
    assert codes(DMAnnihilation(1e-28, 1e10)) == {"late_cascade"}
    assert not codes(DMAnnihilation(1e-34, 1e5))
    assert "depleted" in codes(DMAnnihilation(1e-19, 1e5, f_dm=1e-4), z_end=1e4)


@pytest.mark.parametrize(
    ("mass", "species", "share", "life"),
    [
        (1e11, 14.0, 0.55, 4.41e5),
        (1e12, 12.16, 0.55, 5.04e8),
        (1e13, 10.46, 0.55, 5.77e11),
        (1e14, 2.58, 0.66, 2.10e15),
        (1e15, 1.63, 0.46, 3.64e18),
        (1e17, 1.20, 0.26, 4.95e24),
    ],
)
def test_hawking_emission_matches_the_prototype(mass, species, share, life):
    assert _hawking.emission(np.array(mass)) == pytest.approx((species, share), rel=5e-3, abs=5e-3)
    assert PBHEvaporation(1, mass).lifetime == pytest.approx(life, rel=2e-3)


@pytest.mark.parametrize("log_mass", [11.5, 12.7, 13.6, 14.2])
def test_black_holes_release_all_their_mass_as_quadrature_over_the_mass_says(log_mass):
    model = PBHEvaporation(1e-12, 10**log_mass)

    def per_share(left):
        z = redshift_at(model.lifetime - _hawking.lifetime(left * model.mass))
        return _hawking.emission(np.array(left * model.mass))[1] * rho_dm(z) / rho_gamma(z)

    start = np.cbrt(1 - cosmic_time(5e6) / model.lifetime)  # only roughly, so take the run's own
    z_start = float(redshift_at(model.lifetime - _hawking.lifetime(start * model.mass)))
    with collect():
        problem = pose(model, sx.Cosmology(), Options(physics="paper", z_start=z_start, z_end=0))
    expected = 1e-12 * quad(per_share, 1e-9, start, epsrel=1e-6, epsabs=0)[0]
    assert problem.peak_energy() == pytest.approx(expected, rel=3e-5, abs=0)


@pytest.mark.parametrize(
    ("mass", "f_pbh", "beta_prime"),
    [
        (3e11, 3.7e-2, 1.2e-21),
        (1e12, 3.1e-3, 1.9e-22),
        (3e12, 3.9e-4, 4.1e-23),
        (1e13, 6.7e-5, 1.3e-23),
    ],
)
def test_limits_on_black_holes_match_the_prototype(planck, mass, f_pbh, beta_prime):
    with collect():
        found = sx.limit("pbh_evaporation", mass=mass, cosmo=planck, physics="paper")
    assert found.upper_limit == pytest.approx(f_pbh, rel=0.02)
    assert f"{found.derived['beta_prime']:.1e}" == f"{beta_prime:.1e}"


@pytest.mark.parametrize(
    ("mass", "mu", "y"),
    [(1e12, 6.013e-11, None), (3e12, 2.842e-10, 2.503e-11), (1e13, 8.047e-11, 3.627e-10)],
)
def test_stopped_at_half_their_mass_black_holes_match_class(planck, mass, mu, y):
    """CLASS 3.3.4, for f_pbh = 1e-8. It ends the evaporation there."""
    model = PBHEvaporation(1e-8, mass)
    half = float(redshift_at(model.lifetime - _hawking.lifetime(mass / 2), planck))
    first_half = sx.CustomHeating(lambda z: model.dq_dz(z, planck) * (z > half))
    result = sx.solve(first_half, cosmo=planck, cooling=False)
    found = result.decompose("intensity")
    assert found.mu == pytest.approx(mu, rel=0.08, abs=0)
    assert y is None or found.y == pytest.approx(y, rel=0.08, abs=0)


@pytest.mark.parametrize(
    ("mass", "options", "expected"),
    [
        (1e10, {}, {"decay_thermalized"}),
        (1.9e11, {}, {"decay_thermalized"}),
        (5e11, {}, set()),
        (5e11, {"z_start": 1e6}, {"source_before_start"}),
        (5e11, {"z_end": 1e6}, {"source_after_end"}),
        (3e12, {}, {"late_cascade"}),
        (2.1e13, {}, {"late_evaporation"}),
    ],
)
def test_black_holes_warn_outside_their_range(codes, mass, options, expected):
    assert codes(PBHEvaporation(1e-12, mass), **options) == expected


def test_beta_prime_may_stand_for_the_share_of_black_holes(planck, limit):
    """Carr et al. (2010): β′ = 7.06e-18 Ω (h/0.67)² (M/1e15 g)^½, with Ω_cdm h² = 0.1207."""
    per_share = 7.06e-18 * 0.1207 / 0.67**2 * 1e-3**0.5
    given = {"type": "pbh_evaporation", "mass": 1e12}
    one, other = (
        sx.solve(given | amplitude, cosmo=planck, cooling=False).mu
        for amplitude in ({"beta_prime": 1e-4 * per_share}, {"f_pbh": 1e-4})
    )
    assert one == pytest.approx(other, rel=1e-3, abs=0)
    found = limit("pbh_evaporation", mass=1e12, amplitude="beta_prime")
    assert found == pytest.approx(3.1e-3 * per_share, rel=0.02, abs=0)  # the prototype's f_pbh


def test_late_heat_of_black_holes_matches_the_prototype():
    """A quarter of the heat after z = 1e4 is 7.92e-8; CLASS, stopping at M₀/2, has 2.93e-8."""
    with collect():
        found = sx.solve(PBHEvaporation(1e-6, 1e13), physics="paper", z_start=1e4, cooling=False)
    assert found.delta_rho_over_rho / 4 == pytest.approx(7.92e-8, rel=0.02, abs=0)
