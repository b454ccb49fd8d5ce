"""The likelihood in Cobaya, against direct solves and an independent linear fit."""

import math
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import spectroxide as sx

cobaya = pytest.importorskip("cobaya")

FIRAS = sx.firas.FIRASData()
CLASS = "spectroxide.cobaya.SpectralDistortions"
DECAY = {"f_x": {"prior": {"min": 0, "max": 2e7}}, "gamma_x": 1.1e-10}
CAMB = {"camb": {"path": "global"}}
BACKGROUND = {"H0": 60, "omch2": 0.15, "YHe": 0.26, "nnu": 3.3, "TCMB": 2.7255, "tau": 0.06}
COSMO = sx.Cosmology.from_physical(0.03, 0.15, 0.6, Y_p=0.26, N_eff=3.3, T_cmb=2.7255)

YAML = f"""
likelihood:
  distortions:
    class: {CLASS}
    model: decaying_particle
    data: firas
    physics: paper
params:
  f_x: {{prior: {{min: 0, max: 2e7}}, ref: 1e6, proposal: 1e6}}
  gamma_x: 1.1e-10
sampler:
  mcmc: {{seed: 1, max_samples: 6000, Rminus1_stop: 0, learn_every: 2000, measure_speeds: false}}
output: decay
"""


def free(low, high):
    return {"prior": {"min": low, "max": high}}


def run(model, params, theory=None, **options):
    likelihood = {"distortions": {"class": CLASS, "model": model, **options}}
    info = {"likelihood": likelihood, "params": params, "theory": theory, "stop_at_error": True}
    return cobaya.get_model(info | {"debug": 30})


def chi2(model, *point):
    return -2 * model.loglike(point, return_derived=False)


def solved(scenario, data=FIRAS, **options):
    return data.chi2(sx.solve(scenario, cooling=False, **options))


def test_cobaya_run_finds_the_limit_of_an_independent_linear_fit(tmp_path):
    """6,000 moves hold about 2,500 independent samples, whose 95 % point scatters by 2 %."""
    (tmp_path / "decay.yaml").write_text(YAML)
    command = shutil.which("cobaya-run", path=Path(sys.executable).parent) or "cobaya-run"
    done = subprocess.run(
        [command, "decay.yaml", "--no-mpi"], cwd=tmp_path, capture_output=True, timeout=600
    )
    assert done.returncode == 0, done.stdout + done.stderr
    weight, f_x = np.loadtxt(tmp_path / "decay.1.txt", usecols=(0, 2), skiprows=100).T
    assert np.quantile(np.repeat(f_x, weight.astype(int)), 0.95) == pytest.approx(2.29e6, rel=0.06)


def test_quadrature_gives_that_limit_to_half_a_per_cent():
    model, f_x = run("decaying_particle", DECAY), np.linspace(0, 7e6, 201)
    density = np.exp([-chi2(model, value) / 2 for value in f_x])
    total = np.append(0, np.cumsum(density[1:] + density[:-1]))
    assert np.interp(0.95, total / total[-1], f_x) == pytest.approx(2.29e6, rel=0.005)


@pytest.mark.parametrize(
    ("model", "params"),
    [
        ("decaying_particle", {"f_x": free(0, 2e7), "lifetime": 1 / 1.1e-10}),
        ({"type": "decaying_particle", "gamma_x": 1.1e-10}, {"f_x": free(0, 2e7)}),
        ("spectroxide.DecayingParticle", DECAY),
        (lambda a, rate=1.1e-10: sx.DecayingParticle(a, rate), {"a": free(0, 2e7)}),
        (
            ["decaying_particle"] * 2,
            {"f_x_1": free(0, 2e7), "gamma_x_1": 1.1e-10, "f_x_0": 0, "lifetime_0": 1e9},
        ),
        (
            "decaying_particle",
            {"a": free(0, 2e7) | {"drop": True}, "f_x": "lambda a: a", "gamma_x": 1.1e-10},
        ),
    ],
    ids=["alias", "dict", "dotted name", "function", "sum", "Cobaya's own function"],
)
def test_every_form_of_a_model(model, params):
    expected = solved(sx.DecayingParticle(2e6, 1.1e-10))
    assert chi2(run(model, params), 2e6) == pytest.approx(expected, abs=5e-3)


def test_the_data_the_physics_and_the_cosmology_are_the_runs():
    data, physics = FIRAS + sx.radio.arcade2(), sx.Physics.paper().replace(f_eff=0.5)
    model = run(
        "decaying_particle",
        DECAY | {"h": free(0.4, 0.9)},
        data="firas+arcade2",
        physics=physics.to_dict(),
        cosmo={"Omega_b": 0.06},
    )
    expected = solved(sx.DecayingParticle(2e6, 1.1e-10), data, cosmo=sx.Cosmology(0.5, 0.06))
    assert chi2(model, 4e6, 0.5) == pytest.approx(expected, abs=5e-3)


def test_the_cosmology_comes_from_camb():
    pytest.importorskip("camb")
    model = run("decaying_particle", DECAY | BACKGROUND | {"ombh2": free(0.01, 0.04)}, CAMB)
    scenario = sx.DecayingParticle(4e6, 1.1e-10)
    assert abs(solved(scenario, cosmo=COSMO) - solved(scenario)) > 1
    assert chi2(model, 4e6, 0.03) == pytest.approx(solved(scenario, cosmo=COSMO), abs=0.01)


@pytest.mark.parametrize("nrunrun", [0, 0.003])
def test_the_power_spectrum_comes_from_camb(nrunrun):
    pytest.importorskip("camb")

    def power(k):
        ln_k = np.log(k / 0.002)
        return 1e-7 * np.exp((0.1 + 0.02 / 2 * ln_k + nrunrun / 6 * ln_k**2) * ln_k)

    law = {"As": free(0, 1e-6), "ns": 1.1, "nrun": 0.02, "nrunrun": nrunrun, "pivot_scalar": 0.002}
    model = run("acoustic_damping", BACKGROUND | law | {"ombh2": 0.03}, CAMB)
    expected = solved(sx.AcousticDamping(power=power), cosmo=COSMO)
    assert expected - FIRAS.chi2() > 0.3
    assert chi2(model, 1e-7) == pytest.approx(expected, abs=0.01)


@pytest.mark.filterwarnings("ignore::spectroxide.PhysicsWarning")  # only such waves are visible
@pytest.mark.parametrize("ntrun", [0, 0.001])
def test_the_tensors_come_from_camb(ntrun):
    pytest.importorskip("camb")

    def power(k):
        return 0.1 * 2e-9 * (k / 0.05) ** (1.2 + ntrun / 2 * np.log(k / 0.05))

    law = {"As": 2e-9, "r": free(0, 1), "nt": 1.2, "ntrun": ntrun, "ombh2": 0.03}
    model = run("tensor_damping", BACKGROUND | law, CAMB, physics="paper", data="specter")
    data = sx.forecast.Instrument.specter().mock(noise=False)
    expected = solved(sx.TensorDamping(power=power), data, cosmo=COSMO, physics="paper")
    assert expected > 1
    assert chi2(model, 0.1) == pytest.approx(expected, rel=0.01)


def test_a_power_spectrum_that_another_theory_gives_camb():
    pytest.importorskip("camb")

    class Flat(cobaya.Theory):
        params = {"height": None}  # noqa: RUF012

        def calculate(self, state, want_derived=True, *, height):
            state["primordial_scalar_pk"] = {"kmin": 1e-4, "kmax": 1e7, "Pk": np.full(50, height)}

        def get_primordial_scalar_pk(self):
            return self.current_state["primordial_scalar_pk"]

    theory = {"flat": Flat, "camb": {"path": "global", "external_primordial_pk": True}}
    model = run("acoustic_damping", BACKGROUND | {"ombh2": 0.03, "height": free(0, 1)}, theory)
    expected = solved(sx.AcousticDamping(a_s=5e-6, n_s=1), cosmo=COSMO)
    assert chi2(model, 5e-6) == pytest.approx(expected, abs=0.01)


def test_a_failed_point_is_impossible_and_is_reported_once(caplog):
    model = run("single_burst", {"delta_rho": free(-1e-4, 1), "z_h": free(1e3, 1e6)})
    for point in (0.5, 1e5), (0.6, 1e5), (-9e-5, 1.5e3):
        assert chi2(model, *point) == math.inf
    assert [record.getMessage().split()[0] for record in caplog.records] == ["unphysical", "failed"]


@pytest.mark.parametrize(
    ("model", "params", "options", "message"),
    [
        ("decaying_particle", {"fx": free(0, 1), "gamma_x": 1}, {}, "did you mean 'f_x'"),
        ("decaying_particle", DECAY | {"Tcmb": 2.7}, {}, "did you mean 'T_cmb'"),
        ("decaying_particle", {"f_x": free(0, 1)}, {}, "needs the parameter 'gamma_x'"),
        ("decaying_particle", DECAY | {"gamma_x": -1}, {}, "gamma_x"),
        ("decaying_partcle", DECAY, {}, "did you mean 'decaying_particle'"),
        ("no_such_module.model", DECAY, {}, "cannot import"),
        (None, DECAY, {}, "needs the option model"),
        ("decaying_particle", DECAY, {"data": "firaz"}, "did you mean 'firas'"),
        ("decaying_particle", DECAY, {"physics": "ful"}, "did you mean 'full'"),
        ("decaying_particle", DECAY | {"h": 0.7}, {"theory": CAMB}, "h comes from CAMB"),
        ({"type": "acoustic_damping", "n_s": 1}, BACKGROUND, {"theory": CAMB}, "cannot have n_s"),
    ],
)
def test_bad_input_is_refused_with_its_cause(model, params, options, message):
    if "theory" in options:
        pytest.importorskip("camb")
    with pytest.raises(sx.InputError, match=message):
        run(model, params, **options)


def test_an_instance_that_cannot_see_camb_is_refused():
    pytest.importorskip("camb")
    from spectroxide.cobaya import SpectralDistortions

    likelihood = {"distortions": SpectralDistortions({"model": "mu"})}
    params = {"mu": free(-1, 1), "ombh2": 0.03, "As": 2e-9, **BACKGROUND}
    with pytest.raises(sx.InputError, match="not an instance"):
        cobaya.get_model({"likelihood": likelihood, "params": params, "theory": CAMB})
