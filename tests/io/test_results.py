"""Saved results. The files in stored/ must open in every later release: never rewrite them."""

import copy
import dataclasses
import json
import pickle
from pathlib import Path

import numpy as np
import pytest

import spectroxide as sx
from spectroxide import InputError, io
from spectroxide._storage import files

STORED = Path(__file__).parent / "stored"
ARRAYS = ("x", "nu", "delta_n", "delta_I")
NUMBERS = ("mu", "y", "delta_t_over_t", "delta_rho_over_rho", "z", "error", "rho_e", "T_e")


@pytest.fixture(scope="module")
def result():
    table = sx.TabulatedHeating([1e4, 1e5], [1e-10, 1e-11])
    return sx.solve(table + sx.SingleBurst(3e5), cosmo=sx.Cosmology(h=0.6), z_out=[5e4, 2e5])


def assert_same(found, result):
    for name in (*NUMBERS, "energy_residual", "stats", "inputs", "cosmo", "package_version"):
        assert getattr(found, name) == getattr(result, name), name
    for name in ARRAYS:
        assert np.array_equal(getattr(found, name), getattr(result, name))
    for pair in zip(found.snapshots, result.snapshots, strict=True):
        assert_same(*pair)


@pytest.mark.parametrize(("name", "format"), [("r.npz", None), ("r.JSON", None), ("r", "json")])
def test_round_trip_is_exact_and_inputs_repeat_the_run(result, tmp_path, name, format):
    result.save(tmp_path / name, format)
    assert [path.name for path in tmp_path.iterdir()] == [name]
    loaded = sx.load_result(tmp_path / name)
    assert_same(loaded, result)
    assert_same(sx.solve(**loaded.inputs, cosmo=loaded.cosmo), result)


def test_pickle_and_copy(result):
    assert_same(pickle.loads(pickle.dumps(result)), result)
    assert_same(copy.deepcopy(result), result)
    with pytest.raises(InputError, match="format version 99"):
        copy.copy(result).__setstate__(result.__getstate__() | {"format_version": 99})


def test_json_is_strict_and_its_keys_are_attributes(result, tmp_path):
    dataclasses.replace(result, error=np.nan).save(tmp_path / "r.json")
    data = json.loads((tmp_path / "r.json").read_text(), parse_constant=pytest.fail)
    assert {key for key in data if not hasattr(result, key)} == {"format", "format_version", "grid"}
    assert (data["mu"], data["delta_I"]) == (result.mu, result.delta_I.tolist())
    assert np.isnan(sx.load_result(tmp_path / "r.json").error)


@pytest.mark.parametrize("suffix", ["npz", "json", "csv"])
def test_read_spectrum_reads_every_format(result, tmp_path, suffix):
    result.save(tmp_path / f"r.{suffix}")
    assert np.array_equal(io.read_spectrum(tmp_path / f"r.{suffix}"), [result.x, result.delta_n])


@pytest.mark.parametrize("name", ["r.txt", "r.DAT"])
def test_a_name_for_text_gets_text(result, tmp_path, name):
    result.save(tmp_path / name)
    assert np.array_equal(np.loadtxt(tmp_path / name, delimiter=",", skiprows=1)[:, 0], result.x)


def test_csv_opens_in_numpy(result, tmp_path):
    result.save(tmp_path / "r.csv")
    table = np.genfromtxt(tmp_path / "r.csv", delimiter=",", names=True)
    assert np.array_equal(table["delta_I"], result.delta_I)
    np.testing.assert_allclose(table["delta_n_at_z_50000"], result.snapshots[0].at(result.x))
    with pytest.raises(InputError, match="read_spectrum"):
        sx.load_result(tmp_path / "r.csv")


@pytest.mark.parametrize("suffix", ["npz", "json", "pickle"])
def test_stored_results_open(suffix, tmp_path):
    """They hold the analytic y-distortion, with y = 2e-6 and before that 1e-6."""
    path = STORED / f"result_v1.{suffix}"
    if suffix == "pickle" and np.__version__.startswith("1."):
        pytest.skip("NumPy 1 cannot read the pickles of NumPy 2")
    result = pickle.loads(path.read_bytes()) if suffix == "pickle" else sx.load_result(path)
    assert (result.y, result.snapshots[0].y) == pytest.approx((2e-6, 1e-6), rel=1e-5)
    assert (result.z, result.snapshots[0].z, result.rho_e) == (500, 2000, 1.25)
    assert result.cosmo == sx.Cosmology.planck2018()
    assert result.inputs["injection"][0]["type"] == "single_burst"


def test_stored_csv_opens():
    x, delta_n = io.read_spectrum(STORED / "result_v1.csv")
    assert sx.decompose_distortion(x, delta_n).y == pytest.approx(2e-6, rel=1e-5)


def edited(tmp_path, **changes):
    data = json.loads((STORED / "result_v1.json").read_text()) | changes
    (tmp_path / "edited.json").write_text(json.dumps(data), encoding="utf-16")
    return tmp_path / "edited.json"


def test_package_version_outlives_another_save(tmp_path):
    old = pickle.loads(pickle.dumps(sx.load_result(edited(tmp_path, package_version="0.0.1"))))
    old.save(tmp_path / "again.npz")
    assert sx.load_result(tmp_path / "again.npz").package_version == "0.0.1"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format_version": 99}, "upgrade the package"),
        ({"format": "spectroxide.other"}, "holds a spectroxide.other"),
        ({"format_version": None}, "not a spectroxide result"),
        ({"grid": {"x": [1, 2]}}, "no entry 'weights'"),
        ({"grid": {"x": [1, 2], "weights": [1], "delta_n": [1]}}, "damaged"),
        ({"z": "high"}, "damaged: z must be"),
    ],
)
def test_newer_foreign_and_damaged_files(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        sx.load_result(edited(tmp_path, **changes))


@pytest.mark.parametrize("suffix", ["npz", "json"])
@pytest.mark.parametrize("length", [0, 3000])
def test_truncated_files(tmp_path, suffix, length):
    (tmp_path / "cut").write_bytes((STORED / f"result_v1.{suffix}").read_bytes()[:length])
    with pytest.raises(InputError, match=r"damaged|cut short"):
        sx.load_result(tmp_path / "cut")


@pytest.mark.parametrize("suffix", ["npz", "json", "csv"])
def test_failed_save_leaves_the_old_file(result, tmp_path, monkeypatch, suffix):
    def full_disk(scratch, target):
        raise OSError(28, "No space left on device", str(scratch))

    path = tmp_path / f"r.{suffix}"
    path.write_text("old")
    monkeypatch.setattr(Path, "replace", full_disk)
    with pytest.raises(OSError, match=f"r.{suffix}"):
        result.save(path)
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


def test_interrupted_write_leaves_nothing(tmp_path):
    with pytest.raises(KeyboardInterrupt), files.atomic(tmp_path / "r") as scratch:
        scratch.write_text("half")
        raise KeyboardInterrupt
    assert not list(tmp_path.iterdir())


def test_bad_destinations(result, tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        result.save(tmp_path / "no" / "r.npz")
    with pytest.raises(InputError, match="is a folder"):
        result.save(tmp_path)
    with pytest.raises(InputError, match="unknown format"):
        result.save(tmp_path / "r", "yaml")


@pytest.mark.parametrize("suffix", ["npz", "json", "pickle"])
def test_the_gas_and_the_physics_are_saved_too(tmp_path, suffix):
    physics = sx.Physics.full().replace(f_eff=lambda z: 0.5 + 0 * z)
    sources = sx.DecayingParticle(1e3, 1e-14) + sx.SingleBurst(3e6, delta_rho=0.01)
    result = sx.solve(sources, physics=physics, z_out=[1e3])
    if suffix == "pickle":
        loaded = pickle.loads(pickle.dumps(result))
    else:
        result.save(tmp_path / f"result.{suffix}")
        loaded = sx.load_result(tmp_path / f"result.{suffix}")
    z = np.geomspace(1, 1e4, 9)
    np.testing.assert_array_equal(loaded.gas.x_e(z), result.gas.x_e(z))
    np.testing.assert_array_equal(loaded.gas.T_m(z), result.gas.T_m(z))
    assert loaded.gas.budget == result.gas.budget
    assert loaded.physics.f_eff(z) == pytest.approx(0.5)
    for ours, theirs in [(loaded, result), (loaded.snapshots[0], result.snapshots[0])]:
        assert (ours.mu, ours.delta_rho_over_rho) == (theirs.mu, theirs.delta_rho_over_rho)
