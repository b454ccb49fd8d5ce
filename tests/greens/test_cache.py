"""The cache of tables, with CosmoTherm's as a table that is quick to make."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from unittest import mock

import pytest

import spectroxide as sx
from spectroxide.greens import _cache


@pytest.fixture
def builds(tmp_path, monkeypatch):
    monkeypatch.setenv("SPECTROXIDE_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(_cache, "_memory", {})
    return []


def fetch(builds, cosmo=None, physics=None, **settings):
    def build():
        builds.append(1)
        return sx.GreensTable.from_cosmotherm()

    key = cosmo or sx.Cosmology(), physics or sx.Physics.paper(), settings
    return _cache.cached("heat", *key, build, sx.GreensTable.load)


def test_one_build_serves_threads_and_later_runs(builds):
    with ThreadPoolExecutor(4) as pool:
        first, *others = pool.map(fetch, [builds] * 4)
    assert all(other is first for other in others)
    _cache._memory.clear()
    assert fetch(builds)(1, 1e5) == first(1, 1e5)
    assert len(builds) == 1


def test_the_key_has_the_cosmology_the_settings_and_the_physics(builds, monkeypatch):
    fetch(builds)
    fetch(builds, sx.Cosmology(h=0.71 + 1e-12))
    fetch(builds, rtol=1e-3)
    fetch(builds, physics=sx.Physics.paper().replace(gaunt="exact"))
    monkeypatch.setattr(_cache, "physics_version", lambda: "next")
    fetch(builds)
    assert len(builds) == len(list(_cache.folder().iterdir())) == 5


def test_the_key_has_the_release_of_camb(builds, monkeypatch):
    pytest.importorskip("camb")
    for cosmo in (sx.Cosmology(), sx.Cosmology(ionization="camb")):
        for release in ("1", "2"):
            monkeypatch.setattr(_cache, "_camb_version", lambda release=release: release)
            fetch(builds, cosmo)
    assert len(builds) == 3


def test_every_pattern_of_the_physics_finds_code():
    package = Path(sx.__file__).parent
    assert all(list(package.glob(pattern)) for pattern in _cache._PHYSICS)


@pytest.mark.parametrize(
    "damage",
    [
        lambda path: path.write_bytes(b""),
        lambda path: path.write_bytes(path.read_bytes()[:100_000]),
        lambda path: path.write_bytes(path.read_bytes().replace(b"NUMPY", b"NUMPX")),
        lambda path: path.write_text("not a table"),
        lambda path: sx.GreensTable.from_cosmotherm().save(path),
    ],
    ids=["empty", "truncated", "corrupt", "text", "another table"],
)
def test_a_bad_file_is_rebuilt(builds, damage):
    fetch(builds)
    (path,) = _cache.folder().iterdir()
    damage(path)
    for _ in range(2):
        _cache._memory.clear()
        fetch(builds)
    assert len(builds) == 2


def test_a_cache_that_cannot_be_written_is_no_error(builds, tmp_path):
    (tmp_path / "cache").write_text("a file, which stops even root from making the folder")
    assert fetch(builds) is fetch(builds)


def test_a_read_only_cache_is_read_and_left_alone(builds, monkeypatch):
    """Root may write anywhere, so the refusal is put in by hand."""

    def refuse(self, path):
        raise PermissionError(13, "Permission denied", str(path))

    fetch(builds)
    _cache._memory.clear()
    monkeypatch.setattr(sx.GreensTable, "save", refuse)
    fetch(builds)
    assert fetch(builds, rtol=1e-3) is fetch(builds, rtol=1e-3)
    assert (len(builds), len(list(_cache.folder().iterdir()))) == (2, 1)


def test_a_failed_write_leaves_nothing(builds, monkeypatch):
    def fill_the_disk(self, path):
        path.write_text("half")
        raise OSError("no space left")

    monkeypatch.setattr(sx.GreensTable, "save", fill_the_disk)
    fetch(builds)
    assert not list(_cache.folder().iterdir())


def test_two_processes_build_at_once(builds, monkeypatch):
    code = "import spectroxide as sx; print(sx.GreensTable.cached()(1, 1e5))"
    runs = [subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE) for _ in "ab"]
    printed = {float(run.communicate()[0]) for run in runs}
    monkeypatch.delattr(sx.GreensTable, "build")
    assert printed == {sx.GreensTable.cached()(1, 1e5)}
    assert len(list(_cache.folder().iterdir())) == 1


def test_the_folder_is_pruned_of_its_oldest_tables_and_of_nothing_else(builds, monkeypatch):
    fetch(builds, number=0)
    (oldest,) = _cache.folder().iterdir()
    os.utime(oldest, (0, 0))
    notes = _cache.folder() / "heat-notes.npz"
    notes.write_bytes(oldest.read_bytes())
    monkeypatch.setattr(_cache, "MAX_BYTES", 2.5 * oldest.stat().st_size)
    for number in (1, 2):
        fetch(builds, number=number)
    assert notes.exists() and not oldest.exists()
    assert len(list(_cache.folder().iterdir())) == 3


@pytest.mark.parametrize("found", [RuntimeError("no home"), Path("~/.cache/spectroxide")])
def test_without_a_home_a_table_is_kept_in_memory(builds, monkeypatch, tmp_path, found):
    monkeypatch.delenv("SPECTROXIDE_CACHE_DIR")
    monkeypatch.setattr("platformdirs.user_cache_path", mock.Mock(side_effect=[found] * 2))
    monkeypatch.chdir(tmp_path)
    assert fetch(builds) is fetch(builds)
    assert not list(tmp_path.iterdir())
