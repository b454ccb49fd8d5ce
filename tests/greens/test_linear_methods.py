"""`solve` by table and by Green's function, against the PDE as a separate method."""

import numpy as np
import pytest

import spectroxide as sx

X = np.linspace(0.5, 18, 120)
METHODS = ["table", "greens_function"]

HISTORIES = {
    "sinusoid": lambda z: 5e-10 * np.sin(2 * np.pi * (1 + z) / 5e4) * ((z > 1e3) & (z < 5e5)),
    "wide Gaussian": lambda z: 1e-10 * np.exp(-0.5 * ((z - 8e4) / 4e4) ** 2),
    "peaked power law": lambda z: 1e-5 / (6 * 3e5**4) * z**3 * np.exp(-z / 3e5),
    "top hat": lambda z: 1e-10 * ((z > 5e4) & (z < 1.5e5)),
    "spike": lambda z: 2e-8 * np.exp(-0.5 * ((z - 7e4) / 150) ** 2),
    "decay": sx.DecayingParticle(7.8e5, 1.1e-10),
    "s-wave": sx.AnnihilatingDM(3.8e-21),  # ten times more would ionize the gas
    "p-wave": sx.AnnihilatingDMPWave(5.8e-26),
    "late burst": sx.SingleBurst(700, delta_rho=1e-10),
    "early burst": sx.SingleBurst(3e6),
}


def distance(result, reference, strip=True):
    ours, theirs = (r.at(X, strip) * X**3 for r in (result, reference))
    return np.abs(ours - theirs).max() / np.abs(theirs).max()


@pytest.mark.parametrize("cooling", [False, True])
@pytest.mark.parametrize("name", HISTORIES)
def test_both_methods_match_the_pde_within_their_errors(name, cooling):
    pde, table, analytic = (
        sx.solve(dq_dz=HISTORIES[name], cooling=cooling, method=method)
        for method in ("pde", *METHODS)
    )
    assert distance(table, pde) < min(1e-3, table.error + pde.error)
    assert distance(table, pde, strip=False) < 1e-3
    assert abs(table.energy_residual) < 1e-6
    assert distance(analytic, pde) < analytic.error
    assert (table.method, analytic.method) == tuple(METHODS)


@pytest.mark.parametrize("z_h", np.geomspace(520, 4.9e6, 23))
def test_errors_are_honest_for_bursts_between_the_nodes(z_h):
    burst = sx.SingleBurst(z_h, 1e-3 * z_h, 1e-14)
    pde = sx.solve(burst, cooling=False, rtol=1e-4)
    table, analytic = (sx.solve(burst, cooling=False, method=method) for method in METHODS)
    assert distance(table, pde) < min(1e-3, table.error + pde.error)
    assert analytic.error / 10 < distance(analytic, pde) < 1.2 * analytic.error


@pytest.mark.parametrize(
    ("z_h", "delta_rho"), [(1300, 1e-5), (5e4, 1e-3), (1e6, 1e-3), (2e6, 1e-4), (4.3e6, 1e-4)]
)
def test_error_covers_what_is_not_linear(z_h, delta_rho):
    burst = sx.SingleBurst(z_h, 0.02 * z_h, delta_rho)
    with sx._util.warn.collect():  # the late burst makes the gas hot
        pde = sx.solve(burst, cooling=False)
    table = sx.solve(burst, cooling=False, method="table")
    assert table.error / 5 < distance(table, pde) < 1.5 * table.error


def test_error_covers_emission_that_does_not_cancel_with_the_heat():
    def dq_dz(z):
        return 4e-9 * np.sin(2 * np.pi * z / 226) * (z > 1e3) * (z < 4060)

    with sx._util.warn.collect():  # the gas gets hot
        pde = sx.solve(dq_dz=dq_dz, cooling=False)
    table = sx.solve(dq_dz=dq_dz, cooling=False, method="table")
    assert 1e-3 < distance(table, pde) < table.error


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("window", [{}, {"z_start": 1e5, "z_end": 100}])
def test_cooling_alone_is_that_of_the_pde(method, window):
    assert distance(sx.solve(method=method, **window), sx.solve(**window)) < 1e-4
    assert not sx.solve(method=method, cooling=False, **window).delta_n.any()


@pytest.mark.parametrize("cooling", [False, True])
@pytest.mark.parametrize(("z_h", "z_end"), [(60, 0), (200, 150), (400, 0), (520, 500)])
def test_late_heat_reaches_the_photons_as_in_the_pde(z_h, z_end, cooling):
    burst = sx.SingleBurst(z_h, 0.005 * z_h, 1e-10)
    options = {"z_end": z_end, "cooling": cooling}
    y = [
        sx.solve(burst, method=method, **options).y
        - sx.solve(burst.replace(delta_rho=0), method=method, **options).y
        for method in ("pde", "greens_function")
    ]
    assert y[0] < 0.995 * 1e-10 / 4 or not cooling
    assert y[1] == pytest.approx(y[0], rel=5e-3, abs=0)


@pytest.mark.parametrize("method", METHODS)
def test_a_spectrum_that_still_evolves_is_warned_of(method):
    with pytest.warns(sx.AccuracyWarning, match="still evolving"):
        result = sx.solve(z_h=1.5e4, z_end=1e4, method=method)
    assert 1e-2 < distance(result, sx.solve(z_h=1.5e4, z_end=1e4)) < result.error


@pytest.mark.parametrize("method", METHODS)
def test_the_papers_huge_history_is_answered_with_a_warning(method):
    """∫ (1 + z)² dz = (1 + z)³/3."""
    with pytest.warns(sx.PhysicsWarning, match="not a small distortion"):
        result = sx.solve(dq_dz=lambda z: 1e-12 * (1 + z) ** 2, method=method)
    assert result.delta_rho_over_rho == pytest.approx(1e-12 * 5e6**3 / 3, rel=1e-3)
    assert result.error == pytest.approx(1)


@pytest.mark.parametrize("method", METHODS)
def test_extraction_that_the_pde_refuses_is_warned_of(method):
    burst = sx.SingleBurst(1500, delta_rho=-1e-3)
    with pytest.raises(sx.SolverError):
        sx.solve(burst)
    with pytest.warns(sx.PhysicsWarning, match="collapse"):
        sx.solve(burst, method=method)


def test_heat_below_the_table_raises_and_heat_above_it_is_a_shift():
    with pytest.raises(sx.InputError, match="of the heat is outside the table"):
        sx.solve(z_h=480, method="table")
    with pytest.raises(sx.InputError, match="z_end"):
        sx.solve(HISTORIES["s-wave"], z_end=200, method="table")
    result = sx.solve(z_h=7.5e6, method="table", cooling=False)
    np.testing.assert_allclose(result.at(X), 1e-5 / 4 * sx.g_bb(X), rtol=1e-7)


def test_heat_photons_and_cooling_add_up():
    scenario = sx.SingleBurst(3e4, delta_rho=1e-7) + sx.MonochromaticPhoton(1.0, 1e-7, 1e4)
    result, pde = sx.solve(scenario, method="table"), sx.solve(scenario)
    assert distance(result, pde) < 1e-2
    assert result.delta_rho_over_rho == pytest.approx(pde.delta_rho_over_rho, rel=1e-3, abs=0)


def test_a_table_follows_the_physics_of_the_early_universe(tmp_path):
    physics = sx.Physics.full().replace(gas=False, large_releases=False, f_eff=0.5)
    for model in (sx.SingleBurst(3e6, delta_rho=1e-9), sx.MonochromaticPhoton(2e-3, 1e-14, 5e5)):
        options = {"physics": physics, "cooling": False}
        table, pde = sx.solve(model, method="table", **options), sx.solve(model, **options)
        paper = sx.solve(model, physics=sx.Physics.paper().replace(f_eff=0.5), cooling=False)
        assert distance(table, pde) < 2e-3 < 5e-3 < distance(paper, pde)
        assert table.physics == physics
    sx.GreensTable.cached(physics=physics).save(tmp_path / "table.npz")
    loaded = sx.GreensTable.load(tmp_path / "table.npz")
    assert loaded.physics.gaunt == "exact" and loaded.physics.relativistic_compton
    with pytest.raises(sx.InputError, match="table holds for physics"):
        sx.solve(z_h=1e5, method="table", table=loaded)


@pytest.mark.parametrize(
    ("method", "switch"),
    [
        ("table", {"gas": True}),
        ("table", {"large_releases": True}),
        ("greens_function", {"gas": True}),
        ("greens_function", {"gaunt": "exact"}),
        ("greens_function", {"relativistic_compton": True}),
    ],
)
def test_physics_that_a_method_lacks_is_refused(method, switch):
    with pytest.raises(sx.InputError, match="physics='paper'"):
        sx.solve(z_h=1e5, method=method, physics=sx.Physics.paper().replace(**switch))


def test_solve_uses_the_table_that_it_is_given():
    table, burst = sx.GreensTable.from_cosmotherm(), sx.SingleBurst(3e6)
    given = sx.solve(burst, method="table", table=table, cooling=False)
    assert distance(given, table.convolve(burst)) < 1e-12
    assert distance(given, sx.solve(burst, method="table", cooling=False)) > 3e-3
    with pytest.raises(sx.InputError, match="table holds for cosmo"):
        sx.solve(burst, method="table", table=table, h=0.6)
