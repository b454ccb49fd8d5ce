"""Tables as scenarios. Targets are integrals in closed form, or the function that was tabulated."""

import pickle

import numpy as np
import pytest

import spectroxide as sx
from spectroxide.constants import G3

DECAY = sx.DecayingParticle(f_x=7.8e5, gamma_x=1.1e-10)
X = np.linspace(0.5, 18, 50)


def mismatch(result, target):
    ours, theirs = (X**3 * item.at(X, strip=True) for item in (result, target))
    return np.abs(ours - theirs).max() / np.abs(theirs).max()


@pytest.mark.parametrize("rows", [150, 100_000])
def test_tabulated_decay_matches_the_built_in_scenario(rows):
    z = np.geomspace(5e6, 500, rows)
    table = sx.TabulatedHeating(z, DECAY.dq_dz(z))
    assert mismatch(sx.solve(table), sx.solve(DECAY)) < 2e-4
    assert table.source_terms(sx.Cosmology(), sx.Physics.paper())[0].edges.size < 1000


@pytest.mark.parametrize("background", [0, 1e-13])
def test_one_narrow_row_among_many_gives_its_triangle_of_energy(background):
    z, rate = np.geomspace(1e3, 1e6, 20_000), np.full(20_000, background, dtype=float)
    rate[12_345] += 1e-7
    energy = 1e-7 * (z[12_346] - z[12_344]) / 2 + background * (1e6 - 1e3)
    result = sx.solve(sx.TabulatedHeating(z, rate), cooling=False)
    assert result.delta_rho_over_rho == pytest.approx(energy, rel=1e-4)


@pytest.mark.parametrize("method", ["pde", "greens_function"])
def test_top_hat_is_zero_outside_and_scales(method):
    """In the y era, y is a quarter of the energy."""
    table = sx.TabulatedHeating([2e3, 3e3], [1e-9, 1e-9]).replace(scale=-0.002)
    assert table.dq_dz([1999, 2500, 3001]) == pytest.approx([0, -2e-12, 0], rel=1e-12, abs=0)
    result = sx.solve(table, cooling=False, method=method)
    assert result.y == pytest.approx(-2e-9 / 4, rel=1e-2)


def test_photon_table_matches_its_function_and_conserves_energy():
    def source(x, z):
        return 1e-11 * np.exp(-0.5 * (np.log(x / 3) ** 2 + np.log(z / 1e5) ** 2) / 0.3**2)

    x, z = np.geomspace(0.3, 30, 100), np.geomspace(1e4, 1e6, 80)
    result = sx.solve(sx.TabulatedPhotons(x, z, source(x[:, None], z) / 2, 2), cooling=False)
    assert mismatch(result, sx.solve(photon_source=source, cooling=False)) < 1e-3
    # Moments of the two log-normals.
    energy = 1e-11 * 2 * np.pi * 0.3**2 * 3**4 * 1e5 * np.exp((16 + 1) * 0.3**2 / 2) / G3
    assert result.delta_rho_over_rho == pytest.approx(energy, rel=1e-3)


def test_narrow_photon_row_is_not_missed():
    x, z = np.geomspace(0.3, 30, 100), np.array([1e3, 99_990, 1e5, 100_010, 1e6])
    rate = np.outer(np.exp(-0.5 * (np.log(x / 3) / 0.3) ** 2), [0, 0, 1e-8, 0, 0])
    energy = 1e-8 * 10 * np.sqrt(2 * np.pi) * 0.3 * 3**4 * np.exp(8 * 0.3**2) / G3
    result = sx.solve(sx.TabulatedPhotons(x, z, rate), cooling=False)
    assert result.delta_rho_over_rho == pytest.approx(energy, rel=1e-3)


@pytest.mark.parametrize(
    "table",
    [
        sx.TabulatedHeating([1e4, 2e4], [1e-10, 2e-10]),
        sx.TabulatedPhotons([1, 2, 3], [1e4, 2e4], np.full((3, 2), 1e-12)),
    ],
)
def test_tables_are_values(table):
    copy = pickle.loads(pickle.dumps(table))
    assert copy == table
    assert hash(copy) == hash(table)
    assert table.replace(scale=2) != table
    assert table.replace(scale=2).replace(z=[1e4, 2e4]) == table.replace(scale=2)
    assert table.replace(z=[1e4, 3e4]).z.tolist() == [1e4, 3e4]
    assert sx.injection._scenario.as_scenario(table._describe()) == table
    with pytest.raises(sx.InputError, match="did you mean 'scale'"):
        table.replace(scal=2)
    with pytest.raises(sx.InputError, match="scale must be finite"):
        table.replace(scale=np.nan)


def test_warns_of_what_the_run_leaves_out():
    with pytest.warns(sx.PhysicsWarning, match="from z = 200 to 100, is outside"):
        sx.solve(sx.TabulatedHeating([100, 200], [1e-9, 1e-9]))
    z = np.linspace(0, 1000, 1001)
    with pytest.warns(sx.PhysicsWarning, match="about 50 %"):
        sx.solve(sx.TabulatedHeating(z, np.full(z.size, 1e-12)))


def test_photon_table_must_have_the_shape_of_x_by_z():
    with pytest.raises(sx.InputError, match=r"shape \(len\(x\), len\(z\)\)"):
        sx.TabulatedPhotons([1, 2, 3], [1e4, 2e4], np.ones((2, 3)))
