"""The formats of a saved result: an archive and JSON, which hold all of it, and CSV."""

import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _checks, _files
from ._files import PathLike
from ._grid import Grid
from .cosmology import Cosmology
from .errors import InputError

if TYPE_CHECKING:
    from .result import SolverResult

KIND, VERSION = "result", 1

_DERIVED = ("mu", "y", "delta_t_over_t", "delta_rho_over_rho", "delta_n_over_n", "T_e")
_SCALARS = ("method", "z", "error", "energy_residual", "rho_e", "stats")
_SPECTRUM = ("x", "nu", "delta_n", "delta_I")
_SUFFIXES = {".json": "json", ".csv": "csv", ".txt": "csv", ".dat": "csv"}
_MAX_BYTES = 1_000_000_000  # JSON with some thousands of snapshots


def summary(result: "SolverResult") -> dict[str, Any]:
    """A result's numbers by their attributes' names. JSON has no NaN, so that becomes None."""
    values = {name: getattr(result, name) for name in _DERIVED + _SCALARS}
    return {
        name: None if isinstance(value, float) and not math.isfinite(value) else value
        for name, value in values.items()
    }


def _origin(result: "SolverResult") -> dict[str, Any]:
    """The format, and how the result came about."""
    made = {"package_version": result.package_version, "cosmo": result.cosmo.to_dict()}
    return _files.stamp(KIND, VERSION) | made | {"inputs": result.inputs}


def _record(result: "SolverResult", spectrum: tuple[str, ...]) -> dict[str, Any]:
    """One redshift. The solver's own nodes under ``grid`` restore `at` and the fits exactly."""
    grid = {"x": result._grid.x, "weights": result._grid.w, "delta_n": result._values}
    return summary(result) | {name: getattr(result, name) for name in spectrum} | {"grid": grid}


def as_json(result: "SolverResult") -> str:
    """The whole result, with its attributes' names for keys."""
    record = _origin(result) | _record(result, _SPECTRUM)
    record["snapshots"] = [_record(snapshot, _SPECTRUM) for snapshot in result.snapshots]
    lines = (f' "{name}": {_files.to_json(value)}' for name, value in record.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def as_csv(result: "SolverResult") -> str:
    """The spectrum. The rest follows in comments, so that the header is the first line."""
    columns = [(name, getattr(result, name)) for name in _SPECTRUM]
    columns += [(f"delta_n_at_z_{shot.z:.10g}", shot.at(result.x)) for shot in result.snapshots]
    rows = np.column_stack([values for _, values in columns]).tolist()
    notes = _origin(result) | {"units": {"nu": "GHz", "delta_I": "MJy/sr"}} | summary(result)
    lines = [",".join(name for name, _ in columns), *(",".join(map(repr, row)) for row in rows)]
    lines += [f"# {name}: {_files.to_json(value)}" for name, value in notes.items()]
    return "\n".join(lines) + "\n"


def _write_archive(path: PathLike, result: "SolverResult") -> None:
    records = [_record(result, _SPECTRUM), *(_record(shot, ()) for shot in result.snapshots)]
    arrays = {name: records[0].pop(name) for name in _SPECTRUM}
    for index, record in enumerate(records):
        arrays[f"grid_{index}"] = np.array(list(record.pop("grid").values()))
    header = _origin(result) | records[0] | {"snapshots": records[1:]}
    _files.write_archive(path, KIND, VERSION, header, arrays)


def write(path: PathLike, result: "SolverResult", format: str | None) -> None:
    """Save in a format, or in the one that the suffix names."""
    writers = {"json": as_json, "csv": as_csv}
    if format is None:
        format = _SUFFIXES.get(Path(path).suffix.lower(), "npz")
    if _checks.choice("format", format, ["npz", *writers]) == "npz":
        _write_archive(path, result)
    else:
        _files.write_text(path, writers[format](result))


def _is_json(data: bytes) -> bool:
    start = data[:200]
    return start.decode(json.detect_encoding(start), errors="replace").lstrip().startswith("{")


def holds_result(data: bytes) -> bool:
    """Whether a file's bytes are for `read`, and not a table in text or a spreadsheet."""
    return _is_json(data) or (data.startswith(_files.ZIP) and b"header.npy" in data[:100])


def _fields(record: Mapping[str, Any], grid: Any) -> dict[str, Any]:
    """The arguments of `SolverResult` that belong to one redshift, checked."""
    if isinstance(grid, Mapping):
        grid = [grid["x"], grid["weights"], grid["delta_n"]]
    x, weights, values = _checks.array("grid", grid)
    if x.ndim != 1 or x.size < 8 or x[0] <= 0 or (np.diff(x) <= 0).any():
        raise InputError("the grid's x must be positive and rise")
    fields: dict[str, Any] = {"method": str(record["method"]), "stats": dict(record["stats"])}
    for name, absent in {"error": math.nan, "energy_residual": math.nan, "rho_e": None}.items():
        fields[name] = absent if record[name] is None else _checks.number(name, record[name])
    z = _checks.number("z", record["z"], low=0)
    return fields | {"z": z, "_grid": Grid(x, weights), "_values": values}


def _open(path: PathLike, data: bytes) -> tuple[dict[str, Any], dict[str, Any]]:
    """The header and the arrays. JSON is all header."""
    if data.startswith(",".join(_SPECTRUM).encode()):
        raise InputError(
            f"{path} is CSV, which holds only a spectrum: read it with io.read_spectrum, or "
            "save results as .npz or .json"
        )
    if not _is_json(data):
        return _files.read_archive(path, KIND, VERSION, data)
    try:
        header = json.loads(data)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON, or is cut short: {error}") from None
    _files.check_stamp(path, header, KIND, VERSION)
    return header, {}


def read(
    path: PathLike, data: bytes | None = None
) -> tuple[list[dict[str, Any]], dict[str, Any], str]:
    """The fields of a result and then of its snapshots, its inputs, and its package version.

    `data` is the file's content, if that has been read already.
    """
    header, arrays = _open(path, _files.read_bytes(path, _MAX_BYTES) if data is None else data)
    try:
        cosmo = {"cosmo": Cosmology(**header["cosmo"])}
        fields = [
            _fields(record, arrays[f"grid_{index}"] if arrays else record["grid"]) | cosmo
            for index, record in enumerate([header, *header["snapshots"]])
        ]
        return fields, dict(header["inputs"]), str(header["package_version"])
    except KeyError as error:
        raise InputError(f"{path} is damaged: it has no entry {error}") from None
    except (TypeError, ValueError) as error:
        raise InputError(f"{path} is damaged: {error}") from None
