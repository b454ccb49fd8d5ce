"""The calls in the paper's Python listings, with the imports, names and arguments printed there.

The paper is Baker, Liu & Mishra-Sharma (2026), arXiv:2604.24838. "The prototype" is a separate
solver of the same equations, whose converged results are quoted here.
"""

import numpy as np
import pytest
from scipy import constants
from scipy.integrate import quad
from scipy.optimize import brentq

import spectroxide
from spectroxide import run_sweep
from spectroxide.dark_photon import gamma_con
from spectroxide.firas import FIRASData

G2, G3 = 2.4041138, np.pi**4 / 15
MU_PER_ENERGY = 1.401
# The heat capacity of the ionized gas over the photons' energy: 3/2 kT for each of 1.70 particles
# per baryon (Y_p = 0.24), at 6.06e-10 baryons per photon of 2.701 kT. It is lost once per e-fold.
COOLING = 1.5 * 1.70 * 6.06e-10 / 2.701


def visibilities(z):
    """J_bb*, J_μ and J_y as published: Chluba (2013, arXiv:1304.6120; 2015, arXiv:1506.06582)."""
    ratio = z / 1.98e6
    return (
        0.983 * np.exp(-(ratio**2.5)) * (1 - 0.0381 * ratio**2.29),
        1 - np.exp(-(((1 + z) / 5.8e4) ** 1.88)),
        1 / (1 + ((1 + z) / 6e4) ** 2.58),
    )


def test_sinusoidal_heating_leaves_its_integral_less_the_cooling():
    k = 2 * np.pi / 5e4

    def dq_dz(z):
        return 5e-10 * np.sin(k * (1 + z))

    result = spectroxide.solve(method="pde", dq_dz=dq_dz, z_start=5e5, z_end=1e3)

    heat = 5e-10 / k * (np.cos(k * 1001) - np.cos(k * 500_001))
    # Recombination lowers the heat capacity in the last of the six e-folds.
    assert result.delta_rho_over_rho - heat == pytest.approx(-COOLING * np.log(500), rel=0.1)
    fit = spectroxide.decompose_distortion(result.x, result.delta_n)
    assert (result.mu, result.y, result.delta_t_over_t) == pytest.approx(fit, rel=1e-3, abs=0)


def moving_line(x, z, m_X, amplitude):
    """dΔn/dz of a 5 % line at half the mass `m_X` in eV, with `amplitude`/G₂ photons per unit z."""
    centre = m_X / (2 * 2.35e-4 * (1 + z))
    profile = np.exp(-200 * (x / centre - 1) ** 2) / (0.05 * centre * np.sqrt(2 * np.pi))
    return amplitude * profile / x**2


def test_stimulated_decay_is_refused_with_its_energy_and_its_frequencies():
    def stimulated_decay(x, z):
        return moving_line(x, z, 1e-4, 1e-8) * (1 + 1 / (np.exp(x) - 1)) ** 2

    # The line starts at x = 1e-4/(2 · 2.35e-4 · 5e5) = 4e-7, where the Bose factor is 1/x².
    with pytest.raises(spectroxide.InputError, match=r"photon_source.*Δρ/ρ.*x = [34]e-07"):
        spectroxide.solve(method="pde", photon_source=stimulated_decay, z_start=5e5, z_end=1e3)


def test_a_sound_stimulated_decay_leaves_the_energy_of_its_photons():
    def bose(x):
        return 1 / np.tanh(x / 2)  # 1 + 2 n_pl

    def stimulated_decay(x, z):
        return moving_line(x, z, 5.0, 1e-12) * bose(x)

    result = spectroxide.solve(method="pde", photon_source=stimulated_decay, z_start=5e5, z_end=1e3)

    x_0 = 5.0 / (2 * 2.35e-4)
    energy = quad(lambda z: 1e-12 * x_0 / (1 + z) * bose(x_0 / (1 + z)) / G3, 1e3, 5e5)[0]
    assert result.delta_rho_over_rho == pytest.approx(energy - COOLING * np.log(500), rel=2e-3)


def limit_on_mixing(m, **options):
    """The listing's three steps: γ_con, the PDE's template, and the fit to FIRAS."""
    eps_ref = 1e-9
    gc_ref, _ = gamma_con(eps_ref, m)
    injection = {"type": "dark_photon_resonance", "epsilon": eps_ref, "m_ev": m}
    r = run_sweep(injection=injection, z_end=100, n_points=4000, **options)["results"][0]
    x, template = np.asarray(r["x"]), np.asarray(r["delta_n"]) / gc_ref
    fit = FIRASData().profile_limit_floating_T(
        lambda xx: np.interp(xx, x, template), cl=0.95, one_sided=True
    )
    return eps_ref * np.sqrt(fit["upper_limit"] / gc_ref)


def test_dark_photon_limit():
    # An independent fit to the prototype's spectra, without cooling, gives 2.970e-8 at 1e-8 eV and
    # 2.613e-8 at 1e-6 eV. It finds that the cooling in the listing's template moves ε by 2.6 %.
    as_printed, alone = limit_on_mixing(1e-7), limit_on_mixing(1e-7, cooling=False)
    assert 2.613e-8 < as_printed < 2.970e-8
    assert as_printed / alone == pytest.approx(1.026, abs=2e-3)
    assert limit_on_mixing(1e-6, cooling=False) == pytest.approx(2.613e-8, rel=2e-3)


def test_burst_in_the_mu_era():
    result = spectroxide.solve(
        injection={"type": "single_burst", "z_h": 2e5}, delta_rho=1e-5, method="pde"
    )

    assert isinstance(result, spectroxide.SolverResult)
    assert result.mu == pytest.approx(MU_PER_ENERGY * 1e-5, rel=0.02)
    assert abs(result.y) < 0.1 * result.mu
    assert result.delta_rho_over_rho == pytest.approx(1e-5, rel=1e-3)
    nu = result.x * constants.k * 2.726 / constants.h
    mega_jansky = 2 * constants.h * nu**3 / constants.c**2 * result.delta_n / 1e-20
    np.testing.assert_allclose(result.delta_I, mega_jansky, rtol=1e-10)


def test_dark_photon_depletion_is_solved_with_a_warning_about_its_size():
    with pytest.warns(spectroxide.PhysicsWarning, match="not a small distortion"):
        result = spectroxide.solve(
            injection={"type": "dark_photon_resonance", "epsilon": 1e-6, "m_ev": 1e-5},
            method="pde",
        )

    gamma, z_res = gamma_con(1e-6, 1e-5)

    def moments(n):
        return [quad(lambda x, k=k: x**k * n(x), 0, 60)[0] for k in (2, 3)]

    def shape(n):
        """N⁴/ρ³, which does not depend on the temperature."""
        number, energy = moments(n)
        return number**4 / energy**3

    def depleted(x):
        return np.exp(-gamma / x) / np.expm1(x)

    assert result.delta_rho_over_rho == pytest.approx(moments(depleted)[1] / G3 - 1, rel=1e-4)
    # Scattering keeps number and energy, which fixes a Bose–Einstein spectrum. Emission then
    # removes part of its μ, but less than it would of a small one.
    mu = brentq(lambda mu: shape(lambda x: 1 / np.expm1(x + mu)) - shape(depleted), 0.01, 1)
    assert visibilities(z_res)[0] * mu < result.mu < mu


def test_burst_by_the_greens_function():
    result = spectroxide.solve(z_h=2e5, delta_rho=1e-5, method="greens_function")

    j_bb, j_mu, j_y = visibilities(2e5)
    assert result.mu == pytest.approx(MU_PER_ENERGY * j_bb * j_mu * 1e-5, rel=0.01)
    assert result.y == pytest.approx(j_y * 1e-5 / 4, rel=0.02)


def runaway(z):
    """Δρ/ρ = 4e7 by z = 5e6, which is no small distortion."""
    return 1e-12 * (1 + z) ** 2


def test_runaway_heating_gets_the_linear_answer_and_a_warning():
    with pytest.warns(spectroxide.PhysicsWarning, match="not a small distortion"):
        result = spectroxide.solve(dq_dz=runaway, method="greens_function")

    def mu_per_z(z):
        j_bb, j_mu, _ = visibilities(z)
        return MU_PER_ENERGY * j_bb * j_mu * runaway(z)

    mu = quad(mu_per_z, 500, 5e6)[0]
    assert result.decompose("intensity").mu == pytest.approx(mu, rel=2e-3)
    with pytest.warns(spectroxide.PhysicsWarning):  # no Bose–Einstein spectrum has so large a μ
        assert result.mu == pytest.approx(mu, rel=2e-3)


def test_runaway_heating_is_refused_by_the_pde():
    with pytest.raises(spectroxide.InputError, match=r"dq_dz.*Δρ/ρ.*4\.17e\+07"):  # 1e-12 z³/3
        spectroxide.solve(dq_dz=runaway, method="pde")


def test_burst_in_planck_cosmology():
    cosmo = spectroxide.Cosmology.planck2018()
    result = spectroxide.solve(
        injection={"type": "single_burst", "z_h": 1e5}, delta_rho=1e-5, cosmo=cosmo, method="pde"
    )

    assert result.cosmo.h == 0.6736  # Planck Collaboration (2020), arXiv:1807.06209
    assert result.delta_rho_over_rho == pytest.approx(1e-5, rel=1e-3)
    # The prototype's μ is for the default cosmology, whose density of electrons is within 1 %.
    assert result.mu == pytest.approx(8.385e-6, rel=0.02)


def test_sweep_over_redshift():
    sweep = spectroxide.run_sweep(delta_rho=1e-5, z_injections=[5e3, 2e4, 1e5, 5e5])

    z_h, mu, y = ([r[key] for r in sweep["results"]] for key in ("z_h", "pde_mu", "pde_y"))
    assert z_h == [5e3, 2e4, 1e5, 5e5]
    assert y[0] == pytest.approx(1e-5 / 4, rel=0.02)
    assert (mu[2], y[2]) == pytest.approx((8.385e-6, 4.116e-6), rel=2e-3)  # the prototype
    assert mu[3] == pytest.approx(MU_PER_ENERGY * visibilities(5e5)[0] * 1e-5, rel=0.03)


def test_visibility_functions_take_arrays():
    z = np.geomspace(1e3, 3e6, 12).reshape(3, 4)
    found = spectroxide.j_bb_star(z), spectroxide.j_mu(z), spectroxide.j_y(z)
    np.testing.assert_allclose(found, visibilities(z), rtol=1e-3)


def test_shapes_take_arrays_and_decompose():
    x = np.geomspace(0.1, 30, 400)
    g_bb = x * np.exp(x) / np.expm1(x) ** 2
    y_shape, mu_shape = g_bb * (x / np.tanh(x / 2) - 4), g_bb * (0.456144 - 1 / x)
    found = spectroxide.g_bb(x), spectroxide.y_shape(x), spectroxide.mu_shape(x)
    np.testing.assert_allclose(found, (g_bb, y_shape, mu_shape), rtol=1e-5, atol=1e-6)

    fit = spectroxide.decompose_distortion(x, 2e-6 * mu_shape + 3e-7 * y_shape)
    assert (fit.mu, fit.y) == pytest.approx((2e-6, 3e-7), rel=1e-3)

    # A blackbody of 2.725 K peaks at 384 MJy/sr (Fixsen et al. 1996), and ours is 0.1 % brighter.
    assert spectroxide.delta_n_to_delta_I(x, 1 / np.expm1(x)).max() == pytest.approx(384, rel=2e-3)


def test_background_functions_take_arrays():
    z = np.array([0, 1e7])
    rate, age = spectroxide.hubble(z), spectroxide.cosmic_time(z)
    assert rate[0] * 1e3 * constants.parsec == pytest.approx(71, rel=1e-6)  # km/s/Mpc
    assert rate[1] * age[1] == pytest.approx(0.5, rel=1e-3)  # radiation domination
    everything = 1 + 0.24 / (2 * 0.76)  # electrons per H nucleus, with helium fully ionized
    assert spectroxide.ionization_fraction(z)[1] == pytest.approx(everything, rel=1e-4)
