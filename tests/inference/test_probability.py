"""The log-probability on its own: its values, methods, counts and size."""

import gc
import math
import pickle
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import spectroxide as sx
from spectroxide.forecast._instrument import as_measurement

FIRAS = sx.firas.FIRASData()
DECAY, GAMMA, F_X = "decaying_particle", {"gamma_x": 1.1e-10}, {"f_x": (0, 2e7)}
BOTH = F_X | {"gamma_x": (1e-12, 1e-8)}
LINE = {"delta_n_over_n": (0, 1e-3)}


def by_hand(scenario, **options):
    """−χ²/2 from a solve, with the temperature and dust fitted by NumPy's least squares."""
    result = sx.solve(scenario, **{"cooling": False} | options)
    x = FIRAS.x(options.get("cosmo", sx.Cosmology()))
    per_n = 2 * 6.62607015e-34 * (1e9 * FIRAS.nu) ** 3 / 299792458**2 * 1e26
    dust = FIRAS.nu**5 / np.expm1(0.0479924 * FIRAS.nu / 9)
    columns = [FIRAS.residual - per_n * result.at(x), per_n * sx.g_bb(x), 1e-8 * dust]
    white = np.linalg.solve(np.linalg.cholesky(FIRAS.covariance), np.transpose(columns))
    return -0.5 * np.linalg.lstsq(white[:, 1:], white[:, 0], rcond=None)[1].item()


@pytest.mark.parametrize(
    "arguments",
    [
        (DECAY, F_X, GAMMA),
        (DECAY, F_X, {"lifetime": 1 / 1.1e-10}),
        (sx.DecayingParticle, F_X, GAMMA),
        (sx.DecayingParticle(f_x=1, **GAMMA), F_X),
        ({"type": DECAY} | GAMMA, F_X),
        (
            [DECAY, DECAY],
            {"f_x_1": (0, 2e7)},
            {"f_x_0": 0, "gamma_x_0": 1e-9, "gamma_x_1": 1.1e-10},
        ),
        (lambda f_x, rate: sx.DecayingParticle(f_x, rate), F_X, {"rate": 1.1e-10}),
        (lambda **values: {"type": DECAY} | values, F_X, GAMMA),
        (lambda f_x: sx.CustomHeating(sx.DecayingParticle(f_x, 1.1e-10).dq_dz), F_X),
        (partial(sx.DecayingParticle, **GAMMA), F_X),
    ],
)
def test_every_form_of_a_model_gives_the_prior_times_the_likelihood(arguments):
    expected = by_hand(sx.DecayingParticle(2e6, 1.1e-10)) - math.log(2e7)
    assert sx.LogProbability(*arguments)([2e6]) == pytest.approx(expected, abs=2e-3)


@pytest.mark.parametrize(
    ("arguments", "options", "method", "point", "scenario"),
    [
        (
            (DECAY, F_X, GAMMA),
            {"cooling": True},
            "linear",
            [2e6],
            sx.DecayingParticle(2e6, 1.1e-10),
        ),
        ((DECAY, BOTH), {"z_end": 2e3}, "table", [2e6, 1e-10], sx.DecayingParticle(2e6, 1e-10)),
        (
            ([DECAY, "annihilating_dm"], F_X | {"f_ann": (0, 1e-22)}, GAMMA),
            {},
            "table",
            [1e6, 1e-23],
            sx.DecayingParticle(1e6, 1.1e-10) + sx.AnnihilatingDM(1e-23),
        ),
        (
            ("monochromatic_photon", LINE | {"x_inj": (0.01, 5)}, {"z_h": 1e5}),
            {},
            "response",
            [5e-5, 1],
            sx.MonochromaticPhoton(x_inj=1, delta_n_over_n=5e-5, z_h=1e5),
        ),
        (
            ("acoustic_bump", {"a_p": (0, 1e-3), "k_p": stats.loguniform(1, 1e5)}),
            {},
            "table",
            [3e-5, 200],
            sx.AcousticBump(a_p=3e-5, k_p=200),
        ),
        (
            (sx.AcousticDamping(power=([1e-2, 1e6], [2e-9, 2e-9])), {"scale": (0, 1e4)}),
            {},
            "linear",
            [1e3],
            sx.AcousticDamping(a_s=2e-6, n_s=1),
        ),
    ],
    ids=["cooling", "window", "sum", "photons", "bump in P(k)", "table of P(k)"],
)
def test_the_chosen_method_agrees_with_the_pde(arguments, options, method, point, scenario):
    log_p = sx.LogProbability(*arguments, **options)
    assert log_p.method == method
    assert log_p.log_likelihood(point) == pytest.approx(by_hand(scenario, **options), abs=5e-3)


def test_cooling_is_part_of_a_template_where_the_data_can_see_it():
    scenario = sx.DecayingParticle(300, 1.1e-10)
    data = sx.forecast.Instrument(np.arange(30, 900, 15), 0.05).mock(
        sx.solve(scenario), noise=False
    )
    cooled, plain = (
        sx.LogProbability(DECAY, F_X, GAMMA, data=data, cooling=cooling).log_likelihood([300])
        for cooling in (True, False)
    )
    assert plain < -10 < -0.01 < cooled


@pytest.fixture(scope="module")
def table_and_pde():
    table, pde = (sx.LogProbability(DECAY, BOTH, method=method) for method in ("auto", "pde"))
    assert (table.method, pde.method) == ("table", "pde")
    return table, pde


@given(st.floats(0, 2e7), st.floats(-11.99, -8.01))
def test_the_table_and_the_pde_agree_across_a_prior(table_and_pde, f_x, exponent):
    table, pde = (log_p.log_likelihood([f_x, 10**exponent]) for log_p in table_and_pde)
    # Second order, which the table lacks, is a few times Δρ/ρ of the signal's χ², and Δρ/ρ < 1e-3.
    assert table == pytest.approx(pde, abs=5e-3 * (1 + abs(pde + FIRAS.chi2() / 2)))


@pytest.mark.parametrize(
    ("values", "cosmo"),
    [
        ({"h": 0.5, "Omega_b": 0.06}, sx.Cosmology(h=0.5, Omega_b=0.06)),
        ({"T_cmb": 2.6, "N_eff": 1}, sx.Cosmology(T_cmb=2.6, N_eff=1)),
        ({"omega_b": 0.05, "omega_cdm": 0.1}, sx.Cosmology.from_physical(0.05, 0.1)),
    ],
)
def test_cosmological_parameters_can_be_free_or_fixed(values, cosmo):
    scenario = sx.DecayingParticle(4e6, 1.1e-10)
    expected = by_hand(scenario, cosmo=cosmo)
    assert abs(expected - by_hand(scenario)) > 0.1
    priors = {name: stats.norm(value, 0.01 * value) for name, value in values.items()}
    free = sx.LogProbability(DECAY, F_X | priors, GAMMA).log_likelihood({"f_x": 4e6} | values)
    fixed = sx.LogProbability(DECAY, F_X, GAMMA | values).log_likelihood([4e6])
    assert [free, fixed] == pytest.approx([expected, expected], abs=5e-3)


def test_a_function_is_given_the_cosmology_of_each_point():
    def model(cosmo):
        return sx.DecayingParticle(4e6 * cosmo.h, 1.1e-10)

    expected = by_hand(sx.DecayingParticle(2e6, 1.1e-10), cosmo=sx.Cosmology(h=0.5))
    log_p = sx.LogProbability(model, {"h": (0.4, 0.9)})
    assert log_p.log_likelihood([0.5]) == pytest.approx(expected, abs=2e-3)


def test_impossible_points_give_minus_infinity_and_are_counted():
    log_p = sx.LogProbability("single_burst", {"delta_rho": (-1e-4, 1), "z_h": (1e3, 1e6)})
    outside, too_large, chilling = [[2, 1e5], [math.nan, 1e5]], [0.5, 1e5], [-9e-5, 1.5e3]
    with pytest.raises(sx.SolverError):
        sx.solve(z_h=1.5e3, delta_rho=-9e-5)
    with pytest.warns(sx.PhysicsWarning, match="not a small distortion") as caught:
        values = [log_p(p) for p in [*outside, too_large, chilling, [0.02, 1e5], [0.03, 1e5]]]
    assert values[:4] == [-math.inf] * 4
    assert np.isfinite(values[4:]).all()
    assert len(caught) == 1
    assert log_p.counts == {
        "calls": 6,
        "outside_prior": 2,
        "unphysical": 1,
        "failed": 1,
        "warned": 2,
    }


def test_the_table_leaves_a_point_that_chills_the_gas_to_the_pde():
    priors = {"delta_rho": (-1e-4, 1e-4), "z_h": (1e3, 1e6)}
    log_p = sx.LogProbability("single_burst", priors)
    assert log_p.method == "table"
    assert log_p([-9e-5, 1.5e3]) == -math.inf
    assert log_p.counts["failed"] == 1
    forced = sx.LogProbability("single_burst", priors, method="table")
    with pytest.warns(sx.SpectroxideWarning) as caught:
        forced([-9e-5, 1.5e3])
    assert any("extracted faster" in str(warning.message) for warning in caught)


@pytest.mark.filterwarnings("ignore::spectroxide.PhysicsWarning")
@pytest.mark.parametrize("switch", ["gas", "large_releases"])
def test_no_template_is_scaled_where_the_signal_is_not_linear(switch):
    physics = sx.Physics.paper().replace(**{switch: True})
    late = sx.DecayingParticle(1e6, 1e-13)
    log_p = sx.LogProbability(late, F_X, physics=physics)
    assert (log_p.physics, log_p.method) == (physics, "table")
    for f_x in 1e-3, 1e3, 3e4:
        expected = by_hand(late.replace(f_x=f_x), physics=physics)
        assert log_p.log_likelihood([f_x]) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(
    "options",
    [
        {"data": "firas+arcade2"},
        {"data": ["firas", {"type": "arcade2", "excess": "bound"}]},
        {"data": "pixie2017", "foregrounds": ["full", {"synchrotron": 0.01}]},
        {"data": "bianchini_fabbian"},
    ],
    ids=["sum", "upper bounds", "foregrounds", "mu alone"],
)
def test_any_data_give_their_own_chi2(options):
    data, burst = as_measurement(**options), sx.SingleBurst(5e5, delta_rho=-1e-6)
    for model, name in (burst, "delta_rho"), ("mu", "mu"):
        log_p = sx.LogProbability(model, {name: (-1e-4, 1e-4)}, **options)
        expected = data.chi2({"mu": -1e-6} if model == "mu" else burst)
        assert -2 * log_p.log_likelihood([-1e-6]) == pytest.approx(expected, rel=1e-3, abs=1e-3)


def test_data_that_cannot_judge_a_spectrum_do_not_make_it_impossible():
    priors = {"z_h": stats.loguniform(1e4, 1e8)}
    log_p = sx.LogProbability("single_burst", priors, data="bianchini_fabbian")
    with pytest.raises(sx.InputError, match="not pure"):
        log_p([1e4])


def test_a_bug_in_a_model_is_not_taken_for_an_impossible_point():
    log_p = sx.LogProbability(lambda a: sx.DecayingParticle(1 / a, 1e-10), {"a": (0, 1)})
    with pytest.raises(ZeroDivisionError):
        log_p([0])


@pytest.mark.parametrize("method", ["auto", "table", "pde"])
def test_it_pickles_small_and_gives_the_same_values(method):
    log_p = sx.LogProbability(DECAY, F_X, GAMMA, method=method)
    value, packed = log_p([1e6]), pickle.dumps(log_p)
    assert len(packed) < 8000
    assert pickle.loads(packed)([1e6]) == value


def test_threads_share_it_without_losing_counts():
    log_p, points = sx.LogProbability("mu", {"mu": (0, 1e-4)}), np.linspace(-1e-4, 1e-4, 400)
    with ThreadPoolExecutor(4) as pool:
        values = list(pool.map(log_p, points))
    assert (log_p.counts["calls"], log_p.counts["outside_prior"]) == (400, 200)
    assert values == log_p(points[:, None]).tolist()


@pytest.mark.parametrize(
    ("priors", "fixed", "calls", "batch"),
    [(F_X, GAMMA, 1000, 100), (BOTH, {}, 400, 1), (F_X | {"h": (0.6, 0.8)}, GAMMA, 250, 1)],
    ids=["100,000 linear points", "table", "a new cosmology at each point"],
)
def test_memory_stays_flat(priors, fixed, calls, batch):
    log_p, random = sx.LogProbability(DECAY, priors, fixed), np.random.default_rng(0)

    def blocks_after(count):
        for _ in range(count):
            log_p(log_p.prior_transform(random.random((batch, len(priors)))))
        gc.collect()
        return sys.getallocatedblocks()

    before = blocks_after(80)  # bounded caches fill up
    assert blocks_after(calls) - before < 0.8 * calls


def test_the_prior_transform_is_the_quantile_function():
    log_p = sx.LogProbability("mu_y", {"y": (0, 4e-6), "mu": stats.norm(0, 1e-5)})
    assert log_p.names == ("y", "mu")
    assert log_p.prior_transform([0.25, 0.975]) == pytest.approx([1e-6, 1.96e-5], rel=1e-4, abs=0)


def test_plain_emcee_takes_it():
    import emcee

    log_p, random = sx.LogProbability("mu", {"mu": (-1e-3, 1e-3)}), np.random.RandomState(1)
    start = emcee.State(random.normal(0, 1e-5, (64, 1)), random_state=random.get_state())
    sampler = emcee.EnsembleSampler(64, 1, log_p, vectorize=True)
    sampler.run_mcmc(start, 250)
    assert sampler.get_chain(discard=50).std() == pytest.approx(3.750e-5, rel=0.1)  # a linear fit


@pytest.mark.parametrize("point", [[1, 2], [], "a", {"y": 0}, np.zeros((2, 2, 1))])
def test_a_point_of_the_wrong_shape_is_refused(point):
    with pytest.raises(sx.InputError):
        sx.LogProbability("mu", {"mu": (0, 1)})(point)
