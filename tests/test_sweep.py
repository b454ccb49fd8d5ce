"""Sweeps, against a plain loop over `solve` and the analytic limits of a burst."""

import math
import multiprocessing
import pickle
import signal
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest

import spectroxide as sx
from spectroxide.dark_photon import gamma_con

BURST = {"type": "single_burst", "z_h": 2e5}
DECAY = sx.DecayingParticle(f_x=7.8e5, gamma_x=1.1e-10)
LINE = sx.MonochromaticPhoton(x_inj=1, delta_n_over_n=1e-6, z_h=1e5)


def same(first, second):
    return np.array_equal(first.delta_n, second.delta_n) and first.inputs == second.inputs


def test_every_kind_of_item_equals_a_serial_solve_bit_for_bit():
    planck = sx.Cosmology.planck2018()
    items = [DECAY, BURST, [DECAY, BURST], {"injection": LINE, "cosmo": planck, "z_end": 900}]
    serial = [sx.solve(item, z_end=600) for item in items[:3]] + [sx.solve(**items[3])]
    with ThreadPoolExecutor(2) as pool:
        for how in ({}, {"workers": 1}, {"workers": 4}, {"executor": pool}):
            results = sx.solve_many(iter(items), z_end=600, **how)
            assert len(results) == 4
            assert all(map(same, results, serial))


def test_other_processes_give_results_failures_and_warnings():
    items = [BURST, {"z_h": -1}, {"z_h": 1e5, "delta_rho": 0.02}]
    pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))
    with pool, pytest.warns(sx.SpectroxideWarning) as caught:
        good, bad, large = sx.solve_many(items, executor=pool)
        point = sx.run_sweep(z_injections=[2e5], executor=pool)["results"][0]
    assert same(good, sx.solve(BURST))
    assert same(point["result"], good)
    assert isinstance(bad.exception, sx.UnphysicalError)
    assert large.delta_rho_over_rho == pytest.approx(0.02, rel=1e-3)  # energy conservation
    assert sum("not a small distortion" in str(item.message) for item in caught) == 1


def test_a_shared_injection_adds_to_each_item():
    assert same(sx.solve_many([BURST], injection=DECAY)[0], sx.solve([DECAY, BURST]))


def test_failures_stand_in_their_places():
    def broken(z):
        raise KeyError("mine")

    items = [BURST, {"type": "single_burst", "zh": 1}, {"dq_dz": broken}, DECAY, 7]
    with pytest.warns(sx.SpectroxideWarning, match="3 of 5 points failed.*index 1") as caught:
        results = sx.solve_many(items)
    assert len(caught) == 1
    assert [bool(result) for result in results] == [True, False, False, True, False]
    assert same(results[3], sx.solve(DECAY))
    assert (results[2].index, type(results[2].exception)) == (2, KeyError)
    with pytest.raises(AttributeError, match="did you mean 'z_h'"):
        _ = results[1].mu


def test_a_failure_pickles_even_if_its_exception_does_not():
    class Local(Exception):
        pass

    assert "Local: why" in pickle.loads(pickle.dumps(sx.FailedPoint(3, Local("why")))).message


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"z_ned": 5}, "did you mean 'z_end'"),
        ({"worker": 2}, "did you mean 'workers'"),
        ({"method": "ode"}, "method"),
        ({"cosmo": "planck"}, "cosmo"),
        ({"n_points": 10**9}, "n_points"),
        ({"z_end": math.nan}, "z_end"),
        ({"cooling": "no"}, "cooling"),
        ({"injection": {"type": "burst"}}, "injection type"),
    ],
)
def test_a_bad_shared_argument_raises_before_any_item_is_read(options, cause):
    with pytest.raises(sx.InputError, match=cause):
        sx.solve_many((pytest.fail("read") for _ in range(1)), **options)
    with pytest.raises(sx.InputError, match=cause):
        sx.run_sweep(z_injections=[1e5], **options)


def test_one_refusal_of_every_point_raises():
    with pytest.raises(sx.InputError, match="must be below z_start"):
        sx.solve_many([BURST, DECAY], z_start=1e3, z_end=1e4)


@pytest.mark.parametrize("items", [BURST, DECAY, "single_burst", None])
def test_one_model_is_not_a_list_of_them(items):
    with pytest.raises(sx.InputError, match="items"):
        sx.solve_many(items)


@pytest.mark.parametrize("workers", [1, 2])
def test_an_interrupted_sweep_returns_what_it_has_finished(workers):
    sent = []

    def ctrl_c(z):
        if not sent:
            sent.append(signal.raise_signal(signal.SIGINT))
        return 0 * z

    items = [BURST, BURST, BURST, {"dq_dz": ctrl_c}, *[DECAY] * 5000]
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.warns(sx.SpectroxideWarning) as caught:
            results = sx.solve_many(items, workers=workers)
    finally:
        signal.signal(signal.SIGINT, before)
    assert [item.message.code for item in caught] == ["interrupted"]
    assert len(results) == len(items)
    assert same(results[0], sx.solve(BURST))
    assert isinstance(results[-1].exception, KeyboardInterrupt)


def test_the_physics_reaches_every_point():
    physics = sx.Physics.paper().replace(f_eff=0.5)
    (result,) = sx.solve_many([DECAY], physics=physics)
    (point,) = sx.run_sweep(z_injections=[1e5], physics=physics)["results"]
    assert same(result, sx.solve(DECAY, physics=physics))
    assert result.physics == point["result"].physics == physics
    with pytest.raises(sx.InputError, match="did you mean 'full'"):
        sx.solve_many([DECAY], physics="ful")


def test_empty_sweeps():
    assert sx.solve_many([]) == []
    assert sx.run_sweep(z_injections=[]) == {"results": []}


def test_the_listing_of_appendix_c():
    """y = Δρ/4ρ late (Zeldovich & Sunyaev 1969); μ = 1.401 Δρ/ρ e^−(z/1.98e6)^2.5 early."""
    points = sx.run_sweep(delta_rho=1e-5, z_injections=[5e3, 2e4, 1e5, 5e5])["results"]
    assert [point["z_h"] for point in points] == [5e3, 2e4, 1e5, 5e5]
    assert points[0]["pde_y"] == pytest.approx(2.5e-6, rel=0.02, abs=0)
    assert points[3]["pde_mu"] == pytest.approx(1.401e-5 * math.exp(-(0.2525**2.5)), rel=0.02)
    assert all(point["failure"] is None for point in points)


def test_the_listing_of_section_6():
    """Conversion with probability γ/x removes ΔN/N = −γ ζ(2)/2ζ(3) of the photons."""
    injection = {"type": "dark_photon_resonance", "epsilon": 1e-9, "m_ev": 1e-7}
    (point,) = sx.run_sweep(injection=injection, z_end=100, n_points=4000)["results"]
    x, delta_n = np.asarray(point["x"]), np.asarray(point["delta_n"])
    assert point["z_h"] is None
    assert np.array_equal(delta_n, sx.solve(injection, z_end=100, n_points=4000).at(x))
    expected = -gamma_con(1e-9, 1e-7)[0] * 1.644934 / 2.404114
    assert point["result"].delta_n_over_n == pytest.approx(expected, rel=0.05)


@pytest.mark.parametrize(
    "line", [LINE, {"type": "monochromatic_photon", "x_inj": 1, "delta_n_over_n": 1e-6}]
)
def test_any_burst_can_be_moved(line):
    (point,) = sx.run_sweep(line, z_injections=3e5)["results"]
    assert same(point["result"], sx.solve(LINE.replace(z_h=3e5)))


def test_a_failed_redshift_keeps_its_entry():
    with pytest.warns(sx.SpectroxideWarning, match="2 of 3"):
        good, bad, nan = sx.run_sweep(z_injections=[1e4, 1e12, math.nan])["results"]
    assert good.keys() == bad.keys()
    assert (bad["z_h"], bad["x"], math.isnan(bad["pde_mu"])) == (1e12, None, True)
    assert "z_h must be finite" in nan["failure"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"delta_rho": 1e-5}, "needs z_injections"),
        ({"z_injections": [[1e4, 1e5]]}, "flat list"),
        ({"z_injections": "high"}, "flat list"),
        ({"z_injections": [1e4], "z_h": 1e4}, "not both"),
        ({"z_injections": [1e4], "injection": DECAY}, "has a z_h"),
        ({"z_injection": [1e4]}, "did you mean 'z_injections'"),
        ({"injection": {"type": "dark_photon_resonance", "epsilon": 1e-9, "m_ev": 1}}, "resonance"),
    ],
)
def test_run_sweep_refuses(arguments, cause):
    with pytest.raises(sx.InputError, match=cause):
        sx.run_sweep(**arguments)


@pytest.mark.parametrize("model", ["decaying_particle", {"type": "decaying_particle"}])
def test_parameters_are_shared_as_options_are(model):
    shared = {"f_x": 1e5, "lifetime": 1e10, "h": 0.6}
    expected = sx.solve(sx.DecayingParticle(1e5, 1e-10), cosmo=sx.Cosmology(h=0.6)).mu
    assert sx.solve_many(iter([model]), **shared)[0].mu == expected
    assert sx.solve_many([{}], injection=model, **shared)[0].mu == expected
    assert sx.run_sweep(model, **shared)["results"][0]["pde_mu"] == expected


def test_a_line_is_swept_by_its_name():
    shared = {"x_inj": 3.0, "delta_n_over_n": 1e-6}
    sweep = sx.run_sweep("monochromatic_photon", z_injections=[3e5], **shared)
    assert sweep["results"][0]["pde_mu"] == sx.solve(sx.MonochromaticPhoton(3.0, 1e-6, 3e5)).mu
