"""What `solve` takes beside a scenario: parameters, f_eff, baths, and sources that outlast it."""

from dataclasses import dataclass

import numpy as np
import pytest

import spectroxide as sx
from spectroxide.injection import ColdBath, Conversion, GasHeat, Heat, Line


def gaussian(z, centre, sigma):
    return np.exp(-0.5 * ((z - centre) / sigma) ** 2) / (np.sqrt(2 * np.pi) * sigma)


def energy(*model, **options):
    return sx.solve(*model, cooling=False, **options).delta_rho_over_rho


def test_a_name_takes_its_parameters_and_the_cosmologys():
    by_name = sx.solve("decaying_particle", f_x=1e5, lifetime=1e9, h=0.7)
    assert by_name.cosmo.h == 0.7
    direct = sx.solve(sx.DecayingParticle(1e5, 1e-9), cosmo=by_name.cosmo)
    assert by_name.mu == pytest.approx(direct.mu, rel=1e-9, abs=0)
    assert energy("single_burst", z_h=1e5, delta_rho=3e-6) == pytest.approx(3e-6, rel=1e-6)
    names = ["single_burst", "annihilating_dm"]
    assert energy(names, z_h=1e5, delta_rho=3e-6, f_ann=0) == pytest.approx(3e-6, rel=1e-6)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"z_h": 1e5, "rtoll": 1e-3}, "did you mean 'rtol'"),
        ({"injection": "decaying_particle", "f_x": 1, "lifetim": 1}, "did you mean 'lifetime'"),
        ({"z_h": 1e5, "dy_max": 0.01}, "dy_max.*rtol"),
        ({"z_h": 1e5, "z_end": 600, "z_min": 700}, "z_min is another name"),
        ({"z_h": 1e5, "table": "heat.npz", "method": "table"}, "GreensTable"),
        ({"z_h": 1e5, "x": [1, -1]}, "x must be above 0"),
        ({"dq_dz": lambda z, x_e: 0 * z, "physics": "paper"}, "needs the gas"),
        ({"dq_dz": lambda z, T: 0 * z}, "x_e and T_m"),
        ({"z_h": 1e5, "delta_rho": 0.2}, "physics='full'"),
        ({"z_h": 5e6, "delta_rho": 0.31, "physics": "full"}, "up to 0.3"),
        ({"z_h": 1e5, "rtol": 0.10000001}, "at most 0.1, got 0.10000001"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(sx.InputError, match=message):
        sx.solve(**arguments)


def test_an_output_grid_and_a_range_give_the_analytic_y(tmp_path):
    """Late heat gives y = Δρ/4ρ; half of this burst is in the range."""
    x = np.array([7.0, 1.0, 2.0])
    result = sx.solve(
        dq_dz=lambda z: 1e-5 * gaussian(z, 2000, 100),
        method="greens_function",
        x=x,
        z_min=2000,
        z_max=1e4,
        cooling=False,
    )
    np.testing.assert_array_equal(result.x, x)
    # Widened from 5e-3: the analytic fit gives such heat a little μ, which shows where Y is small.
    np.testing.assert_allclose(result.delta_n, 0.5e-5 / 4 * sx.y_shape(x), rtol=2e-2)
    result.save(tmp_path / "result.npz")
    np.testing.assert_array_equal(sx.load_result(tmp_path / "result.npz").delta_n, result.delta_n)


@pytest.mark.parametrize(
    ("f_eff", "share"),
    [(0.3, 0.3), (lambda z: z > 1e5, 0.5), (([0, 1e7], [2, 2]), 2)],
    ids=["number", "step", "table"],
)
def test_f_eff_is_the_share_of_the_energy_that_arrives(f_eff, share):
    physics = sx.Physics.paper().replace(f_eff=f_eff)
    assert energy(z_h=1e5, physics=physics) == pytest.approx(share * 1e-5, rel=1e-5)


def test_f_eff_leaves_sound_waves_alone_and_must_cover_the_run():
    half = sx.Physics.paper().replace(f_eff=0.5)
    assert energy(sx.AcousticDamping(), physics=half) == energy(sx.AcousticDamping())
    with pytest.raises(sx.InputError, match="f_eff covers"):
        sx.solve(z_h=1e5, physics=half.replace(f_eff=([1e3, 1e4], [1, 1])))


def test_a_cold_bath_takes_its_coupling_times_its_lag():
    bath = ColdBath(lambda z: 1e-6 * gaussian(z, 1e5, 1e4), lambda z: 0.25 + 0 * z)
    assert energy(with_terms([bath])) == pytest.approx(-0.25e-6, rel=1e-5, abs=0)


@pytest.mark.parametrize("centre", [450, 300, 30])
@pytest.mark.parametrize("kind", ["heat", "photons"])
@pytest.mark.filterwarnings("ignore:photon_source is zero")
def test_a_source_after_the_run_warns(kind, centre):
    def when(z):
        return 1e-12 * gaussian(z, centre, 0.1 * centre)

    sources = {
        "heat": {"dq_dz": when},
        "photons": {"photon_source": lambda x, z: when(z) * gaussian(x, 2, 0.3)},
    }
    with pytest.warns(sx.PhysicsWarning) as caught:
        sx.solve(**sources[kind], z_start=2000)
    assert "source_after_end" in {warning.message.code for warning in caught}


@pytest.mark.parametrize(
    "term",
    [Heat(lambda z: 1e-12 + 0 * z, np.array([300.0, 100.0])), Conversion(300, lambda x: 1e-9 / x)],
)
def test_so_does_a_term_of_a_users_class(term):
    with pytest.warns(sx.PhysicsWarning, match="100 % of the source comes after z_end = 500"):
        sx.solve(with_terms([term]))


def with_terms(terms):
    @dataclass(frozen=True)
    class Mine(sx.Scenario):
        def source_terms(self, cosmo, physics):
            return terms

    return Mine()


@pytest.mark.parametrize(
    ("terms", "physics"),
    [
        (Heat(lambda z: 1e-11, [1e5, 2e5]), "paper"),
        ([Heat(lambda z: 1e-11 * (z < 2e5), (np.inf, 2e5, 1e5))], "paper"),
        ([GasHeat(lambda z, x_e, T_m: 1e-11, [2e5, 1e5])], "full"),
        ([ColdBath(lambda z: -1e-11, lambda z: 1, [2e5, 1e5])], "full"),
    ],
)
def test_terms_may_be_written_casually(terms, physics):
    assert energy(with_terms(terms), physics=physics) == pytest.approx(1e-6, rel=1e-4)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        (None, "must return terms"),
        ([Heat(1e-11)], "Heat.rate must be a function"),
        ([Heat(lambda z: np.nan * z, [2e5, 1e5])], "Heat.rate returned NaN"),
        ([Heat(lambda z: 0 * z, [1e5])], "two different values"),
        ([Line(lambda z: 0 * z, None, 5, 2)], "Line.width"),
    ],
)
def test_a_bad_term_is_named(terms, message):
    with pytest.raises(sx.InputError, match=message):
        sx.solve(with_terms(terms))


def test_a_function_need_have_no_value_after_the_run():
    def within(z):
        if np.min(z) < 500:
            raise ValueError("out of range")
        return 1e-6 * gaussian(z, 1e5, 1e4)

    assert energy(dq_dz=within) == pytest.approx(1e-6, rel=1e-5)


def test_photons_that_never_scatter_may_outweigh_the_cmb():
    """Their energy is α x ΔN/N, with α = 0.3702."""
    line = sx.MonochromaticPhoton(x_inj=100, delta_n_over_n=0.05, z_h=50)
    assert energy(line) == pytest.approx(0.37021 * 100 * 0.05, rel=1e-3)
    with pytest.raises(sx.InputError, match="small distortions"):
        sx.solve(line.replace(z_h=1e5))


def test_a_matter_power_spectrum_is_refused():
    def matter(k):
        return 1e6 * k / (1 + (k / 0.02) ** 3.6)

    k = np.geomspace(1e-4, 10, 200)
    for power in (matter, (k, matter(k))):
        with pytest.raises(sx.InputError, match="matter's P"):
            sx.limit(sx.AcousticDamping(power=power))


def test_only_the_tail_of_a_bump_at_very_small_scales_distorts():
    """The same log-normal, as a function of k, takes a separate quadrature."""
    bump = sx.AcousticBump(a_p=1e-3, k_p=2e6, sigma=1.5)
    twin = sx.AcousticDamping(power=lambda k: 1e-3 * gaussian(np.log(k / 2e6), 0, 1.5))
    mu, expected = (sx.solve(model, cooling=False).mu for model in (bump, twin))
    assert mu == pytest.approx(expected, rel=2e-3, abs=0)
    with pytest.warns(sx.PhysicsWarning, match="leave no distortion"):
        sx.solve(sx.AcousticPeak(a_p=1e-3, k_p=1e12))
