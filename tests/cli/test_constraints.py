"""``limit``, ``sample`` and ``forecast``.

Unless a test says otherwise, its target is an independent linear fit to the FIRAS residuals and
correlations of Fixsen et al. (1996), with the temperature and 9 K dust free.
"""

from pathlib import Path

import numpy as np
import pytest

import spectroxide as sx

MU, SIGMA_MU = -1.417e-5, 3.750e-5


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("", MU + 1.645 * SIGMA_MU),
        ("--floor", 1.645 * SIGMA_MU),
        ("--cl 0.99", MU + 2.326 * SIGMA_MU),
    ],
)
def test_limit_on_mu(run, options, expected):
    assert run.json(f"limit mu {options}")["upper_limit"] == pytest.approx(expected, rel=3e-3)


def test_a_scan_of_dark_photons_goes_on_past_a_mass_without_resonance(run):
    line = "limit dark_photon_resonance --m-ev 1e-8,1,1e-5"
    low, none, high = run.json(line)["results"]
    assert (low["upper_limit"], high["upper_limit"]) == pytest.approx(
        (2.970e-8, 2.652e-8), rel=0.01
    )
    assert (none["upper_limit"], none["flag"]) == (None, "no_resonance")
    assert "has no resonance" in run(line)
    assert run(f"{line} --format csv").startswith("m_ev,z_res,upper_limit,flag\n")


def test_a_scan_over_lifetime_equals_single_limits(run):
    for row in run.json("limit decaying_particle --lifetime 1e8,1e10")["results"]:
        single = sx.limit({"type": "decaying_particle", "gamma_x": 1 / row["lifetime"]})
        assert row["upper_limit"] == pytest.approx(single.upper_limit, rel=1e-6)


def test_the_map_keeps_masses_and_lifetimes_apart(run):
    rows = run.json("limit decaying_particle_photon --m-ev 10,30 --lifetime 1e8,1e9")["results"]
    found = sx.sensitivity.sensitivity_map([30], [1e8])
    (row,) = (row for row in rows if (row["m_ev"], row["lifetime"]) == (30, 1e8))
    assert row["upper_limit"] == pytest.approx(found.f_dm[0, 0], rel=1e-6)


def test_a_mock_returns_the_signal_that_was_put_in(run):
    run("solve --z-h 3e5 --delta-rho 1e-7 --no-cooling -o sky.npz")
    fit = run.json("limit --z-h 3e5 --instrument pixie --signal sky.npz")["fit"]
    assert fit["amplitude"] == pytest.approx(1e-7, rel=1e-3)


def test_samples_follow_the_gaussian_and_the_seed(run):
    line = "sample mu --mu -3e-4:3e-4 --seed 1 --n-effective 2000"
    found = run.json(f"{line} --cl 0.9")
    assert found["converged"]
    assert found["upper_limit"]["mu"] == pytest.approx(MU + 1.282 * SIGMA_MU, abs=0.15 * SIGMA_MU)
    run(f"{line} -o chain.h5 --plot corner.png")
    posterior = sx.Posterior.load("chain.h5")
    assert posterior.upper_limit("mu", 0.9) == found["upper_limit"]["mu"]
    assert Path("corner.png").read_bytes().startswith(b"\x89PNG")


def test_a_short_chain_says_so_and_keeps_to_its_priors(run):
    Path("q.txt").write_text("z dq_dz\n1e5 1e-11\n3e5 1e-11\n")
    line = "sample --heating-table q.txt --scale 1:2:log --n-steps 10 --n-walkers 8 --seed 1"
    status, _, err = run.attempt(f"{line} -o samples.csv")
    assert (status, "NOT converged" in err) == (0, True)
    (scale,) = sx.io.read_table("samples.csv", ["scale"])
    assert 1 <= scale.min() < scale.max() <= 2


def test_forecast_from_a_file_of_pixies_channels(run):
    """An independent Fisher matrix for 65 channels at 5 Jy/sr, with the temperature free."""
    np.savetxt("noise.txt", [(37.5 + 15 * i, 5e-3) for i in range(65)])
    for line in ("forecast", "forecast --instrument noise.txt --noise-unit kJy/sr"):
        sigma = run.json(line)["sigma"]
        assert sigma == pytest.approx({"mu": 1.39e-8, "y": 1.21e-9}, rel=5e-3)
    alone = run.json("forecast mu --marginalise y")["sigma"]
    assert alone == pytest.approx({"mu": 1.39e-8}, rel=5e-3)
