"""The physics budget, against what is known of each process."""

import numpy as np
import pytest

import spectroxide as sx


def test_an_early_burst_feels_the_gaunt_factor_and_relativistic_scattering():
    """A separate linear solver, with the Klein–Nishina kernel, finds 0.52 % and 0.47 % at 3e6."""
    budget = sx.physics_budget(z_h=3e6, delta_rho=1e-6, rtol=1e-5)
    assert budget.changes["gaunt"] == pytest.approx(0.0052, rel=0.1)
    assert budget.changes["relativistic_compton"] == pytest.approx(0.0047, rel=0.1)
    assert budget.changes["paper"] == pytest.approx(0.0099, rel=0.1)
    assert budget.changes["photoionization"] == 0
    assert "exact Gaunt factors" in str(budget)
    assert len(budget.plot().axes) == 2


def test_late_heat_needs_the_gas():
    """Only a share of the energy deposited in neutral gas is heat (Chen & Kamionkowski 2004)."""
    budget = sx.physics_budget("decaying_particle", f_x=1, lifetime=1e14, z_end=10)
    assert budget.changes["deposition"] > 0.3 > 1e-3 > budget.changes["gaunt"]


def test_a_process_that_a_model_cannot_do_without_is_named():
    budget = sx.physics_budget(z_h=5e6, delta_rho=0.2)
    assert set(budget.failures) == {"large_releases", "paper"}
    assert np.isnan(budget.changes["paper"])
    assert "needed" in str(budget)
