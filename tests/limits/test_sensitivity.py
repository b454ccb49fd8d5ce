"""The map for X → γγ, against the limits in which the answer is analytic."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import constants

import spectroxide as sx
from spectroxide.firas import FIRASData
from spectroxide.sensitivity import sensitivity_map

COSMO = sx.Cosmology()
DARK_MATTER = (COSMO.Omega_m - COSMO.Omega_b) * 1.87834e-26 * COSMO.h**2  # kg/m³


@pytest.mark.parametrize("mass", [0.02, 1e4])
def test_absorbed_and_hard_photons_act_as_heat(mass):
    """Energy conservation: neither leaves enough photons to matter in the μ era."""
    hydrogen = (1 - COSMO.Y_p) * COSMO.Omega_b / (COSMO.Omega_m - COSMO.Omega_b)
    per_nucleus = constants.m_p * constants.c**2 / constants.e / hydrogen
    heat = sx.limit("decaying_particle", lifetime=1e8).upper_limit / per_nucleus
    assert sensitivity_map([mass], [1e8]).f_dm[0, 0] == pytest.approx(heat, rel=0.1)


def test_late_decay_is_the_free_streaming_line():
    """x³Δn = G₂ (ΔN/N) Γ/H at the redshift that puts the line at x, far from the band's edge."""
    mass, lifetime, data = 0.02, 1e20, FIRASData()
    kt = constants.k * COSMO.T_cmb
    number = 2 * DARK_MATTER * constants.c**2 / (mass * constants.e)
    per_volume = 8 * np.pi * (kt / (constants.h * constants.c)) ** 3

    def line(x):
        return (
            number / per_volume / lifetime / sx.hubble(mass * constants.e / (2 * kt * x) - 1) / x**3
        )

    expected = data.fit(line, COSMO).upper_limit()
    assert sensitivity_map([mass], [lifetime]).f_dm[0, 0] == pytest.approx(expected, rel=0.02)


def test_stimulation_strengthens_a_late_limit_only_where_the_cmb_is():
    masses, lifetimes = [1e-3, 0.02], [1e20]
    plain = sensitivity_map(masses, lifetimes, "pixie")
    stimulated = sensitivity_map(masses, lifetimes, "pixie", stimulated=True)
    gain = (plain.f_dm / stimulated.f_dm)[0]
    assert gain[0] > 1.2  # 1 + 2 n_pl is 1.27 at today's line, x = 2.13, and larger before
    assert gain[1] == pytest.approx(1, rel=1e-3)


def test_masks_follow_the_thresholds():
    found = sensitivity_map([1e-5, 27.0, 27.5, 1e3, 3e4], [1e7, 1e24])
    # The plasma frequency is 5e-6 eV at t = 1.3e8 s, between the two decays.
    assert found.flag.tolist() == [
        ["plasma", "", "", "", "cascade"],
        ["unconstrained", "unconstrained", "ionizing", "ionizing", "cascade"],
    ]
    assert found.mask.sum() == 5
    np.testing.assert_array_equal(np.isnan(found.f_dm), found.flag != "")
    assert np.nanmax(found.f_dm) <= 1
    drawn = found.plot().collections[0].get_array()
    np.testing.assert_array_equal(drawn.filled(np.nan).reshape(2, 5), found.f_dm)
    plt.close("all")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"masses": [0]}, "masses"),
        ({"masses": [1, 1e12]}, "masses"),
        ({"lifetimes": [[1e9]]}, "lifetimes"),
        ({"stimulated": 2}, "stim"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(sx.InputError, match=message):
        sensitivity_map(**options)


def test_ionizing_photons_are_followed_with_the_full_physics():
    """X-rays in ionized gas give it nearly all their energy, as a decay to heat does."""
    with pytest.warns(sx.PhysicsWarning, match="of the limits the optical depth") as caught:
        found = sensitivity_map([84.0, 2e3], [1e12, 2e14], physics="full")
    assert len(caught) == 1
    assert (found.delta_tau[1] > 1).all()  # they ionize all of the gas
    assert (found.flag == "").all()
    with pytest.warns(sx.PhysicsWarning, match="anisotropies"):
        by_pde = sx.limit("decaying_dm", m_ev=84, lifetime=2e14, rtol=1e-3).upper_limit
    assert found.f_dm[1, 0] == pytest.approx(by_pde, rel=0.02)
    heat = sx.limit("decaying_dm", lifetime=1e12).upper_limit
    assert found.f_dm[0, 1] == pytest.approx(heat, rel=0.2)
