"""Run the benchmark, or some parts of it."""

import importlib
import os
import platform
import tempfile
from pathlib import Path

import click

import spectroxide as sx
from spectroxide.pde._balanced import vector_path

from .cases import ignore_hot_gas
from .clock import yardstick

_PARTS = (
    "solver",
    "response",
    "models",
    "missions",
    "workflows",
    "inner-loop",
    "baseline",
    "release",
)


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice(_PARTS))
@click.option("--plot", type=Path, default="output/error_against_time.png", show_default=True)
def main(parts: tuple[str, ...], plot: Path) -> None:
    """Print the benchmark's tables as Markdown; by default all of them."""
    ignore_hot_gas()
    print(
        f"spectroxide {sx.__version__}, Python {platform.python_version()}, {platform.machine()}, "
        f"{os.cpu_count()} cores, {vector_path()}; one yardstick is {1e6 * yardstick():.0f} µs"
    )
    with tempfile.TemporaryDirectory() as cache:
        os.environ["SPECTROXIDE_CACHE_DIR"] = cache  # tables are built, not found
        for name in parts or _PARTS:
            module = importlib.import_module(f"{__package__}.{name.replace('-', '_')}")
            module.report(*[plot] * (name == "baseline"))


if __name__ == "__main__":
    main()
