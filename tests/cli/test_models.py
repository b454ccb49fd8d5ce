"""The particle models, the physics and the data in every command. The target is the library."""

import csv
import io
from pathlib import Path

import numpy as np
import pytest

import spectroxide as sx

MODELS = {
    "decaying_dm": {"f_dm": 1e-5, "lifetime": 1e9},
    "dm_annihilation": {"sigma_v": 3e-28, "m_ev": 1e5},
    "pbh_evaporation": {"f_pbh": 1e-6, "mass": 1e12},
    "axion_resonance": {"epsilon": 1e-3, "m_ev": 1e-6},
    "dark_photon_dm": {"epsilon": 1e-14, "m_ev": 1e-6},
    "dm_scattering": {"sigma": 1e-24, "m_ev": 1e4, "target": "proton"},
    "tensor_damping": {"r": 0.03},
}
FULL, PAPER = sx.Physics.full(), sx.Physics.paper()


def words(values):
    return " ".join(f"--{key.replace('_', '-')} {value}" for key, value in values.items())


@pytest.mark.parametrize(("name", "values"), MODELS.items())
def test_every_model_equals_the_library(run, name, values):
    found, result = run.json(f"solve {name} {words(values)}"), sx.solve(name, **values)
    assert (found["mu"], found["physics"]) == (result.mu, FULL.to_dict())


@pytest.mark.parametrize(
    ("line", "arguments"),
    [
        ("--physics full", {"physics": FULL}),
        ("--physics full --gaunt fit --no-gas", {"physics": FULL.replace(gaunt="fit", gas=False)}),
        ("--gas --deposition ck", {"physics": PAPER.replace(gas=True, deposition="ck")}),
        ("--omega-b 0.022 --h 0.6", {"omega_b": 0.022, "h": 0.6}),
    ],
)
def test_switches_and_densities(run, line, arguments):
    found = run.json(f"solve decaying_particle --f-x 1e4 --lifetime 1e9 {line}")
    result = sx.solve("decaying_particle", f_x=1e4, lifetime=1e9, **arguments)
    assert (found["mu"], found["physics"]) == (result.mu, result.physics.to_dict())


def test_a_share_that_is_taken_for_a_physical_density_warns(run):
    assert "give --Omega-b" in run.attempt("solve --omega-b 0.049").err


@pytest.mark.parametrize("option", ["--f-eff 0.25", "--f-eff-table f.csv"])
def test_f_eff_scales_the_heat_in_every_command(run, option):
    Path("f.csv").write_text("1+z,f_eff\n1,0.25\n1e8,0.25\n")
    model = "decaying_particle --lifetime 1e9"
    for line, read, ratio in [
        (f"sweep {model} --f-x 1e4,2e4 --no-cooling", lambda r: r["results"][1]["mu"], 0.25),
        (f"limit {model}", lambda r: r["upper_limit"], 4),
        (f"forecast {model}", lambda r: r["sigma"]["f_x"], 4),
    ]:
        whole, part = run.json(line), run.json(f"{line} {option}")
        assert read(part) / read(whole) == pytest.approx(ratio, rel=5e-3)
        assert (whole["inputs"]["physics"], part["inputs"]["physics"]["gas"]) == ("paper", False)


def test_a_tensor_table_is_the_tensors_column(run):
    Path("p.dat").write_text(
        "# 1:k [1/Mpc]  2:P_scalar(k)  3:P_tensor(k)\n1e-3 1 2e-10\n1e9 1 2e-10\n"
    )
    table = run.json("solve tensor_damping --power-table p.dat --physics paper --no-cooling")
    formula = run.json("solve tensor_damping --r 0.1 --a-s 2e-9 --physics paper --no-cooling")
    assert table["mu"] == pytest.approx(formula["mu"], rel=1e-3, abs=0)


def test_a_criterion(run):
    """A late burst's y is a quarter of its energy."""
    found = run.json("limit --z-h 5e3 --criterion mu=9e-5,y=1.5e-5")
    assert found["upper_limit"] == pytest.approx(6e-5, rel=0.01)
    assert (found["cl"], found["data"]) == (None, None)
    assert "--instrument has no use" in run.error("limit --z-h 5e3 --criterion y=1 --data pixie")


def test_two_parameters_of_which_one_is_the_amplitude(run):
    line = "limit --z-h 1e4,3e6 --delta-rho 1e-5,1e-4"
    rows = list(csv.DictReader(io.StringIO(run(f"{line} --format csv").partition("#")[0])))
    assert [row["excluded"] for row in rows] == ["False", "True", "False", "False"]
    run(f"{line} -o scan.npz --plot scan.png")
    assert sx.limits.LimitScan.load("scan.npz").over == ("z_h", "delta_rho")


def test_a_scan_over_the_cosmology(run):
    (_, row) = run.json("limit --z-h 1e5 --h 0.6,0.7 --omega-b 0.022")["results"]
    expected = sx.limit("single_burst", z_h=1e5, h=0.7, omega_b=0.022).upper_limit
    assert row["upper_limit"] == pytest.approx(expected, rel=2e-3, abs=0)


@pytest.mark.parametrize(
    ("line", "data", "foregrounds"),
    [
        ("--data firas+arcade2", "firas+arcade2", None),
        ("--data specter,months=3 --foregrounds", {"type": "specter", "months": 3}, True),
        (
            "--data pixie2024 --foregrounds full,synchrotron=none",
            "pixie2024",
            ["full", {"synchrotron": None}],
        ),
    ],
)
def test_data_and_foregrounds(run, line, data, foregrounds):
    expected = sx.limit("mu", data, foregrounds=foregrounds, cosmo=sx.Cosmology()).upper_limit
    assert run.json(f"limit {line} mu")["upper_limit"] == pytest.approx(expected, rel=1e-6, abs=0)


def test_the_published_forecast(run):
    """Abitbol et al. 2017: |μ| < 3.6e-7 at 2σ for PIXIE."""
    found = run.json("forecast mu y y_relativistic --instrument pixie2017 --foregrounds full")
    assert 2 * found["sigma"]["mu"] == pytest.approx(3.6e-7, rel=0.05, abs=0)


def test_a_file_adds_to_data(run):
    np.savetxt("noise.txt", [(37.5 + 15 * i, 5) for i in range(65)])
    named, read = (run.json(f"limit mu --data firas+{name}") for name in ("pixie", "noise.txt"))
    assert named["upper_limit"] == read["upper_limit"]


@pytest.mark.parametrize("exists", [False, True])
def test_an_interrupted_sweep_gives_its_rows_and_replaces_no_file(run, monkeypatch, exists):
    def solve(scenario, **options):
        if scenario.z_h > 1e4:
            raise KeyboardInterrupt
        return sx.solve(scenario, **options)

    monkeypatch.setattr("spectroxide.api.solve", solve)
    if exists:
        Path("grid.csv").write_text("old")
    status, out, _ = run.attempt("sweep --z-h 1e4,1e5 --workers 1 -o grid.csv --plot grid.png")
    written = Path("grid.csv").read_text()
    assert (status, written == "old", Path("grid.png").exists()) == (130, exists, False)
    rows = (out if exists else written).partition("#")[0].splitlines()
    assert [row.partition(",")[0] for row in rows] == ["z_h", "10000.0"]


def test_the_atlas_draws_and_writes_unasked(run):
    status, out, err = run.attempt("atlas --models axion-resonance --missions none --points 2")
    assert (status, "atlas" in err, out.endswith("atlas.csv and atlas.png\n")) == (0, True, True)
    found = sx.atlas.compute("firas", models=["axion_resonance"], missions=(), points=2)
    assert Path("atlas.csv").read_text() == found.to_csv()
    assert Path("atlas.png").read_bytes().startswith(b"\x89PNG")


def test_the_budget(run):
    found = run.json("budget --z-h 1e6 --no-gas")
    expected = sx.physics_budget(z_h=1e6, physics=FULL.replace(gas=False))
    assert found["changes"] == expected.changes


def test_the_gas(run):
    line = "decaying_dm --f-dm 1e-9 --lifetime 1e17"
    gas = sx.solve("decaying_dm", f_dm=1e-9, lifetime=1e17).gas
    assert f"{gas.delta_tau:.4e}" in run(f"solve {line} --plot both.png")
    run(f"solve {line} --gas-history -o gas.csv")
    z, x_e = sx.io.read_ionization("gas.csv")
    np.testing.assert_allclose(x_e, gas.x_e(z), rtol=1e-12)
    assert run.json(f"sweep {line},1e16")["results"][0]["delta_tau"] == gas.delta_tau
    assert "--physics full" in run.error("solve --gas-history")


def test_a_table_keeps_its_physics(run):
    run("table --gaunt exact -o heat.npz")
    assert sx.GreensTable.load("heat.npz").physics == PAPER.replace(gaunt="exact")
    assert "gaunt=exact" in run("table --from heat.npz")
    assert "other physics" in run.error("table --from heat.npz --physics paper")
