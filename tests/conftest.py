import os
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
import pytest
from hypothesis import settings

matplotlib.use("Agg")
settings.register_profile("quick", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def reference():
    """The folder of published files that are too large, or not ours, to ship."""
    folder = os.environ.get("SPECTROXIDE_REFERENCE_DATA")
    if not folder:
        pytest.skip("SPECTROXIDE_REFERENCE_DATA is not set")
    return Path(folder)


@pytest.fixture(autouse=True)
def _no_figure_outlives_its_test():
    yield
    plt.close("all")
