"""The photon table, against the PDE and the conservation of energy and number."""

import itertools
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import simpson
from spectra import BAND, distance

import spectroxide as sx
from spectroxide.greens import _cache
from spectroxide.greens.photon import _spectra

G2 = 2.404113806319188
STORED = Path(__file__).with_name("stored") / "photon_table_v1.npz"


def faint(x_inj, z_h, **widths):
    return sx.MonochromaticPhoton(x_inj, 1e-10 * min(x_inj, 1) ** 2, z_h, **widths)


def pde(injection, **options):
    return sx.solve(injection, cooling=False, **options)


def within(ends, share):
    return ends[0] * (ends[1] / ends[0]) ** share


@pytest.mark.parametrize("name", ["transition", "soft", "early", "late"])
@settings(max_examples=12)
@given(st.floats(0, 1), st.floats(0, 1), st.sampled_from([0.005, 0.05]))
def test_the_table_matches_the_pde_between_its_nodes(tables, name, in_x, in_z, width):
    table = tables(name)
    x_inj, z_h = within(table.x_range, in_x), within(table.z_range, in_z)
    line = faint(x_inj, z_h, sigma_x=width * x_inj, sigma_z=0.002 * z_h)
    target = pde(line)
    x = target.x[target.x > x_inj / 3]  # dense enough for the line itself
    for strip in (False, True):
        found = line.delta_n_over_n * table(x, x_inj, z_h, width=width, strip=strip)
        assert distance(x**3 * found, x**3 * target.at(x, strip)) < 1e-2


@pytest.mark.parametrize("name", ["transition", "soft", "early", "late"])
def test_the_corners_are_inside_and_the_estimate_covers_their_error(tables, name):
    table = tables(name)
    for line in itertools.starmap(faint, itertools.product(table.x_range, table.z_range)):
        result = table.convolve(line)
        assert distance(result, pde(line)) < min(result.error, 1e-2)
        assert abs(result.energy_residual) < 1e-3


@pytest.mark.parametrize("z_h", [800, 3000])
def test_a_narrow_line_between_nodes_is_one_whole_line(tables, z_h):
    """Scattering is all but over, so the line must hold every photon, where it was put."""
    for x_inj in np.geomspace(1, 1.6, 7):  # across more than a whole step of the nodes
        ln_x = np.log(x_inj) + np.linspace(-0.5, 0.5, 4001)
        photons = np.exp(3 * ln_x) * tables("late")(np.exp(ln_x), x_inj, z_h, width=0.004) / G2
        bright = np.flatnonzero(photons > 0.01 * photons.max())
        assert np.all(np.diff(bright) == 1)
        assert ln_x[photons.argmax()] == pytest.approx(np.log(x_inj), abs=1e-3)
        assert simpson(photons, x=ln_x) == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize(("name", "z_h"), [("late", 5e3), ("transition", 7e4), ("early", 3e6)])
def test_energy_is_conserved_and_strip_removes_all_number(tables, name, z_h):
    x = np.geomspace(1e-6, 60, 3001)
    whole, stripped = (tables(name)(x, 1.3, z_h, strip=strip) for strip in (False, True))
    assert simpson(x**4 * whole, x=np.log(x)) == pytest.approx(1.3 * G2, rel=1e-3)
    assert abs(simpson(x**3 * stripped, x=np.log(x))) < 1e-3


def test_above_the_table_photons_become_a_temperature_shift(tables):
    shift = 2 * G2 / (np.pi**4 / 15) / 4  # ΔT/T = Δρ/4ρ
    g_bb = BAND * np.exp(BAND) / np.expm1(BAND) ** 2
    for z_h in (5.5e6, 1e7, 1e12):
        assert tables("early")(BAND, 2, z_h) == pytest.approx(shift * g_bb, rel=1e-4)


@pytest.mark.parametrize(("x_inj", "z_h"), [(0.499, 1e5), (6.01, 1e5), (1, 4.99e4), (1, 1.61e5)])
def test_beyond_the_range_it_raises(tables, x_inj, z_h):
    with pytest.raises(sx.UnphysicalError, match="outside the photon table"):
        tables("transition")(1, x_inj, z_h)
    with pytest.raises(sx.UnphysicalError, match="outside the photon table"):
        tables("transition").convolve(faint(x_inj, z_h))


@pytest.mark.parametrize(
    ("injection", "options", "message"),
    [
        (faint(0.5, 1e5, sigma_x=0.1), {}, "wing"),
        (faint(1, 1.5e5, sigma_z=2e4), {}, "% of the photons are outside"),
        (sx.DecayingParticlePhoton(1e5, 1e-8, 1e-9), {}, "% of the photons are outside"),
        (faint(1, 1e5), {"z_end": 2e4}, "final spectrum"),
        (faint(1, 1e5) + sx.SingleBurst(1e5), {}, "heat"),
    ],
)
def test_what_the_table_does_not_hold_is_refused(tables, injection, options, message):
    with pytest.raises(sx.InputError, match=message):
        tables("transition").convolve(injection, **options)


def test_wide_lines_wide_bursts_and_decays_match_the_pde(tables):
    for name, injection in [
        ("transition", faint(2, 9e4, sigma_x=0.4, sigma_z=1e4)),
        ("late", faint(2, 2000, sigma_x=0.3)),
        ("early", sx.DecayingParticlePhoton(1e6, 1e-8, 1 / sx.cosmic_time(9e5))),
    ]:
        assert distance(tables(name).convolve(injection), pde(injection)) < 1e-2


def test_lines_that_are_nearly_all_absorbed_match_the_pde():
    """Their signal is a thousandth of that of neighbouring nodes, whose lines survive."""
    table = sx.PhotonTable.build(x_range=(2.5e-4, 4e-4), z_range=(1900, 2000), workers=1)
    for line in (faint(2.5e-4, 1900), faint(3.3e-4, 2000), faint(4e-4, 1950)):
        assert distance(table.convolve(line), pde(line)) < 1e-2


def test_photons_that_are_too_many_to_be_linear_draw_a_warning(tables):
    line = sx.MonochromaticPhoton(4e-3, 1e-4, 1e4)  # more than the blackbody has at the line
    with pytest.warns(sx.AccuracyWarning, match="too strong"):
        result = tables("soft").convolve(line)
    assert distance(result, pde(line)) < result.error


def test_solve_uses_the_table_in_the_transition_with_heat_and_cooling():
    both = sx.MonochromaticPhoton(12, 1e-9, 1.4e5) + sx.SingleBurst(1e4, delta_rho=1e-9)
    result = sx.solve(both, method="table", z_start=5e6)
    assert result.method == "table"
    assert distance(result, sx.solve(both, z_start=5e6)) < 1e-3


@pytest.mark.parametrize(("x_inj", "z_h"), [(9e-5, 1e5), (51, 1e5), (1, 490)])
def test_solve_refuses_before_it_builds(monkeypatch, x_inj, z_h):
    monkeypatch.setattr(_spectra, "solve_backwards", None)
    with pytest.raises(sx.UnphysicalError, match="outside the photon table"):
        sx.solve(faint(x_inj, z_h), method="table")


def test_a_table_is_cached_for_its_cosmology_and_rebuilt_when_damaged(tmp_path, monkeypatch):
    monkeypatch.setenv("SPECTROXIDE_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(_cache, "_memory", {})
    cosmo, line = sx.Cosmology(Omega_b=0.08), faint(1, 3.7e6)
    options = {"x_range": (1, 1), "z_range": (3.7e6, 3.7e6), "workers": 1, "progress": False}
    sx.PhotonTable.cached(cosmo, **options)
    (path,) = tmp_path.iterdir()
    path.write_bytes(path.read_bytes()[:1000])
    sx.PhotonTable.cached(cosmo, **options)
    _cache._memory.clear()
    monkeypatch.setattr(_spectra, "solve_backwards", None)  # now it must come from the file
    result = sx.PhotonTable.cached(cosmo, **options).convolve(line)
    assert distance(result, pde(line, cosmo=cosmo)) < 1e-2 < distance(result, pde(line))


def test_a_saved_table_loads_unchanged(tables, tmp_path):
    table = tables("transition")
    table.save(tmp_path / "table.npz")
    loaded = sx.PhotonTable.load(tmp_path / "table.npz")
    assert (loaded.cosmo, repr(loaded)) == (table.cosmo, repr(table))
    z_h = np.array([[5e4], [1.5e5]])
    assert np.array_equal(loaded(BAND, 2, z_h), table(BAND, 2, z_h))


def test_a_table_of_format_1_still_matches_the_pde():
    line = faint(2, 2.6e4)  # the analytic function alone is 2 % off
    assert distance(sx.PhotonTable.load(STORED).convolve(line), pde(line)) < 1e-3


@pytest.mark.parametrize(
    "damage",
    [
        lambda arrays: arrays.pop("values_0"),
        lambda arrays: arrays.update(values_0=arrays["values_0"][1:]),
        lambda arrays: arrays.update(values_0=arrays["values_0"] * np.nan),
        lambda arrays: arrays.update(ln_x_0=arrays["ln_x_0"][::-1]),
        lambda arrays: arrays.update(ln_z_0=arrays["ln_z_0"] + 1),
        lambda arrays: arrays.update(ln_z_0=arrays["ln_z_0"].astype(object)),  # needs pickle
    ],
)
def test_a_damaged_file_is_refused(tmp_path, damage):
    with np.load(STORED) as archive:
        arrays = dict(archive)
    damage(arrays)
    np.savez(tmp_path / "table.npz", **arrays)
    with pytest.raises(sx.InputError, match="damaged"):
        sx.PhotonTable.load(tmp_path / "table.npz")


@pytest.mark.parametrize(
    "options", [{"x_range": (2, 1)}, {"x_range": 1}, {"z_range": (1, 1e4)}, {"cosmo": 3}]
)
def test_bad_ranges_are_named(options):
    with pytest.raises(sx.InputError, match=next(iter(options))):
        sx.PhotonTable.build(**options)
