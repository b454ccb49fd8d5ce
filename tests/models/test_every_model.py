"""What all the particle models promise: every tool takes them, and bad input is named."""

import pickle

import astropy.units as u
import numpy as np
import pytest

import spectroxide as sx
from spectroxide import models
from spectroxide._util.warn import collect

# Each at about a tenth of FIRAS's limit.
MODELS = [
    models.DecayingDM(2e-5, 1e10),
    models.DecayingDM(1e-6, 1e11, m_ev=10.0),
    models.DMAnnihilation(1e-28, 1e5),
    models.DMAnnihilation(1e-34, 1e5, wave="p"),
    models.PBHEvaporation(3e-4, 1e12),
    models.AxionResonance(1e-2, 1e-6),
    models.AxionResonance(3e-3, 1e-10),
    models.DarkPhotonDM(1e-12, 1e-7),
    models.DMScattering(1e-26, 1e4, "proton"),
    models.DMScattering(1e-40, 1e4, "photon"),
    models.TensorDamping(1e6),
]
X = np.linspace(1, 11, 21)
every_model = pytest.mark.parametrize("model", MODELS, ids=lambda model: model.type)


@pytest.fixture(scope="module", params=["paper", "full"])
def response(request):
    return request.param, sx.Response(X, physics=request.param)


@every_model
def test_the_response_agrees_with_the_pde(model, response):
    physics, linear = response
    factor = 1 if model.saturates else 1e-8 ** (1 / model.amplitude_power)  # ions are linear too
    weak = model.replace(**{model.amplitude: factor * getattr(model, model.amplitude)})
    with collect():
        expected = X**3 * sx.solve(weak, physics=physics, cooling=False).at(X, strip=True)
        found = X**3 * linear(weak)
    assert np.abs(found - expected).max() < 5e-3 * np.abs(expected).max()


@every_model
def test_a_model_defaults_to_full_physics_and_survives_a_file(model, tmp_path):
    with collect():
        result = sx.solve(pickle.loads(pickle.dumps(model)))
        result.save(tmp_path / "result.json")
        again = sx.solve(**sx.load_result(tmp_path / "result.json").inputs)
    assert result.physics == sx.Physics.full()
    assert again.mu == result.mu


@every_model
def test_fisher_gives_the_error_that_limit_does_on_a_noiseless_sky(model):
    weak = model.replace(**{model.amplitude: 1e-3 * getattr(model, model.amplitude)})
    with collect():
        forecast = sx.forecast.fisher(weak, "pixie", free=[model.amplitude])
        found = sx.limit(weak, "pixie").upper_limit
    # Neither is linear: one saturates, and the other's ions recombine as their square.
    if not model.saturates and getattr(model, "wave", "") != "s":
        value, power = getattr(weak, model.amplitude), model.amplitude_power
        sigma = power * value ** (power - 1) * forecast.sigma[model.amplitude]
        assert found**power == pytest.approx(1.645 * sigma, rel=0.03, abs=0)
    assert 0 < forecast.sigma[model.amplitude] < np.inf


def test_quantities_are_converted():
    assert models.DecayingDM(1 * u.percent, 2 * u.yr, 1 * u.keV) == models.DecayingDM(
        0.01, 63115200, 1e3
    )
    weak = models.DMAnnihilation(3e-32 * u.m**3 / u.s, 10 * u.GeV)
    assert (weak.sigma_v, weak.m_ev) == pytest.approx((3e-26, 1e10), rel=1e-12, abs=0)
    assert models.PBHEvaporation(1e-3, 1e9 * u.kg).mass == 1e12
    assert models.AxionResonance(0.1, 1 * u.ueV).m_ev == pytest.approx(1e-6, abs=0)
    assert models.DarkPhotonDM(1e-12, 1.782662e-43 * u.kg).m_ev == pytest.approx(1e-7, rel=1e-6)
    assert models.DMScattering(1 * u.barn, 1e4, "proton").sigma == pytest.approx(1e-24, abs=0)


@pytest.mark.parametrize(
    ("name", "parameters", "cause"),
    [
        ("decaying_dm", {"f_dm": 2, "lifetime": 1e10}, "f_dm"),
        ("decaying_dm", {"f_dm": 0.1, "lifetime": -1}, "lifetime"),
        ("decaying_dm", {"f_dm": 0.1, "lifetime": 1e10, "m_ev": 1e-27}, r"m_ev \[eV\]"),
        ("decaying_dm", {"f_dm": 0.1, "lifetime": 1e10, "stimulated": True}, "needs m_ev"),
        ("dm_annihilation", {"sigma_v": -1e-26, "m_ev": 1e9}, "sigma_v"),
        ("dm_annihilation", {"sigma_v": 1e-26, "m_ev": 100}, r"m_ev \[eV\]"),
        ("dm_annihilation", {"sigma_v": 1e-26, "m_ev": 1e9, "wave": "d"}, "wave"),
        ("dm_annihilation", {"sigma_v": 1e-26, "m_ev": 1e9, "z_kd": 1e4}, "z_kd"),
        ("pbh_evaporation", {"f_pbh": 1e-3, "mass": 1e-20}, r"mass \[g\]"),
        ("pbh_evaporation", {"f_pbh": 1e-3, "mass": 1 * u.M_sun}, r"mass \[g\]"),
        ("pbh_evaporation", {"f_pbh": 1e-3, "mass": 1 * u.s}, "mass"),
        ("axion_resonance", {"epsilon": np.nan, "m_ev": 1e-6}, "epsilon"),
        ("dm_scattering", {"sigma": -1e-25, "m_ev": 1e4, "target": "proton"}, "sigma"),
        ("dm_scattering", {"sigma": 1e-25, "m_ev": 999, "target": "proton"}, r"m_ev \[eV\]"),
        ("dm_scattering", {"sigma": 1e-25, "m_ev": 1e4, "target": "neutron"}, "target 'neutron'"),
        ("dm_scattering", {"sigma": 1e-25, "m_ev": 1e4}, "target"),
        ("tensor_damping", {"r": -0.1}, "r must"),
    ],
)
def test_bad_input_is_named(name, parameters, cause):
    with pytest.raises(sx.InputError, match=cause):
        sx.solve({"type": name} | parameters)


@pytest.mark.parametrize(
    ("name", "over", "values", "fixed"),
    [
        ("axion_resonance", "m_ev", [1.0, 1e-6], {}),
        ("pbh_evaporation", "mass", [1.0, 1e12], {}),
        ("dm_scattering", "m_ev", [10.0, 1e4], {"target": "electron"}),
    ],
)
def test_a_scan_flags_a_bad_mass_and_goes_on(name, over, values, fixed):
    found = sx.limits.scan(name, over, values, physics="paper", **fixed)
    assert [bool(flag) for flag in found.flag] == [True, False]
