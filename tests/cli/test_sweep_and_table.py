"""``sweep`` and ``table``. The targets are the library's calls, and conservation laws."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import spectroxide as sx
from spectroxide.cli import _values


def rows_of(text):
    return list(csv.DictReader(line for line in text.splitlines() if line[0] != "#"))


def test_a_grid_is_in_order_and_equals_single_solves(run):
    found = run.json("sweep single_burst --z-h 1e4:1e6:3 --h 0.6,0.7 --at-x 1,3")
    points = [(row["z_h"], row["h"]) for row in found["results"]]
    assert points == [(z_h, h) for z_h in (1e4, 1e5, 1e6) for h in (0.6, 0.7)]
    for row in found["results"]:
        result = sx.solve(z_h=row["z_h"], cosmo=sx.Cosmology(h=row["h"]))
        assert (row["mu"], row["delta_n"]) == (result.mu, result.at([1, 3]).tolist())


def test_threads_change_nothing(run):
    line = "sweep --z-h 1e4:1e6:5 --format csv --workers"
    assert run(f"{line} 1") == run(f"{line} 3")


def test_a_shared_name_is_numbered_and_the_energies_add_up(run):
    line = "single_burst --z-h 1e5 --delta-rho -1e-6:2e-6:4:lin + single_burst --z-h 3e5"
    rows = rows_of(run(f"sweep {line} --no-cooling --format csv"))
    assert [float(row["delta_rho_0"]) for row in rows] == [-1e-6, 0, 1e-6, 2e-6]
    energies = [float(row["delta_rho_over_rho"]) for row in rows]
    assert energies == pytest.approx([9e-6, 10e-6, 11e-6, 12e-6], rel=1e-5)


def test_a_failed_point_keeps_its_row_in_every_format(run):
    line = "sweep --z-h -1,1e5 --at-x 2"
    status, out, err = run.attempt(f"{line} -o grid.json")
    assert (status, err.count("\n")) == (0, 1)
    assert "1 of 2 points failed" in err
    header, first, _ = out.splitlines()
    assert header.split()[-2:] == ["delta_n_at_x_2", "failure"]
    assert "z_h must be above 0" in first
    bad, good = json.loads(Path("grid.json").read_text(), parse_constant=pytest.fail)["results"]
    assert (bad["mu"], bad["delta_n"], good["failure"]) == (None, [None], None)
    bad, good = rows_of(run.attempt(f"{line} --format csv").out)
    assert (bad["mu"], float(good["mu"])) == ("nan", sx.solve(z_h=1e5).mu)


def test_a_missing_parameter_is_found_before_the_sweep(run, monkeypatch):
    monkeypatch.setattr("spectroxide.cli._sweep._sweep", pytest.fail)
    assert "gamma_x" in run.error("sweep decaying_particle --f-x 1,2")


@given(st.floats(1e-30, 1e30), st.floats(1e-30, 1e30), st.integers(2, 50), st.sampled_from([1, -1]))
def test_a_range_has_its_ends_and_equal_ratios(first, last, count, sign):
    values = np.array(_values.axis("--a", f"{sign * first}:{sign * last}:{count}"))
    expected = sign * first * (last / first) ** np.linspace(0, 1, count)
    np.testing.assert_allclose(values, expected, rtol=1e-12)


def test_a_saved_heat_table_loads_and_holds_unit_energy(run):
    run("table --output heat.npz")
    table = sx.GreensTable.load("heat.npz")
    found = run.json("table --from heat.npz --at-z-h 1e4,1e6 --at-x 0.01:40:400")
    x, delta_n = np.array(found["x"]), np.array(found["delta_n"])
    assert np.array_equal(delta_n, table(x, np.array([[1e4], [1e6]])))
    energy = (x**4 * delta_n).sum(axis=1) * np.log(x[1] / x[0]) / (np.pi**4 / 15)
    assert energy == pytest.approx([1, 1], rel=1e-3)
    assert "another cosmology" in run.error("table --from heat.npz --h 0.5")
    assert "not a photon table" in run.error("table photon --from heat.npz")


def test_our_table_agrees_with_cosmotherms(run):
    at = "--at-z-h 1e5 --at-x 1,6"
    (_, _, theirs) = run(f"table --from cosmotherm {at}").splitlines()[-1].split()
    ours = rows_of(run(f"table {at} --format csv"))[-1]
    assert (ours["z_h"], ours["x"]) == ("100000.0", "6.0")
    assert float(ours["delta_n"]) == pytest.approx(float(theirs), rel=2e-3)


def test_a_saved_photon_table_agrees_with_the_pde(run):
    run("table photon --x-range 1:1.2 --z-range 3e5:3.5e5 -o photon.npz --plot photon.svg")
    found = run.json("table --from photon.npz --at-z-h 3.2e5 --at-x-inj 1.1 --at-x 1,2")
    line = sx.MonochromaticPhoton(x_inj=1.1, delta_n_over_n=1e-6, z_h=3.2e5)
    expected = sx.solve(line, cooling=False).at([1, 2]) / 1e-6
    assert found["delta_n"][0][0] == pytest.approx(expected, rel=1e-2)
    assert "photons at" in Path("photon.svg").read_text(encoding="utf-8")
