"""The PDE against CosmoTherm (Chluba 2013, 2016), the reader of its table, and the demo."""

import runpy
from importlib import resources

import numpy as np
import pytest
from click.testing import CliRunner

import spectroxide as sx
from spectroxide.cli import _demo

X = np.linspace(0.5, 18, 120)
DATA = resources.files("spectroxide.data")
GHZ_PER_X = 56.8006  # k · 2.726 K/h


def distance(ours, theirs, x=X):
    return np.abs((ours - theirs) * x**3).max() / np.abs(theirs * x**3).max()


def jansky(x):
    return 1e6 * sx.delta_n_to_delta_I(x, 1.0)


@pytest.fixture(scope="module")
def extract():
    return sx.GreensTable.from_cosmotherm()


def test_the_pde_matches_all_118_redshifts(extract):
    assert extract.z.size == 118
    for z_h in extract.z:
        result = sx.solve(sx.SingleBurst(z_h, 0.05 * z_h, 1e-6), cooling=False)
        found = distance(result.at(X) / 1e-6, extract(X, z_h))
        assert found < (5e-4 if z_h <= 3e5 else 2.5e-3), z_h


def test_adiabatic_cooling_matches_di_cooling():
    nu, delta_i = np.loadtxt(DATA / "cosmotherm_cooling.csv", delimiter=",").T
    band = (nu >= 0.5 * GHZ_PER_X) & (nu <= 18 * GHZ_PER_X)
    x = nu[band] / GHZ_PER_X
    result = sx.solve(cosmo=sx.Cosmology.planck2015().replace(T_cmb=2.726), z_end=200)
    assert distance(result.at(x, strip=True), delta_i[band] / jansky(x), x) < 0.01


def test_the_reader_and_the_extract_give_the_files_own_figures(reference, extract, tmp_path):
    path = reference / "Greens_data.dat"
    lines = [line for line in path.read_text().splitlines() if not line.startswith("#")]
    z, first, last, energy = np.loadtxt(lines[1:5])
    rows = np.loadtxt(lines[5::20])
    x = rows[:, :1]
    expected = rows[:, 1:-1] / jansky(x) * np.exp(-((z / 2e6) ** 2.5))
    expected += sx.g_bb(x) * (last - first) / first / energy
    whole = sx.GreensTable.from_cosmotherm(path)
    for table, tolerance in ((whole, 1e-12), (extract, 1e-6)):
        assert distance(table(x, z), expected, x) < tolerance

    runpy.run_path(str(DATA / "extract_cosmotherm.py"))["main"](reference, tmp_path)
    again = sx.GreensTable.load(tmp_path / "cosmotherm_greens.npz")
    np.testing.assert_allclose(again(x, z), extract(x, z), rtol=1e-6)
    name = "cosmotherm_cooling.csv"
    assert (tmp_path / name).read_text() == (DATA / name).read_text()


def test_the_extract_is_small_and_credited(extract):
    assert sum(len(f.read_bytes()) for f in DATA.iterdir() if f.name.startswith("cosmoth")) < 4e5
    assert "Chluba" in extract.source
    with pytest.raises(sx.InputError, match="cosmo"):
        sx.GreensTable.from_cosmotherm(cosmo=sx.Cosmology.planck2018())


def small_file():
    """A table in CosmoTherm's layout, where what is not thermalized is a y-distortion."""
    z, x = np.geomspace(1e3, 3e6, 9), np.geomspace(0.01, 30, 60)
    first, ones = np.full(z.size, 2.726), np.ones(z.size)
    last = first * (1 + 1e-6 / 4 * -np.expm1(-((z / 2e6) ** 2.5)))
    body = np.column_stack([x, np.outer(jansky(x) * sx.y_shape(x) / 4, ones), sx.planck(x)])
    rows = [
        " ".join(f"{value:.16e}" for value in row) for row in [z, first, last, 1e-6 * ones, *body]
    ]
    return "\n".join(["# Greens-function", "#", "9 60", *rows, ""])


@pytest.mark.parametrize(
    "encode",
    [
        str.encode,
        lambda text: text.replace("\n", " \r\n\r\n").encode("utf-8-sig"),
        lambda text: ("A title\n" + text.replace(" ", "\t")).encode("utf-16"),
        lambda text: text.replace(" ", ",").encode(),
        lambda text: text.replace(".", ",").replace(" ", ";").encode(),
        lambda text: text.replace("e+", "D+").replace("e-", "D-").encode(),
    ],
)
def test_a_file_is_read_however_it_was_saved(tmp_path, encode):
    (tmp_path / "g.dat").write_bytes(encode(small_file()))
    table = sx.GreensTable.from_cosmotherm(tmp_path / "g.dat")
    left = np.exp(-(1.5**2.5))
    assert distance(table(X, 3e6), (left * sx.y_shape(X) + (1 - left) * sx.g_bb(X)) / 4) < 1e-5
    with pytest.raises(sx.InputError, match="outside the table"):
        table(X, 4e6)
    # Energy is conserved, over the redshifts that this table has.
    result = table.convolve(lambda z: 1e-6 / (1 + z))
    assert result.delta_rho_over_rho == pytest.approx(1e-6 * np.log(3000001 / 1001), rel=1e-3)
    assert distance(table.project(X)(lambda z: 1e-6 / (1 + z)), result.at(X)) < 1e-3


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: "", "not in the layout"),
        (lambda text: text.replace("9 60\n", ""), "not in the layout"),
        (lambda text: text[: text.rindex("\n", 0, -1)], "announces 60 rows of x but has 59"),
        (lambda text: text[:-30], "line 67: 10 values"),
        (lambda text: text.replace("1.0000000000000000e+03", "nan"), "line 4: a value is NaN"),
        (lambda text: text.replace("1.0000000000000000e+03", "3e6"), "distinct"),
        (lambda text: text.replace("2.726", "3.726"), "T_cmb"),
    ],
)
def test_a_bad_file_is_refused(tmp_path, damage, message):
    (tmp_path / "g.dat").write_text(damage(small_file()))
    with pytest.raises(sx.InputError, match=message):
        sx.GreensTable.from_cosmotherm(tmp_path / "g.dat")


def test_rounded_temperatures_are_warned_of(tmp_path):
    lines = small_file().split("\n")
    lines[5] = lines[4]
    (tmp_path / "g.dat").write_text("\n".join(lines))
    with pytest.warns(sx.PhysicsWarning, match="rounded"):
        sx.GreensTable.from_cosmotherm(tmp_path / "g.dat")


def test_the_demo_agrees_with_cosmotherm_and_draws(tmp_path):
    """Within the 2 % that the paper finds."""
    run = CliRunner().invoke(_demo.main, [str(tmp_path / "new")], catch_exceptions=False)
    rows = [line.split() for line in run.output.splitlines() if line.endswith("of the peak")]
    assert [row[0] for row in rows] == ["decay", "s-wave", "p-wave"]
    assert all(0 < float(row[5]) < 2 for row in rows)
    assert (tmp_path / "new" / "demo.png").read_bytes().startswith(b"\x89PNG")
