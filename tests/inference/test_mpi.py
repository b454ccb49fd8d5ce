"""A chain and a sweep through mpi4py.futures, on two ranks of this machine."""

import importlib.util
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import spectroxide as sx

MPIEXEC = shutil.which("mpiexec", path=Path(sys.executable).parent)
pytestmark = pytest.mark.skipif(
    not (MPIEXEC and importlib.util.find_spec("mpi4py")), reason="needs mpich and mpi4py"
)

PRIORS = {"f_x": (0, 4e6), "gamma_x": (1e-11, 1e-9)}
CHAIN = {"method": "pde", "seed": 1, "n_walkers": 4, "n_steps": 3}
Z_H = [1e4, 1e5, 1e6]

# Each solve leaves a file that is named after its rank.
SCRIPT = f"""
import pickle
from pathlib import Path
from mpi4py import MPI
from mpi4py.futures import MPIPoolExecutor
import spectroxide as sx

def decay(f_x, gamma_x):
    Path(f"chain on {{MPI.COMM_WORLD.rank}}").touch()
    return sx.DecayingParticle(f_x, gamma_x)

def heat(z):
    Path(f"sweep on {{MPI.COMM_WORLD.rank}}").touch()
    return 1e-12 + 0 * z

if __name__ == "__main__":
    with MPIPoolExecutor() as pool:
        posterior = sx.sample(decay, {PRIORS}, pool=pool, **{CHAIN})
        items = [sx.SingleBurst(z_h) for z_h in {Z_H}] + [{{"dq_dz": heat}}]
        results = sx.solve_many(items, executor=pool)
    Path("out.pickle").write_bytes(pickle.dumps((posterior, [r.delta_n for r in results])))
"""


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mpi")
    (folder / "script.py").write_text(SCRIPT)
    command = [MPIEXEC, "-n", "2", sys.executable, "-m", "mpi4py.futures", "script.py"]
    done = subprocess.run(
        command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=400
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return folder, *pickle.loads((folder / "out.pickle").read_bytes())


def test_a_chain_on_mpi_is_the_serial_chain(run, short):
    folder, posterior, _ = run
    serial = short("decaying_particle", PRIORS, **CHAIN, workers=1)
    assert (folder / "chain on 1").exists()
    assert np.array_equal(posterior.chain, serial.chain)
    assert np.array_equal(posterior.log_prob, serial.log_prob)
    assert posterior.counts == serial.counts


def test_a_sweep_on_mpi_is_the_serial_sweep(run):
    folder, _, spectra = run
    serial = [sx.solve(z_h=z_h) for z_h in Z_H] + [sx.solve(dq_dz=lambda z: 1e-12 + 0 * z)]
    assert [path.name for path in folder.glob("sweep on *")] == ["sweep on 1"]
    for spectrum, result in zip(spectra, serial, strict=True):
        assert np.array_equal(spectrum, result.delta_n)
