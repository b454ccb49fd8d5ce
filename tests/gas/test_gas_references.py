"""The evolved gas against other codes, and against the same equations solved another way."""

import json

import numpy as np
import pytest
from gas import twin
from scipy import constants

import spectroxide as sx
from spectroxide._util import datafiles
from spectroxide.physics import deposition, photoionization

FULL = sx.Physics.full()
# Runs end at z = 10, as the references do, and so before the longest decays are over.
pytestmark = pytest.mark.filterwarnings("ignore:.*comes after z_end")


def fitted_y(result):
    return result.decompose("intensity").y


@pytest.mark.parametrize("cosmo", [sx.Cosmology(), sx.Cosmology.planck2018()])
def test_recfast_agrees_with_camb(cosmo):
    pytest.importorskip("camb")
    z = np.geomspace(10, 9000, 2000)
    ours, theirs = (
        sx.ionization_fraction(z, cosmo.replace(ionization=name)) for name in ("recfast", "camb")
    )
    np.testing.assert_allclose(ours, theirs, rtol=4e-3)


def decay(f_x, gamma_x):
    return lambda z, x_e, T: f_x * gamma_x * np.exp(-gamma_x * sx.cosmic_time(z))


def per_redshift(power):
    def dq_dz(z, x_e, T_m):
        energy = constants.eV * sx.n_hydrogen(z) / sx.rho_gamma(z)
        return power(z, x_e, T_m) * energy / (sx.hubble(z) * (1 + z))

    return dq_dz


def with_feedback(z, x_e, T):
    return 1e-21 * (1 + z) ** 3 * np.sqrt(x_e) * 3000 / (3000 + T)


@pytest.mark.parametrize(
    ("source", "power", "split"),
    [
        ({"injection": sx.DecayingParticle(3e4, 1e-14)}, decay(3e4, 1e-14), "heat"),
        ({"dq_dz": per_redshift(with_feedback)}, with_feedback, "ck"),
    ],
)
def test_the_kernel_agrees_with_scipy(source, power, split):
    z = np.geomspace(3500, 10, 40)
    x_e, temperature, y = twin.history(z, power, split)
    result = sx.solve(**source, physics=FULL.replace(deposition=split), z_start=3500, z_end=10)
    np.testing.assert_allclose(result.gas.x_e(z), x_e, rtol=3e-4)
    np.testing.assert_allclose(result.gas.T_m(z), temperature, rtol=3e-4)
    assert fitted_y(result) == pytest.approx(y[-1], rel=5e-3)  # the fit sees free-free too


def test_agreement_with_class_and_hyrec():
    rows = datafiles.rows("class_gas.csv")
    for name in dict.fromkeys(row[0] for row in rows):
        case = [row for row in rows if row[0] == name]
        f_ann, f_x, gamma_x, z, x_e, temperature, y = np.array([row[2:] for row in case], float).T
        model = [sx.AnnihilatingDM(f_ann[0]), sx.DecayingParticle(f_x[0], gamma_x[0] or 1e-14)]
        physics = FULL.replace(deposition=case[0][1])
        result = sx.solve(model, physics=physics, z_start=1e4, z_end=10, z_out=[3000])
        cool = (temperature < 3000) | (z > 800)  # CLASS has no atomic cooling
        np.testing.assert_allclose(result.gas.x_e(z[cool]), x_e[cool], rtol=0.05)
        np.testing.assert_allclose(result.gas.T_m(z[cool]), temperature[cool], rtol=0.05)
        if cool.all():
            assert fitted_y(result) - fitted_y(result.snapshots[0]) == pytest.approx(y[0], rel=0.05)


@pytest.fixture
def prototype(reference):
    return json.loads((reference / "gas_values.json").read_text(encoding="utf-8"))


def test_agreement_with_a_fully_coupled_solve(prototype):
    for case in prototype["cases"].values():
        physics = FULL.replace(deposition=case["split"])
        result = sx.solve(case["injection"], physics=physics, z_start=1e4, z_end=10)
        np.testing.assert_allclose(result.gas.x_e(prototype["z"]), case["x_e"], rtol=5e-3)
        np.testing.assert_allclose(result.gas.T_m(prototype["z"]), case["T_m"], rtol=5e-3)
        assert fitted_y(result) == pytest.approx(case["y_fit"], rel=5e-3)


def test_soft_heating_agrees_with_a_fully_coupled_solve(prototype):
    case = prototype["soft_photons"]
    energy = per_redshift(decay(case["f_x"], case["gamma_x"]))

    def source(x, z):
        shape = np.exp(-2 * np.log(x / 1e-6) ** 2) / np.sqrt(np.pi / 2)
        return energy(z, None, None) * np.pi**4 / 15 * shape / x**4

    gas = sx.solve(photon_source=source, physics=FULL, z_start=3000, z_end=17).gas
    assert (gas.x_e(17), gas.T_m(17)) == pytest.approx((case["x_e"], case["T_m"]), rel=5e-3)


def test_cross_sections_at_threshold():
    # Hydrogenic ions have 6.30e-22 m²/Z²; Samson et al. (1994) measure 7.40e-22 m² for helium.
    for species, (energy, sigma) in enumerate(
        [(13.6, 6.3e-22), (24.59, 7.4e-22), (54.42, 1.58e-22)]
    ):
        found = photoionization.cross_section(species, np.array([0.999, 1]) * energy)
        assert found == pytest.approx([0, sigma], rel=0.01)


def test_no_split_gives_more_than_it_gets():
    neutral = np.linspace(0, 1, 2001)
    for name in ("galli", "ck", "heat"):
        shares = np.array(deposition.shares(name, neutral))
        assert shares.min() > -1e-12 and shares.sum(axis=0).max() < 1 + 1e-3
        assert shares[:, 0] == pytest.approx([1, 0, 0, 0], abs=1e-12)


class TestReionization:
    cosmo = sx.Cosmology(ionization="recfast", tau_reio=0.054)

    def test_the_depth_and_the_history_are_cambs(self):
        z = np.linspace(0, 30, 3001)
        extra = sx.n_electron(z, self.cosmo)
        extra -= sx.n_electron(z, self.cosmo.replace(tau_reio=None))
        depth = np.trapezoid(extra * twin.SIGMA_T * constants.c / sx.hubble(z) / (1 + z), z)
        assert depth == pytest.approx(0.054, rel=1e-3)
        pytest.importorskip("camb")
        theirs = sx.ionization_fraction(z, self.cosmo.replace(ionization="camb"))
        np.testing.assert_allclose(sx.ionization_fraction(z, self.cosmo), theirs, atol=0.02)

    def test_its_y_and_free_free_emission(self):
        hot = sx.solve(cosmo=self.cosmo, physics=FULL)
        cold = sx.solve(cosmo=self.cosmo, physics=FULL.replace(reionization=False))
        z = np.linspace(0, 12, 1201)
        n_e = sx.n_electron(z, self.cosmo) - sx.n_electron(z, self.cosmo.replace(tau_reio=None))
        path, t_gamma = constants.c / (sx.hubble(z) * (1 + z)), 2.726 * (1 + z)
        theta = constants.k * (1e4 - t_gamma) / (constants.m_e * constants.c**2)
        y = np.trapezoid(theta * n_e * twin.SIGMA_T * path, z)
        assert fitted_y(hot) - fitted_y(cold) == pytest.approx(y, rel=5e-3)
        # The radio depth of Altenhoff et al. (1960), which is good to 10 % here.
        x, helium = 0.003, 1 + 0.136 * (z < 3.5)
        ghz = x * constants.k * t_gamma / constants.h / 1e9
        depth = 8.235e-2 * 1e4**-1.35 * ghz**-2.1 * (n_e / 1e6) ** 2 * helium / constants.parsec
        brightness = np.trapezoid(depth * path * 1e4 / t_gamma, z)
        assert x * (hot.at(x) - cold.at(x)) == pytest.approx(brightness, rel=0.1)
        assert (hot.gas.T_m(2), hot.T_e, cold.gas.x_e(2) < 1e-3) == pytest.approx((1e4, 1e4, 1))

    def test_the_injections_own_signal_leaves_it_out(self):
        assert not sx.solve(cosmo=self.cosmo, physics=FULL, cooling=False).delta_n.any()

    def test_a_depth_that_no_history_gives_is_refused(self):
        with pytest.raises(sx.UnphysicalError, match="tau_reio"):
            sx.ionization_fraction(5, sx.Cosmology(Omega_b=0.001, Omega_m=1, h=0.1, tau_reio=0.5))
