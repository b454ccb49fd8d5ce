"""Scans over two parameters, their bad points, their files and their plots."""

import matplotlib.pyplot as plt
import numpy as np
import pytest

import spectroxide as sx
from spectroxide import dark_photon
from spectroxide.limits import LimitScan, scan

Y_BOUND = {"y_estimate": 1.5e-5}  # Δρ/ρ < 6e-5 in the y era
PAPER = {"physics": "paper", "workers": 1}


def product(a, b):
    return sx.SingleBurst(2000, delta_rho=1e-5 * a * b)


def test_an_axis_that_is_the_amplitude_is_tested_on_both_sides():
    energies = [-1e-4, -1e-5, 0, 5e-5, 7e-5]
    found = scan("single_burst", ("delta_rho", "z_h"), (energies, [2e3, 1e6]), criterion=Y_BOUND)
    assert found.excluded.T.tolist() == [[True, False, False, False, True], 5 * [False]]
    np.testing.assert_allclose(found.upper_limit[:, 0], 6e-5 * np.array([-1, -1, 1, 1, 1]), 1e-4)


def test_a_given_amplitude_is_excluded_over_two_other_parameters():
    a, b = np.geomspace(0.1, 100, 7), np.geomspace(0.5, 50, 5)
    found = scan(product, ("p", "q"), (a, b), criterion=Y_BOUND)
    np.testing.assert_array_equal(found.excluded, np.outer(a, b) > 6)
    ax = found.plot()
    assert (ax.get_xlabel(), ax.get_xscale()) == ("p", "log")
    outline = np.concatenate([path.vertices for path in ax.collections[-1].get_paths()])
    inside = (outline > [a[0], b[0]]).all(axis=1) & (outline < [a[-1], b[-1]]).all(axis=1)
    np.testing.assert_allclose(outline[inside].prod(axis=1), 6, rtol=5e-3)  # lines are chords
    with pytest.raises(sx.InputError, match="f_x was left out"):
        _ = scan("decaying_particle", "lifetime", [1e10]).excluded


def test_a_scan_over_the_cosmology():
    """Heat per nucleus goes as 1/n_H, since an early decay hardly feels the matter."""
    found = scan(
        "decaying_particle",
        "omega_b",
        [0.02, 0.03],
        lifetime=1e7,
        criterion=Y_BOUND | {"visible_energy": 6e-5},
    )
    assert found.upper_limit[0] / found.upper_limit[1] == pytest.approx(1.5, rel=1e-3)


def test_bad_points_of_a_particle_model_are_flagged():
    found = scan("axion_resonance", "m_ev", [1e-6, 1e3, -1.0], **PAPER)
    assert found.flag.tolist() == ["", "unphysical", "unphysical"]
    assert all("m_ev" in point.reason for point in found[1:])
    axes = ["photon", "neutron"], [-1e-30, 1e-45, 1e-30]
    found = scan("dm_scattering", ("target", "sigma"), axes, m_ev=1e4, **PAPER)
    assert found.flag.tolist() == [["unphysical", "", ""], 3 * ["unphysical"]]
    assert found.excluded.tolist() == [[False, False, True], 3 * [False]]
    assert "unknown target 'neutron'" in found[1, 1].reason
    assert found.plot().get_ylabel().endswith("[cm²]")


def test_an_interrupted_scan_returns_what_it_has_finished():
    def criterion(result):
        if result.inputs["injection"][0]["z_h"] > 3500:
            raise KeyboardInterrupt
        return result.y / 1.5e-5

    with pytest.warns(sx.SpectroxideWarning, match="nterrupted"):
        found = scan("single_burst", "z_h", [2e3, 3e3, 4e3, 5e3], criterion=criterion, workers=1)
    assert found.flag.tolist() == ["", "", "interrupted", "interrupted"]
    np.testing.assert_allclose(found.upper_limit[:2], 6e-5, rtol=0.01)


@pytest.fixture(scope="module")
def scans():
    def peaked(z_h, a):
        return sx.SingleBurst(z_h, delta_rho=1e-4 * a / (1 + a * a / 4))

    return [
        scan("pbh_evaporation", "mass", [1e12, -1], **PAPER),
        scan("single_burst", ("z_h", "delta_rho"), ([1e4, 6e6], [-1e-4, 1e-6, 1e-4])),
        scan(peaked, "z_h", [2e3, 3e3], amplitude="a", criterion=Y_BOUND),
        dark_photon.limits([1e-6, 1.0]),
    ]


@pytest.mark.filterwarnings("ignore:.*cascades")
@pytest.mark.parametrize("suffix", ["npz", "json", "csv"])
def test_files_hold_all_that_is_reported(scans, suffix, tmp_path):
    for found in scans:
        found.save(path := tmp_path / f"scan.{suffix}")
        again = type(found).load(path)
        np.testing.assert_equal(again.columns(), found.columns())
        assert (again.over, again.unit, again.inputs) == (found.over, found.unit, found.inputs)
        for one, other in zip(again._points, found._points, strict=True):
            assert (str(one), one.fit, one.excluded) == (str(other), other.fit, other.excluded)
        assert again.plot().get_ylabel() == found.plot().get_ylabel()
        plt.close("all")
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(sx.InputError, match="damaged"):
        LimitScan.load(path)


@pytest.mark.parametrize(
    ("over", "values", "message"),
    [
        (("z_h", "z_h"), ([1e4], [1e4]), "two names"),
        (("z_h", "sigma_z", "h"), ([1e4], [1e2], [0.7]), "two names"),
        (("z_h", "sigma_z"), [1e4], "one list for each"),
        (("z_h", "sigma"), ([1e4], [1e2]), "did you mean 'sigma_z'"),
    ],
)
def test_bad_axes_are_named(over, values, message):
    with pytest.raises(sx.InputError, match=message):
        scan("single_burst", over, values)
