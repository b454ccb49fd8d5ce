"""A scan's CSV still opens when a spreadsheet has saved it again."""

import csv

import numpy as np
import pytest

import spectroxide as sx
from spectroxide.limits import LimitScan, scan


def _as_a_spreadsheet_shows(cell, point):
    if cell.strip() in ("true", "false"):
        return cell.strip().upper()
    try:
        value = float(cell)
    except ValueError:
        return cell
    return (f"{value:g}" if abs(value) < 100 or value != value else f"{value:.2E}").replace(
        ".", point
    )


@pytest.fixture(scope="module")
def found():
    return scan("decaying_particle", "lifetime", np.geomspace(1e8, 1e11, 5))


@pytest.mark.parametrize(
    ("delimiter", "point", "encoding"),
    [(",", ".", "utf-8-sig"), (";", ",", "cp1252"), ("\t", ".", "utf-16")],
)
def test_padded_quoted_and_rounded(found, tmp_path, delimiter, point, encoding):
    path = tmp_path / "scan.csv"
    found.save(path)
    rows = list(csv.reader(path.read_text(encoding="utf-8").splitlines()))
    width = max(map(len, rows))
    rows = [[_as_a_spreadsheet_shows(cell, point) for cell in row] for row in rows]

    def saved(rows):
        with path.open("w", newline="", encoding=encoding) as stream:
            writer = csv.writer(stream, delimiter=delimiter)
            writer.writerows(row + [""] * (width - len(row)) for row in rows)
        return path

    loaded = LimitScan.load(saved(rows))
    np.testing.assert_allclose(loaded.upper_limit, found.upper_limit, rtol=5e-3)
    assert loaded.inputs == found.inputs
    rows[1:3] = rows[2], rows[1]
    with pytest.raises(sx.InputError, match="damaged"):
        LimitScan.load(saved(rows))


def test_a_scan_names_the_release_of_camb():
    camb = pytest.importorskip("camb")
    found = scan("single_burst", "z_h", [1e5], cosmo=sx.Cosmology(ionization="camb"))
    assert found.inputs["camb_version"] == camb.__version__
