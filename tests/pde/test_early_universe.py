"""Exact Gaunt factors, relativistic Compton scattering and large releases, in the solver."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from spectra import distance, intensity

import spectroxide as sx
from spectroxide import pde
from spectroxide.cosmology._ionization import plasma
from spectroxide.injection._options import Options
from spectroxide.injection._problem import Problem
from spectroxide.physics.compton import relativistic_correction

EARLY = sx.Physics.full().replace(gas=False)
pytestmark = pytest.mark.filterwarnings("ignore::spectroxide.PhysicsWarning")


def energy_left(result):
    x = np.geomspace(1e-4, 45, 2000)
    return np.trapezoid(x**4 * result.at(x, strip=True), np.log(x)) * 15 / np.pi**4


def test_every_spectrum_of_the_independent_prototype(reference):
    table = json.loads((reference / "early_values.json").read_text())
    x = np.array(table["x"])
    assert len(table["cases"]) == 14
    for case in table["cases"]:
        switches, source = case["physics"], case["call"]["injection"]
        physics = EARLY.replace(
            gaunt="exact" if switches["gaunt"] == "exact" else "fit",
            relativistic_compton=switches["compton"] == "relativistic",
            large_releases=switches["dc_source"] == "spectrum",
        )
        tolerance = 1.5e-3 if "x_inj" in source else 3e-4
        if "epsilon" in case or source.get("z_h", 0) > 2e6:
            tolerance = 3e-3
        found = x**3 * sx.solve(**case["call"], physics=physics).at(x, strip=True)
        assert distance(found, np.array(case["x3_delta_n_nc"])) < tolerance, case["call"]
    np.testing.assert_allclose(relativistic_correction(x), table["compton_b"], rtol=1e-6)


@pytest.mark.parametrize(
    ("z_h", "visibility", "rel"), [(2e6, 0.33652, 2e-4), (5e6, 4.021e-5, 2e-3)]
)
def test_visibility_is_that_of_the_klein_nishina_kernel(z_h, visibility, rel):
    """The targets are from a separate linear solver with the whole kernel."""
    result = sx.solve(z_h=z_h, delta_rho=1e-8, cooling=False, physics=EARLY)
    assert energy_left(result) / 1e-8 == pytest.approx(visibility, rel=rel)


def test_cosmotherms_table_without_the_temperature_shift():
    """Chluba (2013), whose bursts are 5 % wide."""
    table, x = sx.GreensTable.from_cosmotherm(), np.linspace(0.5, 18, 120)
    for z_h in table.z[table.z > 2e5]:
        result = sx.solve(sx.SingleBurst(z_h, 0.05 * z_h, 1e-8), cooling=False, physics=EARLY)
        found, target = x**3 * result.at(x, strip=True) / 1e-8, x**3 * table(x, z_h, strip=True)
        assert distance(found, target) < (2e-3 if z_h <= 3e6 else 1e-2), z_h


@pytest.mark.parametrize(("epsilon", "left"), [(0.1, 3.0886e-5), (0.3, 3.1138e-3)])
def test_large_releases_thermalize_less(epsilon, left):
    """The targets are from a separate nonlinear solver."""
    result = sx.solve(z_h=5e6, delta_rho=epsilon / (1 + epsilon), cooling=False, physics=EARLY)
    assert energy_left(result) == pytest.approx(left, rel=1e-3)


@pytest.mark.parametrize("t", [0.9, 1.05])
def test_a_blackbody_at_another_temperature_stays_at_rest(t):
    """Detailed balance."""
    cosmo = sx.Cosmology()
    problem = Problem(cosmo, 5e6, 1e3, EARLY, Options(cooling=False))
    result = pde.evolve(problem, pde.Medium(plasma(cosmo), released=1 - t**4))
    x = result._grid.x
    expected = 1 / np.expm1(x / t) - 1 / np.expm1(x)
    np.testing.assert_allclose(x**3 * result._values, x**3 * expected, rtol=0, atol=1e-12)
    assert result.rho_e == pytest.approx(t, rel=1e-12)


@settings(max_examples=25)
@given(st.floats(4, 7.2), st.floats(-8, np.log10(0.3)), st.booleans())
def test_the_error_estimate_is_honest(log_z, log_energy, cooling):
    """The target is the limit of refinement. Errors count 1e-9 of the release as noise."""
    call = {"z_h": 10**log_z, "delta_rho": 0.999 * 10**log_energy, "cooling": cooling}
    result = sx.solve(**call, physics=EARLY)
    converged = sx.solve(**call, physics=EARLY, rtol=1e-6)
    found, target = intensity(result), intensity(converged)
    peak = np.abs(target).max() + 1e-9 * call["delta_rho"]
    assert np.abs(found - target).max() < 3 * result.error * peak


@pytest.mark.parametrize(
    "switch",
    [{"gaunt": "exact"}, {"relativistic_compton": True}, {"large_releases": True}, {"gas": True}],
)
def test_the_papers_scheme_refuses_what_it_lacks(switch):
    with pytest.raises(sx.InputError, match=next(iter(switch))):
        sx.solve(z_h=1e5, scheme="imex", physics=sx.Physics.paper().replace(**switch))


@pytest.mark.parametrize("epsilon", [1e-6, 3e-6])
def test_a_large_early_loss_of_photons_ends_at_todays_temperature(epsilon):
    """It thermalizes by z = 9e6, so only the gas's cooling is left, about the CMB's blackbody."""
    result = sx.solve(sx.DarkPhotonResonance(epsilon, 9e-4), physics=EARLY)
    assert result._start_shift > 1e-3
    assert abs(result._grid.shift(result._values)) < 1e-6
    assert distance(result, sx.solve(physics=EARLY, z_start=1e7)) < 1e-3
