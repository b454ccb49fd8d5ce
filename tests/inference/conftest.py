import warnings

import pytest

import spectroxide as sx


@pytest.fixture(scope="session")
def short():
    """`sample` for a few steps of a few walkers, where convergence is beside the point."""

    def run(*arguments, n_steps=20, n_walkers=8, seed=1, **options):
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "the chain has NOT converged")
            return sx.sample(*arguments, n_steps=n_steps, n_walkers=n_walkers, seed=seed, **options)

    return run
