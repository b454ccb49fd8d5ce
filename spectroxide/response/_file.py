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
    arrays["heat_rows"] = arrays.pop("heat")
    return arrays | {"ln_x": nodes.ln_x, "widths": nodes.widths}


def from_arrays(arrays: Mapping[str, Any], channels: int) -> Solution:
    """The solution of `to_arrays`. It raises `KeyError` or `ValueError` if that is damaged."""
    found = {}
    for name in ("s", "ln_x", "widths", "heat_rows", "early", "late", "spikes"):
        found[name] = np.ascontiguousarray(
            arrays[name], "f4" if name in ("early", "late") else "f8"
        )
        if not np.isfinite(found[name].sum(dtype=float)):
            raise InputError(f"{name} is not finite")
    rows, size, early = found["s"].size, found["ln_x"].size, len(found["early"])
    shapes = {
        "s": (rows,),
        "ln_x": (size,),
        "widths": (size,),
        "heat_rows": (rows, channels + 1),
        "early": (early, size, channels + 1),
        "late": (rows + 1 - early, size, channels + 1),
        "spikes": (rows + 1 - early, channels, 4),
    }
    fits = all(found[name].shape == shape for name, shape in shapes.items())
    if not fits or min(size, early, rows + 1 - early) < _LEAST_NODES:
        raise InputError("its arrays do not fit together")
    if min(np.diff(found["s"]).min(), np.diff(found["ln_x"]).min(), found["widths"].min()) <= 0:
        raise InputError("its nodes do not rise")
    nodes = Nodes(found.pop("ln_x"), found.pop("widths"))
    return Solution(nodes=nodes, heat=found.pop("heat_rows"), **found)
