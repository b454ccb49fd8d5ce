"""Keep the tests and the notebooks out of the user's cache folder, and out of each other's way."""

import os
import tempfile
from functools import partial

import nbval.kernel

_scratch = tempfile.TemporaryDirectory(prefix="spectroxide-")
if "PYTEST_XDIST_WORKER" not in os.environ:  # workers share the cache of the main process
    os.environ["SPECTROXIDE_CACHE_DIR"] = os.path.join(_scratch.name, "cache")
for _name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(_name, "1")

# Jupyter chooses a kernel's TCP ports before the kernel binds them, and another worker can take
# one in between. Sockets in a folder of our own leave nothing to race for.
if os.name == "posix":
    nbval.kernel.KernelManager = partial(
        nbval.kernel.KernelManager, transport="ipc", ip=os.path.join(_scratch.name, "kernel")
    )


def pytest_unconfigure() -> None:
    _scratch.cleanup()
