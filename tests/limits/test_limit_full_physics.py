"""Limits with the gas evolved and with large releases, where the signal is not linear."""

import numpy as np
import pytest
from scipy import integrate, stats

import spectroxide as sx
from spectroxide import dark_photon
from spectroxide.firas import FIRASData
from spectroxide.limits import scan

FIRAS = FIRASData()


def test_bursts_that_leave_the_firas_bound_match_an_independent_solver():
    """ε is the release over the photons' energy before it; the targets leave Δρ/ρ = 6e-5."""
    z_h = [2e6, 3e6, 4e6, 4.5e6, 5e6, 5.5e6, 6e6, 2e7]
    found = scan("single_burst", "z_h", z_h, physics="full", criterion={"delta_rho": 6e-5})
    epsilon = found.upper_limit / (1 - found.upper_limit)
    np.testing.assert_allclose(epsilon[:6], [1.77e-4, 1.08e-3, 0.0147, 0.0483, 0.122, 0.265], 0.03)
    assert found.flag[6:].tolist() == 2 * ["unconstrained"]


@pytest.mark.filterwarnings("ignore:.*anisotropies")
@pytest.mark.parametrize(
    "model", [sx.SingleBurst(5.5e6), sx.DecayingParticle(1, 1e-17), sx.DecayingParticle(1, 1e-13)]
)
def test_the_limit_keeps_its_coverage_far_from_the_linear_one(model):
    found = sx.limit(model, physics="full")
    assert abs(found.fit.upper_limit() / found.upper_limit - 1) > 0.3
    truth = sx.solve(model, **{model.amplitude: found.upper_limit}, physics="full", cooling=False)
    # Neyman: if the limit were the truth, 5 % of experiments would fit less than FIRAS does.
    fit = FIRAS.fit(truth)
    assert stats.norm.cdf(fit.amplitude, 1, fit.sigma) == pytest.approx(0.05, abs=0.002)


def test_the_optical_depth_is_that_of_the_extra_electrons():
    with pytest.warns(sx.PhysicsWarning, match="anisotropies constrain"):
        found = sx.limit("decaying_particle", lifetime=1e15, physics="full")
    heated, plain = (
        sx.solve("decaying_particle", f_x=f_x, lifetime=1e15, physics="full").gas
        for f_x in (found.upper_limit, 0)
    )
    z = np.linspace(0, 600, 6001)
    per_electron = 6.6524587e-29 * 299792458 * sx.n_hydrogen(z) / (sx.hubble(z) * (1 + z))
    expected = integrate.trapezoid((heated.x_e(z) - plain.x_e(z)) * per_electron, z)
    assert found.delta_tau == pytest.approx(expected, rel=0.01)
    assert "anisotropies" in str(found)
    early = sx.limit("decaying_dm", lifetime=1e9)
    assert (abs(early.delta_tau) < 1e-4, early.physics) == (True, sx.Physics.full())
    assert np.isnan(sx.limit("decaying_dm", lifetime=1e9, physics="paper").delta_tau)


def test_evolved_helium_closes_the_gap_to_chluba_cyr_johnson_2024():
    masses = np.geomspace(1.2e-9, 2.3e-9, 8)
    found = dark_photon.limits(masses, floor=True, physics="full")
    expected = np.exp(np.interp(np.log(masses), *np.log(dark_photon.published_limit())))
    np.testing.assert_allclose(found.epsilon, expected, rtol=0.04)
