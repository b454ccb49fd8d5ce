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


@pytest.fixture(autouse=True)
def _no_tolerance_by_accident(monkeypatch):
    """By default `pytest.approx` allows an absolute 1e-12, and our signals can be smaller."""
    approx = pytest.approx

    def relative(expected, rel=None, abs=None, **options):
        return approx(expected, 1e-6 if rel is abs is None else rel, abs or 0, **options)

    monkeypatch.setattr(pytest, "approx", relative)
