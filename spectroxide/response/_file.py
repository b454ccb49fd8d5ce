"""A backward solution as the arrays of an archive."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..errors import InputError
from ._adjoint import Solution
from ._nodes import Nodes

_LEAST_NODES = 8


def to_arrays(solution: Solution) -> dict[str, Any]:
    arrays = solution._asdict()
    nodes = arrays.pop("nodes")
    arrays["heat_rows"], arrays["photon_rows"] = arrays.pop("heat"), arrays.pop("photons")
    return arrays | {"ln_x": nodes.ln_x, "widths": nodes.widths}


def from_arrays(arrays: Mapping[str, Any], channels: int) -> Solution:
    """The solution of `to_arrays`. It raises `KeyError` or `ValueError` if that is damaged."""
    found = {}
    for name in ("s", "ln_x", "widths", "heat_rows", "photon_rows", "spikes"):
        found[name] = np.ascontiguousarray(arrays[name], "f4" if name == "photon_rows" else "f8")
        if not np.isfinite(found[name].sum(dtype=float)):
            raise InputError(f"{name} is not finite")
    rows, size, late = found["s"].size, found["ln_x"].size, len(found["spikes"])
    shapes = {
        "s": (rows,),
        "ln_x": (size,),
        "widths": (size,),
        "heat_rows": (rows, channels + 1),
        "photon_rows": (rows, size, channels + 1),
        "spikes": (late, channels, 4),
    }
    fits = all(found[name].shape == shape for name, shape in shapes.items())
    if not fits or min(size, late, rows - late) < _LEAST_NODES:
        raise InputError("its arrays do not fit together")
    steps = np.delete(np.diff(found["s"]), -late)
    if min(steps.min(), np.diff(found["ln_x"]).min(), found["widths"].min()) <= 0:
        raise InputError("its nodes do not rise")
    nodes = Nodes(found.pop("ln_x"), found.pop("widths"))
    return Solution(found["s"], nodes, found["heat_rows"], found["photon_rows"], found["spikes"])
