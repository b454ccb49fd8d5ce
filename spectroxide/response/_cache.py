"""The latest few responses, for the tools that build their own."""

import os
import threading
from typing import Any

from .._util.checks import Array
from ..cosmology import Cosmology
from ..physics.switches import Physics
from ._response import Response

_MAX_BYTES = 300_000_000  # the latest one is kept whatever its size

_kept: dict[tuple[Any, ...], Response] = {}
_locks: dict[str, Any] = {}


def cached_response(x: Array, cosmo: Cosmology, physics: Physics, z_end: float) -> Response:
    """The response of these channels. Threads that want the same one wait for one build."""
    key = x.tobytes(), cosmo, physics, z_end
    with _locks.setdefault("build", threading.RLock()):
        _kept[key] = response = _kept.pop(key, None) or Response(x, cosmo, physics, z_end)
        while len(_kept) > 1 and sum(item._bytes for item in _kept.values()) > _MAX_BYTES:
            del _kept[next(iter(_kept))]
    return response


if hasattr(os, "register_at_fork"):  # a child must not wait for a thread that it does not have
    os.register_at_fork(after_in_child=_locks.clear)
