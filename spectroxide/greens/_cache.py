"""Keep tables in the user's cache folder, and the latest few in memory."""

import contextlib
import hashlib
import json
import os
import re
import threading
import zipfile
from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path
from typing import Any, Protocol, TypeVar

from .._core import integrator
from .._storage.files import atomic
from .._version import __version__
from ..cosmology import Cosmology
from ..errors import InputError
from ..physics.switches import Physics

# The code that decides what a table holds, beside the compiled kernels.
_PHYSICS = (
    *("constants.py", "shapes.py", "_numerics/*.py", "physics/*.py"),
    *("cosmology/*.py", "injection/*.py", "response/*.py", "greens/**/*.py"),
)
MAX_BYTES = 500_000_000  # of the tables in the folder; those that were written first go first
_IN_MEMORY = 8
_OURS = re.compile(r"(heat|photon)-[0-9a-f]{24}\.npz")

_memory: dict[tuple[Path | None, str], tuple[Any, Any]] = {}  # the file's signature, and the table
_locks: dict[str, Any] = {}  # threads that want the same table wait for one build


class _Saveable(Protocol):
    def save(self, path: Path, /) -> None: ...


Table = TypeVar("Table", bound=_Saveable)


def folder() -> Path | None:
    """The folder that SPECTROXIDE_CACHE_DIR names, or else the platform's. None without a home."""
    from platformdirs import user_cache_path

    try:
        if chosen := os.environ.get("SPECTROXIDE_CACHE_DIR"):
            return Path(chosen).expanduser()
        path = user_cache_path("spectroxide")
    except (RuntimeError, KeyError):
        return None
    return path if path.is_absolute() else None


@cache
def physics_version() -> str:
    """A digest of the code itself, so that no change to it can be met with a stale table."""
    package, digest = Path(__file__).parents[1], hashlib.sha256(__version__.encode())
    sources = [path for pattern in _PHYSICS for path in sorted(package.glob(pattern))]
    kernel = Path(integrator.__file__)
    for path in [*sorted(kernel.parent.glob(f"*{kernel.suffix}")), *sources]:
        digest.update(path.read_bytes())
    return digest.hexdigest()


@cache
def _camb_version() -> str | None:
    """The release of CAMB, whose ionization history a table may hold."""
    from importlib import metadata

    try:
        return metadata.version("camb")
    except metadata.PackageNotFoundError:
        return None


def _signature(path: Path | None) -> tuple[int, int] | None:
    try:
        status = path.stat() if path else None
    except OSError:
        return None
    return (status.st_mtime_ns, status.st_size) if status else None


def _read(path: Path, key: bytes, load: Callable[[Path], Table]) -> Table | None:
    """The table in a file, if it is whole and was written under this key."""
    with contextlib.suppress(OSError, zipfile.BadZipFile, NotImplementedError, ValueError):
        with zipfile.ZipFile(path) as archive:
            ours = archive.comment == key
        return load(path) if ours else None
    return None


def _write(path: Path, key: bytes, table: _Saveable) -> None:
    with contextlib.suppress(OSError, InputError):  # a cache is optional
        path.parent.mkdir(parents=True, exist_ok=True)
        with atomic(path) as scratch:
            table.save(scratch)
            with zipfile.ZipFile(scratch, "a") as archive:
                archive.comment = key
        _prune(path)


def _prune(newest: Path) -> None:
    """Delete the oldest tables beyond `MAX_BYTES`, and never a file of anyone else's."""
    tables = [path for path in newest.parent.iterdir() if _OURS.fullmatch(path.name)]
    found = sorted(((_signature(path) or (0, 0), path) for path in tables), reverse=True)
    total = 0
    for (_, size), path in found:
        total += size
        if total > MAX_BYTES and path != newest:
            path.unlink(missing_ok=True)


def cached(
    kind: str,
    cosmo: Cosmology,
    physics: Physics,
    settings: Mapping[str, Any],
    build: Callable[[], Table],
    load: Callable[[Path], Table],
) -> Table:
    """The table of this kind, cosmology, physics and settings: from memory, from disk, or new.

    The table's ``save`` must use `write_archive`, and `load` must raise `InputError` for
    a file that it cannot use. Callers share the table, so it must be immutable.
    """
    versions = [physics_version(), _camb_version() if cosmo.ionization == "camb" else None]
    identity = [kind, cosmo.to_dict(), physics.to_dict(), settings, versions]
    key = hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()
    path = (place := folder()) and place / f"{kind}-{key[:24]}.npz"
    with _locks.setdefault(key, threading.RLock()):
        signature, table = _memory.pop((path, key), (None, None))
        if path and (table is None or signature != _signature(path)):
            table = _read(path, key.encode(), load)
        if table is None:
            table = build()
            if path:
                _write(path, key.encode(), table)
        _memory[path, key] = _signature(path), table
    for oldest in list(_memory)[:-_IN_MEMORY]:
        _memory.pop(oldest, None)
    return table


if hasattr(os, "register_at_fork"):  # a child must not wait for a thread that it does not have
    os.register_at_fork(after_in_child=_locks.clear)
