"""Densities, and the redshift at a given age."""

import numpy as np
import pytest
from astropy import constants, cosmology, units
from hypothesis import given, settings
from hypothesis import strategies as st

import spectroxide as sx
from spectroxide.cosmology import n_electron, n_hydrogen, redshift_at, rho_dm, rho_gamma


def test_densities_match_astropy():
    theirs = cosmology.FlatLambdaCDM(71, 0.26, Tcmb0=2.726, Neff=3.046, Ob0=0.044)
    z = np.array([0.0, 10.0, 1e5])
    critical = (theirs.critical_density(z) * constants.c**2).si.value
    np.testing.assert_allclose(rho_gamma(z), theirs.Ogamma(z) * critical, rtol=1e-6)
    np.testing.assert_allclose(rho_dm(z), theirs.Odm(z) * critical, rtol=1e-6)
    protons = 0.76 * theirs.Ob(z) * critical / (constants.m_p * constants.c**2).si.value
    np.testing.assert_allclose(n_hydrogen(z), protons, rtol=1e-6)
    assert n_electron(1e5) == pytest.approx(protons[-1] * 0.88 / 0.76, rel=1e-6)


@settings(derandomize=True, max_examples=25, deadline=None)
@given(st.floats(0, 12), st.floats(0.05, 1), st.floats(0.3, 1.5))
def test_redshift_at_inverts_the_age(decades, omega_m, h):
    cosmo, z = sx.Cosmology(h=h, Omega_m=omega_m), 10**decades - 1
    assert redshift_at(sx.cosmic_time(z, cosmo), cosmo) == pytest.approx(z, rel=1e-9, abs=1e-9)


def test_redshift_at_takes_units_and_refuses_the_future():
    assert redshift_at(1 * units.yr) == redshift_at(365.25 * 86400)
    with pytest.raises(sx.UnphysicalError, match="after today"):
        redshift_at(1e18)
    with pytest.raises(sx.InputError, match="t "):
        redshift_at(0)
