"""Take a checkpoint for one run, and tell whether the chain in it is that run's."""

import math
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from .._storage.claim import Claim
from .._storage.files import destination
from .._util.checks import Array
from ..errors import InputError
from ._chain import Chain

_ROUNDING = 1e-3  # in ln p; another CPU may take other time steps through the PDE
_ENERGY = 1e-4  # relative; the same for the energy of the example
_REVISION = 0.05  # in ln p; another release may have other methods, as accurate
# These say what began the chain. If they matter, ln p shows it.
_RECORDS = ("camb_version", "package_version")


@contextmanager
def claimed(checkpoint: Any) -> Iterator[tuple[Claim | None, Chain | None]]:
    """Yield the right to write a checkpoint, and the chain that it holds already."""
    if checkpoint is None:
        yield None, None
        return
    if not isinstance(checkpoint, str | os.PathLike):
        raise InputError(f"checkpoint must be the path of an HDF5 file, got {checkpoint!r:.60}")
    path = destination(checkpoint)
    if path is None or not os.access(path.parent, os.W_OK):
        raise InputError(f"checkpoint {checkpoint} must be a plain file in a writable folder")
    with Claim(checkpoint) as claim:
        yield claim, Chain.load(checkpoint) if path.exists() and path.stat().st_size else None


def _same(old: Any, new: Any, key: str) -> bool:
    if isinstance(old, dict) and isinstance(new, dict):
        return old.keys() == new.keys() and all(_same(old[key], new[key], key) for key in old)
    if isinstance(old, list) and isinstance(new, list):
        return len(old) == len(new) and all(map(_same, old, new, [key] * len(old)))
    if isinstance(old, float) and isinstance(new, float):
        return math.isclose(old, new, rel_tol=_ENERGY if key == "energy" else 1e-12)
    return bool(old == new)


def check_same(
    path: Any, chain: Chain, setup: dict[str, Any], again: Callable[[Array], Array]
) -> None:
    """Refuse another run's chain. No description holds a function's body, so the model is tried."""
    old, new = (
        {"physics": item["options"].get("physics", "paper")} | item for item in (chain.setup, setup)
    )
    changed = [
        f"its {key} is {old.get(key)!r:.300}, not {value!r:.300}"
        for key, value in new.items()
        if key not in _RECORDS and not _same(old.get(key), value, key)
    ]
    if not changed:
        error = np.abs(again(chain.points[-1]) - chain.log_prob[-1]).max()
        is_this_release = old.get("package_version") == new["package_version"]
        if error <= (_ROUNDING if is_this_release else _REVISION):
            return
        changed = [f"ln p at its walkers is off by {error:.2g}, so the model or the data differ"]
    raise InputError(
        f"checkpoint {path} belongs to another run, and is left as it is: {changed[0]}"
    )
