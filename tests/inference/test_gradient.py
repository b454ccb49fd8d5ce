"""The gradient of ln p, against closed forms and against differences of converged solves."""

import numpy as np
import pytest
from scipy import stats

import spectroxide as sx

FIRAS = sx.firas.FIRASData()
DECAY, F_X = "decaying_particle", {"f_x": (0, 2e7)}


def by_solves(build, point, steps, data=FIRAS):
    """Central differences of −χ²/2. `build` gives the arguments of `solve`."""

    def log_likelihood(point):
        return -data.chi2(sx.solve(**build(*point), cooling=False, rtol=1e-6)) / 2

    return [
        (log_likelihood(point + step) - log_likelihood(point - step)) / (2 * step.sum())
        for step in np.diag(steps)
    ]


def test_mu_with_a_normal_prior_has_the_gradient_of_two_gaussians():
    """An independent linear fit gives μ = (−1.417 ± 3.750)e-5."""
    log_p, mu = sx.LogProbability("mu", {"mu": stats.norm(1e-5, 2e-5)}), np.array([[0], [6e-5]])
    expected = -(mu + 1.417e-5) / 3.750e-5**2 - (mu - 1e-5) / 2e-5**2
    assert log_p.gradient(mu) == pytest.approx(expected, rel=1e-3)


def test_a_log_uniform_prior_adds_minus_one_over_the_value():
    flat, steep = (
        sx.LogProbability("y", {"y": prior}).gradient({"y": 1e-9})
        for prior in ((0, 1e-4), stats.loguniform(1e-9, 1e-4))
    )
    assert steep - flat == pytest.approx([-1e9], rel=1e-5)


CASES = {
    "a template in the square": (
        ("dark_photon_resonance", {"epsilon": (0, 1e-6)}, {"m_ev": 1e-6}),
        lambda epsilon: {"injection": sx.DarkPhotonResonance(epsilon=epsilon, m_ev=1e-6)},
        [2e-8],
        [1e-10],
    ),
    "heat, by an alias": (
        (DECAY, F_X | {"lifetime": (1e8, 1e11)}),
        lambda f_x, lifetime: {"injection": sx.DecayingParticle(f_x, 1 / lifetime)},
        [2e6, 1e10],
        [2e4, 1e8],
    ),
    "photons": (
        ("monochromatic_photon", {"x_inj": (0.1, 5)}, {"z_h": 1e5, "delta_n_over_n": 1e-4}),
        lambda x: {"injection": sx.MonochromaticPhoton(x_inj=x, delta_n_over_n=1e-4, z_h=1e5)},
        [1.0],
        [0.01],
    ),
    "a value that is nearly zero": (
        ("acoustic_damping", {"n_run": (-0.1, 0.1)}, {"a_s": 3e-6}),
        lambda n_run: {"injection": sx.AcousticDamping(a_s=3e-6, n_run=n_run)},
        [1e-15],
        [2e-4],
    ),
    "the cosmology": (
        (DECAY, {"h": (0.6, 0.8), "T_cmb": (2.6, 2.8)}, {"f_x": 3e6, "gamma_x": 1e-10}),
        lambda h, t: {
            "injection": sx.DecayingParticle(3e6, 1e-10),
            "cosmo": sx.Cosmology(h=h, T_cmb=t),
        },
        [0.7, 2.72],
        [3e-3, 1e-2],
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_it_agrees_with_differences_of_solves(case):
    arguments, build, point, steps = CASES[case]
    expected = by_solves(build, np.array(point), steps)
    assert sx.LogProbability(*arguments).gradient(point) == pytest.approx(expected, rel=3e-3, abs=0)


@pytest.mark.parametrize("method", ["auto", "pde"])
def test_at_an_amplitude_of_zero_it_is_the_slope_of_a_linear_fit(method):
    fit = FIRAS.fit(sx.AnnihilatingDM(1e-23))
    log_p = sx.LogProbability(lambda a: sx.AnnihilatingDM(a), {"a": (0, 1)}, method=method)
    assert log_p.gradient([0]) == pytest.approx([fit.amplitude / fit.sigma**2 / 1e-23], rel=3e-3)


def test_it_is_nan_at_an_impossible_point():
    log_p = sx.LogProbability("single_burst", {"delta_rho": (0, 1)}, {"z_h": 1e5})
    assert np.isnan(log_p.gradient([[-1], [0.5], [1e-5]])[:, 0]).tolist() == [True, True, False]
