"""``solve`` and ``decompose``. The targets are the library's calls, and conservation laws."""

import io
from pathlib import Path

import numpy as np
import pytest

import spectroxide as sx

TYPED = {
    "single_burst": {"z_h": 2e5, "delta_rho": -1e-6},
    "decaying_particle": {"f_x": 7.8e5, "gamma_x": 1.1e-10},
    "annihilating_dm": {"f_ann": 1e-23},
    "annihilating_dm_pwave": {"f_ann": 1e-27},
    "monochromatic_photon": {"x_inj": 1, "delta_n_over_n": 1e-5, "z_h": 3e5},
    "decaying_particle_photon": {"x_inj_0": 2e5, "f_inj": 1e-6, "gamma_x": 1e-9},
    "dark_photon_resonance": {"epsilon": 1e-9, "m_ev": 1e-6},
    "acoustic_damping": {"n_s": 1},
    "acoustic_peak": {"a_p": 1e-6, "k_p": 300},
}
BURST = sx.SingleBurst(2e5)


def assert_same(found, result):
    assert (found["mu"], found["delta_n"]) == (result.mu, result.delta_n.tolist())


@pytest.mark.parametrize(("name", "values"), TYPED.items())
def test_every_scenario_equals_the_library(run, name, values):
    words = " ".join(f"--{key.replace('_', '-')} {value}" for key, value in values.items())
    assert_same(run.json(f"solve {name} {words}"), sx.solve({"type": name} | values))


@pytest.mark.parametrize(
    ("line", "arguments"),
    [
        ("", {}),
        ("--z-h 2e5", {"injection": BURST}),
        ("z_h=2e5 single-burst --z_end=1e3", {"injection": BURST, "z_end": 1e3}),
        ("--z-h 2e5 --no-cooling --rtol 1e-3", {"z_h": 2e5, "cooling": False, "rtol": 1e-3}),
        ("--z-h 2e5 --method greens-function", {"z_h": 2e5, "method": "greens_function"}),
        (
            "single_burst --z-h 2e5 + single_burst --z-h 1e4 --delta-rho -1e-6",
            {"injection": BURST + sx.SingleBurst(1e4, delta_rho=-1e-6)},
        ),
        (
            "decaying_particle --f-x 1e5 --lifetime 1e9",
            {"injection": sx.DecayingParticle(f_x=1e5, gamma_x=1e-9)},
        ),
        (
            "--z-h 2e5 --cosmology planck2018 --h 0.6 --Omega-b 0.05",
            {"z_h": 2e5, "cosmo": sx.Cosmology.planck2018().replace(h=0.6, Omega_b=0.05)},
        ),
    ],
)
def test_options_mean_the_librarys_arguments(run, line, arguments):
    assert_same(run.json(f"solve {line}"), sx.solve(**arguments))


def test_the_summary_conserves_energy(run):
    lines = run("solve single_burst --z-h 2e5 --delta-rho 3e-6 --no-cooling").splitlines()
    rows = dict(line.split(maxsplit=1) for line in lines)
    assert rows["delta_rho_over_rho"] == "3.0000e-06"
    assert float(rows["mu"]) == pytest.approx(1.401 * 3e-6, rel=0.02)  # Sunyaev & Zeldovich 1970


def test_csv_has_the_earlier_spectra(run):
    text = run("solve --z-h 2e5 --z-out 1e5 --format csv")
    table = np.genfromtxt(io.StringIO(text), delimiter=",", names=True)
    result = sx.solve(BURST, z_out=[1e5])
    assert np.array_equal(table["delta_I"], result.delta_I)
    assert np.array_equal(table["delta_n_at_z_100000"], result.snapshots[0].at(result.x))


def test_a_heating_table_gives_its_integral(run):
    Path("q.csv").write_text("Wärme\ndQ_dz;Z\n2,5D-11;100000\n2,5D-11;20000\n", encoding="utf-16")
    found = run.json("solve --heating-table q.csv --scale 2 --no-cooling")
    assert found["delta_rho_over_rho"] == pytest.approx(2 * 2.5e-11 * 8e4, rel=1e-5)


def test_a_photon_table_gives_its_integral(run):
    """ΔN/N = ∫ x² Δn dx/2ζ(3), too late for photons to be absorbed."""
    Path("s.txt").write_text("x z dn_dz\n1 1e4 1e-10\n2 1e4 1e-10\n1 2e4 1e-10\n2 2e4 1e-10\n")
    found = run.json("solve --photon-table s.txt --no-cooling")
    assert found["delta_n_over_n"] == pytest.approx(1e-10 * 1e4 * 7 / 3 / 2.404114, rel=2e-3)


def test_a_flat_power_table_is_a_scale_invariant_spectrum(run):
    Path("p.txt").write_text("k P\n1e-3 2e-9\n1e6 2e-9\n")
    formula = run.json("solve acoustic_damping --a-s 2e-9 --n-s 1")
    assert run.json("solve --power-table p.txt")["mu"] == pytest.approx(formula["mu"], rel=1e-3)


def test_an_ionization_table_reaches_the_cosmology(run):
    z = np.geomspace(10, 1e4, 200)
    x_e = sx.ionization_fraction(z) * (1 + 5 * (z < 300))
    np.savetxt("xe.txt", np.transpose([x_e, z]), header="x_e z")
    assert_same(
        run.json("solve --ionization-table xe.txt --z-end 100"),
        sx.solve(cosmo=sx.Cosmology(ionization=(z, x_e)), z_end=100),
    )


def test_help_lists_every_scenario_or_only_the_one_named(run):
    text = run("solve --help")
    assert all(f"{name}:" in text for name in TYPED)
    text = run("solve decaying_particle --help")
    assert "--gamma-x" in text
    assert "--x-inj" not in text


def test_decompose_finds_an_analytic_y(run):
    x = np.geomspace(0.4, 20, 60)
    shape = x * np.exp(x) / np.expm1(x) ** 2 * (x / np.tanh(x / 2) - 4)  # Zeldovich & Sunyaev 1969
    np.savetxt("y.txt", np.transpose([x, 2e-6 * shape]), header="x delta_n")
    for method in ("occupation", "intensity"):
        found = run.json(f"decompose y.txt --method {method}")
        assert (found["mu"], found["y"]) == pytest.approx((0, 2e-6), abs=1e-10)


@pytest.mark.parametrize("name", ["r.json", "r.csv", "r.npz"])
def test_decompose_reads_what_solve_writes(run, name):
    run(f"solve --z-h 1e5 -o {name}")
    assert run.json(f"decompose {name}")["mu"] == pytest.approx(sx.solve(z_h=1e5).mu, rel=1e-4)
