"""Keep the tests and the notebooks out of the user's cache folder."""

import os
import tempfile

_cache = tempfile.TemporaryDirectory(prefix="spectroxide-cache-")
os.environ["SPECTROXIDE_CACHE_DIR"] = _cache.name


def pytest_unconfigure() -> None:
    _cache.cleanup()
