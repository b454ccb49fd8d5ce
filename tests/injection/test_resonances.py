"""Dark-photon resonances: all of them, their strength, and where the formula fails."""

import numpy as np
import pytest
from scipy import constants as si
from scipy.integrate import trapezoid
from scipy.optimize import brentq, minimize_scalar

import spectroxide as sx
from spectroxide._util.warn import collect
from spectroxide.injection._dark_photon import resonances


def x_e(z):
    """An analytic history: recombination, and reionization at z = 8."""
    return 2e-4 + 0.54 * (1 + np.tanh((8 - z) / 0.8)) + 0.579 * (1 + np.tanh((z - 1300) / 150))


REIONIZED = sx.Cosmology(ionization=x_e)


def plasma_mass(z):
    """ħω_pl in eV, from the SI formula."""
    critical = 3 * (71e3 / (1e6 * si.parsec)) ** 2 / (8 * np.pi * si.G)
    n_e = x_e(z) * 0.76 * 0.044 * critical / si.m_p * (1 + z) ** 3
    return si.hbar / si.eV * np.sqrt(n_e * si.e**2 / (si.epsilon_0 * si.m_e))


def cycles(z, m_ev):
    """m²/(T H), in natural units."""
    return (m_ev * si.eV) ** 2 / (si.k * 2.726 * (1 + z) * si.hbar * sx.hubble(z))


def narrow_width(m_ev):
    """(z, γ_con at ε = 1) by root finding and finite differences of the analytic history."""
    found = []
    for bracket in [(1000, 13), (12, 7.5), (7, 0)]:
        z = brentq(lambda z: np.log(plasma_mass(z) / m_ev), *bracket)
        slope = np.log(plasma_mass(z + 1e-5) / plasma_mass(z - 1e-5)) / 1e-5 * (1 + z)
        found.append((z, np.pi * cycles(z, m_ev) / abs(slope)))
    return np.array(found)


def summit():
    return minimize_scalar(lambda z: -np.log(plasma_mass(z)), bounds=(5, 9)).x


def test_one_resonance_matches_the_independent_prototype():
    ((z, gamma),) = resonances(1e-6, sx.Cosmology())
    assert (z, 1e-18 * gamma) == pytest.approx((1.4901e5, 9.661e-8), rel=1e-4)


@pytest.mark.parametrize("m_ev", [2e-14, 1e-13, 2.5e-13])
def test_reionization_gives_three_resonances_as_root_finding_does(m_ev):
    assert np.array(resonances(m_ev, REIONIZED)) == pytest.approx(narrow_width(m_ev), rel=1e-3)


def test_all_resonances_are_applied_as_the_analytic_depletion_says():
    x, gamma = np.array([0.5, 2.0, 8.0]), 1e-16 * narrow_width(1e-13)[:, 1].sum()
    with pytest.warns(sx.PhysicsWarning, match="the gas is not uniform"):
        result = sx.solve(sx.DarkPhotonResonance(1e-8, 1e-13), cosmo=REIONIZED, cooling=False)
    assert result.at(x) == pytest.approx(-gamma / x * sx.planck(x), rel=2e-3, abs=0)


def test_a_window_that_misses_resonances_is_reported():
    scenario = sx.DarkPhotonResonance(1e-8, 1e-13)
    with collect() as found:
        sx.solve(scenario, cosmo=REIONIZED, z_end=20)
    assert "resonance_outside_run" in {warning.code for warning in found}
    with pytest.raises(sx.UnphysicalError, match="outside"):
        sx.solve(scenario, cosmo=REIONIZED, z_start=1e4, z_end=500)


def test_only_resonances_after_200_are_warned_of():
    sx.solve(sx.DarkPhotonResonance(1e-8, 2e-12))
    with pytest.warns(sx.PhysicsWarning, match="below z = 200"):
        sx.solve(sx.DarkPhotonResonance(1e-8, 5e-13))


def test_a_grazing_pair_stays_near_the_peak_of_the_oscillatory_integral():
    top = summit()
    s = -np.log1p(top) + np.linspace(-0.01, 0.01, 40001)
    squares, taper = plasma_mass(np.expm1(-s)) ** 2, np.exp(-(np.linspace(-2, 2, s.size) ** 4))
    exact, ours = [], []
    for offset in np.linspace(0, 3e-5, 31):
        # First-order perturbation theory at x = 2.82: p = |∫ ε Λ exp(iφ) ds|², Λ = m²/(2ωH).
        m_ev = plasma_mass(top) * (1 - offset)
        rate = cycles(top, m_ev) / (2 * 2.82)
        phase = rate * np.cumsum(squares / m_ev**2 - 1) * (s[1] - s[0])
        exact.append(2.82 * abs(trapezoid(rate * taper * np.exp(1j * phase), s)) ** 2)
    highest = plasma_mass(np.expm1(0.005 * np.arange(350, 450))).max()  # on the timeline
    for offset in np.geomspace(1e-13, 1e-3, 31):
        ours.append(sum(gamma for _, gamma in resonances(highest * (1 - offset), REIONIZED)))
    assert max(ours) == pytest.approx(max(exact), rel=0.03)


@pytest.mark.parametrize("factor", [0.995, 1.0, 1.005])
def test_grazing_is_warned_of_on_both_sides(factor):
    scenario = sx.DarkPhotonResonance(1e-10, factor * plasma_mass(summit()))
    with collect() as found:
        sx.solve(scenario, cosmo=REIONIZED, cooling=False)
    assert sum(warning.code == "grazing_resonance" for warning in found) == 1


@pytest.mark.parametrize("m_ev", [1e-17, 1.0])
def test_a_mass_without_a_resonance_is_refused(m_ev):
    with pytest.raises(sx.UnphysicalError, match="no resonance"):
        sx.solve(sx.DarkPhotonResonance(1e-8, m_ev))
