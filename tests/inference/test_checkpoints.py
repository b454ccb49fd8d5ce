"""Chains in files: emcee reads them, runs go on from them, and other runs leave them alone."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import emcee
import h5py
import numpy as np
import pytest
from scipy import stats

import spectroxide as sx

STORED = Path(__file__).parent / "stored" / "chain_v1.h5"
FIRAS = sx.firas.FIRASData()
MU = "mu", {"mu": (-1e-3, 1e-3)}
DECAY = {
    "model": "decaying_particle",
    "priors": {"f_x": (0, 2e7)},
    "fixed": {"gamma_x": 1.1e-10},
}

# It ends without any cleaning up, while it writes its twentieth checkpoint.
KILLED = """
import itertools, os, sys
import spectroxide as sx
from spectroxide.inference import _run

_run._INTERVAL = _run._PATIENCE = 0
writes = itertools.count(1)
os.fsync = lambda file: next(writes) == 20 and os._exit(9)
priors = {"mu": (-1e-3, 1e-3)}
sx.sample("mu", priors, seed=1, n_walkers=16, n_effective=500, checkpoint=sys.argv[1])
""".lstrip()


def assert_same(one, other):
    assert np.array_equal(one.chain, other.chain)
    assert np.array_equal(one.log_prob, other.log_prob)
    assert one.to_dict() == other.to_dict()


@pytest.fixture
def path(tmp_path):
    return tmp_path / "chain.h5"


def test_emcee_reads_a_checkpoint(short, path):
    posterior = short(*MU, checkpoint=path)
    backend = emcee.backends.HDFBackend(path, read_only=True)
    assert np.array_equal(backend.get_chain(), posterior.chain)
    flat = backend.get_log_prob(discard=posterior.burn_in, flat=True)
    assert np.array_equal(flat, posterior.log_prob)
    assert_same(sx.Posterior.load(path), posterior)


def test_a_run_in_pieces_is_the_run_in_one(short, path):
    for n_steps in 1, 16, 18, 18:  # at the start, at the end of a stage, within one, and again
        short(*MU, n_steps=n_steps, checkpoint=path)
    resumed = short(*MU, n_steps=40, checkpoint=path, seed=None, n_walkers=None)
    assert_same(resumed, short(*MU, n_steps=40))


def test_a_killed_run_resumes_to_the_same_converged_chain(path):
    assert subprocess.run([sys.executable, "-c", KILLED, path], timeout=300).returncode == 9
    assert len(sx.Posterior.load(path).chain) == 19
    options = {"seed": 1, "n_walkers": 16, "n_effective": 500}
    resumed = sx.sample(*MU, **options, checkpoint=path)
    assert_same(resumed, sx.sample(*MU, **options))
    content = path.read_bytes()
    assert_same(sx.sample(*MU, **options, checkpoint=path), resumed)
    assert path.read_bytes() == content


def test_ctrl_c_keeps_every_whole_step_and_prints_nothing(short, path, capsys):
    calls, fatal = [], None

    def model(f_x):
        calls.append(f_x)
        if len(calls) == fatal:
            raise KeyboardInterrupt
        return sx.DecayingParticle(f_x, 1e-10)

    arguments = model, {"f_x": (0, 2e6)}
    whole = short(*arguments, n_walkers=4)
    fatal = 2 * len(calls) - 30
    with pytest.raises(KeyboardInterrupt):
        short(*arguments, n_walkers=4, checkpoint=path)
    assert capsys.readouterr() == ("", "")
    assert 10 < len(sx.Posterior.load(path).chain) < 20
    assert_same(short(*arguments, n_walkers=4, checkpoint=path), whole)


@pytest.fixture(scope="module")
def decay_chain(short, tmp_path_factory):
    path = tmp_path_factory.mktemp("chains") / "decay.h5"
    short(**DECAY, n_steps=3, checkpoint=path)
    return path


@pytest.mark.parametrize(
    "change",
    [
        {"model": "annihilating_dm", "priors": {"f_ann": (0, 1e-22)}, "fixed": None},
        {"priors": {"f_x": (0, 3e7)}},
        {"fixed": {"gamma_x": 1.1001e-10}},
        {"cosmo": sx.Cosmology(h=0.7)},
        {"data": FIRAS.mock(seed=1)},
        {"data": FIRAS.marginalise("y")},
        {"foregrounds": ["dust", "synchrotron"]},
        {"method": "pde"},
        {"cooling": True},
        {"seed": 2},
        {"n_walkers": 10},
        {"n_steps": 2},
    ],
    ids=lambda change: next(iter(change)),
)
def test_another_run_is_refused_and_leaves_the_file_untouched(short, decay_chain, change):
    before = decay_chain.read_bytes(), decay_chain.stat().st_mtime_ns
    with pytest.raises(sx.InputError, match="checkpoint"):
        short(**DECAY | change, checkpoint=decay_chain)
    assert (decay_chain.read_bytes(), decay_chain.stat().st_mtime_ns) == before
    assert list(decay_chain.parent.iterdir()) == [decay_chain]


def test_a_function_with_the_same_name_and_another_body_is_refused(short, path):
    def heating(z_peak):
        return lambda a: sx.CustomHeating(lambda z: a * z / z_peak**2 * np.exp(-z / z_peak))

    options = {"priors": {"a": (0, 1e-5)}, "n_walkers": 4, "n_steps": 2, "checkpoint": path}
    short(heating(1e4), **options)
    with pytest.raises(sx.InputError, match="another run"):
        short(heating(1e5), **options)


@pytest.mark.parametrize("kind", ["text", "emcee's own", "cut short"])
def test_a_foreign_or_damaged_file_is_not_overwritten(short, path, kind):
    if kind == "emcee's own":
        emcee.backends.HDFBackend(path).reset(8, 1)
    else:
        path.write_bytes(b"notes" if kind == "text" else STORED.read_bytes()[:3000])
    content = path.read_bytes()
    with pytest.raises(sx.InputError, match="not a spectroxide chain"):
        short(*MU, checkpoint=path)
    assert path.read_bytes() == content


def test_a_chain_of_format_version_1_still_opens_and_goes_on(short, path):
    """The file holds 12 steps of 4 walkers for this model, with seed 1."""
    old = sx.Posterior.load(STORED)
    assert (old.names, old.seed, old.chain.shape) == (("mu",), 1, (12, 4, 1))
    assert "NOT converged" in old.summary()
    # An independent linear fit gives μ = (−1.417 ± 3.750)e-5 with χ² = 49.63.
    chi2 = 49.63 + ((old["mu"] + 1.417e-5) / 3.750e-5) ** 2
    assert old.log_prob == pytest.approx(-chi2 / 2 - np.log(2e-3), abs=0.01)
    shutil.copyfile(STORED, path)
    assert np.array_equal(short(*MU, n_walkers=4, checkpoint=path).chain[:12], old.chain)


@pytest.mark.parametrize(
    ("name", "model"),
    [
        ("table", (DECAY["model"], {"f_x": (0, 4e6), "gamma_x": stats.loguniform(1e-11, 1e-9)})),
        (
            "photons",
            ("monochromatic_photon", {"delta_n_over_n": (0, 3e-5), "x_inj": (1, 2)}, {"z_h": 3e4}),
        ),
    ],
)
def test_the_first_releases_chains_of_scenarios_go_on(short, path, name, model):
    shutil.copyfile(STORED.with_name(f"chain_v1_{name}.h5"), path)
    old = sx.Posterior.load(path)
    with pytest.raises(sx.InputError, match="physics"):
        short(*model, n_walkers=4, checkpoint=path, physics=old.physics.replace(f_eff=0.5))
    new = short(*model, n_walkers=4, n_steps=6, checkpoint=path)
    assert np.array_equal(new.chain[:4], old.chain)
    assert new.physics == old.physics == sx.Physics.paper()


def test_the_file_holds_the_physics(short, path):
    physics = sx.Physics.paper().replace(f_eff=(np.geomspace(1, 1e8, 40), np.linspace(0.1, 1, 40)))
    for n_steps in 2, 3:
        short(**DECAY, n_steps=n_steps, physics=physics, checkpoint=path)
    assert sx.Posterior.load(path).physics == physics
    with pytest.raises(sx.InputError, match="physics"):
        short(**DECAY, checkpoint=path)


def test_a_newer_format_asks_for_an_upgrade(path):
    shutil.copyfile(STORED, path)
    with h5py.File(path, "a") as file:
        header = json.loads(file.attrs["spectroxide"]) | {"format_version": 2}
        file.attrs["spectroxide"] = json.dumps(header)
    with pytest.raises(sx.InputError, match="upgrade"):
        sx.Posterior.load(path)
