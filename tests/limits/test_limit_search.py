"""Limits on parameters that are no amplitudes, on negative ones, and by simple criteria."""

from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq

import spectroxide as sx
from spectroxide._observation.template import Solver
from spectroxide.firas import FIRASData
from spectroxide.limits._search import crossing
from spectroxide.limits._survey import Sample, first_values, survey

FIRAS = FIRASData()
Y = FIRAS.fit("y")
HEAT = 4 * Y.upper_limit()  # in the y era, Δρ/ρ = 4y
pytestmark = pytest.mark.filterwarnings("ignore:no (upper )?limit on")


def near(expected, rel):
    return pytest.approx(expected, rel=rel, abs=0)


def burst(energy):
    return sx.SingleBurst(2000, delta_rho=energy)


@dataclass(frozen=True)
class Saturating(sx.Scenario):
    """Δρ/ρ = most · s/(1 + s) in the y era, with s = sigma/1e-40."""

    amplitude = "sigma"
    saturates = True

    sigma: float = sx.parameter("cross-section", "cm2", low=0)
    most: float = sx.parameter("the energy at saturation")

    def source_terms(self, cosmo, physics):
        return burst(self.most * self.sigma / (1e-40 + self.sigma)).source_terms(cosmo, physics)


def test_running_is_limited_where_its_whole_spectrum_is_just_excluded():
    def room(n_run):
        return FIRAS.fit(sx.AcousticDamping(n_run=n_run)).upper_limit() - 1

    found = sx.limit("acoustic_damping", amplitude="n_run")
    assert found.upper_limit == near(brentq(room, 0.05, 0.15, xtol=1e-5), 1e-3)
    assert found.fit is None


def test_a_band_has_the_edges_of_its_closed_form():
    def model(a):
        return burst(1.2 * HEAT * np.exp(-(np.log(a / 1.8) ** 2) / 0.5))

    found, half = sx.limit(model, amplitude="a"), np.sqrt(0.5 * np.log(1.2))
    assert (found.flag, np.isnan(found.upper_limit)) == ("band", True)
    np.testing.assert_allclose(found.excluded, [1.8 * np.exp([-half, half])], rtol=5e-3)
    assert [found.excludes(a) for a in (1, 1.8, 3)] == [False, True, False]


def test_only_small_values_may_be_excluded():
    found = sx.limit(lambda mass: burst(2 * HEAT / (1 + mass)), amplitude="mass")
    assert (found.flag, found.excluded) == ("band", ((0, near(1, 0.01)),))
    assert sx.limit(lambda a: burst(2 * HEAT), amplitude="a").flag == "excluded"
    assert sx.limit(lambda a: burst(HEAT / 2), amplitude="a").flag == "unconstrained"


def test_a_parameter_that_came_negative_is_surveyed_on_both_sides():
    def found(energy):
        return sx.limit(lambda a: burst(energy(a)), amplitude="a", a=-1)

    assert found(lambda a: HEAT * np.exp(a - 2)).upper_limit == near(2, 3e-3)
    assert found(lambda a: HEAT * np.exp(a + 2)).excluded == ((near(-2, 3e-3), np.inf),)
    assert found(lambda a: HEAT * np.exp(-a - 2)).excluded == ((-np.inf, near(-2, 3e-3)),)
    band = found(lambda a: 2 * HEAT / (1 + (a - 0.5) ** 2))
    assert band.excluded == ((near(-0.5, 0.01), near(1.5, 0.01)),)


def test_a_line_is_allowed_again_at_the_balanced_frequency_of_chluba_2015():
    found = sx.limit("monochromatic_photon", z_h=5e5, delta_n_over_n=1e-3, amplitude="x_inj")
    assert [found.excludes(x) for x in (3.0, 3.602, 4.0)] == [True, False, True]


def test_a_cosmological_parameter_is_fixed_or_constrained():
    other = sx.limit("decaying_particle", lifetime=1e10, Omega_b=0.06)
    by_cosmo = sx.limit("decaying_particle", lifetime=1e10, cosmo=sx.Cosmology(Omega_b=0.06))
    assert other.upper_limit == by_cosmo.upper_limit
    found = sx.limit(sx.DecayingParticle(other.upper_limit, 1e-10), amplitude="Omega_b")
    assert found.upper_limit == near(0.06, 5e-3)


def test_a_share_of_the_dark_matter_is_an_amplitude():
    unit = sx.DecayingParticlePhoton.from_mass(1e3, 1, 1e-10)
    found = sx.limit("decaying_particle_photon", m_ev=1e3, lifetime=1e10, amplitude="f_dm")
    assert found.upper_limit == near(sx.limit(unit).upper_limit / unit.f_inj, 2e-3)


def test_cooling_is_limited_by_the_other_side_of_the_fit():
    found = sx.limit(burst(-1e-9))
    assert found.upper_limit == near(4 * (Y.amplitude - 1.6449 * Y.sigma), 5e-3)
    assert found.fit.sigma == near(4 * Y.sigma, 5e-3)
    assert " > -" in str(found)
    assert [found.excludes(value) for value in (-1, -1e-9, 1)] == [True, False, False]


def test_a_signal_that_saturates():
    assert sx.limit(Saturating, most=1.25 * HEAT).upper_limit == near(4e-40, 0.03)
    assert sx.limit(Saturating, most=0.8 * HEAT).flag == "unconstrained"


def test_late_photons_may_hold_more_energy_than_the_cmb():
    """Bolliet, Chluba & Battye (2021) exclude a share above 1 or 2 here."""
    unit = sx.DecayingParticlePhoton.from_mass(1.013, 1.0, 1 / 8.4e18)
    found = sx.limit(unit, z_end=0)
    assert 0.5 < found.upper_limit / unit.f_inj < 3
    assert found.delta_rho_over_rho > 1


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.floats(-25, 25), st.floats(0.3, 3), st.floats(0.05, 5))
def test_survey_finds_a_band_wherever_it_is(centre, width, depth):
    def sample(value):
        return Sample(((np.log(value or 1e-99) - centre) / width) ** 2 / 4 - depth)

    bands = survey(sample, first_values(0, np.inf, 1))
    half = 2 * width * np.sqrt(depth)
    np.testing.assert_allclose(np.log(bands), [[centre - half, centre + half]], atol=3e-3)


def test_search_goes_on_below_a_strength_that_fails():
    def allowed(strength):
        if strength > 3:
            raise sx.SolverError("too strong")
        return root / strength

    root = 2.0
    assert crossing(allowed, 50.0, 1e9) == near(root, 3e-3)
    root = 4.0
    with pytest.raises(sx.SolverError, match="too strong"):
        crossing(allowed, 50.0, 1e9)


@pytest.mark.parametrize(
    ("z_h", "criterion", "expected", "rel"),
    [
        (2e3, {"y": 1.5e-5, "mu": 9e-5}, 6e-5, 0.01),
        (3e5, {"y": 1.5e-5, "mu": 9e-5}, 9e-5 / 1.401, 0.03),
        (2e3, lambda result: result.y / 1e-5, 4e-5, 0.01),
        (2e6, {"delta_rho": 6e-5}, 6e-5 / 0.33484, 0.01),  # J from a separate linear solver
        (4e4, {"y_estimate": 1.5e-5, "mu_estimate": 9e-5}, 6e-5, 1e-3),
        (1e6, {"y_estimate": 1.5e-5, "mu_estimate": 9e-5}, 9e-5 / 1.401 / 0.8342, 1e-3),
        (1e6, {"visible_energy": 3e-5}, 3e-5 / 0.8342, 1e-3),  # exp[−(1/1.98)^2.5]
    ],
)
def test_criteria_on_a_burst(z_h, criterion, expected, rel):
    assert sx.limit("single_burst", z_h=z_h, criterion=criterion).upper_limit == near(expected, rel)


def test_a_fixed_part_uses_up_some_of_a_criterion():
    def found(fixed, sign):
        model = [burst(fixed), sx.SingleBurst(3000, delta_rho=sign)]
        return sx.limit(model, amplitude="delta_rho_1", criterion={"y_estimate": 1.5e-5})

    assert found(2e-5, 1).upper_limit == near(4e-5, 1e-3)
    assert found(2e-5, -1).upper_limit == near(-8e-5, 1e-3)
    assert found(7e-5, 1).flag == "excluded"


def test_foregrounds_and_sums_of_data():
    bare, dusty = (sx.limit("mu", "pixie2017", foregrounds=f) for f in (None, "full"))
    by_burst = sx.limit("single_burst", "pixie2017", z_h=3e5, foregrounds="full")
    assert dusty.upper_limit > 5 * bare.upper_limit
    assert by_burst.upper_limit == near(dusty.upper_limit / 1.401, 0.1)
    twice = sx.limit("single_burst", ["pixie", "pixie"], z_h=1e4).upper_limit
    assert twice == near(sx.limit("single_burst", "pixie", z_h=1e4).upper_limit / 2**0.5, 1e-3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"criterion": {"mew": 1e-5}}, "unknown criterion"),
        ({"criterion": {"mu": -1}}, "bound on mu"),
        ({"criterion": "mu"}, "criterion must"),
        ({"criterion": {"mu": 1e-5}, "data": "pixie"}, "data has no use"),
        ({"criterion": {"y_estimate": 1e-5}}, "heating rate"),
        ({"amplitude": "stimulated"}, "not a real number"),
        ({"amplitude": "f_in"}, "did you mean 'f_inj'"),
        ({"physics": "ful"}, "did you mean 'full'"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(sx.InputError, match=message):
        sx.limit("decaying_particle_photon", x_inj_0=1e6, lifetime=1e10, **options)


def test_a_table_does_not_hide_that_a_limit_is_not_linear():
    found = sx.limit("single_burst", z_h=3.8e6, method="table")
    rise = FIRAS.chi2(sx.SingleBurst(3.8e6, delta_rho=found.upper_limit)) - found.fit.chi2
    assert rise == near(2.706, 0.02)  # Wilks' theorem


def test_the_response_is_not_trusted_where_the_data_see_little_of_its_peak():
    model = sx.DecayingParticlePhoton.from_mass(1.194, 1, 1 / 3.455e11)
    found = sx.limit(model, z_end=0).upper_limit
    truth = sx.solve(model, f_inj=found, z_end=0, cooling=False)
    assert FIRAS.fit(truth).upper_limit() == near(1, 0.015)


def test_an_amplitude_may_be_tiny_in_its_own_units():
    @dataclass(frozen=True)
    class Tiny(sx.Scenario):
        amplitude = "sigma"
        sigma: float = sx.parameter("cross-section", "cm2", low=0)

        def source_terms(self, cosmo, physics):
            return burst(-np.expm1(-1e50 * self.sigma)).source_terms(cosmo, physics)

    assert sx.limit(Tiny).upper_limit == near(1e-50 * HEAT, 3e-3)
    assert sx.limit(lambda s: Tiny(s), amplitude="s").upper_limit == near(1e-50 * HEAT, 3e-3)


@pytest.mark.parametrize("model", [sx.DecayingParticle(1, 1e-9), sx.SingleBurst(2e5)])
def test_the_response_gives_the_limit_of_the_pde(model, monkeypatch):
    by_pde = sx.limit(model, rtol=1e-4)
    monkeypatch.setattr(Solver, "solved", lambda *_: pytest.fail("the PDE was solved"))
    assert sx.limit(model).upper_limit == near(by_pde.upper_limit, 1e-3)


def test_with_a_mass_goes_a_share():
    named = sx.limit("decaying_particle_photon", m_ev=1e3, lifetime=1e10, amplitude="f_dm")
    found = sx.limit({"type": "decaying_particle_photon", "m_ev": 1e3}, lifetime=1e10)
    assert (found.parameter, found.upper_limit) == ("f_dm", named.upper_limit)
    assert sx.limit("decaying_particle_photon", x_inj_0=1e6, lifetime=1e10).parameter == "f_inj"


def test_a_shape_takes_the_physics_and_the_temperature():
    expected = sx.limit("mu", cosmo=sx.Cosmology(T_cmb=2.7)).upper_limit
    assert sx.limit("mu", T_cmb=2.7, physics="full").upper_limit == expected
    assert sx.limit("mu").upper_limit != expected


def test_a_setting_with_no_meaning_gets_advice():
    with pytest.raises(sx.InputError, match=r"dy_max has no meaning.*rtol"):
        sx.limit("single_burst", z_h=1e5, dy_max=0.1)
