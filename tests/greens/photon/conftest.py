"""Small photon tables. Each has the nodes that the whole table has in its range."""

from functools import cache

import pytest

import spectroxide as sx

RANGES = {
    "transition": ((0.5, 6), (5e4, 1.6e5)),
    "soft": ((3e-3, 5e-3), (9.5e3, 1.3e4)),  # where absorption sets in
    "early": ((0.2, 4), (3e5, 5e6)),
    "late": ((0.3, 6), (500, 5.6e3)),
}


@pytest.fixture(scope="session")
def tables():
    """A function that gives the table of each name."""

    @cache
    def build(name):
        x_range, z_range = RANGES[name]
        return sx.PhotonTable.build(x_range=x_range, z_range=z_range, workers=1, progress=False)

    return build
