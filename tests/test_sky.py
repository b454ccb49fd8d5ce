"""The standard sky, against the signals of Chluba (2016)."""

import numpy as np
import pytest

import spectroxide as sx
from spectroxide._util import datafiles
from spectroxide._util.units import ghz_per_x
from spectroxide.forecast import Instrument

COSMO = sx.Cosmology.planck2015().replace(T_cmb=2.726)


@pytest.fixture(scope="module")
def sky():
    return sx.lcdm_sky(cosmo=COSMO)


def shipped(signal):
    return np.array([r[1:] for r in datafiles.rows("lcdm_signals.csv") if r[0] == signal], float)


def published(signal):
    """x and Δn."""
    nu, delta_I = shipped(signal).T
    x = nu / ghz_per_x(2.726)
    return x, delta_I / (1e6 * sx.delta_n_to_delta_I(x, 1, COSMO))


def test_damping_with_cooling_matches_cosmotherm(sky):
    x, delta_n = published("damping_and_cooling")
    theirs = sx.decompose_distortion(x, delta_n, "intensity")
    ours = sx.decompose_distortion(x, sky.damping.at(x) + sky.cooling.at(x), "intensity")
    assert ours.mu == pytest.approx(theirs.mu, rel=0.01, abs=0)
    assert ours.y == pytest.approx(theirs.y, rel=0.15, abs=0)


@pytest.mark.parametrize(("name", "tolerance"), [("late_y", 1e-3), ("relativistic", 0.065)])
def test_late_signals_match_the_published_ones(sky, name, tolerance):
    x, delta_n = published(name)
    error = x**3 * (getattr(sky, name).at(x) - delta_n)
    assert np.abs(error).max() < tolerance * np.abs(x**3 * delta_n).max()


def test_relativistic_correction_has_the_moments_of_compton_scattering(sky):
    # It keeps photon number, and the mean gain in energy is 4θ + 10θ² (Sazonov & Sunyaev 2000).
    energy = 10 * 2e-6 * 1.08 / 510.99895
    assert sky.relativistic.delta_rho_over_rho == pytest.approx(energy, rel=1e-6, abs=0)
    assert abs(sky.relativistic.delta_n_over_n) < 1e-7 * energy


def test_total_is_the_sum_and_agrees_with_one_joint_solve(sky):
    assert sky.total.delta_I == pytest.approx(sum(part.delta_I for part in sky.values()), abs=1e-12)
    joint, x = sx.solve(sx.AcousticDamping(), cosmo=COSMO, z_end=200), np.array([1.0, 4.0, 8.0])
    assert sky.damping.at(x) + sky.cooling.at(x) == pytest.approx(joint.at(x), rel=1e-3, abs=0)


def test_components_scale_with_their_parameters(sky):
    other = sx.lcdm_sky(a_s=2 * 2.207e-9, y=1e-6, kT_e=3.24, cosmo=COSMO)
    for part, old, factor in zip(other.values(), sky.values(), (2, 1, 0.5, 1.5), strict=True):
        assert part.at(6.0) == pytest.approx(factor * old.at(6.0), rel=1e-4, abs=0)


def test_a_forecast_recovers_the_damping_signal_from_the_fiducial_sky(sky):
    mock = Instrument.pixie().mock(sky.total, noise=False)
    rest = mock.subtract(sky.cooling).subtract(sky.relativistic).subtract(sky.late_y)
    assert rest.chi2(sky.damping) < 1e-8 < 10 < rest.chi2()


def test_components_can_be_saved(sky, tmp_path):
    for part in (sky.late_y, sky.total):
        part.save(tmp_path / "part.npz")
        assert np.array_equal(sx.load_result(tmp_path / "part.npz").delta_n, part.delta_n)


def test_bad_input_is_named_and_hot_gas_is_warned_of():
    for name in ("y", "kT_e", "a_s"):
        with pytest.raises(sx.InputError, match=name):
            sx.lcdm_sky(**{name: -1})
    with pytest.warns(sx.PhysicsWarning, match="leading correction"):
        sx.lcdm_sky(kT_e=10)


@pytest.mark.parametrize(
    ("signal", "file"),
    [("damping_and_cooling", "damping"), ("late_y", "y_late"), ("relativistic", "rel_corr")],
)
def test_the_extract_holds_published_rows(reference, signal, file):
    whole = set(map(tuple, np.loadtxt(reference / f"DI_{file}.dat")))
    assert len(shipped(signal)) > 50 and set(map(tuple, shipped(signal))) <= whole


def test_full_physics_counts_reionization_once():
    """Reionization alone gives y ≈ 1e-7, which the late y of 2e-6 already holds (Chluba 2016)."""
    sky = sx.lcdm_sky(cosmo=COSMO.replace(tau_reio=0.054), physics="full")
    assert sky.total.y == pytest.approx(2e-6, rel=0.015, abs=0)
    x = published("damping_and_cooling")[0]
    early = sx.decompose_distortion(x, sky.damping.at(x) + sky.cooling.at(x), "intensity")
    theirs = sx.decompose_distortion(*published("damping_and_cooling"), "intensity")
    assert early.mu == pytest.approx(theirs.mu, rel=0.01, abs=0)
    assert {part.physics for part in (*sky.values(), sky.total)} == {sx.Physics.full()}
