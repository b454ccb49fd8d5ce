"""CAMB across a fork and in a chain's record, and astropy's units."""

import contextlib
import os
import signal
import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

import spectroxide as sx

# The parent has used CAMB, and is in it again on another thread when it forks.
FORKS = """
import os, sys, threading, time, camb, spectroxide as sx
x_e = lambda h: sx.ionization_fraction(1100, sx.Cosmology(h=h, ionization="camb"))
x_e(0.65)
inside, real = threading.Event(), camb.get_background
camb.get_background = lambda *a: (inside.set(), time.sleep(0.1), real(*a))[2]
threading.Thread(target=x_e, args=(0.6,)).start()
inside.wait()
if not (pid := os.fork()):
    os._exit(0 if 0.1 < x_e(0.7) < 0.2 else 1)
sys.exit(os.waitpid(pid, 0)[1] != 0)
"""


@pytest.mark.skipif(not sys.platform.startswith("linux"), reason="forks")
def test_camb_works_in_a_forked_child():
    pytest.importorskip("camb")
    env = {key: value for key, value in os.environ.items() if key != "OMP_NUM_THREADS"}
    with subprocess.Popen([sys.executable, "-c", FORKS], env=env, start_new_session=True) as child:
        try:
            assert child.wait(120) == 0
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(child.pid, signal.SIGKILL)


def test_a_chain_names_the_release_of_camb_and_goes_on_with_another(short, tmp_path, monkeypatch):
    camb = pytest.importorskip("camb")
    run = {"cosmo": sx.Cosmology(ionization="camb"), "checkpoint": tmp_path / "chain.h5"}
    model = "single_burst", {"delta_rho": (0, 1e-4)}, {"z_h": 1e5}
    short(*model, n_steps=2, **run)
    assert sx.Posterior.load(run["checkpoint"]).to_dict()["setup"]["camb_version"] == (
        camb.__version__
    )
    monkeypatch.setattr(camb, "__version__", "99")
    assert len(short(*model, n_steps=3, **run).chain) == 3


def test_quantities_are_converted_or_refused():
    u = pytest.importorskip("astropy.units")
    log_p = sx.LogProbability("decaying_particle", {"f_x": (0, 2e7), "lifetime": (1e9, 1e11)})
    true, time = log_p([2e6, 3.6e9]), 1e6 * u.hour
    for point in [2 * u.MeV, time], {"lifetime": time, "f_x": 2 * u.MeV}, [[2 * u.MeV, 3.6e9]]:
        assert log_p(point) == pytest.approx(true, abs=1e-9)
    by_name = log_p({"f_x": [2, 1] * u.MeV, "lifetime": [3.6e9, 2e9]})
    assert by_name == pytest.approx([true, log_p([1e6, 2e9])], abs=1e-9)
    for wrong in [2, 1] * u.MeV, [2 * u.m, time], np.ma.array([2e6, 4e9], mask=[0, 1]):
        with pytest.raises(sx.InputError, match=r"convertible|masked"):
            log_p(wrong)
    with pytest.raises(sx.InputError, match="plain numbers in eV"):
        sx.LogProbability(
            "decaying_particle", {"f_x": stats.norm(2 * u.MeV, 1 * u.MeV)}, {"gamma_x": 1}
        )
    with pytest.raises(sx.InputError, match="dimensionless"):
        sx.run_sweep(z_injections=[1e5] * u.s)
