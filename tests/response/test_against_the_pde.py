"""The response against the PDE, which runs the other way in time, on other nodes and steps."""

import numpy as np
import pytest
from response_models import (
    TOLERANCES,
    answer,
    converged,
    distance,
    family,
    gradient_distances,
    small_model,
    survey,
)

import spectroxide as sx
from spectroxide._util.warn import collect


def miss(response, model):
    return distance(response, response(model), converged(response, model))


def check_survey(response, count, most_declined=0):
    distances, declined = survey(response, count)
    assert declined <= most_declined
    for kind, found in distances.items():
        assert max(found, default=0) < TOLERANCES[kind], kind


def test_random_small_models(response):
    check_survey(response, 48)


def test_random_small_models_until_today_from_radio_to_infrared():
    check_survey(sx.Response(np.geomspace(4e-4, 106, 14), sx.Cosmology.planck2018(), z_end=0), 24)


def test_random_small_models_with_all_the_physics(full):
    check_survey(full, 20, most_declined=2)


@pytest.mark.parametrize("switch", [{"gaunt": "exact"}, {"relativistic_compton": True}])
def test_each_switch_acts_as_in_the_pde(response, switch):
    other = sx.Response(response.x[::8], physics=sx.Physics.paper().replace(**switch))
    burst = sx.SingleBurst(3e6, delta_rho=1e-10)
    assert miss(other, burst) < 2e-4 < 3e-3 < distance(other, response(burst)[::8], other(burst))


@pytest.mark.parametrize("z_end", [1200, 2e4, 1e6])
def test_a_spectrum_that_still_evolves(z_end):
    early = sx.Response([0.1, 1.0, 3.0, 8.0], z_end=z_end)
    with collect():  # the run ends in the middle of each source
        assert miss(early, sx.SingleBurst(1.01 * z_end, delta_rho=1e-12)) < 2e-4
        assert miss(early, sx.MonochromaticPhoton(1.02, 1e-12, 1.01 * z_end)) < 2e-3


@pytest.mark.parametrize(
    ("x_inj", "z_h", "widths"),
    [
        (25, 2e4, ()),
        (3e-3, 2e4, ()),
        (3e-4, 1950, ()),  # 1e-5 of it escapes absorption, and makes a tenth of the signal
        (8e-5, 1200, (8e-7, 5)),
        (2.0, 3e3, (2e-4, 100)),
        (2000.0, 2e4, ()),
        (1e-11, 1e5, ()),
    ],
)
def test_lines_that_are_hard_to_resolve(response, x_inj, z_h, widths):
    line = sx.MonochromaticPhoton(x_inj, 1e-13 * min(x_inj, 1), z_h, *widths)
    assert miss(response, line) < 2e-3


def test_late_heat_is_a_y_distortion_far_into_the_wien_tail():
    """Each channel is held to its own value. Beyond these, that is below 1e-12 of the peak."""
    x = np.array([20.0, 30, 40])
    shape = x * np.exp(-x) * (x - 4) / 4
    ratios = sx.Response(x)(sx.SingleBurst(700, delta_rho=1e-14)) / (1e-14 * shape)
    assert ratios == pytest.approx([1, 1, 1], rel=5e-3)  # the gas keeps 3e-3 of the heat


def test_an_unscattered_line_is_its_own_gaussian(response):
    """ΔN/N in a Gaussian has Δn = 2ζ(3) ΔN/N/(√2π σ x²) at its centre."""
    x, sigma = response.x[10], 5e-3 * response.x[10]
    found = response(sx.MonochromaticPhoton(x, 1e-10, 510, sigma, 1))[10]
    shift = 1e-10 / 3 * x * np.exp(x) / np.expm1(x) ** 2
    assert found + shift == pytest.approx(2.4041138e-10 / (2.5066283 * sigma * x * x), rel=1e-4)


@pytest.mark.parametrize(
    "model",
    [
        sx.AnnihilatingDM(1e-30),
        sx.DecayingParticle(1e-9, 1e-15),
        sx.DecayingParticlePhoton(4e5, 1e-20, 1e-13),  # ionizing photons of 100 eV
        sx.SingleBurst(9, delta_rho=1e-20),  # while the gas is reionized
        sx.SingleBurst(700, delta_rho=-1e-20),
        sx.CustomHeating(lambda z, x_e, T_m: 1e-25 * x_e * T_m / (1 + z)),
    ],
)
def test_the_evolved_gas_responds_as_in_the_pde(full, model):
    with collect():
        assert miss(full, model) < (2e-3 if isinstance(model, sx.DecayingParticlePhoton) else 1e-3)


def test_late_particles_are_not_just_a_share_of_heat(full):
    """Their electrons tie the cold gas to the photons, which cools those."""
    burst = sx.SingleBurst(300, delta_rho=1e-20)
    assert full(burst)[0] > 0 > full.heat[full.z.searchsorted(300), 0]
    assert miss(full, burst) < 1e-3


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 6, 8, 9, 18, 20])
def test_gradients_match_differences_of_the_pde(response, seed):
    assert max(gradient_distances(response, small_model(response, seed)[1]).values()) < 3e-3


@pytest.mark.parametrize("seed", range(100, 124))
def test_what_is_called_linear_is_accurate(response, seed):
    kind = list(TOLERANCES)[seed % len(TOLERANCES)]
    make = family(np.random.default_rng(seed), kind)
    model = make(min(0.95e-4 * answer(response, make(1e-4)).headroom, 100))
    found = answer(response, model)
    assert not found.code
    assert distance(response, found.delta_n, converged(response, model)) < TOLERANCES[kind]


@pytest.mark.parametrize(
    "model",
    [
        sx.SingleBurst(3e4, delta_rho=5e-4),
        sx.SingleBurst(3e6, delta_rho=2e-5),
        sx.SingleBurst(1300, delta_rho=2e-6),
        sx.MonochromaticPhoton(4e-3, 1e-6, 2e4),
        sx.DarkPhotonResonance(1e-7, 1e-4),
    ],
)
def test_what_is_not_linear_is_said_to_be(response, model):
    with collect() as warnings:
        found = response(model)
    assert "nonlinear" in [warning.code for warning in warnings]
    tolerance = 2e-4 if isinstance(model, sx.SingleBurst) else 2e-3
    assert distance(response, found, converged(response, model)) > tolerance


@pytest.mark.parametrize("f_x", [1e-7, 1e-4, 0.1, 100])
def test_a_gas_that_changes_is_not_linear(full, f_x):
    decay = sx.DecayingParticle(f_x, 1e-13)
    found = answer(full, decay)
    error = distance(full, found.delta_n, converged(full, decay))
    assert found.code == "nonlinear" if error > 2e-4 else f_x > 1e-6 or not found.code


@pytest.mark.parametrize(
    ("level", "model"),
    [
        ("full", sx.MonochromaticPhoton(30, 1e-12, 1.5e4)),  # atoms absorb it, but only later
        ("response", sx.MonochromaticPhoton(3.6e-7, 1e-25, 700, 4e-9, 3)),
    ],
)
def test_what_the_response_does_not_follow_is_said(request, level, model):
    response = request.getfixturevalue(level)
    with pytest.warns(sx.AccuracyWarning) as warnings:
        found = response(model)
    assert warnings[0].message.code == "inaccurate"
    assert distance(response, found, converged(response, model, 1e-3)) > 5e-3


def test_photons_that_use_up_their_absorbers_are_not_linear(full):
    line = sx.MonochromaticPhoton(100, 1e-11, 2400)
    found = answer(full, line)
    assert found.code == "nonlinear"
    assert distance(full, found.delta_n, converged(full, line)) > 2e-3


def test_a_conversion_that_jumps_in_x_is_resolved_or_said_not_to_be(full):
    """Atoms make a late resonance hold for a range of frequencies only."""
    mild = sx.DarkPhotonResonance(3e-9, 7.8e-14)
    with collect():
        target = sx.solve(mild, cosmo=full.cosmo, physics="full", cooling=False, n_points=8001)
    found = answer(full, mild)
    assert not found.code
    assert distance(full, found.delta_n, target.at(full.x, strip=True)) < 2e-3
    assert answer(full, mild.replace(m_ev=5e-13)).code == "inaccurate"
