"""What the discrete equations keep exactly, on any grid and for any state."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from kernels import pieces, twin


def powers_of_ten(low, high):
    return st.floats(low, high).map(lambda exponent: 10**exponent)


nodes, redshifts, seeds = st.integers(40, 150), powers_of_ten(2, 6.7), st.integers(0, 2**32)
rho_es = powers_of_ten(-2, 1.5) | powers_of_ten(-6, -2).map(lambda delta: 1 + delta)


def random_state(x, seed, rho_e):
    share = np.random.default_rng(seed).uniform(-0.9, 2, x.size)
    return np.append(share * twin.planck(x), rho_e - 1)


def bose_einstein(x, rho_e, mu):
    change = x * (1 - rho_e) / rho_e + mu
    delta_n = -np.expm1(change) * (1 + twin.planck(x)) * twin.planck(x / rho_e + mu)
    return np.append(delta_n, rho_e - 1)


def imbalance(system, w, state, expected=0):
    """The largest unexpected rate at a node, relative to the terms that cancel in it."""
    terms = np.abs(system.matrix[:-1] - w[:, None] * np.eye(w.size, state.size)) @ np.abs(state)
    return np.max(np.abs(system.rhs[:-1] - expected) / terms)


@given(nodes, redshifts, rho_es, seeds, st.sampled_from([50, 200]))
def test_scattering_conserves_photons(path, n_points, z, rho_e, seed, x_max):
    (x, w), (_, logs) = twin.grid(n_points, x_max=x_max), pieces.scattering_only(z)
    state = random_state(x, seed, rho_e)
    state[:-1] += 1e-9 * (x > 50)
    rates = pieces.newton(x, w, logs, state, path).rhs[:-1]
    assert abs(rates.sum()) < 1e-14 * np.abs(rates).sum()


@given(nodes, redshifts, rho_es, seeds, powers_of_ten(-4, 0), st.floats(-1, 1), st.booleans())
def test_newton_step_conserves_energy(path, n_points, z, rho_e, seed, h, heat, cooling):
    """Converged or not: photons and gas gain the heat, less the gas's work of expansion."""
    (x, w), (z, logs) = twin.grid(n_points), pieces.tabulated(z)
    state, capacity = random_state(x, seed, rho_e), twin.medium(z).capacity
    system = pieces.newton(x, w, logs, state, path, h=h, heat=1e-5 * heat, cooling=cooling)
    step = system.solve(path)
    gains = np.append(x * w / twin.G3, capacity) * step
    supply = h * (1e-5 * heat - capacity * (cooling + rho_e - 1 + step[-1]))
    assert gains.sum() == pytest.approx(supply, rel=1e-8, abs=1e-9 * np.abs(gains).sum())


@given(nodes, redshifts, st.floats(-1e-4, 1e-4), powers_of_ten(-9, -5))
def test_bose_einstein_spectra_are_at_rest(path, n_points, z, delta, mu):
    """At T_e, under scattering, while the viscosity's Δn³ is negligible. At 1.01 T_e they move."""
    rho_e = 1 + delta
    (x, w), (_, logs) = twin.grid(n_points, x_min=0.1, x_max=25), pieces.scattering_only(z)
    state = bose_einstein(x, rho_e, mu)
    assert imbalance(pieces.newton(x, w, logs, state, path), w, state) < 1e-9
    state[-1] += 0.01 * rho_e
    assert imbalance(pieces.newton(x, w, logs, state, path), w, state) > 1e-5


@given(nodes, redshifts, powers_of_ten(-0.3, 0.3), powers_of_ten(-2, 0.5))
def test_only_the_viscosity_moves_a_large_bose_einstein_spectrum(path, n_points, z, rho_e, mu):
    """The rest of the flux cancels for any μ and T_e."""
    (x, w), (z, logs) = twin.grid(n_points, x_min=0.1, x_max=25), pieces.scattering_only(z)
    state, gas = bose_einstein(x, rho_e, mu), twin.medium(z)
    system = pieces.newton(x, w, logs, state, path)
    viscous = gas.depth * gas.theta * twin.divergence(twin.viscous_flux(x, w, state[:-1]))
    assert imbalance(system, w, state, viscous) < 1e-9


@given(nodes, redshifts, powers_of_ten(-0.3, 1).filter(lambda rho_e: rho_e != 1))
def test_emission_leaves_a_blackbody_at_rest(path, n_points, z, rho_e):
    """Kirchhoff's law, for a blackbody at T_e."""
    (x, w), (_, logs) = twin.grid(n_points), pieces.tabulated(z, off=["thomson"])
    state = bose_einstein(x, rho_e, 0)
    system = pieces.newton(x, w, logs, state, path, h=1e20)  # so that w is lost in the diagonal
    assert imbalance(system, w, state) < 1e-10


@given(nodes, redshifts, rho_es)
def test_hot_electrons_give_an_exact_y_distortion(path, n_points, z, rho_e):
    """Zeldovich & Sunyaev (1969): a blackbody changes at the rate (θ_e − θ_γ) Y(x)."""
    (x, w), (z, logs) = twin.grid(n_points + 60), pieces.scattering_only(z)
    gas = twin.medium(z)
    rates = pieces.newton(x, w, logs, np.append(0 * x, rho_e - 1), path).rhs[:-1]
    expected = gas.depth * gas.theta * (rho_e - 1) * w * twin.y_shape(x)
    np.testing.assert_allclose(rates, expected, rtol=0, atol=1e-8 * np.abs(expected).max() + 1e-90)


@given(nodes, redshifts, rho_es, seeds)
def test_free_energy_falls(path, n_points, z, rho_e, seed):
    """The H-theorem for photons in a bath at T_e."""
    (x, w), (_, logs) = twin.grid(n_points, x_min=0.01), pieces.tabulated(z)
    state = random_state(x, seed, rho_e)
    potential = x / rho_e - np.log1p(1 / (twin.planck(x) + state[:-1]))
    assert potential @ pieces.newton(x, w, logs, state, path).rhs[:-1] < 0
