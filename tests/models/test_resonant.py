"""Axions, dark photons among atoms, and dark-photon dark matter."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import constants as si
from scipy.optimize import brentq

import spectroxide as sx
from spectroxide._util.warn import collect
from spectroxide.models import AxionResonance, DarkPhotonDM

PAPER = sx.Physics.paper()
REFRACTED = PAPER.replace(refraction=True)


def x_e(z):
    """An analytic history without helium: recombination, and reionization at z = 8."""
    return 2e-4 + 0.4999 * (2 + np.tanh((8 - z) / 0.8) + np.tanh((z - 1300) / 150))


HYDROGEN = sx.Cosmology(Y_p=0, ionization=x_e)


def mass_squared(z, x):
    """m_γ² in eV², from the coefficients of Caputo et al. (2020)."""
    n_h = 1e-6 * sx.cosmology.n_hydrogen(z, HYDROGEN)
    energy = x * si.k * 2.726 * (1 + z) / si.eV
    return n_h * (1.3788e-21 * x_e(z) - 8.38e-24 * energy**2 * (1 - x_e(z)))


def depths(m_ev, x, mixing):
    """Landau and Zener's depth at each crossing, by root finding and finite differences."""
    grid = np.expm1(np.linspace(0, 9, 9001))
    found = []
    for cell in np.flatnonzero(np.diff(mass_squared(grid, x) > m_ev**2)):
        z = brentq(lambda z: mass_squared(z, x) / m_ev**2 - 1, *grid[cell : cell + 2])
        slope = (mass_squared(z + 1e-4, x) - mass_squared(z - 1e-4, x)) / 2e-4 * (1 + z)
        energy = x * si.k * 2.726 * (1 + z) / si.eV
        rate = si.hbar / si.eV * sx.hubble(z, HYDROGEN) * abs(slope)
        found.append(np.pi * mixing(energy, z) ** 2 / (energy * rate))
    return found


def lost(model, x, cosmo, physics):
    return sum(term.probability(np.array([x]))[0] for term in model.source_terms(cosmo, physics))


@pytest.mark.parametrize(
    ("m_ev", "x", "count"),
    [(1e-10, 1, 1), (1e-10, 10, 1), (1e-11, 4, 1), (1e-13, 1, 3), (1e-13, 5, 5), (5e-13, 2.5, 3)],
)
def test_every_crossing_of_each_frequency_is_found_as_by_root_finding(m_ev, x, count):
    axion = depths(m_ev, x, lambda energy, z: 1.9535e-30 * 1e-6 * (1 + z) ** 2 * energy)
    dark = depths(m_ev, x, lambda energy, z: 1e-10 * m_ev**2)
    assert len(axion) == count
    ours = lost(AxionResonance(1e-6, m_ev), x, HYDROGEN, PAPER)
    assert ours == pytest.approx(sum(axion), rel=2e-3, abs=0)
    ours = lost(sx.DarkPhotonResonance(1e-10, m_ev), x, HYDROGEN, REFRACTED)
    assert ours == pytest.approx(sum(dark), rel=2e-3, abs=0)


def test_the_papers_dark_photon_has_no_atoms():
    model = sx.DarkPhotonResonance(1e-10, 1e-11)
    without, among = (
        [x * lost(model, x, HYDROGEN, physics) for x in (0.01, 10)]
        for physics in (PAPER, REFRACTED)
    )
    assert without[1] == pytest.approx(without[0], rel=1e-6, abs=0)
    assert among[0] == pytest.approx(without[0], rel=1e-3, abs=0)
    assert among[1] < 0.1 * without[1]


def test_a_late_axion_leaves_the_depletion_that_root_finding_gives():
    x = np.array([0.5, 2.0, 4.0, 8.0])
    mixing = lambda energy, z: 1.9535e-30 * 1e-3 * (1 + z) ** 2 * energy  # noqa: E731
    expected = [-sum(depths(3e-11, one, mixing)) * sx.planck(one) for one in x]
    with collect():
        result = sx.solve(
            AxionResonance(1e-3, 3e-11), cosmo=HYDROGEN, physics="paper", cooling=False
        )
    assert result.at(x) == pytest.approx(expected, rel=3e-3, abs=0)


def test_an_early_axion_matches_the_prototype_and_the_conservation_laws(planck):
    (term,) = AxionResonance(1e-3, 1e-6).source_terms(planck, PAPER)
    assert term.z == pytest.approx(1.487e5, rel=1e-3)
    assert term.probability(np.array([2.0])) == pytest.approx(2 * 0.2214e-6, rel=1e-3, abs=0)
    # In the μ era, μ = 1.401 (Δρ/ρ − 4ΔN/3N) = −1.401 × 0.231 γ_con, less what thermalizes.
    model = AxionResonance(1e-3, 5e-6)
    (term,) = model.source_terms(planck, PAPER)
    expected = (
        -1.401 * 0.231 * term.probability(np.ones(1))[0] * np.exp(-((term.z / 1.98e6) ** 2.5))
    )
    result = sx.solve(model, cosmo=planck, physics="paper", cooling=False)
    assert result.mu == pytest.approx(expected, rel=0.02, abs=0)


@given(st.floats(-14, -3), st.floats(-2, 2.5))
def test_a_probability_is_finite_and_goes_as_the_square_of_epsilon(log_mass, log_x):
    low, high = (
        lost(AxionResonance(epsilon, 10**log_mass), 10**log_x, sx.Cosmology(), PAPER)
        for epsilon in (1e-9, 3e-9)
    )
    assert 0 < low < 1e-6
    assert high == pytest.approx(9 * low, rel=1e-6, abs=0)


@pytest.mark.parametrize("physics", ["paper", "full"])
def test_axions_match_every_point_of_cyr_chluba_manoj_2024(reference, limit, planck, physics):
    rows = np.loadtxt(reference / "models" / "axion_limit_cyr2024.csv", delimiter=",")
    # Saha's helium recombines too early, which the paper's physics needs another history to mend.
    cosmo = planck.replace(ionization="recfast") if physics == "paper" else planck
    for m_ev, published in rows[(rows[:, 0] > 1e-11) & (rows[:, 0] < 6e-5)][physics == "full" :: 2]:
        ours = limit("axion_resonance", m_ev=m_ev, floor=True, physics=physics, cosmo=cosmo)
        assert ours == pytest.approx(published, rel=0.07 if m_ev > 1e-8 else 0.15), m_ev


def test_full_physics_closes_the_dark_photons_gap_to_chluba_cyr_johnson_2024():
    masses = np.geomspace(1.2e-9, 2.3e-9, 8)
    published = np.exp(np.interp(np.log(masses), *np.log(sx.dark_photon.published_limit())))
    found = sx.dark_photon.limits(masses, floor=True, physics="full")
    np.testing.assert_allclose(found.epsilon, published, rtol=0.04)


def test_dark_photon_dm_releases_the_prototypes_heat(planck):
    result = sx.solve(DarkPhotonDM(1e-12, 1e-7), cosmo=planck, physics="paper", cooling=False)
    assert result.delta_rho_over_rho == pytest.approx(1.070e-6, rel=1e-3, abs=0)


def test_dark_photon_dm_converts_no_more_than_there_is():
    model = DarkPhotonDM(1e-3, 1e-13, f_dm=1e-9)
    first, *others = model.source_terms(HYDROGEN, PAPER)
    z = np.linspace(*first.edges[[-1, 0]], 1001)
    everything = (
        1e-9 * sx.cosmology.rho_dm(z[500], HYDROGEN) / sx.cosmology.rho_gamma(z[500], HYDROGEN)
    )
    assert first.rate(z).sum() * (z[1] - z[0]) == pytest.approx(everything, rel=1e-6, abs=0)
    assert [term.rate(term.edges).max() for term in others] == [0, 0]


@pytest.mark.parametrize(
    ("m_ev", "prototype", "witte_2020"),
    [
        (1e-9, 7.29e-13, 1.067e-12),
        (1e-8, 1.66e-12, 2.660e-12),
        (1e-7, 4.59e-12, 8.650e-12),
        (1e-6, 1.60e-11, 2.215e-11),
        (1e-5, 5.69e-11, 6.847e-11),
    ],
)
def test_dark_photon_dm_limits(limit, m_ev, prototype, witte_2020):
    assert limit("dark_photon_dm", m_ev=m_ev) == pytest.approx(prototype, rel=0.02, abs=0)
    theirs = {"mu_estimate": 9e-5, "y_estimate": 1.5e-5}
    found = limit("dark_photon_dm", m_ev=m_ev, criterion=theirs)
    assert found == pytest.approx(witte_2020, rel=0.15, abs=0)


@pytest.mark.parametrize(
    ("model", "code"),
    [
        (AxionResonance(1e-6, 7e-12), "light_axion"),
        (AxionResonance(1e-3, 1.2e-4), "heavy_axion"),
        (DarkPhotonDM(1e-15, 2e-10), "late_resonance"),
    ],
)
def test_a_mass_beyond_the_range_is_warned_of(codes, model, code):
    assert code in codes(model)
    assert not codes(model.replace(m_ev=1e-8))


def test_a_run_that_cuts_through_the_crossings_is_warned_of(codes):
    assert "resonance_outside_run" in codes(AxionResonance(1e-6, 1e-11), z_start=800)
    z_res = sx.dark_photon.gamma_con(0, 1e-7)[1]
    assert "burst_outside_run" in codes(DarkPhotonDM(1e-13, 1e-7), z_start=1.001 * z_res)


def test_frequencies_that_graze_are_warned_of(codes):
    assert "grazing_resonance" in codes(
        sx.DarkPhotonResonance(1e-9, 1e-12), physics=REFRACTED, rtol=0.1
    )
    assert not codes(sx.DarkPhotonResonance(1e-9, 1e-11), physics=REFRACTED)


@pytest.mark.parametrize("kind", [AxionResonance, DarkPhotonDM])
@pytest.mark.parametrize("m_ev", [1e-300, 1e-17, 1.0, 1e300])
def test_a_mass_without_a_resonance_is_refused(kind, m_ev):
    with pytest.raises(sx.UnphysicalError, match=r"m_ev .* no resonance"):
        sx.solve(kind(1e-12, m_ev))


@pytest.mark.parametrize(("f_dm", "is_warned"), [(1, True), (0.1, False)])
def test_dark_photons_that_use_up_the_dark_matter_are_warned_of(codes, f_dm, is_warned):
    assert ("depleted" in codes(DarkPhotonDM(1e-8, 1e-4, f_dm))) == is_warned
