"""How a run goes: seeds, pools, progress, what it reports, and what it refuses."""

import multiprocessing
import tracemalloc
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import emcee
import numpy as np
import pytest
from scipy import stats

import spectroxide as sx
from spectroxide.inference._convergence import diagnose
from spectroxide.inference._moves import _Differential

DECAY, GAMMA, F_X = "decaying_particle", {"gamma_x": 1.1e-10}, {"f_x": (0, 2e7)}
BOTH = DECAY, {"f_x": (0, 4e6), "gamma_x": (1e-11, 1e-9)}
MU = "mu", {"mu": (-1e-3, 1e-3)}
TINY = {"n_walkers": 4, "n_steps": 20}


def context(name):
    if name not in multiprocessing.get_all_start_methods():
        pytest.skip(f"this system cannot {name}")
    return multiprocessing.get_context(name)


POOLS = {
    "threads": lambda: ThreadPoolExecutor(2),
    "fork": lambda: context("fork").Pool(2),
    "spawn": lambda: ProcessPoolExecutor(1, context("spawn")),
}


@pytest.fixture(scope="module")
def serial(short):
    return short(*BOTH, **TINY)


@pytest.mark.parametrize("kind", POOLS)
def test_a_pool_gives_the_serial_chain_and_counts(short, serial, kind):
    with POOLS[kind]() as pool:
        pooled = short(*BOTH, **TINY, pool=pool)
    assert np.array_equal(pooled.chain, serial.chain)
    assert np.array_equal(pooled.log_prob, serial.log_prob)
    assert pooled.counts == serial.counts


def test_the_pde_on_threads_makes_the_same_moves_as_the_table(short, serial):
    """Their ln p differ by 1e-4, so of 200 decisions all come out alike."""
    full = short(*BOTH, **TINY, method="pde", workers=2)
    assert (full.method, serial.method) == ("pde", "table")
    assert full.chain == pytest.approx(serial.chain, rel=1e-6, abs=0)
    assert 0 < np.abs(full.log_prob - serial.log_prob).max() < 5e-3


def test_photons_and_a_free_cosmology_give_the_same_chain_on_threads(short):
    priors = {"delta_n_over_n": (0, 3e-5), "h": stats.norm(0.7, 0.02)}
    model = "monochromatic_photon", priors, {"x_inj": 1, "z_h": 3e4}
    one, two = (short(*model, n_walkers=4, n_steps=3, workers=count) for count in (1, 2))
    assert np.array_equal(one.chain, two.chain)
    assert np.array_equal(one.log_prob, two.log_prob)


def test_the_seed_alone_sets_the_chain(short):
    state = np.random.get_state()[1].copy()  # noqa: NPY002
    first, other = short(*MU, seed=None), short(*MU, seed=None)
    assert np.array_equal(short(*MU, seed=first.seed).chain, first.chain)
    assert not np.isin(other.chain, first.chain).any()
    assert np.array_equal(np.random.get_state()[1], state)  # noqa: NPY002


@pytest.mark.parametrize("count", [2, 3, 64, 501])
def test_the_differential_move_draws_what_emcees_does(count):
    walkers = np.random.default_rng(count).normal(size=(2 * count, 3))
    proposals = []
    for move in emcee.moves.DEMove(sigma=0.3), _Differential(sigma=0.3):
        move.setup(walkers)
        random = np.random.RandomState(1)
        proposals.append(move.get_proposal(walkers[:count], [walkers[count:]], random)[0])
    assert np.array_equal(*proposals)


def test_memory_is_linear_in_the_walkers(short):
    peaks = []
    for count in 8, 250, 1000:  # the first only imports
        tracemalloc.start()
        short(*MU, n_walkers=count, n_steps=4)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 4.5 * peaks[1]


def test_a_model_that_does_not_pickle_is_refused_by_a_pool_of_processes():
    with ProcessPoolExecutor(1) as pool, pytest.raises(sx.InputError, match="pickles"):
        sx.sample(lambda f_x: sx.DecayingParticle(f_x, 1e-10), F_X, pool=pool)


def test_walkers_find_a_tiny_physical_corner_of_a_prior_without_a_template(short):
    model = lambda f_ann: sx.AnnihilatingDMPWave(f_ann)  # noqa: E731
    fit = sx.firas.FIRASData().fit(model(1e-26))
    posterior = short(model, {"f_ann": (0, 1e-18)}, n_walkers=4, n_steps=5)
    assert posterior.counts["unphysical"] > 0
    assert 0.01 < posterior.chain.max() / (1e-26 * fit.posterior_limit()) < 2


def test_failed_points_are_left_out_and_reported(short):
    def model(f_x):
        if f_x > 1e6:
            raise sx.SolverError("too steep")
        return sx.DecayingParticle(f_x, 1e-10)

    with pytest.warns(sx.AccuracyWarning, match=r"\d+ of \d+ points failed.*too steep"):
        posterior = short(model, {"f_x": (0, 2e6)}, **TINY)
    assert posterior.chain.max() <= 1e6
    assert "too steep" in posterior.summary()


def test_a_warning_from_within_the_posterior_is_issued_once(short):
    with pytest.warns(sx.PhysicsWarning, match="within the posterior") as caught:
        short("acoustic_peak", {"a_p": (0, 1e-6), "k_p": (0.05, 0.06)}, n_walkers=4, n_steps=2)
    assert len(caught) == 1


def test_a_chain_on_the_table_passes_on_what_the_pde_would_warn_of(short):
    def model(a):
        return sx.CustomHeating(lambda z: a / 1e4 * np.exp(-z / 1e4))

    with pytest.warns(sx.PhysicsWarning, match="T_e reaches.*within the posterior"):
        assert short(model, {"a": (1e-5, 2e-5)}, n_walkers=4, n_steps=2).method == "table"


def test_a_posterior_that_ionizes_the_gas_points_to_the_anisotropies(short):
    """10 eV a nucleus ionize a quarter of the gas; fully ionized, it has τ = 20 below z = 600."""
    late = {"fixed": {"lifetime": 1e14}, "physics": "full", "n_walkers": 4, "n_steps": 2}
    assert short(DECAY, {"f_x": (0, 1e-6)}, **late).physics == sx.Physics.full()
    with pytest.warns(sx.PhysicsWarning, match="anisotropies"):
        short(DECAY, {"f_x": (10, 20)}, **late)


def test_a_bar_shows_on_request_and_not_in_a_log(short, capsys):
    short(*MU)
    assert capsys.readouterr() == ("", "")
    short(*MU, progress=True)
    assert "20/20" in capsys.readouterr().err


def test_convergence_is_denied_to_slow_chains_and_to_walkers_that_disagree():
    noise = np.random.default_rng(0).normal(size=(1000, 16, 1))
    assert not diagnose(noise, ("a",), 5000).faults
    assert "independent samples" in diagnose(noise, ("a",), 50_000).faults[0]
    assert "autocorrelation" in diagnose(noise.cumsum(axis=0), ("a",), 1).faults[0]
    assert "disagree" in diagnose(noise + 5 * (np.arange(16) % 2)[:, None], ("a",), 1).faults[0]


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (("decaying_partcle", F_X), {}, "decaying_particle"),
        ((3, F_X), {}, "model must be"),
        ((DECAY, {}), {}, "priors is empty"),
        ((DECAY, [0, 1]), {}, "priors must be a dict"),
        ((DECAY, F_X), {}, "needs the parameter 'gamma_x'"),
        ((DECAY, {"fx": (0, 1)}, GAMMA), {}, "f_x"),
        ((DECAY, {"log10_f_x": (0, 1)}, GAMMA), {}, "loguniform"),
        ((DECAY, F_X, GAMMA | {"f_x": 1}), {}, "both priors and fixed"),
        ((DECAY, F_X, GAMMA | {"lifetime": 1}), {}, "not both"),
        ((DECAY, F_X, {"gamma_x": -1}), {}, "gamma_x"),
        ((DECAY, {"f_x": (1, 0)}, GAMMA), {}, "low < high"),
        ((DECAY, {"f_x": (0, np.inf)}, GAMMA), {}, "finite"),
        ((DECAY, {"f_x": 5}, GAMMA), {}, "goes in fixed"),
        ((DECAY, {"f_x": stats.poisson(3)}, GAMMA), {}, "continuous"),
        ((DECAY, {"f_x": stats.norm}, GAMMA), {}, "have its parameters"),
        ((DECAY, {"f_x": stats.norm(0, -1)}, GAMMA), {}, "valid parameters"),
        ((DECAY, {"f_x": (-2, -1)}, GAMMA), {"n_walkers": 4}, "f_x .* at least 0"),
        ((DECAY, F_X | {"omega_b": (0, 1), "Omega_m": (0, 1)}, GAMMA), {}, "do not go together"),
        ((DECAY, F_X | {"h": (0.6, 0.8)}, GAMMA), {"method": "table"}, "every point"),
        ((DECAY, F_X, GAMMA), {"method": "table", "rtol": 1e-3}, "rtol applies"),
        ((lambda f_x: None, F_X), {}, "must return an injection"),
        ((lambda theta: None, F_X), {}, "by its name"),
        (MU, {"method": "pde"}, "no use with plain"),
        (MU, {"nwalkers": 8}, "n_walkers"),
        (MU, {"n_walkers": 3}, "n_walkers"),
        (MU, {"seed": -1}, "seed"),
        (MU, {"n_steps": 5, "max_steps": 9}, "one of the two"),
        (MU, {"pool": 4}, "pool must be"),
        (MU, {"data": [1, 2]}, "data must be"),
        (MU, {"checkpoint": "no/such/folder/chain.h5"}, "does not exist"),
    ],
)
def test_bad_input_is_refused_with_its_cause(arguments, options, message):
    with pytest.raises(sx.InputError, match=message):
        sx.sample(*arguments, **options)
