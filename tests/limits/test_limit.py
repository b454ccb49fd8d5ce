"""Limits on amplitudes, against the analytic μ and y eras and an independent prototype."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import matplotlib.pyplot as plt
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import spectroxide as sx
from spectroxide.firas import FIRASData
from spectroxide.forecast import Instrument
from spectroxide.limits import scan
from spectroxide.limits._search import crossing

FIRAS = FIRASData()
MU, Y = FIRAS.fit("mu").upper_limit(), FIRAS.fit("y").upper_limit()
VISIBLE = np.exp(-((5e5 / 1.98e6) ** 2.5))  # the share of heat at z = 5e5 that is not thermalized


def early_heat(z):
    """Δρ/ρ = 1 in the y era."""
    return np.exp(-0.5 * ((z - 2000) / 100) ** 2) / (100 * np.sqrt(2 * np.pi))


@dataclass(frozen=True)
class Heater(sx.Scenario):
    """Δρ/ρ = offset + coupling ** exponent, declared as a square."""

    amplitude = "coupling"
    amplitude_power = 2

    coupling: float
    offset: float = 0.0
    exponent: float = 2.0

    def heating_rate(self, z, cosmo):
        return (self.offset + self.coupling**self.exponent) * early_heat(z)


class Pickling(ThreadPoolExecutor):
    """Sends work and results as a process pool does, without the cost of starting one."""

    def submit(self, *call):
        function, *arguments = pickle.loads(pickle.dumps(call))
        return super().submit(lambda: pickle.loads(pickle.dumps(function(*arguments))))


def test_decay_matches_an_independent_prototype():
    found = sx.limit("decaying_particle", gamma_x=1.1e-10)
    assert found.fit.posterior_limit() == pytest.approx(2.29e6, rel=3e-3)
    assert (found.parameter, found.unit, found.flag) == ("f_x", "eV", "")


def test_y_era_heat_is_four_times_the_limit_on_y():
    assert sx.limit(sx.CustomHeating(early_heat)).upper_limit == pytest.approx(4 * Y, rel=3e-3)
    assert float(sx.limit("y")) == Y


def test_mu_era_burst_has_the_visibility_of_hu_and_silk_1993():
    found = sx.limit("single_burst", z_h=5e5)
    assert found.upper_limit == pytest.approx(MU / 1.401 / VISIBLE, rel=0.015)


def test_every_form_of_a_scenario_gives_one_limit():
    forms = [
        sx.limit({"type": "decaying_particle", "gamma_x": 1e-10}),
        sx.limit("decaying_particle", lifetime=1e10),
        sx.limit(sx.DecayingParticle, gamma_x=1e-10),
        sx.limit(sx.DecayingParticle(0, 1), gamma_x=1e-10),
        sx.limit([sx.DecayingParticle(1e30, 1e-10)], "firas"),
    ]
    assert len({found.upper_limit for found in forms}) == 1


def test_users_class_with_a_power_and_a_fixed_part():
    assert sx.limit(Heater).upper_limit ** 2 == pytest.approx(4 * Y, rel=3e-3)
    assert sx.limit(Heater, offset=1e-5).upper_limit ** 2 == pytest.approx(4 * Y - 1e-5, rel=5e-3)
    by_name = sx.limit(Heater(0.0), amplitude="offset")
    assert by_name.upper_limit == pytest.approx(4 * Y, rel=3e-3)


@pytest.mark.parametrize("exponent", [1.0, 1.9, 2.1, 4.0])
def test_wrong_power_is_refused(exponent):
    with pytest.raises(sx.InputError, match="coupling is not an amplitude"):
        sx.limit(Heater, exponent=exponent)


@pytest.mark.filterwarnings("ignore:.*after z_end")
def test_limit_on_a_parameter_that_saturates_inverts_that_on_the_amplitude():
    f_x = sx.limit("decaying_particle", gamma_x=1e-13, z_end=2e3).upper_limit
    with pytest.warns(sx.PhysicsWarning, match="no upper limit on gamma_x"):
        found = sx.limit("decaying_particle", f_x=f_x, amplitude="gamma_x", z_end=2e3)
    ((slow, fast),) = found.excluded
    assert (found.flag, np.isnan(found.upper_limit)) == ("band", True)
    assert slow == pytest.approx(1e-13, rel=0.01, abs=0)
    again = sx.limit("decaying_particle", gamma_x=fast, z_end=2e3).upper_limit
    assert again == pytest.approx(f_x, rel=0.01)


def test_sums_add_in_the_y_era():
    fixed = sx.SingleBurst(2000, delta_rho=1e-5)
    whole = sx.limit(fixed + sx.CustomHeating(early_heat, 1e-5))
    assert (whole.parameter, whole.upper_limit) == ("scale", pytest.approx(2e5 * Y, rel=3e-3))
    for found in (
        sx.limit([fixed, sx.CustomHeating(early_heat, 0)]),
        sx.limit(fixed + sx.CustomHeating(early_heat), amplitude="scale"),
        sx.limit(sx.CustomHeating(early_heat), FIRAS.subtract(fixed)),
    ):
        assert found.upper_limit == pytest.approx(4 * Y - 1e-5, rel=5e-3)


def test_power_spectrum_as_a_function_matches_the_closed_form_of_a_bump():
    def bump(k):
        return np.exp(-0.5 * np.log(k / 500) ** 2) / np.sqrt(2 * np.pi)

    closed = sx.limit("acoustic_bump", k_p=500).upper_limit
    assert sx.limit("acoustic_damping", power=bump).upper_limit == pytest.approx(closed, rel=1e-3)
    with_rest = sx.limit([sx.AcousticDamping(), "acoustic_bump"], k_p=500).upper_limit
    assert 0.998 * closed < with_rest < closed  # ΛCDM's μ = 2e-8 uses up a little of the limit


def test_photon_limit_peaks_at_the_balanced_frequency_of_chluba_2015():
    x = np.array([1.0, 3.0, 3.4, 3.5, 3.7, 3.8, 10.0])
    found = scan("monochromatic_photon", "x_inj", x, z_h=5e5)
    assert x[np.argmax(found.upper_limit)] in (3.5, 3.7)
    # μ = 1.401 α_ρ (x − 3.602) J ΔN/N, where absorption is slight.
    assert found[-1].upper_limit == pytest.approx(
        MU / (1.401 * 0.3702 * 6.398 * VISIBLE), rel=0.015
    )


@settings(max_examples=8)
@given(st.floats(3.5, 6.3), st.floats(0.8, 0.999))
def test_full_chi2_has_risen_by_wilks_value_at_the_limit(log_z, cl):
    found = sx.limit("single_burst", cl=cl, z_h=10**log_z)
    rise = FIRAS.chi2(sx.SingleBurst(10**log_z, delta_rho=found.upper_limit)) - found.fit.chi2
    assert rise == pytest.approx(stats.chi2.ppf(2 * cl - 1, 1), rel=0.03)


def test_limit_is_corrected_where_the_response_bends():
    found = sx.limit("single_burst", z_h=3.8e6)
    assert found.nonlinearity > 0.05
    rise = FIRAS.chi2(sx.SingleBurst(3.8e6, delta_rho=found.upper_limit)) - found.fit.chi2
    assert rise == pytest.approx(2.706, rel=0.02)  # Wilks' theorem


def test_limit_keeps_its_coverage_where_the_spectrum_changes_sign():
    """Few soft photons leave μ < 0. Many drag each other down to be absorbed, and leave μ > 0."""
    found = sx.limit("monochromatic_photon", x_inj=2e-3, z_h=3e5)
    assert found.upper_limit > 10 * found.fit.upper_limit()
    truth = sx.solve(sx.MonochromaticPhoton(2e-3, found.upper_limit, 3e5), cooling=False)
    # Neyman: if the limit were the truth, 5 % of experiments would fit less than FIRAS does.
    fit = FIRAS.fit(truth)
    assert stats.norm.cdf(fit.amplitude, 1, fit.sigma) == pytest.approx(0.05, abs=0.002)


@given(st.floats(0.3, 5), st.floats(-8, 8), st.floats(0, 0.9))
def test_search_finds_the_root_of_a_bent_power_law(power, log_root, bend):
    def allowed(strength):
        distance = np.log(strength) - log_root
        return np.exp(-power * (distance + bend * np.sin(distance)))

    assert np.log(crossing(allowed, 1.0, 1e9)) == pytest.approx(log_root, abs=0.01 / power)
    assert crossing(allowed, 1e-6, np.exp(log_root - 1)) is None


def test_sky_that_the_model_cannot_fit_is_warned_of():
    mock = Instrument.pixie().mock({"y": 2e-6}, seed=1)
    with pytest.warns(sx.PhysicsWarning, match="hold something else"):
        sx.limit("mu", mock, floor=True)
    with pytest.warns(sx.PhysicsWarning, match="hold something else"):
        sx.limit("single_burst", mock, z_h=1e5)
    assert sx.limit("mu", mock.marginalise("y")).fit.sigma == pytest.approx(1.39e-8, rel=4e-3)


def test_instrument_and_mock_stand_in_for_firas():
    pixie = Instrument.pixie()
    expected = sx.limit("single_burst", pixie, z_h=2000)
    assert expected.upper_limit == pytest.approx(1.645 * 4 * pixie.mock().fit("y").sigma, rel=3e-3)
    seen = sx.limit("single_burst", pixie.mock({"y": 1e-6}, noise=False), z_h=2000)
    assert seen.fit.amplitude == pytest.approx(4e-6, rel=3e-3)


def test_linear_method_agrees_with_the_pde():
    pde, fitted = (sx.limit("single_burst", z_h=6e5, method=m) for m in ("pde", "greens_function"))
    assert fitted.upper_limit == pytest.approx(pde.upper_limit, rel=0.03)


@pytest.mark.parametrize(
    ("arguments", "flag"),
    [
        ((sx.SingleBurst(6e6),), "nonlinear"),
        ((sx.SingleBurst(1.5e7),), "nonlinear"),
        ((sx.CustomHeating(lambda z: 0 * z),), "unconstrained"),
        ((sx.SingleBurst(2000), FIRAS.mock({"y": -1e-4}, noise=False)), "negative"),
    ],
)
def test_no_limit_is_a_flag_a_warning_and_nan(arguments, flag):
    with pytest.warns(sx.PhysicsWarning, match="no limit on"):
        found = sx.limit(*arguments)
    assert found.flag == flag
    assert np.isnan(found.upper_limit)


def test_physics_at_the_limit_is_warned_of_once():
    with pytest.warns(sx.PhysicsWarning) as caught:
        sx.limit("decaying_particle", lifetime=1e14)
    messages = [str(item.message) for item in caught]
    assert sum("after z_end" in message for message in messages) == 1
    assert sum("T_e reaches" in message for message in messages) == 1
    assert {item.filename for item in caught} == {__file__}


def test_warnings_of_a_scan_name_the_point():
    with pytest.warns(sx.PhysicsWarning, match=r"^at lifetime = 1e\+13, T_e reaches"):
        scan("decaying_particle", "lifetime", [1e10, 1e13])


def test_scan_keeps_its_order_and_goes_on():
    found = scan("single_burst", "z_h", [1e5, 6e6, 1e3, 1e4], z_end=2e3)
    assert found.flag.tolist() == ["", "nonlinear", "unphysical", ""]
    assert found[3].upper_limit == sx.limit("single_burst", z_h=1e4, z_end=2e3).upper_limit
    assert "outside" in found[2].reason


def test_scan_takes_lifetimes_functions_and_executors():
    times = [1e9, 1e11]
    direct = scan({"type": "decaying_particle", "gamma_x": 1.0}, "lifetime", times)
    by_function = scan(lambda t: sx.DecayingParticle(1, 1 / t), "tau", times)
    pooled = scan("decaying_particle", "lifetime", times, executor=Pickling(1))
    np.testing.assert_array_equal(direct.upper_limit, by_function.upper_limit)
    np.testing.assert_array_equal(direct.upper_limit, pooled.upper_limit)


def test_plots_show_the_numbers():
    found = scan("single_burst", "z_h", [1e6, 1e4, 6e6])
    ax = found.plot()
    np.testing.assert_array_equal(ax.lines[0].get_ydata(), found.upper_limit[[1, 0, 2]])
    assert ax.get_ylim()[1] < 1
    for limit in (sx.limit("mu"), found[0]):
        curve = limit.plot().lines[-1].get_ydata()
        rise = curve @ np.linalg.solve(FIRAS.covariance, curve)
        assert rise == pytest.approx((limit.upper_limit / limit.fit.sigma) ** 2, rel=0.02)
    plt.close("all")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sx.limit("decaying_partcle"), "did you mean"),
        (lambda: sx.limit("decaying_particle"), "needs the parameter 'gamma_x'"),
        (lambda: sx.limit("decaying_particle", gamma=1), "did you mean 'gamma_x'"),
        (lambda: sx.limit("decaying_particle", gamma_x=1, lifetime=1), "not both"),
        (lambda: sx.limit({"type": "single_burst", "z_h": 1e5}, z_h=1e4), "given twice"),
        (lambda: sx.limit("annihilating_dm", cl=1), "cl must"),
        (lambda: sx.limit("annihilating_dm", 0.95), "data must"),
        (lambda: sx.limit("annihilating_dm", floor="no"), "floor"),
        (lambda: sx.limit("annihilating_dm", cooling=True), "subtract"),
        (lambda: sx.limit("mu", z_h=1e5), "no use"),
        (lambda: sx.limit(early_heat), "CustomHeating"),
        (lambda: sx.limit(sx.solve(z_h=1e5)), "is a result"),
        (lambda: sx.limit(dq_dz=early_heat), "CustomHeating"),
        (lambda: sx.limit("single_burst", z_h=[1e4, 1e5]), "use limits.scan"),
        (lambda: sx.limit([]), "empty"),
        (lambda: sx.limit(["annihilating_dm", "annihilating_dm_pwave"]), "just one part"),
        (lambda: scan("single_burst", "z_h", []), "flat list"),
        (lambda: scan("single_burst", "z_h", [1e5, -1]), "z_h must"),
        (lambda: scan("single_burst", "z_h", [1e5], rtol=-1), "rtol"),
        (lambda: scan("single_burst", "z_h", [1e5], z_h=1e4), "scanned"),
        (lambda: scan("annihilating_dm", "f_ann", [1e-20]), "is the amplitude"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(sx.InputError, match=message):
        call()
