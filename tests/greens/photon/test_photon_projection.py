"""A photon table on fixed frequencies, against the PDE."""

import pickle
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from spectra import distance

import spectroxide as sx

X = np.geomspace(0.5, 15, 41)


@pytest.fixture(scope="module")
def projected(tables):
    @cache
    def project(name, strip):
        return tables(name).project(X, strip=strip)

    return project


def miss(delta_n, injection, strip):
    return distance(X**3 * delta_n, X**3 * sx.solve(injection, cooling=False).at(X, strip))


@pytest.mark.parametrize(
    ("name", "strip", "z_range"),
    [
        ("transition", False, (5.8e4, 1.4e5)),
        ("early", True, (4e5, 4e6)),
        ("late", False, (600, 5e3)),
    ],
)
@settings(max_examples=10)
@given(st.floats(0.5, 3), st.floats(0, 1), st.sampled_from([1e-3, 0.04, 0.07]))
def test_bursts_match_the_pde(projected, name, strip, z_range, x_inj, place, width):
    z_h = z_range[0] * (z_range[1] / z_range[0]) ** place
    line = sx.MonochromaticPhoton(x_inj, 1e-8, z_h, sigma_z=width * z_h)
    assert miss(projected(name, strip)(line), line, strip) < 5e-3


@pytest.mark.parametrize("stimulated", [False, True])
def test_early_decays_match_the_pde(projected, stimulated):
    decay = sx.DecayingParticlePhoton(1.3e6, 1e-8, 1.5 / sx.cosmic_time(8e5), stimulated)
    for strip in (False, True):
        assert miss(projected("early", strip)(decay), decay, strip) < 1e-3


def test_a_decay_that_the_run_cuts_short_has_the_pdes_edge_and_its_warning():
    decay = sx.DecayingParticlePhoton(2200, 1e-8, 1e-16)
    with pytest.warns(sx.PhysicsWarning, match="after z_end"):
        found = sx.PhotonTable.cached().project(X)(decay)
    with pytest.warns(sx.PhysicsWarning):
        assert miss(found, decay, False) < 3e-3


def test_sums_and_dicts_add_up(projected):
    line = {"type": "monochromatic_photon", "x_inj": 1, "delta_n_over_n": -1e-8, "z_h": 6e4}
    both = [line, sx.MonochromaticPhoton(5, 1e-8, 1.2e5)]
    assert miss(projected("transition", False)(both), both, False) < 1e-3


def test_all_else_is_answered_or_refused_as_by_convolve(tables):
    x = np.array([[3.0, 0.004], [1.0, 3.0]])
    projection = pickle.loads(pickle.dumps(tables("soft").project(x)))
    narrow = sx.MonochromaticPhoton(4e-3, 1e-14, 1e4, sigma_x=4e-5)
    for line in (narrow, narrow.replace(sigma_x=None)):
        assert projection(line) == pytest.approx(sx.solve(line, cooling=False).at(x), 0.01, 0)
    with pytest.warns(sx.AccuracyWarning, match="too strong"):
        projection(sx.MonochromaticPhoton(4e-3, 1e-4, 1e4))
    for outside in (narrow.replace(z_h=2e4), sx.DecayingParticlePhoton(40, 1e-14, 1e-11)):
        with pytest.raises(sx.UnphysicalError, match="outside the photon table"):
            projection(outside)
    with pytest.raises(sx.InputError, match="heat"):
        projection(sx.SingleBurst(1e4))


@pytest.mark.parametrize("x", [[], [1, -1], np.ones(10**6)])
def test_bad_frequencies_are_refused(tables, x):
    with pytest.raises(sx.InputError, match=r"^x "):
        tables("soft").project(x)
