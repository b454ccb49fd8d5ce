"""The paper's scheme: against the default one, and against the rules of the paper's appendix B.

Its single steps are checked in `tests/kernels`, and its order in `validation/convergence.ipynb`.
"""

import signal
import threading

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from kernels import twin
from spectra import distance

import spectroxide as sx
from spectroxide._numerics.grid import Feature
from spectroxide.errors import AccuracyWarning, InputError, SolverError
from spectroxide.pde import _imex, _sources
from spectroxide.pde._fixed_resolution import injection
from spectroxide.pde._imex_mesh import layout, step_times

LONG = sx.DecayingParticle(f_x=7.8e5, gamma_x=1.1e-10)  # takes 100,000 steps


def both(*source, **options):
    return sx.solve(*source, scheme="imex", **options), sx.solve(*source, **options)


@pytest.mark.parametrize("z_h", [2e3, 1e4, 5e4, 1e5, 3e5])
def test_bursts_agree_with_the_default_scheme(z_h):
    """Two discretisations of the same equations. The fitted μ and y are compared by energy."""
    found, target = both(sx.SingleBurst(z_h, delta_rho=1e-5))
    assert distance(found, target) < found.error < 0.01
    assert found.mu / 1.401 == pytest.approx(target.mu / 1.401, abs=1e-7)
    assert 4 * found.y == pytest.approx(4 * target.y, abs=1e-7)
    assert 4 * found.delta_t_over_t == pytest.approx(4 * target.delta_t_over_t, abs=1e-7)
    assert found.delta_rho_over_rho == pytest.approx(target.delta_rho_over_rho, rel=0.003)


@pytest.mark.parametrize(
    "options",
    [
        {"z_start": 2e4, "z_end": 0},
        {"z_h": 3e4, "delta_rho": -1e-5},
        {"z_h": 3e4, "delta_rho": 1e-20, "cooling": False},
        {"injection": sx.MonochromaticPhoton(1e-3, 1e-6, 1e4)},
        {"injection": sx.MonochromaticPhoton(1, 1e-5, 2e3)},
        {"injection": sx.MonochromaticPhoton(80, 1e-7, 1e4)},
        {"injection": sx.DecayingParticlePhoton(1e4, 1e-6, 1e-11), "z_start": 7e4, "z_end": 2e3},
        {"injection": {"type": "dark_photon_resonance", "epsilon": 1e-8, "m_ev": 1e-8}},
        {"dq_dz": lambda z: 1e-9 * np.exp(-0.5 * ((z - 1e4) / 50) ** 2), "z_start": 2e4},
        {
            "photon_source": lambda x, z: 1e-11 * np.exp(-0.5 * ((x * z / 2e4 - 1) / 0.05) ** 2),
            "z_start": 1.5e4,
            "z_end": 1e4,
        },
    ],
    ids=[
        "cooling",
        "cold burst",
        "tiny burst",
        "soft line",
        "narrow line",
        "hard line",
        "moving line",
        "resonance",
        "spike",
        "field",
    ],
)
@pytest.mark.filterwarnings("ignore:about .* after z_end")
def test_every_kind_of_source_agrees_with_the_default_scheme(options):
    found, target = both(**options)
    assert distance(found, target) < min(found.error + target.error, 0.01)


def test_error_covers_the_first_order_rho_eq():
    """The paper drops terms of order Δρ/ρ, which no resolution brings back."""
    found, target = both(sx.SingleBurst(5e4, delta_rho=8e-3), z_end=1e4)
    assert found.error / 4 < distance(found, target) < found.error
    assert abs(found.energy_residual) > 1e-3


def test_snapshots_keep_the_subtracted_temperature_shift():
    """Above z = 5e4 it is held apart from Δn and T_e, and must be added back to both."""
    options = {"z_out": [1.5e5, 1e5], "z_end": 9e4}
    found, target = both(sx.MonochromaticPhoton(5, 1e-5, 1.5e5), **options)
    x = np.geomspace(0.5, 18, 50)
    for one, other in zip(found.snapshots, target.snapshots, strict=True):
        assert one.z == other.z
        assert distance(x**3 * one.at(x), x**3 * other.at(x)) < 0.01
        assert one.rho_e - 1 == pytest.approx(other.rho_e - 1, rel=0.01)


def test_a_tighter_rtol_halves_cells_and_steps():
    coarse, fine = (sx.solve(z_h=2e4, scheme="imex", rtol=rtol) for rtol in (0.04, 0.01))
    target = sx.solve(z_h=2e4, rtol=1e-7)
    assert (coarse.stats["n_points"], fine.stats["n_points"]) == (1000, 2000)
    assert fine.stats["steps"] / coarse.stats["steps"] == pytest.approx(2, rel=0.03)
    assert distance(fine, target) < distance(coarse, target) / 2


def test_runs_repeat_and_leave_the_floating_point_mode_alone():
    """The kernel flushes denormal numbers to zero while it runs."""
    first, _, again = (sx.solve(z_h=z_h, scheme="imex") for z_h in (3e3, 4e3, 3e3))
    assert np.array_equal(first.delta_n, again.delta_n)
    assert (np.array([1e-300]) * 1e-10).view(np.int64) > 0


@pytest.mark.parametrize(
    ("z_h", "n_points", "ends"), [(1e6, 2000, (1e-4, 50)), (1.01e6, 4000, (1e-5, 60))]
)
def test_grid_is_the_papers(z_h, n_points, ends):
    """Appendix B.3: 30 % of the nodes are logarithmic below x = 0.1, and the rest are linear."""
    stretches = layout(injection(sx.SingleBurst(z_h), 500), [])
    x, turn = stretches.grid(stretches.n_points).x, round(0.3 * n_points)
    np.testing.assert_allclose(x[: turn + 1], np.geomspace(ends[0], 0.1, turn + 1))
    np.testing.assert_allclose(x[turn:], np.linspace(0.1, ends[1], n_points - turn))


def test_a_soft_line_gets_the_papers_refinement():
    """Appendix B.3: about 300 nodes within 5σ."""
    problem = injection(sx.MonochromaticPhoton(0.01, 1e-5, 5e5), 500)
    stretches = layout(problem, _sources.features(problem))
    x = stretches.grid(stretches.n_points).x
    assert np.sum(np.abs(x / 0.01 - 1) < 0.25) == pytest.approx(300, abs=3)


@given(st.floats(-6, 2.2), st.floats(0, 3), st.floats(0.005, 0.15))
def test_any_line_is_resolved(decade, span, width):
    x_low, x_high = 10 ** (decade - span), 10**decade
    stretches = layout(injection(sx.SingleBurst(1e4), 500), [Feature(x_low, x_high, width)])
    ln_x = np.log(stretches.grid(stretches.n_points).x)
    cells = np.diff(ln_x)
    touched = (ln_x[1:] > np.log(x_low)) & (ln_x[:-1] < np.log(x_high))
    assert cells.min() > 0
    assert cells[touched].max() < width / 3.5


@pytest.mark.parametrize("z_h", [3e3, 2e6])
def test_steps_are_the_papers(z_h):
    """Appendix B.4: Δτ ≤ 10, θ Δτ ≤ 0.02, and Δz ≤ σ_z/10 in a burst. Nor are they far shorter."""
    problem = injection(sx.SingleBurst(z_h), 500)
    (times,) = step_times(problem, problem.heat, [500], 1)
    z, every = np.expm1(-times), times.size // 200
    gases = [twin.medium(value) for value in (z[1:] + z[:-1])[::every] / 2]
    depths = np.array([gas.depth for gas in gases]) * np.diff(times)[::every]
    assert depths.max() <= 10
    assert depths.max() > 9.5 or z_h < 1e4
    assert np.max(depths * [gas.theta for gas in gases]) <= 0.02
    assert -np.diff(z)[np.abs(z[1:] / z_h - 1) < 0.2].min() <= 1.01 * 0.04 * z_h / 10


@pytest.fixture
def ctrl_c(monkeypatch):
    """Sends SIGINT to the main thread once the kernel has started. Lists the steps of each call."""
    kernel, steps, main = _imex.advance, [], threading.main_thread().ident
    once = threading.Lock()

    def advance(*arguments):
        if once.acquire(blocking=False):
            threading.Timer(0.01, signal.pthread_kill, (main, signal.SIGINT)).start()
        steps.append(arguments[-1].size)
        return kernel(*arguments)

    monkeypatch.setattr(_imex, "advance", advance)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield steps
    signal.signal(signal.SIGINT, handler)


posix = pytest.mark.skipif(not hasattr(signal, "pthread_kill"), reason="needs POSIX signals")


@posix
def test_ctrl_c_stops_a_long_run(ctrl_c):
    with pytest.raises(KeyboardInterrupt):
        sx.solve(LONG, scheme="imex")
    assert 0 < sum(ctrl_c) < 30_000


@posix
def test_ctrl_c_stops_the_threads_of_a_sweep(ctrl_c):
    before = set(threading.enumerate())
    with pytest.raises(KeyboardInterrupt):
        sx.solve_many([LONG, LONG.replace(f_x=1e5)], scheme="imex", workers=2)
    for thread in set(threading.enumerate()) - before:
        thread.join()
    assert 0 < sum(ctrl_c) < 30_000


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rtol": 1e-7}, "rtol must be at least 1e-06 with scheme='imex'"),
        ({"rtol": np.nan}, "rtol"),
        ({"z_h": 1e4, "n_points": 199}, "n_points must be at least 200"),
        ({"n_points": 10**6}, "n_points"),
        ({"injection": sx.MonochromaticPhoton(0.01, 1e-5, 1e4), "n_points": 300}, "n_points"),
        ({"method": "table"}, "scheme applies to method='pde'"),
        ({"z_h": 1e4, "z_out": [100]}, "z_out"),
        ({"z_h": 1e5, "delta_rho": 0.2}, "delta_rho"),
        ({"dq_dz": lambda z: np.nan * z}, "dq_dz"),
    ],
)
def test_bad_input_is_refused_before_any_step(options, message, monkeypatch):
    monkeypatch.delattr(_imex, "advance")
    with pytest.raises(InputError, match=message):
        sx.solve(scheme="imex", **options)


def test_extracting_more_heat_than_the_electrons_hold_raises():
    with pytest.raises(SolverError, match="T_e collapsed"):
        sx.solve(z_h=2e3, delta_rho=-1e-3, scheme="imex")


def test_an_unstable_grid_is_named():
    """A Bose–Einstein spectrum is not at rest on the stencil, and on a coarse grid it runs away."""
    with pytest.raises(SolverError, match="unstable on 200 nodes; try 2000"):
        sx.solve(z_h=1e6, n_points=200, scheme="imex")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"z_h": 1e4, "n_points": 200, "rtol": 0.01}, "above rtol = 0.01"),
        ({"z_h": 1e5, "n_points": 200}, "too large for scheme='imex'"),
    ],
)
def test_a_large_error_warns(options, message):
    with pytest.warns(AccuracyWarning, match=message):
        sx.solve(scheme="imex", **options)
