"""Keep the tests and the notebooks out of the user's cache folder, and to one core each."""

import os
import tempfile

_cache = tempfile.TemporaryDirectory(prefix="spectroxide-cache-")
if "PYTEST_XDIST_WORKER" not in os.environ:  # workers share the folder of the main process
    os.environ["SPECTROXIDE_CACHE_DIR"] = _cache.name
for _name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(_name, "1")


def pytest_unconfigure() -> None:
    _cache.cleanup()
