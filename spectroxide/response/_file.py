"""A backward solution as the arrays of an archive."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..errors import InputError
from ._adjoint import Evolved, Solution
from ._nodes import Nodes

_LEAST_NODES = 8


def to_arrays(solution: Solution) -> dict[str, Any]:
    arrays = solution._asdict()
    nodes, gas = arrays.pop("nodes"), arrays.pop("gas")
    arrays |= {f"gas_{name}": values for name, values in (gas._asdict() if gas else {}).items()}
    if solution.reading is None:
        del arrays["reading"]
    arrays["heat_rows"], arrays["photon_rows"] = arrays.pop("heat"), arrays.pop("photons")
    return arrays | {"ln_x": nodes.ln_x, "widths": nodes.widths}


def from_arrays(arrays: Mapping[str, Any], channels: int) -> Solution:
    """The solution of `to_arrays`. It raises `KeyError` or `ValueError` if that is damaged."""
    found = {}
    others = ["reading"] * ("reading" in arrays)
    of_gas = [f"gas_{name}" for name in Evolved._fields] if "gas_unknowns" in arrays else []
    for name in ("s", "ln_x", "widths", "heat_rows", "photon_rows", "spikes", *of_gas, *others):
        found[name] = np.ascontiguousarray(arrays[name], "f4" if name == "photon_rows" else "f8")
        if not np.isfinite(found[name].sum(dtype=float)):
            raise InputError(f"{name} is not finite")
    rows, size, late = found["s"].size, found["ln_x"].size, len(found["spikes"])
    lanes = len(found["reading"]) if others else channels + 1
    shapes = {
        "s": (rows,),
        "ln_x": (size,),
        "widths": (size,),
        "heat_rows": (rows, channels + 1),
        "photon_rows": (rows, size, lanes),
        "spikes": (late, channels, 4),
    }
    shapes |= dict.fromkeys(others, (lanes, channels + 1))
    if of_gas:
        shapes |= dict.fromkeys(of_gas[:2], (rows, channels + 1))
        shapes[of_gas[2]] = (len(found[of_gas[2]]), 4, channels + 1)
    fits = all(found[name].shape == shape for name, shape in shapes.items())
    if not fits or min(size, late, rows - late) < _LEAST_NODES:
        raise InputError("its arrays do not fit together")
    steps = np.delete(np.diff(found["s"]), -late)
    if min(steps.min(), np.diff(found["ln_x"]).min(), found["widths"].min()) <= 0:
        raise InputError("its nodes do not rise")
    nodes = Nodes(found.pop("ln_x"), found.pop("widths"))
    gas = Evolved(*(found[name] for name in of_gas)) if of_gas else None
    rest = (found[name] for name in ("heat_rows", "photon_rows", "spikes"))
    return Solution._make((found["s"], nodes, *rest, gas, found.get("reading")))
