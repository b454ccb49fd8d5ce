"""Singular and abrupt sources, snapshots of nothing, and runs without cooling."""

import numpy as np
import pytest
from spectra import distance

import spectroxide as sx
from spectroxide._numerics.series import tabulate


@pytest.mark.parametrize("power", [-0.3, -2 / 3, -0.9])
@pytest.mark.parametrize("sides", [(1, 0), (0, 1), (1, -2)])
@pytest.mark.parametrize("edges", [[-9, -7.3, -6], [-9, -7.5, -6]], ids=["inside", "at an edge"])
def test_an_integrable_singularity_keeps_its_integral(power, sides, edges):
    """∫ r^p dr from 0 to 1.5 is 1.5^(p + 1)/(p + 1), on each side."""

    def rate(z):
        r = 7.5 - np.log1p(z)
        return np.where(r < 0, *sides) * (np.abs(r) + 1e-15) ** power / (1 + z)

    series = tabulate(rate, np.array(edges, dtype=float), (np.inf, 0))
    expected = sum(sides) * 1.5 ** (power + 1) / (power + 1)
    assert series.integral(0) == pytest.approx(expected, rel=3e-5)
    assert series.unresolved < 1e-4


def test_a_singularity_without_an_integral_is_refused():
    with pytest.raises(sx.InputError, match="no finite integral near z = 123456"):
        sx.solve(dq_dz=lambda z: 1e-9 / (np.abs(z - 123456) + 1e-30))


@pytest.mark.parametrize("z_last", [2e4, 3e6])
def test_a_black_holes_last_moments_conserve_energy(z_last):
    def dq_dz(z):
        r = np.log((1 + z) / (1 + z_last))
        return np.where((r > 0) & (r < 0.3), 1e-3 * np.maximum(r, 1e-300) ** (-2 / 3) / (1 + z), 0)

    result = sx.solve(dq_dz=dq_dz, cooling=False)
    assert result.delta_rho_over_rho == pytest.approx(3e-3 * 0.3 ** (1 / 3), rel=1e-5)


def test_strong_heat_may_stop_at_once():
    """T_e then falls by a percent in 1e-12 of a Hubble time. A narrow burst is the target."""
    box = sx.TabulatedHeating([3e6 - 50, 3e6 + 50], [2e-5, 2e-5])
    burst = sx.SingleBurst(3e6, 30, 2e-3)
    assert distance(sx.solve(box), sx.solve(burst)) < 1e-3


@pytest.mark.parametrize(
    "source",
    [
        sx.MonochromaticPhoton(0.02, 1e-7, 3e3),
        sx.MonochromaticPhoton(1e-4, 1e-9, 1500),
        sx.MonochromaticPhoton(0.02, 1e-7, 3e3) + sx.SingleBurst(2e3, delta_rho=1e-9),
        sx.SingleBurst(3e3),
        sx.DarkPhotonResonance(1e-7, 1e-9),
    ],
)
def test_snapshots_before_a_source_are_empty(source):
    result = sx.solve(source, cooling=False, z_out=[4e6, 1e5, 1e4])
    assert not any(shot.delta_n.any() for shot in result.snapshots)
    assert distance(result, sx.solve(source, cooling=False)) < 1e-3


@pytest.mark.parametrize("z_h", [400, 150, 60])
def test_without_cooling_the_result_is_the_injections_alone(z_h):
    """Superposition: late heat is partly lost to the expansion, whether or not the rest cools."""
    burst, window = sx.SingleBurst(z_h, delta_rho=1e-15), {"z_start": 600, "z_end": 0}
    whole, empty = (sx.solve(s, rtol=1e-8, **window).delta_rho_over_rho for s in (burst, None))
    alone = sx.solve(burst, cooling=False, **window).delta_rho_over_rho
    assert alone == pytest.approx(whole - empty, rel=5e-3, abs=0)
    assert alone < 0.99e-15


def test_lost_energy_warns():
    """The paper's scheme is over a tenth off for this resonance."""
    with pytest.warns(sx.AccuracyWarning) as caught:
        result = sx.solve(sx.DarkPhotonResonance(1e-7, 3e-5), scheme="imex", rtol=0.04)
    assert {item.message.code for item in caught} == {"inaccurate", "energy_not_conserved"}
    assert abs(result.energy_residual) > 0.05


@pytest.mark.filterwarnings("ignore::spectroxide.PhysicsWarning")
def test_a_condensate_of_soft_photons_fails_and_does_not_hang():
    """Stimulated scattering piles them up in the lowest node, and heats the gas beyond 1e8 K."""
    physics = sx.Physics.full().replace(gas=False)
    with pytest.raises(sx.SolverError, match="far from linear"):
        sx.solve("decaying_dm", f_dm=0.02, lifetime=1e13, m_ev=1e-6, physics=physics, rtol=0.01)
