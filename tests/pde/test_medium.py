"""The photon solver in a gas that it is given."""

import numpy as np
import pytest
from scipy import constants as si
from scipy.integrate import quad

import spectroxide as sx
from spectroxide import pde
from spectroxide.cosmology import _timeline
from spectroxide.cosmology._ionization import plasma
from spectroxide.injection._options import Options
from spectroxide.injection._problem import pose

COSMO = sx.Cosmology()
OWN = pde.Medium(plasma(COSMO))
pytestmark = pytest.mark.filterwarnings("ignore::spectroxide.PhysicsWarning")


def problem(scenario, **options):
    return pose(scenario, COSMO, Options(cooling=False, **options))


def test_the_cosmologys_own_ions_change_nothing():
    posed = problem(sx.MonochromaticPhoton(0.01, 1e-7, 2e4))
    np.testing.assert_array_equal(pde.evolve_in(posed, OWN)[0].delta_n, pde.evolve(posed).delta_n)


def test_absorbed_photons_are_the_soft_heat():
    """Energy conservation: a line this soft is absorbed at once, and all of it heats the gas."""
    posed = problem(sx.MonochromaticPhoton(1e-6, 1e-6, 1400), z_end=900)
    _, exchange = pde.evolve_in(posed, OWN)
    line = posed.lines[0]
    assert exchange.soft_heat.integral(0) == pytest.approx(line.energies.sum(), rel=2e-3, abs=0)
    rate = 0.3702 * 1e-6 * line.series.values  # Δρ/ρ = (G₂/G₃) x ΔN/N
    np.testing.assert_allclose(exchange.soft_heat(line.series.s), rate, atol=0.02 * rate.max())


def test_gas_temperature_is_handed_back():
    posed = problem(sx.AnnihilatingDM(1e-23), z_end=100, z_out=[700, 300])
    result, exchange = pde.evolve_in(posed, OWN)
    for shot in result.snapshots:
        assert exchange.delta(-np.log1p(shot.z)) == pytest.approx(shot.rho_e - 1, rel=1e-3, abs=0)


def cubic(energy):
    return np.where(energy > 13.6, 1e-22 * (energy / 100) ** -3, 0)


@pytest.mark.parametrize("column", [1e21, 1e22, 1e29])
def test_sink_follows_beers_law(column):
    """A line of 100 eV at z = 200 is dimmed by exp(−∫ κ ds), and the rest is counted."""
    x = 100 * si.eV / (si.k * COSMO.T_cmb * 201)
    line = sx.MonochromaticPhoton(x, 1e-12, 200, sigma_x=0.01 * x, sigma_z=0.5)
    half = pde.Absorber(np.full(_timeline.S.size, column / 2), cubic)
    result, exchange = pde.evolve_in(problem(line, z_end=100), OWN._replace(absorbers=(half, half)))
    depth = quad(lambda z: column * cubic(100 * (1 + z) / 201) / (1 + z), 100, 200)[0]
    assert result.delta_n_over_n / 1e-12 == pytest.approx(np.exp(-depth), abs=1e-3)
    for series in exchange.absorbed_number:
        assert series.integral(0) / 1e-12 == pytest.approx(-np.expm1(-depth) / 2, abs=1e-3)
    assert abs(result.energy_residual) < 1e-5
