"""The parameters, the expansion and the default ionization history."""

import json
import pickle

import numpy as np
import pytest
from astropy import cosmology as astro
from astropy import units as u
from hypothesis import given
from hypothesis import strategies as st
from scipy import constants as si
from scipy.integrate import quad, solve_ivp
from scipy.optimize import brentq

import spectroxide as sx
from spectroxide.cosmology._timeline import ONE_PLUS_Z
from spectroxide.physics.rates import rates

COSMOLOGIES = [sx.Cosmology(), sx.Cosmology.planck2018(), sx.Cosmology(0.5, 0.1, 0.9, 0.1, 4, 0)]


def in_astropy(c):
    return astro.FlatLambdaCDM(100 * c.h, c.Omega_m, Tcmb0=c.T_cmb, Neff=c.N_eff, Ob0=c.Omega_b)


def hydrogen_today(c):
    return (1 - c.Y_p) * c.Omega_b * in_astropy(c).critical_density0.si.value / si.m_p


def saha_factor(temperature, energy_ev):
    states = (2 * np.pi * si.m_e * si.k * temperature / si.h**2) ** 1.5
    return states * np.exp(-energy_ev * si.eV / (si.k * temperature))


@pytest.mark.parametrize("cosmo", COSMOLOGIES)
def test_hubble_matches_astropy(cosmo):
    z = np.array([0, 0.5, 10, 1100, 1e6, 1e9])
    assert sx.hubble(z, cosmo) == pytest.approx(in_astropy(cosmo).H(z).si.value, rel=1e-7, abs=0)


@pytest.mark.parametrize("cosmo", COSMOLOGIES)
@pytest.mark.parametrize("z", [0, 0.7, 30, 3400, 1e6, 1e10])
def test_age_matches_quadrature_of_astropys_hubble_rate(cosmo, z):
    other, end = in_astropy(cosmo), np.log1p(z)
    integral = quad(lambda v: other.inv_efunc(np.expm1(v)), end, end + 25, epsabs=0, epsrel=1e-10)
    assert sx.cosmic_time(z, cosmo) == pytest.approx(integral[0] / other.H0.si.value, rel=1e-7)


def test_presets_give_plancks_published_densities_and_age():
    # Planck 2015 (TT,TE,EE+lowP) and 2018 (TT,TE,EE+lowE+lensing).
    old, new = sx.Cosmology.planck2015(), sx.Cosmology.planck2018()
    assert old.Omega_b * old.h**2 == pytest.approx(0.02225, rel=1e-4)
    assert (old.Omega_m - old.Omega_b) * old.h**2 == pytest.approx(0.1198, rel=1e-4)
    assert new.Omega_b * new.h**2 == pytest.approx(0.02237, rel=1e-4)
    assert sx.cosmic_time(0, new) / (1e9 * si.Julian_year) == pytest.approx(13.797, abs=0.005)


@pytest.mark.parametrize("cosmo", COSMOLOGIES)
@pytest.mark.parametrize("temperature", [5500, 6500, 7500, 1.5e4, 1.7e4, 1e5])
def test_early_ionization_solves_sahas_equations_by_root_finding(cosmo, temperature):
    n_h = hydrogen_today(cosmo) * (temperature / cosmo.T_cmb) ** 3

    def charge(x_e):
        h, he_1, he_2 = saha_factor(temperature, np.array([13.5984, 24.5874, 54.4178])) / n_h / x_e
        helium = 4 * he_1 * (1 + 2 * he_2) / (1 + 4 * he_1 * (1 + he_2))
        return h / (1 + h) + cosmo.Y_p / (4 * (1 - cosmo.Y_p)) * helium - x_e

    found = sx.ionization_fraction(temperature / cosmo.T_cmb - 1, cosmo)
    assert found == pytest.approx(brentq(charge, 0.5, 2), rel=1e-5)


@pytest.mark.parametrize("cosmo", COSMOLOGIES[1:])
def test_recombination_matches_peebles_equation_in_scipys_integrator(cosmo):
    today, other = hydrogen_today(cosmo), in_astropy(cosmo)
    hubble_0 = other.H0.si.value

    def slope(z, x):
        t, n_h, rate = cosmo.T_cmb * (1 + z), today * (1 + z) ** 3, hubble_0 * other.efunc(z)
        alpha = 1.125 * 4.309e-19 * (t / 1e4) ** -0.6166 / (1 + 0.6703 * (t / 1e4) ** 0.53)
        escape = 8 * np.pi * rate / (121.567e-9**3 * n_h * (1 - x))
        share = (8.2246 + escape) / (8.2246 + escape + alpha * saha_factor(t, 13.5984 / 4))
        return share * alpha * (n_h * x * x - saha_factor(t, 13.5984) * (1 - x)) / (rate * (1 + z))

    z = np.array([4000, 3500, 3000, 2500, 2000, 500, 20]) / cosmo.T_cmb
    run = solve_ivp(slope, (4800 / cosmo.T_cmb, 0), [0.999], "LSODA", z, rtol=1e-7, atol=1e-12)
    assert sx.ionization_fraction(z, cosmo) == pytest.approx(run.y[0], rel=3e-4)


def test_thomson_rate_is_that_of_the_free_electrons():
    cosmo, z = sx.Cosmology(), ONE_PLUS_Z[10:-10:300] - 1
    n_e = sx.ionization_fraction(z) * hydrogen_today(cosmo) * (1 + z) ** 3
    expected = n_e * 6.6524587e-29 * si.c / in_astropy(cosmo).H(z).si.value
    assert rates(cosmo).thomson[10:-10:300] == pytest.approx(expected, rel=1e-6)


@given(st.floats(0.3, 1.5), st.floats(0.005, 0.2), st.floats(0, 0.6), st.floats(1.5, 6))
def test_gas_only_recombines_and_starts_fully_ionized(h, omega_b, y_p, t_cmb):
    cosmo = sx.Cosmology(h, omega_b, 0.3, y_p, t_cmb)
    x_e = sx.ionization_fraction(np.geomspace(1e9, 1e-2, 400), cosmo)
    assert x_e[0] == pytest.approx(1 + y_p / (2 * (1 - y_p)), rel=1e-6)
    assert np.all(np.diff(x_e) < 1e-7) and x_e[-1] > 0
    assert sx.Cosmology(**json.loads(json.dumps(cosmo.to_dict()))) == cosmo
    assert pickle.loads(pickle.dumps(cosmo)) == cosmo


@pytest.mark.parametrize("function", [sx.hubble, sx.cosmic_time, sx.ionization_fraction])
def test_functions_keep_shapes_and_refuse_bad_arguments(function):
    assert function(np.ones((2, 3))).shape == (2, 3)
    assert isinstance(function(3), float)
    assert function([]).size == 0
    for z in (-1, np.nan, "1", [1, None], 1j):
        with pytest.raises(sx.InputError, match=r"^z "):
            function(z)
    with pytest.raises(sx.InputError, match="cosmo must be a Cosmology"):
        function(1, {"h": 0.7})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"h": 67}, "h must be at least 0.1 and at most 2"),
        ({"Y_p": 24}, "Y_p .* not per cent"),
        ({"T_cmb": np.nan}, "T_cmb must be finite"),
        ({"N_eff": "3"}, "N_eff must be one real number"),
        ({"Omega_b": 0.3}, "exceeds Omega_m"),
        ({"omega_b": 0.022}, "from_physical"),
        ({"Omega_k": 0.01}, "it is flat"),
        ({"mnu": 0.06}, "massless neutrinos"),
        ({"Tcmb": 2.7}, "did you mean 'T_cmb'"),
    ],
)
def test_bad_parameters_are_named(arguments, message):
    with pytest.raises(sx.InputError, match=message):
        sx.Cosmology(**arguments)


@pytest.mark.parametrize(
    ("cosmo", "hint"),
    [
        (sx.Cosmology.planck2018, r"planck2018\(\);"),
        ("planck2018", r"planck2018\(\);"),
        (astro.WMAP9, "from_astropy"),
    ],
)
def test_what_is_almost_a_cosmology_gets_a_hint(cosmo, hint):
    with pytest.raises(sx.InputError, match=hint):
        sx.solve(cosmo=cosmo)


def test_physical_densities_give_the_planck_2015_preset():
    cosmo = sx.Cosmology.from_physical(omega_b=0.02225, omega_cdm=0.1198, h=0.6727, Y_p=0.2467)
    assert (cosmo.Omega_b, cosmo.Omega_m) == pytest.approx((0.049169, 0.313906), rel=1e-5)
    assert cosmo.Y_p == 0.2467


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"omega_b": -1}, "omega_b"),
        ({"omega_cdm": 12}, "omega_cdm"),
        ({"h": 0}, "^h "),
        ({"Omega_m": 0.3}, "no parameter 'Omega_m'"),
    ],
)
def test_bad_physical_densities_are_named(arguments, message):
    with pytest.raises(sx.InputError, match=message):
        sx.Cosmology.from_physical(**{"omega_b": 0.022, "omega_cdm": 0.12} | arguments)


def test_from_astropy_keeps_its_expansion_rate():
    theirs = astro.FlatLambdaCDM(68 * u.km / u.s / u.Mpc, 0.31, Tcmb0=2.7, Neff=3.3, Ob0=0.05)
    ours, z = sx.Cosmology.from_astropy(theirs, Y_p=0.25), np.array([0, 2, 1e3, 1e6])
    assert sx.hubble(z, ours) == pytest.approx(theirs.H(z).si.value, rel=1e-7, abs=0)
    assert (ours.Omega_b, ours.Y_p) == (0.05, 0.25)


def test_from_astropy_warns_of_massive_neutrinos_and_is_right_while_they_are_light():
    with pytest.warns(sx.PhysicsWarning, match="massive neutrinos"):
        ours = sx.Cosmology.from_astropy(astro.Planck18)
    z = np.array([1e3, 1e4, 1e6])
    assert sx.hubble(z, ours) == pytest.approx(astro.Planck18.H(z).si.value, rel=3e-4, abs=0)


@pytest.mark.parametrize(
    ("cosmology", "message"),
    [
        (astro.LambdaCDM(70, 0.3, 0.6, Tcmb0=2.7, Ob0=0.05), "flat"),
        (astro.Flatw0waCDM(70, 0.3, w0=-1, wa=0.1, Tcmb0=2.7, Ob0=0.05), "cosmological constant"),
        (astro.FlatLambdaCDM(70, 0.3, Tcmb0=2.7), "no Ob0"),
        (astro.FlatLambdaCDM(70, 0.3, Ob0=0.05), "no Tcmb0"),
        ("Planck18", "astropy cosmology"),
    ],
)
def test_from_astropy_refuses_what_it_cannot_follow(cosmology, message):
    with pytest.raises(sx.InputError, match=message):
        sx.Cosmology.from_astropy(cosmology)


def test_from_astropy_takes_what_is_missing_as_keywords():
    bare = astro.FlatLambdaCDM(71, 0.26, Neff=3.046)
    assert sx.Cosmology.from_astropy(bare, Omega_b=0.044, T_cmb=2.726) == sx.Cosmology()
