"""Hand a chain to GetDist (Lewis 2019), in memory or as its text files."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from .._storage.files import PathLike, _check_name, atomic, write_text
from .._util.checks import Array
from .._util.warn import warn
from .._version import __version__
from ..errors import InputError, SpectroxideWarning
from ._chain import Chain
from ._convergence import burn_in

_MARK = "spectroxide.getdist 1"
_CHAINS = 8


def _names(chain: Chain) -> list[str]:
    """To GetDist a space ends a name, * marks it as derived, and # begins a comment."""
    names = [re.sub(r"[\s*?#!]", "_", name) or "_" for name in chain.setup["names"]]
    if len(set(names)) < len(names):
        raise InputError(f"GetDist cannot tell the names {chain.setup['names']} apart")
    return names


def _label(name: str) -> str:
    plain = re.sub(r"[\\$^~]", "", name)
    return r"\mathrm{" + re.sub(r"([_%{}])", r"\\\1", plain) + "}"


def _tables(chain: Chain, count: int) -> list[Array]:
    """Weight, −ln p and the parameters after the burn-in, for `count` groups of walkers.

    One walker follows another, so that GetDist sees the correlation of its steps.
    """
    first = burn_in(len(chain.points))
    values = -chain.log_prob[first:, :, None]
    rows = np.concatenate([np.ones_like(values), values, chain.points[first:]], axis=2)
    return [np.concatenate(group) for group in np.array_split(rows.swapaxes(0, 1), count)]


def as_samples(chain: Chain) -> Any:
    """A `getdist.MCSamples` with several chains."""
    try:
        from getdist import MCSamples
    except ImportError:
        raise ImportError("to_getdist needs: pip install 'spectroxide[getdist]'") from None
    # Not one for each walker: GetDist drops a parameter that stands still in its first chain.
    names, tables = _names(chain), _tables(chain, min(chain.points.shape[1] // 2, _CHAINS))
    return MCSamples(
        samples=[table[:, 2:].copy() for table in tables],
        loglikes=[table[:, 1].copy() for table in tables],
        names=names,
        labels=[_label(name) for name in names],
        ranges=dict(zip(names, chain.setup["ranges"], strict=True)),
    )


def _read_under(root: Path) -> list[Path]:
    """The files that GetDist joins as the chains of a root."""
    pattern = re.compile(re.escape(root.name) + r"(_[0-9]+)?\.txt")
    return sorted(path for path in root.parent.iterdir() if pattern.fullmatch(path.name))


def _is_earlier_export(path: Path, root: Path) -> bool:
    """Whether we wrote this chain for this root, and not for a root of its own."""
    if path.stem != root.name and path.with_suffix(".paramnames").exists():
        return False
    with path.open("rb") as stream:
        return stream.read(len(_MARK) + 2) == f"# {_MARK}".encode()


def save(chain: Chain, root: PathLike, n_chains: int) -> None:
    """Write the walkers in `n_chains` files, and their names and ranges."""
    _check_name(root)
    root, names = Path(root), _names(chain)
    suffixes = [f"_{index + 1}" for index in range(n_chains)] if n_chains > 1 else [""]
    paths = [Path(f"{root}{suffix}.txt") for suffix in suffixes]
    header = f"{_MARK} (spectroxide {__version__}): weight, -ln p, parameters"
    for path, table in zip(paths, _tables(chain, n_chains), strict=True):
        with atomic(path) as scratch:
            np.savetxt(scratch, table, "%.17g", header=header)
    edges = [
        " ".join("N" if edge is None else repr(edge) for edge in pair)
        for pair in chain.setup["ranges"]
    ]
    for suffix, entries in ("paramnames", map(_label, names)), ("ranges", edges):
        write_text(f"{root}.{suffix}", "".join(map("{} {}\n".format, names, entries)))

    clashes = []
    for path in _read_under(root):
        if path not in paths and _is_earlier_export(path, root):
            path.unlink()
        elif path not in paths:
            clashes.append((path, root))
    numbered = re.fullmatch(r"(.+)_[0-9]+", root.name)
    if numbered and n_chains == 1 and root.with_name(f"{numbered[1]}.paramnames").exists():
        clashes.append((paths[0], root.with_name(numbered[1])))
    if clashes:
        warn(
            "getdist_roots",
            "GetDist will take {} for one more chain of the root {}, and merge the two: choose "
            "roots that differ by more than _ and a number".format(*clashes[0]),
            SpectroxideWarning,
        )
