"""Scans as files: a header, and one row for each point, in NumPy's archive, JSON or CSV."""

import csv
import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import astuple
from typing import Any

import numpy as np

from .._observation.fit import Fit
from .._storage import files
from .._storage.comma_separated import as_csv, from_csv
from .._storage.decoding import decode
from .._storage.spectra import as_json, format_of
from .._util.checks import Array
from ..errors import InputError
from ..physics.switches import as_physics, describe
from ._analysis import Limit

KIND, VERSION = "scan", 1
_MAX_BYTES = 200_000_000
_SHARED = ("parameter", "unit", "power", "floor", "criterion")
_NUMBERS = ("upper_limit", "delta_rho_over_rho", "nonlinearity", "delta_tau")
_FIT = ("fit_amplitude", "fit_sigma", "fit_chi2", "fit_dof")


def columns_of(points: Sequence[Limit]) -> dict[str, Any]:
    """What differs from point to point. A band is written ``low..high``."""
    derived = list(dict.fromkeys(name for point in points for name in point.derived))
    # Only a Gaussian fit is described by its four numbers.
    fits = [astuple(p.fit) if type(p.fit) is Fit else (math.nan,) * 4 for p in points]
    columns: dict[str, Any] = {"upper_limit": [point.upper_limit for point in points]}
    columns |= {name: [p.derived.get(name, math.nan) for p in points] for name in derived}
    columns["flag"] = [point.flag for point in points]
    columns |= {name: [getattr(point, name) for point in points] for name in _NUMBERS[1:]}
    columns |= dict(zip(_FIT, np.array(fits, float).T, strict=True))
    columns["sign"] = [float(point._sign) for point in points]
    columns["bands"] = [" ".join(f"{a!r}..{b!r}" for a, b in point._bands) for point in points]
    columns["reason"] = [point.reason for point in points]
    return {name: np.array(values) for name, values in columns.items()}


def header_of(points: Sequence[Limit]) -> dict[str, Any]:
    """What the points share."""
    first = points[0]
    return {name: getattr(first, name) for name in _SHARED} | {
        "cl": None if first.criterion else first.cl,
        "symbol": first._symbol,
        "physics": describe(first.physics),
        "derived": list(dict.fromkeys(name for point in points for name in point.derived)),
    }


def points_of(header: Mapping[str, Any], columns: Mapping[str, Any]) -> tuple[Limit, ...]:
    """The inverse of `header_of` and `columns_of`."""
    shared: dict[str, Any] = {name: header[name] for name in _SHARED} | {
        "cl": math.nan if header["cl"] is None else float(header["cl"]),
        "physics": as_physics(header["physics"]),
        "_symbol": header["symbol"],
    }
    numeric = (*_NUMBERS, *_FIT, "sign", *header["derived"])
    table = {name: np.array(columns[name], float).tolist() for name in numeric}
    table |= {name: list(map(str, columns[name])) for name in ("flag", "reason", "bands")}
    points = []
    for values in zip(*table.values(), strict=True):
        row = dict(zip(table, values, strict=True))
        *fit, dof = (row[name] for name in _FIT)
        bands = (band.split("..") for band in row["bands"].split())
        points.append(
            Limit(
                **shared,
                **{name: row[name] for name in (*_NUMBERS, "flag", "reason")},
                fit=None if math.isnan(dof) else Fit(fit[0], fit[1], fit[2], int(dof)),
                _bands=tuple((float(low), float(high)) for low, high in bands),
                _derived=tuple((k, row[k]) for k in header["derived"] if not math.isnan(row[k])),
                _sign=int(row["sign"]),
            )
        )
    return tuple(points)


def agrees(written: Any, expected: Array) -> bool:
    """Whether a column holds an axis's values. A spreadsheet may round them to three digits."""
    if expected.dtype.kind not in "fiu":
        return np.array_equal(np.array(written, str), expected.astype(str))
    written, values = np.array(written, float), np.unique(expected)
    nearest = values[np.searchsorted(values[:-1] + np.diff(values) / 2, written)]
    return np.array_equal(nearest, expected) and np.allclose(written, expected, 5e-3, 0)


def write(
    path: files.PathLike, format: str | None, header: dict[str, Any], columns: dict[str, Any]
) -> None:
    files.destination(path)
    format = format_of(path, format)
    if format == "npz":
        return files.write_archive(path, KIND, VERSION, header, columns)
    header = files.stamp(KIND, VERSION) | header
    lists = {name: values.tolist() for name, values in columns.items()}
    if format == "json":  # which has no NaN
        plain = {name: [v if v == v else None for v in values] for name, values in lists.items()}
        return files.write_text(path, as_json(header | {"columns": plain}))
    rows = zip(*lists.values(), strict=True)
    return files.write_text(path, as_csv(list(lists), rows, header))


def _from_csv(text: str) -> dict[str, Any]:
    names, rows, notes = from_csv(text)
    return notes | {"columns": dict(zip(names, zip(*rows, strict=True), strict=True))}


def read(path: files.PathLike) -> tuple[dict[str, Any], dict[str, Any]]:
    """The header and the columns of a file in any of the formats."""
    data = files.read_bytes(path, _MAX_BYTES)
    if data.startswith(files.ZIP):
        return files.read_archive(path, KIND, VERSION, data)
    text = decode(path, data)
    try:
        header = json.loads(text) if text.lstrip().startswith("{") else _from_csv(text)
    except (ValueError, csv.Error):
        raise InputError(f"{path} is not a spectroxide {KIND} file, or is damaged") from None
    if isinstance(header, dict) and header.get("format") == "spectroxide.limit_scan":
        raise InputError(
            f"{path} is the command's summary of a scan: read its columns with io.read_table, or "
            "give the command an --output that ends in .npz"
        )
    files.check_stamp(path, header, KIND, VERSION)
    with files.intact(path):
        return header, header.pop("columns")
