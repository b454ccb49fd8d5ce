"""Gaunt factors, against van Hoof et al. 2014 (arXiv:1407.5048) and analytic limits."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import k0e

from spectroxide.physics import free_free
from spectroxide.physics.free_free import gaunt_factor


@pytest.mark.parametrize(
    ("log_gamma2", "log_u", "published"),
    [(-2.4, -2, 3.01702), (-2.4, 1, 0.35607), (0, -4, 5.00903), (0, 0, 1.29372)],
)
def test_values_of_van_hoof(log_gamma2, log_u, published):
    assert gaunt_factor(10.0**log_gamma2, 10.0**log_u) == pytest.approx(published, rel=3e-4)


def test_whole_table_of_van_hoof(reference):
    lines = (reference / "gauntff.dat").read_text().splitlines()
    rows = [line.split() for line in lines if not line.startswith("#")]
    published = np.array([row for row in rows if len(row) == 81][:146], dtype=float)
    log_u, log_gamma2 = np.meshgrid(
        -16 + 0.2 * np.arange(146), -6 + 0.2 * np.arange(81), indexing="ij"
    )
    used = (log_gamma2 > -4.01) & (log_gamma2 < 2.01) & (log_u < 2.01)
    ours = gaunt_factor(10 ** log_gamma2[used], 10 ** log_u[used])
    np.testing.assert_allclose(ours, published[used], rtol=3e-4)


@given(st.floats(-12, -1))
def test_hot_gas_has_borns_limit(log_u):
    """g = (√3/π) e^(u/2) K₀(u/2). The Coulomb correction is of order γ = 0.01."""
    u = 10**log_u
    assert gaunt_factor(1e-4, u) == pytest.approx(np.sqrt(3) / np.pi * k0e(u / 2), rel=1e-2)


@given(st.floats(2, 6), st.floats(-14, -8))
def test_cold_gas_has_the_classical_limit(log_gamma2, log_u):
    """g = (√3/π) [ln(4/γu) − (5/2) γ_Euler] (Oster 1961)."""
    gamma2, u = 10**log_gamma2, 10**log_u
    classical = np.sqrt(3) / np.pi * (np.log(4 / (np.sqrt(gamma2) * u)) - 2.5 * np.euler_gamma)
    assert gaunt_factor(gamma2, u) == pytest.approx(classical, rel=2e-3)


def test_the_shipped_table_is_what_its_script_computes():
    script = runpy.run_path(str(Path(__file__).parents[2] / "data" / "compute_gaunt.py"))
    table = free_free.gaunt_table()
    for row, column in [(3, 30), (17, 37)]:
        computed = script["averaged"](script["GAMMA2"][row], script["U"][column])
        assert np.exp(table.ln_g[row, column]) == pytest.approx(computed, rel=1e-6)
