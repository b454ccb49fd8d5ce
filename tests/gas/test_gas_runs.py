"""Runs with an evolved gas: limits that they must reach, their energy, and their errors."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import constants

import spectroxide as sx
from spectroxide._util.warn import collect

FULL = sx.Physics.full()
X = np.linspace(0.5, 18, 100)
SIGMA_T = constants.value("Thomson cross section")


def full(model=None, **options):
    return sx.solve(model, **{"physics": FULL} | options)


def band(result):
    return X**3 * result.at(X, strip=True)


def distance(found, target):
    return np.abs(found - target).max() / np.abs(target).max()


def photons(energy, per_nucleus, gamma_x):
    """A decay into photons of `energy` eV that carry `per_nucleus` eV in all."""
    share = per_nucleus * constants.eV * sx.n_hydrogen(0) / sx.rho_dm(0)
    return sx.DecayingParticlePhoton.from_mass(2 * energy, share, gamma_x)


def codes(model=None, **options):
    with collect() as found:
        full(model, **options)
    return {warning.code for warning in found}


@pytest.mark.parametrize("z_end", [2e4, 3000, 0])
def test_early_heat_does_not_notice_the_gas(z_end):
    model, options = sx.SingleBurst(5e4), {"z_end": z_end, "cooling": False}
    fixed = sx.solve(model, physics=FULL.replace(gas=False), **options)
    assert distance(band(full(model, **options)), band(fixed)) < 1e-4


def test_cooling_is_that_of_the_photon_solver():
    cosmo = sx.Cosmology(ionization="recfast")
    fixed = sx.solve(physics=FULL.replace(gas=False), cosmo=cosmo, z_end=50)
    assert distance(band(full(z_end=50)), band(fixed)) < 3e-4


@pytest.mark.parametrize("model", [sx.AnnihilatingDM(1e-23), sx.SingleBurst(30, delta_rho=1e-10)])
def test_without_cooling_a_run_is_the_difference_of_two(model):
    options = {"z_start": 1e4, "rtol": 1e-5}
    both, alone, own = (
        full(model, **options),
        full(**options),
        full(model, cooling=False, **options),
    )
    assert distance(band(both) - band(alone), band(own)) < 1e-4
    assert both.at(0.01) - alone.at(0.01) == pytest.approx(own.at(0.01), rel=2e-3)
    assert own.gas.T_m(10) == pytest.approx(both.gas.T_m(10))


@pytest.mark.parametrize(
    "model",
    [
        lambda a: sx.DecayingParticle(a, 1e-15),
        lambda a: sx.SingleBurst(1200, delta_rho=1e-9 * a),
        lambda a: photons(5e3, a, 1e-15),
    ],
)
def test_a_faint_signal_keeps_its_accuracy(model):
    faint, fainter = (full(model(a), cooling=False, rtol=3e-3) for a in (1e-7, 1e-30))
    assert distance(band(fainter) * 1e23, band(faint)) < 1e-4
    assert fainter.gas.delta_tau * 1e23 == pytest.approx(faint.gas.delta_tau, rel=1e-3)


def test_without_helium_the_energy_still_balances():
    burst, cosmo = sx.SingleBurst(600, delta_rho=1e-20), sx.Cosmology(Y_p=0)
    assert abs(full(burst, cosmo=cosmo, cooling=False).energy_residual) < 1e-4


def test_a_large_late_y_has_the_shape_of_the_exact_solution():
    # Zeldovich & Sunyaev (1969): scattering on hot electrons is a Gaussian blur in ln x.
    physics = FULL.replace(deposition="heat", large_releases=False)
    result = full(sx.SingleBurst(200, delta_rho=1e-3), physics=physics, cooling=False, rtol=1e-3)
    y = np.log1p(result.delta_rho_over_rho) / 4
    nodes, weights = np.polynomial.hermite.hermgauss(12)
    blurred = 1 / np.expm1(X[:, None] * np.exp(3 * y + 2 * y**0.5 * nodes)) @ weights / np.pi**0.5
    assert distance(X**3 * result.at(X), X**3 * (blurred - 1 / np.expm1(X))) < 5e-4


@given(
    st.floats(-18, -11),
    st.floats(-3, 5),
    st.sampled_from(["galli", "ck", "heat"]),
    st.booleans(),
    st.sampled_from([None, 0.06]),
)
@settings(max_examples=12)
def test_energy_is_accounted_for_and_the_error_holds(gamma, f_x, split, cooling, tau):
    model = sx.DecayingParticle(10**f_x, 10**gamma)
    options = {"physics": FULL.replace(deposition=split), "cooling": cooling, "z_start": 1e5}
    with collect():
        result, better = (
            sx.solve(model, cosmo=sx.Cosmology(tau_reio=tau), rtol=rtol, **options)
            for rtol in (1e-4, 2e-6)
        )
    budget = result.gas.budget
    assert budget.photons == result.delta_rho_over_rho
    assert abs(sum(budget[:2]) - sum(budget[2:])) < 1e-4 * np.abs(budget).max()
    assert abs(result.energy_residual) < 1e-4
    assert distance(band(result), band(better)) < result.error + better.error


def test_the_budget_starts_from_the_injected_energy_times_f_eff():
    burst = sx.SingleBurst(300, delta_rho=1e-7)
    budget = full(burst, physics=FULL.replace(f_eff=0.3), cooling=False).gas.budget
    assert budget.injected == pytest.approx(3e-8, rel=1e-5)
    assert budget.atomic_radiation > 0.2 * budget.injected


def test_the_extra_depth_is_that_of_the_extra_electrons():
    gas, z = full(sx.AnnihilatingDM(1e-22)).gas, np.linspace(0, 600, 3001)
    extra = (gas.x_e(z) - gas.x_e(z, disturbed=False)) * sx.n_hydrogen(z)
    depth = np.trapezoid(extra * SIGMA_T * constants.c / (sx.hubble(z) * (1 + z)), z)
    assert gas.delta_tau == pytest.approx(depth, rel=1e-4)


def test_snapshots_are_shorter_runs():
    model = sx.AnnihilatingDM(1e-21)
    for shot in full(model, z_out=[2e4, 1000, 40]).snapshots:
        shorter = full(model, z_end=shot.z)
        assert distance(band(shot), band(shorter)) < 1e-4 and abs(shot.energy_residual) < 1e-4
        assert shot.T_e == pytest.approx(shorter.gas.T_m(shot.z), rel=1e-4)


class TestIonizingPhotons:
    def test_each_one_ionizes_an_atom(self):
        # 16 eV at z = 20, over too short a time to recombine.
        line = sx.MonochromaticPhoton(16 / 2.349e-4 / 21, 1e-12, 20, sigma_z=0.01)
        gas = full(line, z_end=19.9).gas
        per_nucleus = 1e-12 * 4.1096e8 / sx.n_hydrogen(0)
        assert gas.x_e(19.9) - gas.x_e(19.9, False) == pytest.approx(per_nucleus, rel=3e-3)

    def test_a_field_does_what_the_same_line_does(self):
        line = sx.MonochromaticPhoton(500, 1e-11, 300)

        def field(x, z):
            shape = np.exp(-0.5 * ((x - 500) / 25) ** 2 - 0.5 * ((z - 300) / 12) ** 2)
            return 1e-11 * 2.404114 * shape / (2 * np.pi * 25 * 12 * x**2)

        options = {"cooling": False, "rtol": 1e-2, "z_start": 400}
        one, other = full(line, **options), full(photon_source=field, **options)
        assert other.gas.delta_tau == pytest.approx(one.gas.delta_tau, rel=5e-3)
        assert other.y == pytest.approx(one.y, rel=1e-2)

    def test_those_that_pass_through_are_in_the_spectrum(self):
        model, options = photons(3e5, 1.0, 1e-16), {"z_start": 100, "z_end": 30, "rtol": 1e-2}
        with collect():
            ours, fixed = full(model, **options), sx.solve(model, **options)
        x = model.x_inj_0 / np.array([40, 50, 60, 75])
        np.testing.assert_allclose(ours.at(x), fixed.at(x), rtol=0.01)

    def test_they_may_outnumber_the_atoms(self):
        # Then each recombination is undone at once, and they gain nothing by being more.
        with collect():
            some, more = (full(photons(20, f, 1e-15), z_end=100, rtol=1e-2) for f in (1e5, 1e6))
        for result in (some, more):
            assert result.gas.x_e(200) > 1 and abs(result.energy_residual) < 1e-4
        assert more.gas.budget.atomic_radiation < 2 * some.gas.budget.atomic_radiation

    def test_they_may_run_out_while_the_gas_is_ionized(self):
        model = sx.DecayingParticlePhoton.from_mass(
            35.197493649, 2.656039173e-4, 1 / 3.984298252e12
        )
        with collect():
            gas = full(model, cooling=False, rtol=5e-3).gas
        assert gas.x_e(700) > 0.99 and gas.x_e(400) < 0.1

    def test_the_switch(self):
        line = sx.MonochromaticPhoton(500, 1e-11, 300)
        with collect():
            result = full(line, physics=FULL.replace(photoionization=False), cooling=False)
        assert result.delta_rho_over_rho == pytest.approx(result.gas.budget.injected, rel=1e-3)


def test_absorbed_soft_photons_warm_the_gas_as_heat_does():
    options = {"cooling": False, "z_start": 200, "z_end": 60, "rtol": 1e-3}
    line = sx.MonochromaticPhoton(1e-8, 3e-3, 100)
    soft = full(line, **options)
    burst = sx.SingleBurst(100, delta_rho=soft.gas.budget.injected)
    heat = full(burst, physics=FULL.replace(deposition="heat"), **options)
    rise = [item.gas.T_m(60) - item.gas.T_m(60, disturbed=False) for item in (soft, heat)]
    assert rise[0] == pytest.approx(rise[1], rel=0.01) and abs(soft.energy_residual) < 1e-4
    assert soft.y == pytest.approx(heat.y, rel=0.01)
    unheated = full(line, physics=FULL.replace(soft_heating=False), **options).gas
    assert unheated.T_m(60) == unheated.T_m(60, disturbed=False)


@pytest.mark.parametrize("z_h", [3, 50, 1100])
def test_a_thousand_times_the_firas_limit_ends(z_h):
    with collect() as found:
        result = full(sx.SingleBurst(z_h, delta_rho=0.06), rtol=1e-2)
    assert abs(result.energy_residual) < 1e-4
    assert ("hot_gas" in {warning.code for warning in found}) == (z_h < 1000)


def test_a_runaway_of_the_temperature_does_not_freeze_the_photon_solver():
    with collect():
        assert abs(full(sx.DecayingDM(1e-2, 2.2e14)).energy_residual) < 1e-4


def test_warnings():
    assert "lyman_photons" in codes(photons(12, 1.0, 1e-14), z_start=1000, rtol=1e-2)
    late = sx.SingleBurst(3, delta_rho=1e-9)
    assert "heat_after_reionization" in codes(late, cosmo=sx.Cosmology(tau_reio=0.05))
    table = sx.Cosmology(ionization=([0.0, 100.0], [2e-4, 3e-4]))
    assert "ionization_replaced" in codes(cosmo=table)


def test_failures_name_their_cause():
    with pytest.raises(sx.SolverError, match="collapsed"):
        full(sx.SingleBurst(300, delta_rho=-1e-5))

    def fragile(z, T_m):
        if np.any(T_m > 2000 + 3 * z):
            raise ZeroDivisionError("too hot")
        return 1e-7 * (z < 100)

    with pytest.raises(Exception, match="too hot"):
        full(dq_dz=fragile, z_start=200)


class TestHistory:
    @pytest.fixture
    def result(self):
        return full(sx.AnnihilatingDM(1e-22), z_end=5, cosmo=sx.Cosmology(tau_reio=0.07))

    def test_shapes_and_range(self, result):
        assert result.gas.x_e([[10, 20]]).shape == (1, 2) and np.ndim(result.gas.T_m(10)) == 0
        assert result.gas.x_e(1e7) == pytest.approx(0.88 / 0.76)
        with pytest.raises(sx.InputError, match="z_end = 5"):
            result.gas.T_m(4)
        with pytest.raises(sx.InputError, match="z must be finite"):
            result.gas.x_e(np.nan)

    @pytest.mark.parametrize("z_end", [5, 2e4])
    def test_files_and_pickles(self, result, z_end, tmp_path):
        result = result if z_end == 5 else full(z_end=z_end)
        z, copies = z_end * np.array([1, 2, 100]), [pickle.loads(pickle.dumps(result))]
        for name in ("a.npz", "a.json"):
            result.save(tmp_path / name)
            copies.append(sx.load_result(tmp_path / name))
        for gas in (copy.gas for copy in copies):
            assert np.array_equal(gas.T_m(z), result.gas.T_m(z))
            assert (gas.budget, gas.delta_tau) == (result.gas.budget, result.gas.delta_tau)

    def test_the_plot(self, result):
        axes = result.gas.plot()
        one_plus_z, x_e = axes[0].lines[-1].get_data()
        np.testing.assert_allclose(x_e, result.gas.x_e(one_plus_z - 1))
        assert len(result.gas.plot(axes)[0].lines) == 3
        with pytest.raises(sx.InputError, match="pair"):
            result.gas.plot(axes[0])


@pytest.mark.parametrize(
    ("f_eff", "cause"),
    [(-0.1, "f_eff"), (np.nan, "f_eff"), (([10.0, 1e7], [1.0, 1.0]), "table of f_eff")],
)
def test_a_bad_f_eff_is_named(f_eff, cause):
    with pytest.raises(sx.InputError, match=cause):
        full(sx.AnnihilatingDM(1e-23), physics=FULL.replace(f_eff=f_eff))


def test_threads_give_the_same_numbers():
    models = [sx.AnnihilatingDM(10.0**-power) for power in range(20, 26)]
    with ThreadPoolExecutor(3) as pool:
        assert [item.y for item in pool.map(full, models)] == [full(model).y for model in models]
