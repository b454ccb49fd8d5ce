"""A chain with all that is needed to go on with it, and its file.

The file is that of emcee's HDF5 backend, with our header as JSON in an attribute of its root. It
is written anew and then renamed, because HDF5 has no journal: a file that is killed while it
grows can be lost whole.
"""

import dataclasses
import json
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._storage.files import PathLike, _foreign, atomic, check_stamp, stamp
from .._util.checks import Array
from ._tally import Tally

_KIND, _VERSION = "chain", 1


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
        from emcee.backends import HDFBackend

        header = stamp(_KIND, _VERSION) | {
            "setup": self.setup,
            "wanted": self.wanted,
            "tally": dataclasses.asdict(self.tally),
        }
        with atomic(path) as scratch:
            backend = HDFBackend(str(scratch))
            backend.reset(*self.points.shape[1:])
            backend.grow(len(self.points), None)
            with backend.open("a") as file:
                file.attrs["spectroxide"] = json.dumps(header)
                group = file[backend.name]
                group["chain"][...], group["log_prob"][...] = self.points, self.log_prob
                group["accepted"][...] = self.accepted
                group.attrs["iteration"] = len(self.points)
                for index, item in enumerate(self.random_state):
                    group.attrs[f"random_state_{index}"] = item

    @classmethod
    def load(cls, path: PathLike) -> "Chain":
        import h5py

        # One open stream, since a run may replace the file while it is read.
        with open(path, "rb") as stream:
            try:
                with h5py.File(stream, "r") as file:
                    header = json.loads(file.attrs["spectroxide"])
                    if header["format_version"] <= _VERSION:
                        chain = cls._read(header, file["mcmc"])
            except Exception:  # HDF5 and JSON each fail in ways of their own
                raise _foreign(path, _KIND) from None
        check_stamp(path, header, _KIND, _VERSION)
        return chain

    @classmethod
    def _read(cls, header: dict[str, Any], group: Any) -> "Chain":
        steps = group.attrs["iteration"]
        state = [item for key, item in sorted(group.attrs.items()) if "random_state" in key]
        np.random.RandomState().set_state(tuple(state))  # emcee would ignore a broken one
        return cls(
            group["chain"][:steps],
            group["log_prob"][:steps],
            tuple(state),
            Tally(**header["tally"]).copy(),
            header["setup"],
            header["wanted"],
        )
