"""A posterior as a figure, as plain data, and in GetDist."""

import json
import pickle
import warnings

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
        assert samples.getMeans() == pytest.approx(posterior.samples.mean(axis=0), rel=1e-9, abs=0)
        assert samples.loglikes.min() == -posterior.log_prob.max()
        assert (samples.ranges.getLower("mu"), samples.ranges.getUpper("y")) == (0, 1e-4)
        limit = samples.confidence("mu", 0.05, upper=True)
        assert limit == pytest.approx(posterior.upper_limit("mu"), rel=0.01)


def test_getdists_convergence_tests_compare_the_walkers(posterior, tmp_path):
    """Means of m groups of n independent samples in all have R − 1 of about m/n."""
    getdist = pytest.importorskip("getdist")
    posterior.save_getdist(tmp_path / "run")
    posterior.save_getdist(tmp_path / "run", n_chains=4)
    loaded = getdist.loadMCSamples(str(tmp_path / "run"), no_cache=True)
    for samples, count in (posterior.to_getdist(), 8), (loaded, 4):
        assert (samples.numrows, len(samples.getSeparateChains())) == (len(posterior["y"]), count)
        assert 0 < samples.getGelmanRubin() < 5 * count / posterior.n_effective
    assert "var(mean)/mean(var)" in loaded.getConvergeTests(what=["MeanVar", "GelmanRubin"])


@pytest.mark.parametrize("roots", [("run", "run_2"), ("run_2", "run")])
def test_roots_that_getdist_would_merge_are_warned_of(posterior, tmp_path, roots):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for root in roots[0], roots[0], "other_1", "other_2":
            posterior.save_getdist(tmp_path / root)
    with pytest.warns(sx.SpectroxideWarning, match="run_2.txt for one more chain"):
        posterior.save_getdist(tmp_path / roots[1])
    assert (tmp_path / "run_2.txt").exists()


def test_getdist_keeps_a_parameter_of_size_1e_minus_26(short):
    pytest.importorskip("getdist")
    chain = short("annihilating_dm", {"f_ann": (0, 5e-26)})
    assert chain.to_getdist().mean("f_ann") == pytest.approx(chain["f_ann"].mean(), abs=1e-35)


def test_getdist_reads_any_name_as_one_word(short, tmp_path):
    getdist = pytest.importorskip("getdist")
    priors = {"a b": (0, 1e-5), "μ*#": (0, 1e-5)}
    chain = short(lambda **p: sx.SingleBurst(1e5, delta_rho=sum(p.values())), priors, n_steps=3)
    chain.save_getdist(tmp_path / "run")
    for samples in chain.to_getdist(), getdist.loadMCSamples(str(tmp_path / "run"), no_cache=True):
        assert samples.getParamNames().list() == ["a_b", "μ__"]
        assert samples.ranges.getUpper("μ__") == 1e-5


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
