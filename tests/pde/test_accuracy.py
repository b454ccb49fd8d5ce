"""The default accuracy, against an independent prototype and against converged solutions."""

import json
import warnings

import numpy as np
import pytest
from random_scenarios import random_call, rippled_call
from spectra import distance, intensity

import spectroxide as sx

pytestmark = pytest.mark.filterwarnings("ignore::spectroxide.PhysicsWarning")


def test_every_case_of_the_independent_prototype(reference):
    table = json.loads((reference / "solver_values.json").read_text())
    x = np.array(table["x"])
    assert len(table["cases"]) > 10
    for case in table["cases"]:
        result, tolerance = sx.solve(**case["call"]), case["tolerance"]
        assert distance(intensity(result, x), np.array(case["x3_delta_n_nc"])) < tolerance, case
        size = max(abs(case["mu"]), abs(case["y"]))
        assert result.mu == pytest.approx(case["mu"], rel=0, abs=3 * tolerance * size), case
        assert result.y == pytest.approx(case["y"], rel=0, abs=3 * tolerance * size), case
        assert result.delta_rho_over_rho == pytest.approx(
            case["delta_rho_over_rho"], rel=tolerance, abs=0
        )


def promised(injection):
    """1e-4 for heat; 1e-3 for photons and for bursts above z = 2e6."""
    heat = (sx.DecayingParticle, sx.AnnihilatingDM, sx.CustomHeating)
    early = isinstance(injection, sx.SingleBurst) and injection.z_h <= 2e6
    return 1e-4 if early or isinstance(injection, heat) else 1e-3


@pytest.mark.parametrize("first", range(0, 200, 50))
def test_the_error_estimate_is_honest(first):
    """The target is the limit of refinement: a run whose own error is a hundred times smaller."""
    for seed in range(first, first + 50):
        call = random_call(seed)
        result = sx.solve(**call)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", sx.AccuracyWarning)
            converged = sx.solve(**call, rtol=max(result.error / 100, 1e-9))
        assert converged.error < result.error / 10, call
        true_error = distance(result, converged)
        assert true_error < 3 * result.error, call
        assert true_error < promised(call["injection"]), call


@pytest.mark.parametrize("seed", [174, 224, 281, 369, 486, *range(5)])
def test_the_error_estimate_is_honest_for_ripples(seed):
    """The first five fool a comparison of two step sizes. The target is the limit of refinement."""
    result = sx.solve(**rippled_call(seed))
    assert distance(result, sx.solve(**rippled_call(seed), rtol=1e-6)) < min(2 * result.error, 1e-4)


def test_too_few_points_warn():
    with pytest.warns(sx.AccuracyWarning, match="n_points"):
        result = sx.solve(z_h=1e6, n_points=77, rtol=1e-8)
    assert result.error > 1e-8


def test_a_snapshot_is_a_run_that_ends_there():
    decay = sx.DecayingParticle(f_x=1e6, gamma_x=1e-9)
    result = sx.solve(decay, z_out=[3e4, 4e5, 2e3])
    assert [snapshot.z for snapshot in result.snapshots] == [3e4, 4e5, 2e3]
    for snapshot in result.snapshots:
        alone = sx.solve(decay, z_end=snapshot.z)
        assert distance(snapshot, alone) < 2e-4
        assert snapshot.rho_e - 1 == pytest.approx(alone.rho_e - 1, rel=1e-3)


@pytest.mark.parametrize("x_inj, z_h", [(3.9e-4, 1200), (1.8e-3, 3900), (3.2e-3, 2400)])
def test_a_line_that_recombination_partly_spares_has_an_honest_error(x_inj, z_h):
    """The target is the limit of refinement."""
    call = {"injection": sx.MonochromaticPhoton(x_inj, 1e-15, z_h), "cooling": False, "z_end": 200}
    result = sx.solve(**call)
    assert distance(result, sx.solve(**call, rtol=1e-6)) < min(3 * result.error, 1e-3)
