"""Whole runs of both schemes against the twin's."""

from functools import cache

import numpy as np
import pytest
from kernels import twin
from scipy.special import ndtr

import spectroxide as sx
from spectroxide._numerics.grid import Grid
from spectroxide.injection._options import Options
from spectroxide.injection._problem import pose
from spectroxide.pde import _fixed_resolution, _imex


def gaussian(value, centre, sigma):
    return np.exp(-0.5 * ((value - centre) / sigma) ** 2) / (np.sqrt(2 * np.pi) * sigma)


def line(x, x_inj):
    """The Δn of ΔN/N = 1, in a line broad enough for the twin's grid."""
    return twin.G2 * gaussian(x, x_inj, 0.15 * x_inj) / x**2


# z_h, z_end, Δρ/ρ of heat, ΔN/N at x = 3, and the nodes that the twin needs
CASES = {
    "thermalizing, and not linear": (1e6, 7e5, 1e-3, 0, 81),
    "a line between the eras": (6e4, 3e4, 0, 1e-5, 151),
    "gas that decouples": (700, 500, 1e-9, 0, 41),
}


def scenario(z_h, heat, photons):
    burst = sx.SingleBurst(z_h, delta_rho=heat)
    if not photons:
        return burst
    return burst + sx.MonochromaticPhoton(3, photons, z_h, sigma_x=0.45)


def twin_run(x, w, z_h, z_end, heat, photons, cooling):
    def burst(z):
        return gaussian(z, z_h, 0.04 * z_h)

    return twin.evolve(
        x,
        w,
        1.28 * z_h,
        z_end,
        lambda z: heat * burst(z),
        lambda x, z: photons * line(x, 3) * burst(z),
        cooling,
    )


@cache
def extrapolated(case):
    """The twin on two grids of its own, with the error of second order removed."""
    *history, n = CASES[case]
    coarse, fine = (twin_run(*twin.grid(m), *history, cooling=True) for m in (n, 2 * n - 1))
    return twin.grid(n)[0], (4 * np.append(fine[:-1:2], fine[-1]) - coarse) / 3


@pytest.mark.parametrize("case", CASES)
def test_solve_agrees_with_the_twin(case, path, monkeypatch):
    """Other nodes, another integrator and other code, for the same equations."""
    monkeypatch.setenv("SPECTROXIDE_SIMD", path)
    (z_h, z_end, heat, photons, _), (x, state) = CASES[case], extrapolated(case)
    result = sx.solve(scenario(z_h, heat, photons), z_end=z_end, rtol=1e-6)
    band = (x > 1e-3) & (x < 18)
    expected = (x**3 * state[:-1])[band]
    found = x[band] ** 3 * result.at(x[band])
    np.testing.assert_allclose(found, expected, rtol=0, atol=5e-5 * np.abs(expected).max())
    assert result.rho_e - 1 == pytest.approx(state[-1], rel=5e-5)


@cache
def on_the_same_nodes(x, w):
    return twin_run(np.array(x), np.array(w), 2e5, 1e5, 1e-5, 0, cooling=False)


def test_integrator_agrees_with_radau(path, monkeypatch):
    """On the same nodes only the error in time is left, so every node agrees, however coarse."""
    monkeypatch.setenv("SPECTROXIDE_SIMD", path)
    problem = _fixed_resolution.injection(sx.SingleBurst(2e5), z_end=1e5)
    result = _fixed_resolution.at_resolution(problem, "balanced", 61, 200)
    x, w = result._grid.x, result._grid.w
    state = on_the_same_nodes(tuple(x), tuple(w))
    np.testing.assert_allclose(result.at(x) / twin.g_bb(x), state[:-1] / twin.g_bb(x), 1e-6, 1e-11)
    assert result.rho_e - 1 == pytest.approx(state[-1], rel=1e-6)


@pytest.mark.parametrize("cooling", [False, True])
@pytest.mark.parametrize("z_h", [3e3, 5e4, 2e6])
def test_imex_steps_are_the_papers(z_h, cooling, path, monkeypatch):
    """Appendix B's residuals, solved with dense matrices. G_bb is subtracted above z = 5e4."""
    monkeypatch.setenv("SPECTROXIDE_SIMD", path)
    x = np.append(np.geomspace(1e-4, 0.1, 15, endpoint=False), np.linspace(0.1, 20, 45))
    z = z_h * np.linspace(1, -1, 8) * min(0.08, 400 / z_h if z_h > 1e5 else 1) + z_h
    times, shares = -np.log1p(z), -np.diff(ndtr((z - z_h) / (0.04 * z_h)))
    state, shift = np.zeros(x.size - 1), 0.0
    for start, stop, share in zip(times[:-1], times[1:], shares, strict=True):
        photons = 1e-4 * share * line(x[1:-1], 3)
        state, more = twin.paper_step(x, state, start, stop, 1e-3 * share, photons, cooling)
        shift += more

    problem = pose(scenario(z_h, 1e-3, 1e-4), sx.Cosmology(), Options(cooling=cooling))
    delta_n, scalars = np.zeros(x.size - 2), np.zeros(3)
    _imex.Run(problem, Grid(x, x**2 * np.gradient(x))).advance(times, delta_n, scalars)
    np.testing.assert_allclose(np.append(delta_n, scalars[0]), state, rtol=1e-6, atol=1e-15)
    assert scalars[1] == pytest.approx(shift, rel=1e-6)
    assert (shift != 0) == (z_h >= 5e4)
