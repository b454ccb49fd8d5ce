"""What a result offers, against the analytic y-distortion and its own definitions."""

import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy.integrate import simpson
from spectra import BAND, distance

import spectroxide as sx

A, B = sx.DecayingParticle(7.8e5, 1.1e-10), sx.MonochromaticPhoton(0.5, 1e-6, 3e3)


@pytest.fixture(scope="module")
def result():
    return sx.solve(A)


def read_only(values):
    values.flags.writeable = False
    return values


@pytest.mark.parametrize(
    "x",
    [
        [8, 2, 4],
        np.array([8, 2, 4]),
        np.array([8, 2, 4], dtype=np.float32),
        np.array([8, 2, 4], dtype=">f8"),
        read_only(np.array([8.0, 2, 4])),
        np.array([8.0, 0, 2, 0, 4])[::2],
    ],
)
def test_every_kind_of_array_works_and_is_left_alone(result, x):
    before = np.array(x)
    for function in (result.at, sx.planck, sx.hubble, sx.ionization_fraction, sx.cosmic_time):
        np.testing.assert_allclose(function(x), [function(v) for v in (8.0, 2.0, 4.0)], rtol=1e-13)
    np.testing.assert_array_equal(x, before)


@pytest.mark.parametrize("scenario", [A, B])
def test_the_arrays_are_dense_enough_for_linear_interpolation(scenario):
    result = sx.solve(scenario)
    linear = np.interp(BAND, result.x, result.delta_n)
    assert distance(BAND**3 * linear, BAND**3 * result.at(BAND)) < 1e-3


def test_the_moments_are_integrals_of_the_arrays(result):
    x, ln_x = result.x, np.log(result.x)
    energy = simpson(x**4 * result.delta_n, x=ln_x) * 15 / np.pi**4
    assert energy == pytest.approx(result.delta_rho_over_rho, rel=1e-6)
    assert abs(simpson(x**3 * result.at(x, strip=True), x=ln_x)) < 1e-6 * energy


def test_units(result):
    """At 2.726 K, x = 1 is 56.80 GHz, where 2hν³/c² is 270.2 MJy/sr."""
    np.testing.assert_allclose(result.nu, 56.80 * result.x, rtol=1e-4)
    np.testing.assert_allclose(result.delta_I, 270.2 * result.x**3 * result.delta_n, rtol=2e-4)
    np.testing.assert_allclose(sx.delta_n_to_delta_I(result.x, result.delta_n), result.delta_I)


def test_below_the_grid_warns(result):
    with pytest.warns(sx.AccuracyWarning, match="off the grid"):
        result.at(1e-9)


def test_pickle_repr_and_plot(result):
    copy = pickle.loads(pickle.dumps(result))
    np.testing.assert_array_equal(copy.delta_n, result.delta_n)
    assert f"mu={result.mu:.4e}" in repr(copy)
    axes = result.plot()
    assert "GHz" in axes.get_xlabel()
    plt.close(axes.figure)


def test_a_solve_leaves_no_trace():
    first = {scenario: sx.solve(scenario).delta_n for scenario in (A, B)}
    order = [A, B, A] * 8
    with ThreadPoolExecutor(4) as pool:
        for results in (map(sx.solve, order), pool.map(sx.solve, order)):
            for scenario, again in zip(order, results, strict=True):
                np.testing.assert_array_equal(again.delta_n, first[scenario])


def test_a_solve_loads_no_heavy_library():
    code = "import sys, spectroxide; spectroxide.solve().mu; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "spectroxide._core.integrator" in loaded
    assert not {"matplotlib", "emcee", "h5py", "astropy", "camb"} & set(loaded)
    assert not {"scipy.interpolate", "scipy.optimize"} & set(loaded)


def test_a_distortion_too_large_to_fit_gets_first_order_amplitudes():
    """A linear method's spectrum is proportional to the heat, and so is a first-order fit."""
    small = sx.solve(z_h=2e5, delta_rho=1e-8, method="greens_function", cooling=False)
    with pytest.warns(sx.PhysicsWarning, match="not a small distortion"):
        huge = sx.solve(z_h=2e5, delta_rho=1e4, method="greens_function", cooling=False)
    with pytest.warns(sx.PhysicsWarning, match="first order"):
        assert "SolverResult" in repr(huge)
    assert huge.mu == pytest.approx(1e12 * small.mu, rel=1e-6)


def test_a_snapshot_before_a_burst_is_a_blackbody():
    before, after = sx.solve(z_h=2e5, z_out=[1e6, 1e5], cooling=False).snapshots
    assert not before.delta_n.any()
    assert after.delta_rho_over_rho == pytest.approx(1e-5, rel=1e-5)


def test_a_radio_excess_is_drawn_without_a_trough():
    """Photons that come late stay where they were put, so the rest of the sky is unchanged."""
    result = sx.solve(sx.MonochromaticPhoton(0.05, 1e-6, z_h=200), cooling=False)
    drawn = result.plot().lines[-1].get_ydata()
    assert drawn.min() > -0.01 * drawn.max()


@pytest.mark.parametrize("shift", [-0.08, 1e-9, 0.05])
def test_a_true_blackbody_is_no_distortion(shift):
    grid = sx.solve(z_h=1e5)._grid
    hotter = sx.planck(grid.x / (1 + shift)) - sx.planck(grid.x)
    result = sx.SolverResult(
        grid, hotter, sx.Cosmology(), "pde", 0.0, 0.0, 0.0, physics=sx.Physics.full()
    )
    x = np.geomspace(0.5, 18, 30)
    assert np.abs(x**3 * result.at(x, strip=True)).max() < 1e-5 * abs(shift)
    assert max(abs(result.mu), abs(result.y)) < 1e-5 * abs(shift)
    assert result.delta_t_over_t == pytest.approx(shift, rel=1e-5, abs=0)
