import pytest

from spectroxide._core.integrator import vector_paths


@pytest.fixture(scope="module", params=vector_paths())
def path(request):
    """Each instruction set that this processor can run."""
    return request.param
