"""A posterior as a figure, as plain data, and in GetDist."""

import json
import pickle

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import stats

import spectroxide as sx


@pytest.fixture(scope="module")
def posterior():
    priors = {"mu": (0, 1e-3), "y": stats.loguniform(1e-9, 1e-4)}
    return sx.sample("mu_y", priors, seed=1, n_walkers=32, n_effective=1000)


def test_the_corner_plot_scales_its_axes_and_marks_the_truth(posterior):
    figure = posterior.corner(truths={"mu": 3e-5, "y": 1e-7})
    bottom = figure.axes[2:]
    assert [ax.get_xlabel() for ax in bottom] == ["mu [$10^{-5}$]", "log₁₀ y"]
    assert [ax.lines[0].get_xdata()[0] for ax in bottom] == pytest.approx([3, -7])
    plt.close(figure)


def test_the_corner_plot_of_one_parameter_of_size_1e_minus_26(short):
    figure = short("annihilating_dm", {"f_ann": (0, 5e-26)}).corner()
    (ax,) = figure.axes
    assert ax.get_xlabel() == "f_ann [$10^{-26}$ eV/s]"
    assert ax.get_xlim() == pytest.approx((0, 5), abs=0.5)
    plt.close(figure)


def test_getdist_has_the_samples_and_the_edges_in_memory_and_from_files(posterior, tmp_path):
    getdist = pytest.importorskip("getdist")
    posterior.save_getdist(tmp_path / "run")
    for samples in (
        posterior.to_getdist(),
        getdist.loadMCSamples(str(tmp_path / "run"), no_cache=True),
    ):
        assert tuple(samples.getParamNames().list()) == posterior.names
        assert samples.getMeans() == pytest.approx(posterior.samples.mean(axis=0), rel=1e-9)
        assert samples.loglikes.min() == -posterior.log_prob.max()
        assert (samples.ranges.getLower("mu"), samples.ranges.getUpper("y")) == (0, 1e-4)
        limit = samples.confidence("mu", 0.05, upper=True)
        assert limit == pytest.approx(posterior.upper_limit("mu"), rel=0.01)


def test_it_survives_json_pickle_and_its_own_file(posterior, tmp_path):
    record = json.loads(json.dumps(posterior.to_dict(), allow_nan=False))
    assert record["parameters"]["mu"]["upper_limit_95"] == posterior.upper_limit("mu")
    posterior.save(tmp_path / "chain.h5")
    for copy in pickle.loads(pickle.dumps(posterior)), sx.Posterior.load(tmp_path / "chain.h5"):
        assert np.array_equal(copy.samples, posterior.samples)
        assert copy.summary() == posterior.summary()


def test_a_wrong_name_or_level_is_refused(posterior):
    with pytest.raises(sx.InputError, match="f_x"):
        posterior.upper_limit("f_x")
    with pytest.raises(sx.InputError, match="cl must be"):
        posterior.upper_limit("mu", cl=95)
    with pytest.raises(sx.InputError, match="f_x"):
        posterior.corner(truths={"f_x": 1})
