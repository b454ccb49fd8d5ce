import pytest

import spectroxide as sx


@pytest.fixture(scope="session")
def response():
    return sx.Response(sx.firas.FIRASData())


@pytest.fixture(scope="session")
def full():
    return sx.Response(sx.firas.FIRASData(), sx.Cosmology(tau_reio=0.054), "full")
