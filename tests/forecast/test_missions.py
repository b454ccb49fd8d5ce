"""Missions, foregrounds and principal components, against published forecasts and CLASS."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pytest
from astropy import units
from hypothesis import given
from hypothesis import strategies as st

import spectroxide as sx
from spectroxide._observation.tables import columns
from spectroxide.firas import FIRASData
from spectroxide.forecast import Foreground, Instrument, Measurement, fisher, principal_components

SHAPES = ("mu", "y", "y_relativistic")
NU = np.arange(30.0, 600, 30)
CLASS_PIXIE = Instrument(30 + 15 * np.arange(66), 5)


def near(expected, rel):
    return pytest.approx(expected, rel=rel, abs=0)


def sigma_mu(instrument="pixie2017", **options):
    return fisher(SHAPES, instrument, **options).sigma["mu"]


@pytest.mark.parametrize(
    ("name", "clean", "full", "no_prior"),
    [
        ("pixie2017", 4.98e-9, 1.87e-7, 5.23e-7),
        ("pixie2024", 6.47e-9, 2.77e-7, 5.48e-7),
        ("specter", 1.87e-10, 3.95e-9, 3.95e-9),
    ],
)
def test_missions_match_an_independent_fisher_matrix(name, clean, full, no_prior):
    assert fisher(instrument=name).sigma["mu"] == near(clean, 0.005)
    assert sigma_mu(name, foregrounds="full") == near(full, 0.005)
    assert sigma_mu(name, foregrounds=["full", {"synchrotron": None}]) == near(no_prior, 0.005)
    assert sigma_mu(name, foregrounds={"full": None}) == near(no_prior, 0.005)


def test_published_forecasts_are_reproduced():
    assert 1.96 * sigma_mu(foregrounds="full") == near(3.6e-7, 0.05)  # Abitbol et al. 2017
    assert 5 * sigma_mu("specter", foregrounds="full") == near(2e-8, 0.05)  # Sabyr et al. 2024
    assert Instrument.pixie2017(months=12).noise[0] == near(5, 0.03)  # Kogut et al. 2011


@pytest.mark.parametrize("name", ["pixie2017", "pixie2024", "specter"])
def test_noise_falls_as_the_root_of_time_and_sky(name):
    preset = getattr(Instrument, name)
    np.testing.assert_allclose(preset(4 * units.yr, 0.9).noise * 6, preset(12, 0.1).noise)
    by_dict = {"type": name, "months": 12, "f_sky": 0.1}
    assert sigma_mu(by_dict) == near(6 * sigma_mu(preset(48, 0.9)), 1e-9)


def test_extracts_hold_published_rows(reference):
    folder = reference / "models"
    for file, table, published, options in [
        ("missions.csv", "pixie2017", "pixie_2017_noise.dat", {}),
        ("missions.csv", "pixie2024", "pixie_2024_noise.txt", {}),
        ("foregrounds.csv", "co", "integrated_co.csv", {"delimiter": ","}),
        ("foregrounds.csv", "spinning_dust", "spinning_dust.csv", {"delimiter": ","}),
    ]:
        nu, values = columns(file, table)
        whole = np.loadtxt(folder / published, **options).T
        np.testing.assert_allclose(values, np.interp(nu, *whole), rtol=1e-6)


def test_a_users_foreground_equals_the_built_in_one():
    def synchrotron(nu, level, alpha, omega):
        return level * (nu / 100) ** alpha * (1 + omega * np.log(nu / 100) ** 2 / 2)

    values = {"level": 288, "alpha": -0.82, "omega": 0.2}
    mine = Foreground(synchrotron, values, priors={"level": 0.1, "alpha": 0.1})
    rest = ["thermal_dust", "cib", "free_free", "spinning_dust", "co"]
    assert sigma_mu(foregrounds=[*rest, mine]) == near(sigma_mu(foregrounds="full"), 1e-7)


@given(st.floats(1e-4, 10))
def test_a_prior_adds_its_variance_to_the_noise(width):
    """Marginalising a Gaussian amplitude adds its template's outer product to the covariance."""
    template = 300 * (NU / 100) ** -0.7
    covariance = 25 * np.eye(NU.size) + width**2 * np.outer(template, template)
    sigma = np.sqrt(covariance.diagonal())
    wider = Instrument(NU, sigma, correlation=covariance / np.outer(sigma, sigma))
    found = sigma_mu(Instrument(NU, 5), foregrounds=Foreground(template, priors=width))
    assert found == near(sigma_mu(wider), 1e-7)


def test_priors_order_the_errors():
    errors = [sigma_mu(foregrounds=["full", {"co": width}]) for width in (0, 1e-4, 1e-2, None)]
    assert errors == sorted(set(errors))
    fixed = sigma_mu(foregrounds=["full", {"co": 0, "spinning_dust": 0}])
    assert fixed == near(sigma_mu(foregrounds=True), 1e-9)
    assert fixed == near(1.4e-7, 0.04)  # an independent Fisher matrix


def test_chosen_foregrounds_replace_the_datas_own_and_keep_what_is_marginalised():
    found = fisher("mu", FIRASData().marginalise("y"), foregrounds="galaxy").sigma["mu"]
    assert found == near(FIRASData(foregrounds="galaxy").marginalise("y").fit("mu").sigma, 1e-9)
    clean_mock = Instrument.pixie2017().mock({"mu": 1e-6}, noise=False)
    assert sigma_mu(clean_mock, foregrounds="full") == near(1.87e-7, 0.005)


def test_instruments_in_a_sum_share_one_sky():
    low, high = Instrument(NU, 5), Instrument(NU + 600, 3)
    whole = Instrument(np.append(low.nu, high.nu), np.append(low.noise, high.noise))
    expected = sigma_mu(whole, foregrounds="full")
    assert sigma_mu(low + high, foregrounds="full") == near(expected, 1e-6)
    # FIRAS keeps its own dust, and is far too noisy to matter.
    assert sigma_mu("firas+pixie2017", foregrounds="full") == near(1.87e-7, 0.01)


def test_a_degenerate_matrix_names_the_parameters():
    twins = {"first": sx.mu_shape, "other": "y", "second": lambda x: 2 * sx.mu_shape(x)}
    with pytest.raises(sx.InputError, match=r"cannot tell first from second$"):
        fisher(twins)
    with pytest.raises(sx.InputError, match=r"cannot tell mine from the temperature$"):
        fisher({"mu": 0, "mine": sx.g_bb})
    co = Instrument.pixie().mock(foregrounds="co", noise=False).residual
    glow = co / (1e6 * sx.delta_n_to_delta_I(Instrument.pixie().mock(noise=False).x(), 1))
    with pytest.raises(sx.InputError, match=r"cannot tell glow from the amplitude of co$"):
        fisher({"glow": glow}, foregrounds="full")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Instrument(NU, 5e-26), "another unit"),
        (lambda: Instrument(NU, 5e-23), "another unit"),
        (lambda: Instrument(NU, 5e-6), "another unit"),
        (lambda: Instrument(1e3 * NU, 5), "MHz"),
        (lambda: Measurement(NU, 0, 5e-26), "another unit"),
        (lambda: Measurement(NU, 3e-26, 5), "both in Jy/sr"),
        (lambda: Measurement(NU, 1474.5 * NU**3 / np.expm1(NU / 56.8), 5), "whole intensity"),
        (lambda: Instrument(NU, 5).mock(np.full(NU.size, 40.0)), "is it an intensity"),
    ],
)
def test_values_that_are_absurd_for_their_unit_are_warned_of(call, message):
    with pytest.warns(sx.PhysicsWarning, match=message):
        call()


def test_many_channels_are_taken_if_independent_and_refused_if_correlated():
    nu, lags = np.linspace(30, 1000, 50_000), np.append(1.0, np.zeros(49_999))
    with pytest.raises(sx.InputError, match="at most 4096 channels can be correlated"):
        Instrument(nu, 5, correlation=lags)
    few = sigma_mu(Instrument(nu[50::100], 5))
    assert sigma_mu(Instrument(nu, 5) + FIRASData()) == near(few / 10, 0.01)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fisher(instrument="spectre"), "did you mean 'specter'"),
        (lambda: fisher(instrument="firas+arcade"), "did you mean 'arcade2'"),
        (lambda: fisher(instrument={"type": "specter", "month": 3}), "did you mean 'months'"),
        (lambda: fisher(instrument=3), "must be FIRASData"),
        (lambda: fisher(foregrounds="ful"), "did you mean 'full'"),
        (lambda: fisher(foregrounds={"synchroton": 0.1}), "did you mean 'synchrotron'"),
        (lambda: fisher(foregrounds={"cib": {"indx": 0.1}}), "did you mean 'index'"),
        (lambda: fisher(foregrounds={"co": -0.1}), "prior on the amplitude of co"),
        (lambda: fisher(foregrounds={"co": np.nan}), "prior on the amplitude of co"),
        (lambda: fisher(foregrounds={"full": 0.1}), "takes no prior"),
        (lambda: fisher(foregrounds=lambda nu: nu * units.K), "convertible to Jy/sr"),
        (lambda: fisher(foregrounds=Foreground(lambda nu, a: nu, {"a": 1})), "does not change"),
        (lambda: Foreground(lambda nu, a: nu + a, {"a": 0}, priors=0.1), "a is zero"),
        (lambda: fisher(instrument=Instrument(NU[:9], 5), foregrounds="full"), "index of cib"),
        (lambda: Instrument.specter(months=3e7), "months"),
        (lambda: Instrument.specter(months=3 * units.m), "months"),
        (lambda: Instrument.pixie2024(f_sky=70), "f_sky"),
        (lambda: principal_components(n=0), "n must be"),
        (lambda: principal_components("specter", foregrounds="full"), "n must be at most 3"),
        (lambda: principal_components(foregrounds="full", weighted=False), "weighted=True"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(sx.InputError, match=message):
        call()


def overlap(ours, theirs):
    return np.abs(np.sum(ours * theirs, 1)) / np.linalg.norm([ours, theirs], axis=2).prod(0)


@pytest.mark.parametrize("name", ["pixie", "firas"])
def test_principal_components_overlap_those_of_class(reference, name):
    instrument = CLASS_PIXIE if name == "pixie" else Instrument(FIRASData().nu, FIRASData().sigma)
    found = principal_components(instrument, weighted=name == "pixie")
    shapes, modes = (
        np.loadtxt(reference / "models" / f"pca_{name}_{kind}.dat", skiprows=3).T[4:8]
        for kind in ("shapes", "modes")
    )
    assert min(*overlap(found.shapes, shapes), *overlap(found.modes, modes)) > 0.999
    sizes = np.linalg.norm(found.shapes, axis=1)
    assert sizes == near(1e8 * np.linalg.norm(shapes, axis=1), 0.05)


def test_errors_of_the_components_match_an_independent_analysis():
    assert principal_components(CLASS_PIXIE).errors == near([1.5e-7, 7.5e-7, 3.6e-6, 1.7e-5], 0.04)


@pytest.mark.parametrize("foregrounds", [None, "full"])
def test_a_solved_spectrum_projects_as_its_history_does(foregrounds):
    found = principal_components(Instrument(np.arange(30, 3000, 45), 5), 3, foregrounds=foregrounds)
    decay = sx.DecayingParticle(1e5, 1e-10)
    by_history = found.modes @ (found.z * decay.dq_dz(found.z))
    np.testing.assert_allclose(found.project(decay), by_history, atol=2e-3 * abs(by_history).max())


def test_components_are_independent_of_each_other_and_of_mu_and_y():
    data = FIRASData()
    found = pickle.loads(pickle.dumps(principal_components(data, 3)))
    per_jansky = 1 / (1e6 * sx.delta_n_to_delta_I(data.x(found.cosmo), 1, found.cosmo))
    spectra = {f"S{k}": shape * per_jansky for k, shape in enumerate(found.shapes)}
    joint = fisher(spectra | {"mu": 0, "y": 0}, data, cosmo=found.cosmo)
    np.testing.assert_allclose(joint.correlation[:3], np.eye(3, 5), atol=1e-6)
    assert list(joint.sigma.values())[:3] == near(found.errors, 1e-6)
    assert len(found.plot().axes[1].lines) == 3
    plt.close("all")


def test_components_below_the_numerical_error_are_warned_of():
    with pytest.warns(sx.AccuracyWarning, match="only the first"):
        principal_components(n=12)


def test_pixie_without_its_lowest_channel():
    """An independent Fisher matrix gives 2.4e-7."""
    pixie = Instrument.pixie2017()
    without = Instrument(pixie.nu[1:], pixie.noise[1:])
    found = fisher(("mu", "y", "y_relativistic"), without, foregrounds="full")
    assert f"{found.sigma['mu']:.1e}" == "2.4e-07"
