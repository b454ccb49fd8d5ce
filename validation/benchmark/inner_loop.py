"""How far a Newton iteration is from the one part of it that cannot be vectorised."""

import os
from functools import partial
from unittest import mock

import numpy as np

import spectroxide as sx
from spectroxide._core.integrator import vector_paths
from spectroxide._core.probe import bordered_solve, thomas_solve

from .cases import CASES
from .clock import heading, row, seconds

_NODES, _REPEAT = 400, 2000


def _per_node_iteration(path: str) -> float:
    """A long solve, in which set-up is negligible, over the work that it counted."""
    solve = partial(sx.solve, CASES["decay"].scenario(1), n_points=_NODES, rtol=1e-7)
    with mock.patch.dict(os.environ, SPECTROXIDE_SIMD=path):
        return min(seconds(solve) for _ in range(9)) / solve().stats["node_iterations"]


def report() -> None:
    """Print nanoseconds per node."""
    heading("The inner loop", "work", "ns per node")
    bands = np.array([-1.0, 4, -1, 1, 1, 1])[:, None] * np.ones(_NODES)
    solves = {
        "a bare Thomas solve, one right-hand side": partial(thomas_solve, bands[:4].copy()),
        "our bordered solve, two right-hand sides": partial(bordered_solve, bands, 1e3, 1.0),
    }
    for label, solve in solves.items():
        row(label, 1e9 * min(seconds(solve, _REPEAT) for _ in range(9)) / (_REPEAT * _NODES))
    for path in vector_paths():
        row(f"a whole Newton iteration, {path}", 1e9 * _per_node_iteration(path))
