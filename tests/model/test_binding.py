"""The one binding: every form of a model, its aliases, and the cosmological parameters."""

import pickle
from dataclasses import dataclass

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import spectroxide as sx
from spectroxide._model import Model, bind
from spectroxide.injection._scenario import SCENARIOS

DECAY = sx.DecayingParticle(1e5, 0.25)
PLANCK = sx.Cosmology.planck2018()


def decay(f_x, lifetime=4.0):
    return {"type": "decaying_particle", "f_x": f_x, "lifetime": lifetime}


@pytest.mark.parametrize(
    ("model", "keywords"),
    [
        (DECAY, {}),
        ("decaying_particle", {"f_x": 1e5, "lifetime": 4}),
        (sx.DecayingParticle, {"f_x": 1e5, "gamma_x": 0.25}),
        ({"type": "decaying_particle", "lifetime": 4}, {"f_x": 1e5}),
        (decay(1e5), {}),
        (sx.DecayingParticle(1e5, 1.0), {"lifetime": 4}),
        ([decay(1e5)], {}),
        (decay, {"f_x": 1e5}),
    ],
)
def test_every_form_gives_the_same_scenario(model, keywords):
    assert bind(model, keywords) == (DECAY, sx.Cosmology())
    assert bind(model, keywords | {"h": 0.6}) == (DECAY, sx.Cosmology(h=0.6))


def test_names_in_a_sum():
    burst = sx.SingleBurst(1e5)
    model = Model([DECAY, "decaying_particle", burst], ["f_x", "z_h"], {"lifetime_1": 2})
    assert model.amplitude == "f_x"
    assert model([7, 2e5])[0] == DECAY + sx.DecayingParticle(7, 0.5) + sx.SingleBurst(2e5)
    assert [model.value(name) for name in ("f_x_0", "lifetime_0", "gamma_x_1", "f_x_1")] == [
        1e5,
        4,
        0.5,
        None,
    ]
    with pytest.raises(sx.InputError, match="f_x_0, f_x_1"):
        Model(DECAY + DECAY, ["f_x"])


@pytest.mark.parametrize(
    ("model", "keywords", "message"),
    [
        ("decaying_particle", {"f_x": 1}, "needs the parameter 'gamma_x'"),
        ("decaying_particle", {"f_x": 1, "gamma_x": 1, "lifetime": 1}, "not both"),
        (decay(1), {"gamma_x": 1}, "not both"),
        (decay(1), {"f_x": 2}, "given twice"),
        (DECAY, {"lifetme": 2}, "did you mean 'lifetime'"),
        (DECAY, {"lifetime": -2}, "lifetime"),
        (DECAY, {"Omega_b": 0.04, "omega_cdm": 0.1}, "do not go together"),
        ("mu", {"mu": 1e-8}, "plain spectrum"),
        (lambda z: 0 * z, {}, "CustomHeating"),
    ],
)
def test_bad_input(model, keywords, message):
    with pytest.raises(sx.InputError, match=message):
        bind(model, keywords)


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.floats(1e-2, 1e6), st.floats(1e-9, 1))
def test_a_mass_and_a_share_follow_the_cosmology(m_ev, f_dm):
    """The photons' energy today, had they not redshifted, is that share of the dark matter's."""
    made = sx.DecayingParticlePhoton.from_mass(m_ev, f_dm, 1e-10)
    named = {"m_ev": m_ev, "f_dm": f_dm, "lifetime": 1e10}
    for scenario, cosmo in (
        bind(made, {}, PLANCK),
        bind(made.replace(m_ev=2 * m_ev), {"T_cmb": 3.0}),
        bind("decaying_particle_photon", named | {"omega_cdm": 0.2}),
    ):
        # Ω_γ h² = 2.4728e-5 at 2.7255 K, and the mean photon has 2.701178 kT.
        photons = 2.4728e-5 * (cosmo.T_cmb / 2.7255) ** 4
        dark = (cosmo.Omega_m - cosmo.Omega_b) * cosmo.h**2
        energy = scenario.f_inj * scenario.x_inj_0 / 2.701178 * photons
        assert energy == pytest.approx(f_dm * dark, rel=2e-4, abs=0)
    assert Model(made, cosmo=PLANCK).value("f_dm") == pytest.approx(f_dm, rel=1e-12, abs=0)


def test_a_class_cannot_take_the_name_of_a_built_in():
    with pytest.warns(sx.SpectroxideWarning, match="built-in"):

        @dataclass(frozen=True)
        class Mine(sx.Scenario):
            type = "annihilating_dm"
            gamma_x: float = sx.parameter("rate", "1/s")
            target: str = sx.parameter("what it hits", choices=("p", "e"), default="p")

    assert SCENARIOS["annihilating_dm"] is sx.AnnihilatingDM
    mine = bind(Mine, {"lifetime": 4})[0]
    assert mine._describe() == {"type": "Mine", "gamma_x": 0.25, "target": "p"}
    with pytest.raises(sx.InputError, match="unknown target 'n'"):
        Mine(1, "n")


def test_a_long_sum_keeps_its_order_and_pickles():
    parts = tuple(sx.SingleBurst(1e4 + index) for index in range(5000))
    total = sum(parts[:2500]) + sum(parts[2500:])
    assert pickle.loads(pickle.dumps(total)).parts == parts
    assert DECAY + None == DECAY


def test_a_class_whose_heat_needs_the_gas_defaults_to_it():
    @dataclass(frozen=True)
    class Mine(sx.Scenario):
        def heating_rate(self, z, cosmo, x_e):
            return 1e-12 * x_e / (1 + z)

    assert (Mine.default_physics, sx.DecayingParticle.default_physics) == ("full", "paper")
    with pytest.raises(sx.InputError, match="depends on the gas"):
        Mine().dq_dz(100)


def test_a_table_of_power_makes_its_factor_the_amplitude():
    def power(k):
        return 2e-9 + 0 * k

    assert Model("acoustic_damping").amplitude == "a_s"
    for model in (
        Model(sx.AcousticDamping(power=power)),
        Model("acoustic_damping", (), {"power": power}),
    ):
        assert (model.amplitude, model.power("scale")) == ("scale", 1)


def test_a_bare_term_gives_heat_just_between_its_edges():
    @dataclass(frozen=True)
    class Mine(sx.Scenario):
        def source_terms(self, cosmo, physics):
            return sx.injection.Heat(lambda z: 2.0, [1e3, 1e4])

    assert (Mine() + Mine()).dq_dz([10, 5e3, 1e5]).tolist() == [0, 4, 0]
