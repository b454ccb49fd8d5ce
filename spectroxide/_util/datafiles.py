"""Read the published figures that ship in ``data/``."""

from importlib import resources


def rows(name: str) -> list[list[str]]:
    """The fields of each line of a CSV file, without its comments."""
    text = resources.files("spectroxide.data").joinpath(name).read_text(encoding="utf-8")
    return [line.split(",") for line in text.splitlines() if not line.startswith("#")]
