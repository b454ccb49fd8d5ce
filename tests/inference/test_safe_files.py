"""A chain's file on a full disk, damaged, interrupted, shared, and beside other content."""

import errno
import json
import os
import signal
import subprocess
import sys
import threading
import weakref
from pathlib import Path

import emcee
import h5py
import numpy as np
import pytest

import spectroxide as sx
from spectroxide._storage import claim
from spectroxide._storage.claim import Claim
from spectroxide._util.interrupt import uninterrupted

MU = "mu", {"mu": (-1e-3, 1e-3)}
STORED = Path(__file__).parent / "stored" / "chain_v1.h5"
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "chain.h5"


@pytest.fixture(scope="module")
def posterior(short):
    return short(*MU, n_steps=100)


@pytest.fixture
def ctrl_c():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield lambda *_: signal.raise_signal(signal.SIGINT)
    signal.signal(signal.SIGINT, before)


@posix
@pytest.mark.parametrize("room", [0, 2000])
def test_a_full_disk_raises_and_leaves_the_last_checkpoint(short, posterior, path, room):
    import resource

    short(*MU, n_steps=3, checkpoint=path)
    content, limits = path.read_bytes(), resource.getrlimit(resource.RLIMIT_FSIZE)
    for write in posterior.save, lambda path: short(*MU, checkpoint=path):
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, limits[1]))
        try:
            with pytest.raises(OSError) as caught:
                write(path)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        assert (caught.value.errno, caught.value.filename) == (errno.EFBIG, str(path))
        assert (path.read_bytes(), [*path.parent.iterdir()]) == (content, [path])


def damaged(good, cases, flips):
    random = np.random.default_rng(0)
    for _ in range(cases):
        data, start = bytearray(good), random.integers(len(good))
        kind = random.integers(2 + flips)
        if kind == 0:
            start -= start % 512
            data[start : start + 512] = bytes(len(data[start : start + 512]))
        elif kind == 1:
            del data[start:]
        else:
            data[start] ^= 1 << random.integers(8)
        yield bytes(data)


@pytest.mark.parametrize("released", [False, True])
def test_a_damaged_file_is_refused_or_gives_the_true_chain(posterior, path, released, cases=150):
    """Lost sectors and ends; and flipped bits, which only a file with a checksum can show."""
    if not released:
        posterior.save(path)
    true = sx.Posterior.load(STORED if released else path)._chain
    refused = 0
    for data in damaged((STORED if released else path).read_bytes(), cases, not released):
        path.write_bytes(data)
        try:
            found = sx.Posterior.load(path)._chain
        except sx.InputError:
            refused += 1
            continue
        assert np.array_equal(found.points, true.points)
        assert np.array_equal(found.log_prob, true.log_prob)
        assert found.setup == true.setup
        assert released or np.array_equal(found.random_state[1], true.random_state[1])
    assert refused > cases / 3


def test_a_changed_number_is_noticed(posterior, path):
    posterior.save(path)
    with h5py.File(path, "a") as file:
        file["mcmc/log_prob"][50, 0] += 1e-9
    with pytest.raises(sx.InputError, match="damaged"):
        sx.Posterior.load(path)


def test_emcee_can_add_steps_to_the_file(posterior, path):
    posterior.save(path)
    backend = emcee.backends.HDFBackend(path)
    emcee.EnsembleSampler(8, 1, sx.LogProbability(*MU), backend=backend).run_mcmc(None, 3)
    assert sx.Posterior.load(path).chain.shape == (103, 8, 1)


def test_ctrl_c_while_an_object_is_freed_is_raised_afterwards(ctrl_c):
    with pytest.raises(KeyboardInterrupt), uninterrupted():
        weakref.finalize(threading.Event(), ctrl_c)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_ctrl_c_within_hdf5_is_not_lost(posterior, path, ctrl_c, monkeypatch):
    posterior.save(path)
    monkeypatch.setattr(h5py.File, "__del__", ctrl_c, raising=False)
    for act in posterior.save, sx.Posterior.load:
        with pytest.raises(KeyboardInterrupt):
            act(path)
    assert [*path.parent.iterdir()] == [path]


def test_a_second_run_is_refused_while_the_first_goes_on(short, posterior, path):
    intruders = [lambda: short(*MU, checkpoint=path), lambda: posterior.save(path)]

    def model(f_x):
        while intruders:
            with pytest.raises(sx.InputError, match="still going"):
                intruders.pop()()
        return sx.DecayingParticle(f_x, 1e-10)

    first = short(model, {"f_x": (0, 2e6)}, n_steps=2, n_walkers=4, checkpoint=path)
    assert np.array_equal(sx.Posterior.load(path).chain, first.chain)
    assert [*path.parent.iterdir()] == [path]


@posix
def test_a_claim_lasts_as_long_as_its_process(path):
    with subprocess.Popen([sys.executable, "-Sc", "input()"], stdin=subprocess.PIPE) as other:
        Claim(path)._file.write_text(json.dumps([claim.platform.node(), other.pid, "other"]))
        with pytest.raises(sx.InputError, match="still going"), Claim(path):
            pass
        other.kill()
    with Claim(path):
        pass
    assert not [*path.parent.iterdir()]


def test_another_machines_claim_lasts_as_long_as_it_is_touched(path, monkeypatch):
    remote = Claim(path)
    remote._mine = json.dumps(["another node", 1, "other"]).encode()
    with remote:
        monkeypatch.setattr(claim.time, "sleep", lambda _: os.utime(remote._file, (1, 1)))
        with pytest.raises(sx.InputError, match="still going"), Claim(path):
            pass
        monkeypatch.undo()
        monkeypatch.setattr(claim, "_WATCH", 0.0)
        os.utime(remote._file)
        with Claim(path), pytest.raises(sx.InputError, match="taken over"):
            remote.confirm()


def test_all_else_in_the_file_stays(short, posterior, path):
    short(*MU, n_steps=2, checkpoint=path)
    emcee.backends.HDFBackend(path, name="second").reset(8, 1)
    with h5py.File(path, "a") as file:
        file.attrs["note"] = file["mcmc"].attrs["note"] = file["mcmc/chain"].attrs["note"] = "mine"
        file["mcmc/derived"] = [1, 2]
    for write in posterior.save, lambda path: short(*MU, n_steps=110, checkpoint=path):
        write(path)
        with h5py.File(path) as file:
            assert {file[name].attrs["note"] for name in ("/", "mcmc", "mcmc/chain")} == {"mine"}
            assert (file["second"].attrs["nwalkers"], list(file["mcmc/derived"])) == (8, [1, 2])
    assert len(sx.Posterior.load(path).chain) == 110


@posix
def test_a_file_that_is_locked_or_cannot_be_flushed_is_written(short, path, monkeypatch):
    import fcntl

    def unsupported(_):
        raise OSError(errno.EINVAL, "Invalid argument")

    short(*MU, n_steps=2, checkpoint=path)
    monkeypatch.setattr(os, "fsync", unsupported)
    with path.open("rb") as stream:
        fcntl.flock(stream, fcntl.LOCK_EX)  # HDF5 would ask for this lock, and fail
        assert len(short(*MU, checkpoint=path).chain) == 20
