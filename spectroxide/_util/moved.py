"""Keep the private modules that released pickles name importable."""

import importlib
import sys

_MOVED = {
    "_grid": "_numerics.grid",
    "_surface": "_numerics.surface",
    "_tabulated": "_numerics.curve",
    "greens._heat.stencil": "response._stencil",
    "greens.photon._era": "greens.photon._released",
    "greens.photon._projection": "greens.photon._table",
    "greens.photon._response": "greens.photon._released",
}


def register() -> None:
    """Make each old name an alias of the module that took its place."""
    for old, new in _MOVED.items():
        sys.modules[f"spectroxide.{old}"] = importlib.import_module(f"spectroxide.{new}")
