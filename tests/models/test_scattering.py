"""Dark matter that scatters."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import constants as si
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from scipy.special import zeta

import spectroxide as sx
from spectroxide._util.warn import collect
from spectroxide.cosmology import n_electron, n_hydrogen, rho_dm, rho_gamma
from spectroxide.models import DMScattering

Z = np.geomspace(2e6, 1e4, 6)


def papers_drain(model):
    """d(Δρ/ρ)/dz at `Z` by the equations of Ali-Haïmoud et al. (2015), with SciPy's Radau."""
    mass, sigma, n = model.m_ev * si.eV / si.c**2, 1e-4 * model.sigma, model.power
    s = np.linspace(-math.log1p(1e8), -math.log(9e3), 2000)
    z = np.expm1(-s)
    heat = si.k * 2.726 * (1 + z)
    if model.target == "photon":
        moment = 15 * math.gamma(n + 5) * zeta(n + 4) / (4 * np.pi**4)
        rate = 8 / 3 * moment * sigma * (heat / (1e3 * si.eV)) ** n * rho_gamma(z) / (mass * si.c)
        other = None
    else:
        other, density = (si.m_p, n_hydrogen) if model.target == "proton" else (si.m_e, n_electron)
        moment = 2 ** ((n + 5) / 2) * math.gamma(3 + n / 2) / (3 * math.sqrt(math.pi))
        rate = 2 * moment * density(z) * sigma * si.c * other * mass / (other + mass) ** 2
        rate *= (heat / si.c**2) ** ((n + 1) / 2)
    ln_rate = np.log(rate / sx.hubble(z))

    def coupling(now, lag):
        speed = (1 / other + (1 - lag) / mass) ** ((n + 1) / 2) if other else 1
        return np.exp(np.interp(now, s, ln_rate)) * speed

    if model.temperature_ratio is None:
        first = brentq(lambda lag: 1 - lag - coupling(s[0], lag) * lag, 0, 1, xtol=1e-30)
    else:
        first = 1 - model.temperature_ratio
    times = -np.log1p(Z)
    lag = solve_ivp(
        lambda now, lag: 1 - lag - coupling(now, lag) * lag,
        s[[0, -1]],
        [first],
        "Radau",
        times,
        rtol=1e-6,
        atol=1e-16,
    ).y[0]
    capacity = 1.5 * rho_dm(Z) / (mass * si.c**2) * si.k * 2.726 * (1 + Z) / rho_gamma(Z)
    return -capacity * coupling(times, lag) * lag / (1 + Z)


@pytest.mark.parametrize(
    "model",
    [
        DMScattering(3e-25, 1e4, "proton"),
        DMScattering(1e-27, 1e6, "electron"),
        DMScattering(5e-39, 1e4, "photon"),
        DMScattering(1e-34, 1e5, "photon", power=2),
        DMScattering(1e-22, 1e5, "proton", power=2),
        DMScattering(1e-29, 1e5, "proton", power=-2),
        DMScattering(1e-36, 1e5, "proton", power=-4, temperature_ratio=0.5),
    ],
    ids=lambda model: f"{model.target}, {model.power:g}",
)
def test_the_drain_is_that_of_the_papers_equations(model):
    # Ours starts 7e-4 below z = 1e8, which a particle that is hardly coupled remembers.
    np.testing.assert_allclose(model.dq_dz(Z), papers_drain(model), rtol=2e-3)


@pytest.mark.parametrize("target", ["proton", "electron", "photon"])
def test_tight_coupling_drains_0_555_per_particle_per_photon(target):
    photons = rho_gamma(Z) / (2.701 * si.k * 2.726 * (1 + Z))
    expected = -0.555 * rho_dm(Z) / (1e6 * si.eV) / photons
    np.testing.assert_allclose((1 + Z) * DMScattering(1e-10, 1e6, target).dq_dz(Z), expected, 2e-3)


@pytest.mark.parametrize(
    ("target", "prototype", "abstract"),
    [("proton", 3.29e-25, 3.16e-25), ("electron", 1.56e-28, 3.16e-28), ("photon", 4.75e-39, 1e-38)],
)
def test_limits_at_10_kev(limit, target, prototype, abstract):
    found = limit("dm_scattering", m_ev=1e4, target=target)
    assert found == pytest.approx(prototype, rel=0.02, abs=0)
    theirs = limit("dm_scattering", m_ev=1e4, target=target, criterion={"visible_energy": 6e-5})
    assert abs(math.log10(theirs / abstract)) < 1


def test_firas_limits_only_light_particles(limit):
    """The prototype, coupled down to z = 1000, has no limit above 0.35 MeV."""
    assert limit("dm_scattering", m_ev=3e5, target="proton") > 0
    assert math.isnan(limit("dm_scattering", m_ev=4e5, target="proton"))


@given(
    st.floats(-50, 0),
    st.floats(3.5, 12),
    st.sampled_from(["proton", "electron"]),
    st.sampled_from([-4, -2, -1, 0, 2, 4]),
)
def test_no_coupling_drains_more_than_tight_coupling_or_stops_a_solve(
    log_sigma, log_mass, target, n
):
    model = DMScattering(10**log_sigma, 10**log_mass, target, n, temperature_ratio=1)
    with collect():
        result = sx.solve(model, physics="paper", cooling=False)
    per_e_fold = 1.5 * rho_dm(0) / (model.m_ev * si.eV) * si.k * 2.726 / rho_gamma(0)
    # A particle that has cooled and then couples takes no more than if it had stayed coupled.
    assert -1.001 * math.log(1e8 / 500) * per_e_fold < result.delta_rho_over_rho <= 0


def test_photons_lose_their_heat_directly_and_leave_the_gas_alone():
    model = DMScattering(1e-20, 1e5, "photon")
    result, undisturbed = sx.solve(model, z_end=100), sx.solve(physics="full", z_end=100)
    assert result.gas.T_m(200) == pytest.approx(undisturbed.gas.T_m(200), rel=0.01)
    expected = 1e5 * model.dq_dz(1e5) * math.log(5e6 / 101)
    assert result.delta_rho_over_rho == pytest.approx(expected, rel=2e-3)


def test_a_gas_tied_to_as_many_dark_particles_leaves_the_photons_sooner():
    """Compton heating goes as (1 + z)^2.5, so twice the heat capacity gives 2^−0.4 of T_m."""
    m_ev = rho_dm(0) / (1.079 * n_hydrogen(0)) / si.eV
    tied, alone = (
        sx.solve(DMScattering(sigma, m_ev, "proton"), z_start=5e3, z_end=10).gas.T_m(10)
        for sigma in (1e-10, 0)
    )
    assert tied / alone == pytest.approx(2**-0.4, rel=0.05)


def test_a_gas_that_is_chilled_as_it_recombines_is_warned_of(codes):
    assert "chilled_gas" in codes(DMScattering(1e-12, 1e5, "proton"), physics="full", z_start=5e3)


def test_a_gas_that_cold_dark_matter_would_freeze_is_warned_of_and_solved(codes):
    model = DMScattering(1e-38, 1e4, "proton", power=-4, temperature_ratio=0)
    assert codes(model, physics="full") == {"chilled_gas", "frozen_gas"}


def test_the_initial_temperature_is_asked_for_where_it_matters():
    with pytest.raises(sx.InputError, match="temperature_ratio"):
        DMScattering(1e-40, 1e6, "proton", power=-4)


@pytest.mark.parametrize(
    ("target", "at_1_kev", "slope", "ratios"),
    [
        ("proton", 1e-24, -0.5, (0.10, 5.5)),
        ("electron", 1e-27, -0.5, (0.05, 2.7)),
        ("photon", 1e-39, 1, (0.02, 3.9)),
    ],
)
def test_limits_at_1_and_30_kev(limit, target, at_1_kev, slope, ratios):
    """An independent prototype's limits over the 2015 abstract's, to the digits that it gives."""
    light, heavy = (
        limit("dm_scattering", m_ev=1e3 * kev, target=target) / (at_1_kev * kev**slope)
        for kev in (1, 30)
    )
    assert (round(light, 2), round(heavy, 1)) == ratios
