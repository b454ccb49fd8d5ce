"""The kernels' exact Gaunt factors and relativistic flux, against the formulas in NumPy."""

import numpy as np
import pytest
from kernels import pieces, twin
from scipy.constants import alpha

import spectroxide as sx
from spectroxide.physics.compton import relativistic_correction
from spectroxide.physics.free_free import gaunt_factor
from spectroxide.physics.gaunt_grid import kernel_table

EXACT = kernel_table(sx.Physics.full())
NO_SCATTERING = ("thomson", "double_compton")


@pytest.mark.parametrize("delta", [-0.995, -0.3, 0.0, 2e-4, 5.0, 300.0])
@pytest.mark.parametrize("z", [20, 1200, 1e5, 1e7])
def test_opacity_has_the_exact_gaunt_factors(z, delta, path):
    """For any T_e, and far below the table in x."""
    (x, w), (z, logs) = twin.grid(90, 1e-15, 30), pieces.tabulated(z, off=NO_SCATTERING)
    state, gas = np.append(np.zeros(x.size), delta), twin.medium(z)
    exact, fit = (
        pieces.newton(x, w, logs, state, path, h=1e30, gaunt=table).bands[1] - w
        for table in (EXACT, None)
    )
    theta, u = gas.theta * (1 + delta), x / (1 + delta)
    ions = [(q, q * q * n) for q, n in gas.ions.items()]
    expected = sum(
        n * gaunt_factor(np.full(u.size, (q * alpha) ** 2 / (2 * theta)), u) for q, n in ions
    )
    expected /= sum(n * twin.gaunt(u, theta, q) for q, n in ions)
    np.testing.assert_allclose((exact / fit)[u < 50], expected[u < 50], rtol=3e-4)


@pytest.mark.parametrize("delta", [-0.9, 0.01, 5.0])
@pytest.mark.parametrize("z", [300, 5e3, 2e6])
def test_jacobian_follows_the_gaunt_factor_in_temperature(z, delta, path):
    """Central differences. Without that derivative, the column is up to a fifth off."""
    (x, w), (_, logs) = twin.grid(60, 1e-7, 3), pieces.tabulated(z, off=NO_SCATTERING)
    step = 1e-6 * (1 + delta)
    down, system, up = (
        pieces.newton(x, w, logs, np.append(50 * twin.planck(x), delta + d), path, gaunt=EXACT)
        for d in (-step, 0, step)
    )
    expected = (down.rhs - up.rhs)[:-1] / (2 * step)
    size = np.abs(expected) + np.abs(system.rhs[:-1]) / (1 + delta)
    assert np.all(np.abs(system.bands[3] - expected) < 3e-3 * size)


@pytest.mark.parametrize("delta", [1e-5, 0.02, -0.3])
def test_relativistic_flux_is_the_twins(delta, path):
    (x, w), (z, logs) = twin.grid(61), pieces.scattering_only(1e7)
    gas, b = twin.medium(z), relativistic_correction((x[1:] + x[:-1]) / 2)
    delta_n = 0.1 * twin.planck(x) * np.random.default_rng(0).uniform(-1, 1, x.size)
    flux = twin.balanced_flux(x, w, delta_n, delta) + twin.viscous_flux(x, w, delta_n)
    expected = gas.depth * gas.theta * twin.divergence(flux / (1 + gas.theta * b))
    system = pieces.newton(x, w, logs, np.append(delta_n, delta), path, relativistic=b)
    np.testing.assert_allclose(system.rhs[:-1], expected, rtol=1e-7)
