"""Read the shipped files whose first column says which table a row belongs to."""

from functools import cache

import numpy as np

from .._util import datafiles
from .._util.checks import Array


@cache
def columns(file: str, table: str) -> Array:
    """The columns of one table, which are read-only."""
    found = np.array([row[1:] for row in datafiles.rows(file) if row[0] == table], dtype=float).T
    found.flags.writeable = False
    return found
