"""The formats of a saved spectrum: an archive and JSON, which hold all of it, and CSV.

A record is a dict of numbers, the arrays that `COLUMNS` names, the solver's own nodes under
``grid``, and a list of such records under ``snapshots``. Version 2 adds physics other than the
paper's, and the gas's history under ``gas``. A file gets the lowest version that holds it.
"""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .._util import checks
from ..errors import InputError
from . import comma_separated, files
from .files import PathLike

KIND, VERSION = "result", 2
COLUMNS = ("x", "nu", "delta_n", "delta_I")
_SUFFIXES = {".json": "json", ".csv": "csv", ".txt": "csv", ".dat": "csv"}
_MAX_BYTES = 1_000_000_000  # JSON with some thousands of snapshots


def format_of(path: PathLike, format: str | None) -> str:
    """The format that is asked for, or else the one that the suffix names."""
    if format is None:
        return _SUFFIXES.get(Path(path).suffix.lower(), "npz")
    return checks.choice("format", format, ["npz", "json", "csv"])


def as_json(record: Mapping[str, Any]) -> str:
    """A record with one key on each line."""
    lines = (f' "{name}": {files.to_json(value)}' for name, value in record.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def as_csv(columns: list[tuple[str, Any]], notes: Mapping[str, Any]) -> str:
    """A table. The notes follow in comments, so that the header is the first line."""
    rows = np.column_stack([values for _, values in columns]).tolist()
    return comma_separated.as_csv([name for name, _ in columns], rows, notes)


def write_archive(path: PathLike, record: dict[str, Any]) -> None:
    """Write a record, which is used up, with its spectrum and grids as arrays."""
    arrays = {name: record.pop(name) for name in COLUMNS}
    for index, item in enumerate([record, *record["snapshots"]]):
        arrays[f"grid_{index}"] = np.array(list(item.pop("grid").values()))
    files.write_archive(path, KIND, record["format_version"], record, arrays)


def _is_json(data: bytes) -> bool:
    start = data[:200]
    return start.decode(json.detect_encoding(start), errors="replace").lstrip().startswith("{")


def holds_result(data: bytes) -> bool:
    """Whether a file's bytes are for `read`, and not a table in text or a spreadsheet."""
    return _is_json(data) or (data.startswith(files.ZIP) and b"header.npy" in data[:100])


def read(path: PathLike, data: bytes | None = None) -> dict[str, Any]:
    """The record in a file, unchecked but for its stamp. `data` is the file's content, if known."""
    data = files.read_bytes(path, _MAX_BYTES) if data is None else data
    if data.startswith(",".join(COLUMNS).encode()):
        raise InputError(
            f"{path} is CSV, which holds only a spectrum: read it with io.read_spectrum, or "
            "save results as .npz or .json"
        )
    if not _is_json(data):
        header, arrays = files.read_archive(path, KIND, VERSION, data)
        with files.intact(path):
            for index, item in enumerate([header, *header["snapshots"]]):
                item["grid"] = dict(
                    zip(("x", "weights", "delta_n"), arrays[f"grid_{index}"], strict=True)
                )
        return header
    try:
        header = json.loads(data)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON, or is cut short: {error}") from None
    files.check_stamp(path, header, KIND, VERSION)
    return header
