"""The residual, the Jacobian and the bordered solve, against the twin and dense algebra."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from kernels import pieces, twin
from scipy.linalg import solve_banded

from spectroxide._core.probe import thomas_solve

STEP = {"h": 0.03, "heat": 2e-6, "cooling": True}
# The kernels use series for small δ, and change over near 2e-4 (emission) and 0.04 (scattering).
DELTAS = [-0.99, -0.3, -0.02, -1e-4, 0.0, 1.9e-4, 2.1e-4, 0.03, 0.1, 30.0]


def rough_state(x, size, delta):
    return np.append(size * twin.planck(x) * np.random.default_rng(1).uniform(-1, 1, x.size), delta)


def twin_newton(x, w, z, state, h, heat, cooling):
    """Backward Euler's system: w times each photon's row, and the sum that is the energy budget."""
    gas = twin.medium(z)

    def slopes(trial):
        return twin.slopes(x, w, gas, trial, heat, cooling)

    photons = w[:, None] * (np.eye(state.size) - h * twin.jacobian(slopes, state))[:-1]
    budget = np.append(x * w / twin.G3, gas.capacity * (1 + h))
    supply = heat - gas.capacity * (cooling + state[-1])
    return np.vstack([photons, budget]), h * np.append(w * slopes(state)[:-1], supply)


@pytest.mark.parametrize("delta", DELTAS)
@pytest.mark.parametrize("z", [300, 5e3, 2e6])
def test_system_is_the_twins(z, delta, path):
    """Entry by entry, far from equilibrium and for any T_e."""
    (x, w), (z, logs) = twin.grid(61), pieces.tabulated(z)
    state = rough_state(x, 0.5, delta)
    system = pieces.newton(x, w, logs, state, path, **STEP)
    matrix, rhs = twin_newton(x, w, z, state, **STEP)
    np.testing.assert_allclose(system.rhs, rhs, rtol=1e-7)
    # Cold electrons send photons one way only, and what is left of the other is rounding.
    rounding = 1e-12 * np.append(np.abs(matrix.diagonal()[:-1]), 0) * np.eye(state.size, k=-1)
    assert np.all(np.abs(system.matrix - matrix) <= 1e-6 * np.abs(matrix) + rounding)


@pytest.mark.parametrize("n_points", range(24, 33))
def test_padding_does_not_leak(n_points, path):
    """Rows are padded to whole vectors; every remainder gives the twin's Newton step."""
    (x, w), (z, logs) = twin.grid(n_points, 1e-3, 30), pieces.tabulated(1e5)
    state = rough_state(x, 1e-3, 1e-3)
    expected = np.linalg.solve(*twin_newton(x, w, z, state, **STEP))
    step = pieces.newton(x, w, logs, state, path, **STEP).solve(path)
    np.testing.assert_allclose(step, expected, rtol=1e-6)


@pytest.mark.parametrize("size", [1e-13, 1e-30])
def test_tiny_distortions_keep_their_digits(size, path):
    """The blackbody cancels on paper, so the residual is the twin's linearisation about it."""
    (x, w), (z, logs) = twin.grid(61), pieces.tabulated(1e5)
    state, gas = rough_state(x, size, size), twin.medium(z)
    linear = twin.jacobian(lambda trial: twin.slopes(x, w, gas, trial), 0 * state) @ state
    rhs = pieces.newton(x, w, logs, state, path).rhs
    np.testing.assert_allclose(rhs[:-1], w * linear[:-1], rtol=1e-7)


@pytest.mark.parametrize("delta", [1e-3, -0.5, 2.0])
@pytest.mark.parametrize(
    ("centre", "height", "x_max", "order"),
    [(3e-5, 1e10, 50, 1), (2, 0.1, 50, 2), (65, 1e-6, 130, 2), (120, 1e-9, 250, 2)],
    ids=["one-sided", "balanced", "blended", "centred"],
)
def test_flux_converges_to_kompaneets(centre, height, x_max, order, delta, path):
    """Each form of the flux tends to the differential equation, here for a bump of Δn."""
    z, logs = pieces.scattering_only(1e5)
    gas = twin.medium(z)

    def bump(x):
        return height * np.exp(-0.5 * (np.log(x / centre) / 0.1) ** 2)

    def flux(x):
        return twin.kompaneets_flux(x, bump(x), -bump(x) * np.log(x / centre) / (0.01 * x), delta)

    errors = []
    for n_points in (4001, 8001):
        x, w = twin.grid(n_points, 1e-8, x_max)
        near = np.abs(np.log(x / centre)) < 0.4
        exact = gas.depth * gas.theta * flux(x + 1e-60j).imag * 1e60 / x**2
        found = pieces.newton(x, w, logs, np.append(bump(x), delta), path).rhs[:-1] / w
        errors.append(np.abs(found - exact)[near].max() / np.abs(exact[near]).max())
    assert errors[1] < 0.2**order / 2
    assert np.log2(errors[0] / errors[1]) == pytest.approx(order, abs=0.15)


@pytest.mark.parametrize("delta", [1e-3, -0.5, 2.0])
def test_jacobian_above_the_blackbody(delta, path):
    """Where the twin has no flux of its own, the matrix is still the residual's derivative."""
    (x, w), (_, logs) = twin.grid(90, 1.0, 120), pieces.scattering_only(1e5)
    state = np.append(1e-6 * np.random.default_rng(2).uniform(size=x.size), delta)
    columns = []
    for shift in np.diag(np.append(np.full(x.size, 1e-6), 1e-5)):
        up, down = (pieces.newton(x, w, logs, state + s, path).rhs[:-1] for s in (shift, -shift))
        columns.append((up - down) / (2 * shift.sum()))
    expected = w[:, None] * np.eye(x.size, state.size) - np.transpose(columns)
    matrix = pieces.newton(x, w, logs, state, path).matrix[:-1]
    np.testing.assert_allclose(matrix, expected, rtol=1e-5)


def random_system(n, seed):
    rng = np.random.default_rng(seed)
    bands = rng.uniform(-1, 1, (6, n))
    bands[1] += 3.5
    return pieces.Newton(bands, n + 1.0, rng.uniform(-1, 1))


@pytest.mark.parametrize("n", [*range(1, 10), 200, 201])
def test_bordered_solve_is_lapacks(n, path):
    """The sweeps start from both ends, so they meet differently for odd and even sizes."""
    system = random_system(n, n)
    expected = np.linalg.solve(system.matrix, system.rhs)
    np.testing.assert_allclose(system.solve(path), expected, rtol=0, atol=1e-13)


@given(st.integers(1, 50), st.integers(0, 2**32))
def test_thomas_solve_is_lapacks(n, seed):
    bands = random_system(n, seed).bands[[0, 1, 2, 5]]
    banded = [np.roll(bands[2], 1), bands[1], np.roll(bands[0], -1)]
    expected = solve_banded((1, 1), np.array(banded), bands[3])
    np.testing.assert_allclose(thomas_solve(bands), expected, rtol=0, atol=1e-13)
