"""Keep the private modules that released pickles name importable."""

import importlib
import sys

_MOVED = {
    "_grid": "_numerics.grid",
    "_surface": "_numerics.surface",
    "_tabulated": "_numerics.curve",
}


def register() -> None:
    """Make each old name an alias of the module that took its place."""
    for old, new in _MOVED.items():
        sys.modules[f"spectroxide.{old}"] = importlib.import_module(f"spectroxide.{new}")
