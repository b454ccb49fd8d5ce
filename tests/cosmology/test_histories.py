"""Ionization histories from CAMB, tables and functions."""

import json
import pickle
import sys

import camb
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import constants as si
from scipy.integrate import trapezoid
from scipy.interpolate import CubicSpline, UnivariateSpline, interp1d, make_interp_spline

import spectroxide as sx
from spectroxide.cosmology._ionization import plasma
from spectroxide.cosmology._timeline import ONE_PLUS_Z, S
from spectroxide.greens.photon import tau_ff
from spectroxide.injection._dark_photon import resonances
from spectroxide.physics.rates import log_rate_table, rates

PLANCK = sx.Cosmology.planck2018()
CAMB = PLANCK.replace(ionization="camb")
MASSES = np.geomspace(2e-12, 1e-7, 60).tolist()  # resonant from z = 300 to 3e4
Z_TABLE = np.arange(8001.0)


@pytest.fixture(scope="module")
def real():
    """CAMB, called as its users do."""
    parameters = camb.set_params(
        H0=67.36, ombh2=0.0493 * 0.6736**2, omch2=0.266 * 0.6736**2, mnu=0, nnu=3.044, YHe=0.2454
    )
    parameters.Reion.Reionization = False
    return camb.get_background(parameters)


@pytest.fixture(scope="module")
def x_e(real):
    return lambda z: real.get_background_redshift_evolution(np.array(z, float), ["x_e"])["x_e"]


def strengths(cosmo):
    """γ_con of each mass, which must have one resonance."""
    found = [resonances(mass, cosmo) for mass in MASSES]
    assert {len(each) for each in found} == {1}
    return np.array([each[0].gamma for each in found])


def test_hubble_rate_matches_camb(real):
    z = np.append(0, np.geomspace(0.1, 1e7, 40))
    ours = sx.hubble(z, PLANCK) * 1e3 * si.parsec
    assert ours == pytest.approx(real.hubble_parameter(z), rel=1e-6)


def test_default_history_is_close_to_cambs(x_e):
    z = np.linspace(200, 1600, 141)
    assert sx.ionization_fraction(z, PLANCK) == pytest.approx(x_e(z), rel=0.025)
    z = np.linspace(1600, 1e4, 400)
    ratio = sx.ionization_fraction(z, PLANCK) / x_e(z)
    assert 0.94 < ratio.min() < 0.95 and ratio.max() < 1.001
    assert z[ratio.argmin()] == pytest.approx(2300, abs=100)


def test_camb_history_is_cambs(x_e):
    z = np.append(0, np.geomspace(0.1, 1e7, 300))
    assert sx.ionization_fraction(z, CAMB) == pytest.approx(x_e(z), rel=1e-4)


def test_camb_follows_replaced_parameters():
    # The electrons left over go as 1/n_H (Peebles 1968), to within a logarithm.
    ratio = sx.ionization_fraction(50, CAMB.replace(Omega_b=0.03)) / sx.ionization_fraction(
        50, CAMB
    )
    assert ratio == pytest.approx(0.0493 / 0.03, rel=0.05)


def test_reionization_has_the_optical_depth_asked_for():
    extra = rates(CAMB.replace(tau_reio=0.054)).thomson - rates(CAMB).thomson
    late = (S <= 0) & (ONE_PLUS_Z < 50)
    assert trapezoid(extra[late], S[late]) == pytest.approx(0.054, rel=0.005)


def test_camb_failures_are_explained(monkeypatch):
    with pytest.raises(sx.UnphysicalError, match="CAMB refuses"):
        sx.ionization_fraction(0, CAMB.replace(T_cmb=10))
    monkeypatch.setitem(sys.modules, "camb", None)
    with pytest.raises(ImportError, match=r"spectroxide\[camb\]"):
        sx.ionization_fraction(0, CAMB.replace(h=0.5))


def test_a_table_that_stops_at_8000_gives_cambs_history_and_resonances(x_e):
    cosmo, z = PLANCK.replace(ionization=(Z_TABLE, x_e(Z_TABLE))), np.geomspace(1, 8000, 200)
    assert sx.ionization_fraction(z, cosmo) == pytest.approx(x_e(z), rel=2e-4)
    assert strengths(cosmo) == pytest.approx(strengths(CAMB), rel=3e-3)
    bare = 1 + 0.2454 / (2 * (1 - 0.2454))
    assert sx.ionization_fraction(1e6, cosmo) == pytest.approx(bare, rel=1e-6)


@pytest.mark.parametrize(("low", "high"), [(50, 3000), (500, 2200), (1000, 1200), (0, 300)])
def test_the_ends_of_a_table_make_no_jump(x_e, low, high):
    z = np.linspace(low, high, 300)
    cosmo = PLANCK.replace(ionization=(z, x_e(z)))
    for end in (low + 1e-2, high):
        sides = sx.ionization_fraction([end * 0.9999, end * 1.0001], cosmo)
        assert sides[0] == pytest.approx(sides[1], rel=3e-3)
    assert strengths(cosmo) == pytest.approx(strengths(CAMB), rel=0.3)
    assert np.diff(plasma(cosmo).ln_x_e).max() < 0.2 * (S[1] - S[0])


@pytest.mark.parametrize(
    ("z", "noise", "tolerance"),
    [
        (Z_TABLE, 1e-3, 0.02),
        (Z_TABLE, 1e-2, 0.06),
        (np.geomspace(1, 8000, 2000), 1e-3, 0.02),
        (np.geomspace(1, 8000, 300), 1e-2, 0.15),
        (np.geomspace(1, 8000, 100), 0, 0.03),
        (Z_TABLE[::50], 0, 0.01),
    ],
)
def test_noisy_and_coarse_tables_give_cambs_resonances(x_e, z, noise, tolerance):
    values = x_e(z) * np.random.default_rng(1).normal(1, noise, z.size)
    found = strengths(PLANCK.replace(ionization=(z, values)))
    assert found == pytest.approx(strengths(CAMB), rel=tolerance)


def test_a_table_printed_to_four_digits_gives_cambs_resonances(x_e):
    values = [float(f"{value:.3e}") for value in x_e(Z_TABLE)]
    found = strengths(PLANCK.replace(ionization=(Z_TABLE, values)))
    assert found == pytest.approx(strengths(CAMB), rel=0.02)


@settings(max_examples=8)
@given(st.lists(st.floats(1, 7000), min_size=1, max_size=60, unique_by=round))
def test_a_falling_table_has_one_resonance_whatever_its_rows(x_e, rows):
    z = np.array([0, *rows, 8000])
    assert np.all(strengths(PLANCK.replace(ionization=(z, x_e(z)))) > 0)


def test_a_resonance_that_the_table_does_not_fix_is_warned_of(x_e):
    z = np.geomspace(1, 8000, 20)
    scenario = sx.DarkPhotonResonance(1e-9, 1e-10)
    with pytest.warns(sx.AccuracyWarning, match="too coarse"):
        sx.solve(scenario, cosmo=PLANCK.replace(ionization=(z, x_e(z))))
    with pytest.warns(sx.PhysicsWarning, match="outside the ionization table"):
        sx.solve(scenario, cosmo=PLANCK.replace(ionization=(Z_TABLE[:500], x_e(Z_TABLE[:500]))))


def test_a_step_is_kept_without_overshoot():
    def step(z):  # for scalars only
        return 1.08 if z < 7 else 2e-4 if z < 1000 else 1.16

    cosmo = PLANCK.replace(ionization=step)
    found = sx.ionization_fraction(np.geomspace(1, 2000, 20000), cosmo)
    assert (found.min(), found.max()) == pytest.approx((2e-4, 1.16), rel=1e-6)
    assert sx.ionization_fraction([6.9, 7.1], cosmo) == pytest.approx([1.08, 2e-4], rel=1e-6)
    with pytest.warns(sx.PhysicsWarning, match="reionized after z = 6.9"):
        assert np.isfinite(sx.solve(cosmo=cosmo, z_end=0).y)


def test_only_runs_that_feel_the_cold_reionized_gas_are_warned_of():
    cosmo = CAMB.replace(tau_reio=0.054)
    sx.solve(cosmo=cosmo, z_end=20)
    sx.solve(z_h=1e4, cosmo=cosmo, z_end=0, cooling=False)
    with pytest.warns(sx.PhysicsWarning, match="too cold"):
        sx.solve(sx.MonochromaticPhoton(1e-4, 1e-12, 100), cosmo=cosmo, cooling=False)


def test_the_default_history_as_a_function_gives_sahas_ions_and_the_same_spectrum():
    cosmo = PLANCK.replace(ionization=lambda z: sx.ionization_fraction(z, PLANCK))
    ours, saha = plasma(cosmo), plasma(PLANCK)
    assert ours.charge_1 == pytest.approx(saha.charge_1, rel=3e-4)
    assert ours.charge_2 == pytest.approx(saha.charge_2, abs=1e-4)
    line = sx.MonochromaticPhoton(2e-3, 1e-6, 5000)
    a, b = (sx.solve(line, cosmo=each).delta_rho_over_rho for each in (cosmo, PLANCK))
    assert a == pytest.approx(b, rel=1e-4, abs=0)


def test_rates_follow_x_e_as_their_formulas_say():
    def doubled(z):
        return sx.ionization_fraction(z, PLANCK) * (1 + np.exp(-((z / 700) ** 8)))

    late = (ONE_PLUS_Z < 200) & (S < 0)
    new, old = rates(PLANCK.replace(ionization=doubled)), rates(PLANCK)
    assert new.thomson[late] == pytest.approx(2 * old.thomson[late], rel=1e-4, abs=0)
    assert new.free_free_1[late] == pytest.approx(4 * old.free_free_1[late], rel=1e-4, abs=0)


@pytest.mark.parametrize("y_p", [0.0, 0.24])
def test_ions_are_neutral_and_their_table_is_finite(y_p):
    own = sx.Cosmology(Y_p=y_p)
    cosmo = own.replace(ionization=lambda z: 1.01 * sx.ionization_fraction(z, own))
    gas = plasma(cosmo)
    assert gas.charge_1 + 2 * gas.charge_2 == pytest.approx(gas.x_e)
    assert gas.charge_2.max() == pytest.approx(y_p / (4 * (1 - y_p)))
    assert np.isfinite(log_rate_table(cosmo)).all()


def test_equal_histories_are_equal_and_different_ones_have_different_keys():
    z, values = np.array([0, 800, 1100, 1600, 8000]), np.array([2e-4, 4e-3, 0.14, 1, 1.16])
    table = PLANCK.replace(ionization=(z, values))
    assert table == PLANCK.replace(ionization=[z[::-1].tolist(), values[::-1].tolist()])
    assert PLANCK.replace(ionization=lambda z: 1.16) == PLANCK.replace(ionization=lambda _: 1.16)
    assert PLANCK.replace(ionization=None) == PLANCK
    values[2] *= 1 + 1e-12  # the first cosmology must have its own copy
    every = [PLANCK, CAMB, CAMB.replace(tau_reio=0.05), CAMB.replace(tau_reio=0.06), table]
    every += [PLANCK.replace(ionization=other) for other in ((z, values), lambda z: 1.16)]
    keys = [json.dumps(cosmo.to_dict()) for cosmo in every]
    assert len(set(keys)) == len(set(every)) == len(every)
    for cosmo, key in zip(every, keys, strict=True):
        for copy in (sx.Cosmology(**json.loads(key)), pickle.loads(pickle.dumps(cosmo))):
            assert copy == cosmo and hash(copy) == hash(cosmo)
        assert len(repr(cosmo)) < 200


def test_a_table_stays_when_a_parameter_is_replaced(x_e):
    cosmo = PLANCK.replace(ionization=(Z_TABLE, x_e(Z_TABLE))).replace(Omega_b=0.04)
    assert sx.ionization_fraction([100, 1100], cosmo) == pytest.approx(x_e([100, 1100]), rel=2e-4)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"ionization": "cmab"}, "did you mean 'camb'"),
        ({"ionization": 1.0}, "pair of arrays"),
        ({"ionization": np.ones((5, 3))}, r"shape \(5, 3\)"),
        ({"ionization": {"z": [0, 1], "x_e": [1, 1]}}, "pair of arrays"),
        ({"ionization": ([0, 1, 2], [1, 1])}, "one length"),
        ({"ionization": ([0, 1], [0, 1])}, "x_e of ionization must be above 0"),
        ({"ionization": ([-1, 1], [1, 1])}, "z of ionization"),
        ({"ionization": ([0, 1, 1], [1, 1, 0.5])}, "two values"),
        ({"ionization": ([5], [1])}, "at least 2"),
        ({"ionization": lambda z: np.where(z > 9, np.nan, 1)}, "NaN at z"),
        ({"ionization": lambda z: interp1d([0, 8000], [1, 1])(z)}, "or else be a table"),
        ({"ionization": ([0, 1e4], [1, 116])}, "electrons per hydrogen"),
        ({"ionization": ([0, 5], [1.16, 1.08])}, "extend the table"),
        ({"tau_reio": 0.05, "ionization": ([0, 100], [2e-4, 3e-4])}, "is a table"),
        ({"ionization": "camb", "tau_reio": 5.4}, "tau_reio"),
    ],
)
def test_bad_histories_are_refused(arguments, message):
    with pytest.raises(sx.InputError, match=message):
        sx.ionization_fraction(0, sx.Cosmology(**arguments))


@pytest.mark.parametrize(
    "form",
    [
        interp1d,
        CubicSpline,
        make_interp_spline,
        lambda z, values: UnivariateSpline(z, values, s=0),
        lambda z, values: interp1d(z, values, fill_value="extrapolate"),
        lambda z, values: np.column_stack([z, values]),
    ],
)
def test_every_form_of_a_table_gives_cambs_history_also_beyond_its_rows(x_e, form):
    cosmo, z = PLANCK.replace(ionization=form(Z_TABLE[:3500], x_e(Z_TABLE[:3500]))), [9, 1e3, 1e6]
    assert sx.ionization_fraction(z, cosmo) == pytest.approx(x_e(z), rel=2e-3)


@pytest.mark.parametrize("rows", [Z_TABLE[:3000], Z_TABLE[::-1]])
def test_a_function_that_leaves_hot_gas_neutral_is_warned_of(x_e, rows):
    values = x_e(rows)  # np.interp holds its last value, and needs rising rows
    with pytest.warns(sx.PhysicsWarning, match="the gas is fully ionized"):
        PLANCK.replace(ionization=lambda z: np.interp(z, rows, values))


def test_free_free_depth_goes_as_the_square_of_x_e():
    def doubled(z):
        return sx.ionization_fraction(z, PLANCK) * (1 + np.exp(-((z / 700) ** 8)))

    new, old = (tau_ff(1e-4, 200, cosmo=c) for c in (PLANCK.replace(ionization=doubled), PLANCK))
    assert new == pytest.approx(4 * old, rel=1e-3, abs=0)


def test_a_table_without_helium_is_warned_of(x_e):
    cosmo = PLANCK.replace(ionization=(Z_TABLE, np.minimum(x_e(Z_TABLE), 1)))
    with pytest.warns(sx.PhysicsWarning, match="helium's electrons"):
        sx.ionization_fraction(0, cosmo)
