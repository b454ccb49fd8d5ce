"""The compiled set-up of a run, against NumPy's polynomials and known integrals."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import zeta

from spectroxide._numerics.grid import Feature, make_grid
from spectroxide._numerics.series import panel_edges, tabulate


@given(st.lists(st.floats(0, 1e7), min_size=2, max_size=20), st.floats(0, 1e3), st.floats(2e3, 5e6))
def test_panel_edges_are_the_distinct_times_within_the_run(z, z_end, z_start):
    z = np.sort(z)[::-1]
    expected = np.unique(-np.log1p(np.clip(z, z_end, z_start)))
    found = panel_edges(z, z_start, z_end, 1.0)
    assert np.all(np.diff(found) > 0)
    assert np.abs(found[:, None] - expected).min(axis=0).max() < 1e-14
    assert np.abs(found[:, None] - expected).min(axis=1).max() < 1e-14


@given(st.integers(0, 2**32), st.floats(-9, -1))
def test_a_polynomial_keeps_its_values_and_its_integral(seed, s):
    rng = np.random.default_rng(seed)
    rate = np.polynomial.Polynomial(rng.normal(size=8), domain=[-9, -1])
    edges = np.sort(np.append(rng.uniform(-9, -1, 3), [-9, -1]))
    series = tabulate(lambda z: rate(-np.log1p(z)) / (1 + z), edges, (np.inf, 0))
    assert series(np.array(s)) == pytest.approx(rate(s), abs=1e-10)
    assert series.integral(s) == pytest.approx(rate.integ(lbnd=-9)(s), abs=1e-10)
    assert series.panel_amounts.sum() == pytest.approx(rate.integ(lbnd=-9)(-1), abs=1e-10)


@given(st.floats(-7, 3), st.floats(-3, -1))
def test_a_grid_integrates_the_blackbody_and_its_line(log_x, log_width):
    centre, width = 10**log_x, 10**log_width
    grid = make_grid([Feature(centre, centre, width)])
    line = np.exp(-0.5 * ((grid.x / centre - 1) / width) ** 2) / grid.x**2
    assert grid.w @ line == pytest.approx(np.sqrt(2 * np.pi) * width * centre, rel=1e-8)
    assert grid.w @ grid.n_pl == pytest.approx(2 * zeta(3), rel=1e-8)
