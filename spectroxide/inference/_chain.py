"""A chain with all that is needed to go on with it, and its file.

The file is that of emcee's HDF5 backend, with our header as JSON in an attribute of its root.
HDF5 only ever sees a copy in memory, which is written anew and then renamed: the library has no
journal, crashes on a full disk, and wants locks that a cluster's disks may not give.
"""

import dataclasses
import hashlib
import io
import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .._storage.files import PathLike, _check_name, _foreign, atomic, check_stamp, stamp
from .._util.checks import Array
from .._util.interrupt import uninterrupted
from ..errors import InputError
from ._tally import Tally

_KIND, _VERSION = "chain", 1
_GROUP, _HEADER = "mcmc", "spectroxide"
_DATASETS = ("chain", "log_prob", "accepted")
_STATE = tuple(f"random_state_{index}" for index in range(5))
_ATTRIBUTES = ("version", "nwalkers", "ndim", "has_blobs", "iteration", *_STATE)
_LAYOUT = ("v108", "v108")  # the oldest in which HDF5 keeps checksums of its own records
_CHUNK = 2**12  # numbers


def _digest(header: dict[str, Any], points: Array, log_prob: Array) -> str:
    digest = hashlib.sha256(json.dumps(header, sort_keys=True).encode())
    for array in points, log_prob:
        digest.update(np.ascontiguousarray(array, "<f8").data)
    return digest.hexdigest()


def _check_heaps(data: bytes) -> None:
    """Refuse a heap of strings that holds an object of no size, which HDF5 would read for ever."""
    start = -1
    while (start := data.find(b"GCOL\x01\0\0\0", start + 1)) >= 0:
        place, end = start + 16, start + int.from_bytes(data[start + 8 : start + 16], "little")
        while place + 16 <= end:
            size = int.from_bytes(data[place + 8 : place + 16], "little")
            is_free_space = data[place : place + 2] == b"\0\0"
            place += size if is_free_space else 16 + -(-size // 8) * 8
            if (is_free_space and not size) or place > end:
                raise ValueError("a broken heap")


def _to_keep(path: PathLike) -> bytes:
    """The file, if it is HDF5 and holds anything beside a chain."""
    import h5py

    if not (os.path.isfile(path) and os.access(path, os.R_OK)):
        return b""
    data = Path(path).read_bytes()
    try:
        _check_heaps(data)
        with h5py.File(io.BytesIO(data), "r") as file:
            others = {*file} - {_GROUP} or {*file.attrs} - {_HEADER}
            if not others and _GROUP in file:
                group = file[_GROUP]
                others = {*group} - {*_DATASETS} or {*group.attrs} - {*_ATTRIBUTES}
                others = others or {key for name in group for key in group[name].attrs}
            return data if others else b""
    except Exception:  # it is not HDF5, and is replaced as any file would be
        return b""


@dataclass(frozen=True, eq=False)
class Chain:
    """The steps so far, and the state of the run after the last of them."""

    points: Array  # (steps, walkers, parameters)
    log_prob: Array  # (steps, walkers)
    random_state: Any
    tally: Tally
    setup: dict[str, Any]  # plain data that says what is sampled; a resumed run must match it
    wanted: int  # the independent samples that count as converged

    @property
    def accepted(self) -> Array:
        """How often each walker has moved."""
        return (self.points[1:] != self.points[:-1]).any(axis=2).sum(axis=0)

    def save(self, path: PathLike) -> None:
        """Write the chain, and leave whatever else the file holds."""
        with atomic(path) as scratch:
            with uninterrupted():
                image = self._image(_to_keep(path))
            scratch.write_bytes(image.getbuffer())

    def _image(self, others: bytes) -> io.BytesIO:
        import emcee
        import h5py

        header = stamp(_KIND, _VERSION) | {
            "setup": self.setup,
            "wanted": self.wanted,
            "tally": dataclasses.asdict(self.tally),
        }
        steps, walkers, size = self.points.shape
        header["checksum"] = [steps, _digest(header, self.points, self.log_prob)]
        image = io.BytesIO(others)
        with h5py.File(image, "r+" if others else "w", libver=None if others else _LAYOUT) as file:
            file.attrs[_HEADER] = json.dumps(header)
            group = file.require_group(_GROUP)
            values = emcee.__version__, walkers, size, False, steps, *self.random_state
            group.attrs.update(zip(_ATTRIBUTES, values, strict=True))
            arrays = self.points, self.log_prob, self.accepted
            for name, array in zip(_DATASETS, arrays, strict=True):
                notes = dict(group.pop(name).attrs) if name in group else {}
                row = array.shape[1:]
                chunks = (max(_CHUNK // array[0].size, 1), *row)
                growing = {"maxshape": (None, *row), "chunks": chunks} if row else {}
                group.create_dataset(name, data=array, dtype=float, **growing).attrs.update(notes)
        return image

    @classmethod
    def load(cls, path: PathLike) -> "Chain":
        _check_name(path)
        if os.path.isdir(path):
            raise InputError(f"{path} is a folder, not a file")
        data = Path(path).read_bytes()
        with uninterrupted():
            header, chain = cls._read(data)
        check_stamp(path, header, _KIND, _VERSION)
        if chain is None:
            raise _foreign(path, _KIND)
        return chain

    @classmethod
    def _read(cls, data: bytes) -> tuple[Any, "Chain | None"]:
        """The header and the chain, as far as they are intact."""
        import h5py

        header = None
        try:
            _check_heaps(data)
            with h5py.File(io.BytesIO(data), "r") as file:
                header, group = json.loads(file.attrs[_HEADER]), file[_GROUP]
                if max(group[name].nbytes for name in _DATASETS) > 1000 * len(data):
                    return header, None
                steps = int(group.attrs["iteration"])
                chain = cls(
                    group["chain"][:steps],
                    group["log_prob"][:steps],
                    tuple(group.attrs[name] for name in _STATE),
                    Tally(**header["tally"]).copy(),
                    header["setup"],
                    header["wanted"],
                )
                intact = len(chain.points) == steps and chain._agrees(header, group["accepted"][:])
        except MemoryError:
            raise
        except Exception:  # HDF5 and JSON each fail in ways of their own
            return header, None
        return header, chain if intact else None

    def _agrees(self, header: dict[str, Any], accepted: Array) -> bool:
        """Whether a file's parts agree with its checksum and, as older ones have none, together."""
        np.random.RandomState().set_state(self.random_state)  # emcee would ignore a broken one
        if "checksum" in header:
            rest = dict(header)
            steps, digest = rest.pop("checksum")  # emcee may have added steps since
            if digest != _digest(rest, self.points[:steps], self.log_prob[:steps]):
                return False
            if steps == len(self.points):
                return np.array_equal(accepted, self.accepted)
        stayed = (self.points[1:] == self.points[:-1]).all(axis=2)
        low, high = np.array(self.setup["ranges"], float).T
        return bool(
            self.points.shape == (*self.log_prob.shape, len(self.setup["names"]))
            and (np.isfinite(self.points) & (self.points != 0)).all()
            and not ((self.points < low) | (self.points > high)).any()
            and (np.isfinite(self.log_prob) & (self.log_prob != 0)).all()
            and np.array_equal(self.log_prob[1:][stayed], self.log_prob[:-1][stayed])
            and np.array_equal(accepted, self.accepted)
        )
