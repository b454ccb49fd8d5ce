"""Chains against posteriors that are known in closed form or by quadrature."""

import numpy as np
import pytest
from scipy import stats

import spectroxide as sx

FIRAS = sx.firas.FIRASData()
PIXIE = sx.forecast.Instrument.pixie()
GAMMA = {"gamma_x": 1.1e-10}
LIGHT = {"seed": 1, "n_walkers": 32, "n_effective": 2000}


def assert_follows(posterior, name, cdf):
    """Kolmogorov's test at 0.1 %, for as many independent samples as the chain claims."""
    distance = stats.kstest(posterior[name], cdf).statistic
    assert distance < 1.95 / np.sqrt(posterior.n_effective)


def truncated(best, sigma, low=0.0, high=np.inf):
    return stats.truncnorm((low - best) / sigma, (high - best) / sigma, best, sigma)


def amplitude_posterior(scenario, low=0.0, high=np.inf, data=FIRAS):
    """The Gaussian of a least-squares fit, cut to a flat prior."""
    fit, unit = data.fit(scenario), getattr(scenario, scenario.amplitude)
    return truncated(fit.amplitude * unit, fit.sigma * unit, low, high)


def by_quadrature(grid, density):
    total = np.append(0, np.cumsum((density[1:] + density[:-1]) * np.diff(grid)))
    return lambda x: np.interp(x, grid, total / total[-1])


@pytest.fixture(scope="module")
def example():
    return sx.sample("decaying_particle", priors={"f_x": (0, 2e7)}, fixed=GAMMA, seed=1)


def test_the_example_meets_the_limit_of_an_independent_linear_fit(example):
    assert example.converged
    assert example.method == "linear"
    assert example.upper_limit("f_x") == pytest.approx(2.29e6, rel=0.03)


def test_the_example_is_a_truncated_gaussian_and_no_other(example):
    exact = amplitude_posterior(sx.DecayingParticle(1e5, **GAMMA))
    assert_follows(example, "f_x", exact.cdf)
    assert example.upper_limit("f_x", cl=0.68) == pytest.approx(exact.ppf(0.68), rel=0.02)
    assert example.interval("f_x", cl=0.5) == pytest.approx(exact.interval(0.5), rel=0.03)
    with pytest.raises(AssertionError):
        assert_follows(example, "f_x", lambda f_x: exact.cdf(1.05 * f_x))


def test_three_per_cent_is_five_standard_errors_of_the_example_so_any_seed_meets_it(example):
    exact = amplitude_posterior(sx.DecayingParticle(1e5, **GAMMA))
    shares = (example.chain[example.burn_in :, :, 0] < exact.ppf(0.95)).mean(axis=0)
    error = stats.sem(shares) / exact.pdf(exact.ppf(0.95))  # from the scatter between walkers
    assert 5 * error < 0.03 * exact.ppf(0.95)


def test_mu_meets_an_independent_fit_from_a_prior_a_million_times_wider():
    posterior = sx.sample("mu", {"mu": (-100, 100)}, **LIGHT)
    assert_follows(posterior, "mu", stats.norm(-1.417e-5, 3.750e-5).cdf)


@pytest.mark.parametrize("foregrounds", [False, True])
def test_mu_and_y_of_a_mock_have_the_covariance_of_the_fisher_matrix(foregrounds):
    truth = {"mu": 2e-8, "y": 2e-6}
    data = PIXIE.mock(truth, noise=False, foregrounds=foregrounds)
    posterior = sx.sample("mu_y", dict.fromkeys(truth, (-1e-4, 1e-4)), data=data, **LIGHT)
    fisher = sx.forecast.fisher(["mu", "y"], data)
    for name, value in truth.items():
        assert_follows(posterior, name, stats.norm(value, fisher.sigma[name]).cdf)
    assert np.corrcoef(posterior.samples.T) == pytest.approx(fisher.correlation, abs=0.06)


def test_the_truth_is_equally_likely_at_any_rank_in_the_posteriors_of_mocks(short):
    """Cook, Gelman & Rubin's (2006) calibration, with the correlated noise of FIRAS."""
    random, scores = np.random.default_rng(0), []
    for seed in range(30):
        mu = random.uniform(-1e-3, 1e-3)
        data = FIRAS.mock({"mu": mu}, seed=seed)
        samples = short("mu", {"mu": (-1e-3, 1e-3)}, data=data, seed=seed, n_walkers=16)["mu"]
        scores.append((np.sum(samples < mu) + 0.5) / (samples.size + 1))
    assert stats.kstest(scores, "uniform").pvalue > 0.01
    assert 0.005 < stats.chi2(30).cdf(np.sum(stats.norm.ppf(scores) ** 2)) < 0.995


@pytest.mark.parametrize(
    "prior",
    [
        stats.norm(5e-5, 2e-5),
        stats.loguniform(1e-9, 1e-2),
        stats.expon(scale=3e-5),
        stats.rv_histogram(([1, 0, 3], [0, 2e-5, 4e-5, 6e-5]), density=True),
    ],
    ids=["normal", "log-uniform", "exponential", "histogram with a gap"],
)
def test_a_scipy_prior_multiplies_the_likelihood(prior):
    grid = np.union1d(np.linspace(-2e-4, 3e-4, 5001), np.geomspace(1e-10, 3e-4, 5001))
    exact = by_quadrature(grid, prior.pdf(grid) * stats.norm(-1.417e-5, 3.750e-5).pdf(grid))
    assert_follows(sx.sample("mu", {"mu": prior}, **LIGHT), "mu", exact)


Z = np.geomspace(1e3, 1e6, 100)


@pytest.mark.parametrize(
    ("scenario", "low", "high"),
    [
        (sx.AnnihilatingDMPWave(f_ann=1e-27), 0, 1e-26),
        (sx.AnnihilatingDMPWave(f_ann=1e-27), 0, 1),
        (sx.SingleBurst(z_h=2e5, delta_rho=1e-6), -1e-2, 1e-2),
        (sx.MonochromaticPhoton(x_inj=1, delta_n_over_n=1e-6, z_h=1e5), 0, 1e-2),
        (sx.AcousticDamping(), 0, 1),
        (sx.AcousticPeak(a_p=1e-7, k_p=300), 0, 1),
        (sx.TabulatedHeating(Z, 1e-6 / Z), 0, 1e3),
    ],
    ids=["1e-26", "1e-25 in (0, 1)", "about zero", "photons", "a_s", "peak in P(k)", "table"],
)
def test_an_amplitude_of_any_size_is_a_truncated_gaussian(scenario, low, high):
    posterior = sx.sample(scenario, {scenario.amplitude: (low, high)}, **LIGHT)
    assert posterior.method == "linear"
    assert_follows(posterior, scenario.amplitude, amplitude_posterior(scenario, low, high).cdf)


def test_a_dark_photon_is_gaussian_in_the_square_of_epsilon():
    model = sx.DarkPhotonResonance(epsilon=1e-9, m_ev=1e-6)
    fit, grid = FIRAS.fit(model), np.linspace(0, 1e-7, 2001)
    exact = by_quadrature(grid, stats.norm(fit.amplitude, fit.sigma).pdf((grid / 1e-9) ** 2))
    assert_follows(sx.sample(model, {"epsilon": (0, 1e-6)}, **LIGHT), "epsilon", exact)


def test_a_function_of_two_parameters_meets_quadrature_over_pde_templates():
    def model(f_x, ln_gamma):
        return sx.DecayingParticle(f_x, np.exp(ln_gamma))

    grid = np.linspace(-25, -21, 17)
    fits = [FIRAS.fit(model(1e5, ln_gamma)) for ln_gamma in grid]
    best, sigma, chi2 = np.array([(1e5 * f.amplitude, 1e5 * f.sigma, f.chi2) for f in fits]).T

    def mass_below(f_x):
        gaussian = stats.norm(best, sigma)
        return np.exp(-chi2 / 2) * sigma * (gaussian.cdf(f_x) - gaussian.cdf(0))

    def f_x_cdf(f_x):
        weights = np.r_[0.5, np.ones(15), 0.5]
        return mass_below(f_x[:, None]) @ weights / (mass_below(2e7) @ weights)

    priors = {"f_x": (0, 2e7), "ln_gamma": (-25, -21)}
    posterior = sx.sample(model, priors, seed=1, n_walkers=24, n_effective=1000)
    assert posterior.method == "table"
    assert_follows(posterior, "f_x", f_x_cdf)
    assert_follows(posterior, "ln_gamma", by_quadrature(grid, mass_below(2e7)))


def test_a_chain_that_is_cut_short_says_so_wherever_it_is_used():
    with pytest.warns(sx.AccuracyWarning, match="NOT converged.*raise max_steps"):
        posterior = sx.sample("mu", {"mu": (-1, 1)}, seed=1, n_walkers=8, max_steps=20)
    assert not posterior.converged
    assert "NOT converged" in posterior.summary()
    with pytest.warns(sx.AccuracyWarning, match="NOT converged"):
        posterior.upper_limit("mu")


def test_the_summary_gives_each_parameter_with_its_unit_and_autocorrelation_time(example):
    row = example.summary().splitlines()[1].split()
    assert row[:2] == ["f_x", "[eV]"]
    assert float(row[-2]) == pytest.approx(example.upper_limit("f_x"), rel=1e-3)
    # The variance of a walker's mean is τ times that of independent samples.
    kept = example.chain[example.burn_in :, :, 0]
    tau = len(kept) * kept.mean(axis=0).var() / kept.var()
    assert [example.tau["f_x"], float(row[-1])] == pytest.approx([tau, tau], rel=0.35)
