"""Seeded random models of every kind, and their distance from the PDE through a response."""

import numpy as np

import spectroxide as sx
from spectroxide._util.warn import collect
from spectroxide.injection._problem import pose

# The kind of each model, and the error allowed for it, relative to the peak.
TOLERANCES = {
    "burst": 2e-4,
    "decay": 2e-4,
    "annihilation": 2e-4,
    "power": 2e-4,
    "function": 1e-3,
    "table": 1e-3,
    "line": 2e-3,
    "odd line": 2e-3,
    "decay to photons": 2e-3,
    "dark photon": 2e-3,
    "field": 2e-3,
    "sum": 2e-3,
}


def family(rng, kind, z_end=500):
    """A random model, as a function of a factor on its strength. At 1, Δρ/ρ is about 1e-5."""

    def draw(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    z, rate, phase = draw(1.4 * z_end + 10, 4e6), draw(1e-15, 1e-7), rng.uniform(0, 6)
    if kind == "burst":
        width = draw(0.003, 0.06) * z
        return lambda a: sx.SingleBurst(z, width, 1e-5 * a)
    if kind == "decay":
        return lambda a: sx.DecayingParticle(2e10 * rate**0.5 * a, rate)
    if kind == "annihilation":
        if phase < 3:
            return lambda a: sx.AnnihilatingDM(1e-20 * a)
        return lambda a: sx.AnnihilatingDMPWave(1e-26 * a)
    if kind == "power":
        k, sigma, n_s = draw(1, 3e4), draw(0.05, 2), rng.uniform(0.8, 1.2)
        if phase < 2:
            return lambda a: sx.AcousticDamping(a_s=1e-7 * a, n_s=n_s)
        return lambda a: sx.AcousticBump(a_p=1e-5 * a, k_p=k, sigma=sigma)
    if kind == "function":
        k = draw(1, 30)
        return lambda a: sx.CustomHeating(
            lambda t: 3e-6 * a * (0.3 + np.sin(k * np.log(t + 1) + phase)) * (t > z / 1.3) / (t + 1)
        )
    if kind == "table":
        rows = np.geomspace(z / 1.3, min(30 * z, 5e6), rng.integers(3, 60))
        table = sx.TabulatedHeating(rows, 1e-5 * rng.uniform(-0.3, 1, rows.size) / rows)
        return lambda a: table.replace(scale=a)
    if kind in ("line", "odd line"):
        x, widths = draw(1e-5, 200), {}
        if kind == "odd line":
            x = draw(0.5, 20) if phase < 3 else x
            widths = {"sigma_x": draw(1e-3, 0.25) * x, "sigma_z": draw(0.003, 0.06) * z}
        return lambda a: sx.MonochromaticPhoton(x, 1e-5 * a / (1 + x / 10), z, **widths)
    if kind == "decay to photons":
        x_0 = draw(1e-4, 50) * min(max(1e5 * (rate / 4e-10) ** 0.5, 500), 5e6)
        return lambda a: sx.DecayingParticlePhoton(x_0, 1e-5 * a, rate, stimulated=phase < 1.5)
    if kind == "dark photon":
        mass = draw(2e-11 if z_end else 1e-14, 1e-4)
        return lambda a: sx.DarkPhotonResonance(3e-8 * a**0.5, mass)
    if kind == "field":
        x_0, width = draw(1e-3, 20), draw(0.03, 1)

        def source(x, t):
            shape = np.exp(-0.5 * (np.log(x / x_0) / width) ** 2) / (width * x**3)
            return 1e-5 * shape * np.exp(-0.5 * ((t / z - 1) / 0.06) ** 2) / (0.15 * z)

        return lambda a: sx.CustomPhotons(source, a)
    first, second = (family(rng, rng.choice(list(TOLERANCES)[:9]), z_end) for _ in range(2))
    return lambda a: first(a) + second(a)


def answer(response, model):
    with collect():
        return response._answer(pose(model, response.cosmo, response._options))


def small_model(response, seed):
    """A kind, and a model of it that is a hundred times weaker than the response can take."""
    kind = list(TOLERANCES)[seed % len(TOLERANCES)]
    make = family(np.random.default_rng(seed), kind, response.z_end)
    return kind, make(min(1e-6 * answer(response, make(1e-4)).headroom, 1))


def converged(response, model, rtol=1e-5):
    """The PDE's Δn in the response's channels."""
    options = {"cosmo": response.cosmo, "physics": response.physics, "z_end": response.z_end}
    with collect():
        return sx.solve(model, cooling=False, rtol=rtol, **options).at(response.x, strip=True)


def distance(response, found, target):
    """The largest difference in intensity, over the target's peak."""
    weights = response.x**3
    return float(np.abs(weights * (found - target)).max() / (np.abs(weights * target).max() or 1))


def survey(response, count):
    """For each kind, the distances from the PDE of the models that the response vouches for; and
    the number of those that it does not."""
    distances, declined = {kind: [] for kind in TOLERANCES}, 0
    for seed in range(count):
        kind, model = small_model(response, seed)
        found = answer(response, model)
        if found.code:
            declined += 1
        else:
            distances[kind].append(distance(response, found.delta_n, converged(response, model)))
    return distances, declined


def pde_slope(response, model, name, step=3e-3):
    """The derivative of the PDE's Δn by a parameter, from differences of fourth order."""
    value = getattr(model, name)
    far_below, below, above, far_above = (
        converged(response, model.replace(**{name: value * (1 + k * step)}), 1e-7)
        for k in (-2, -1, 1, 2)
    )
    return (8 * (above - below) - (far_above - far_below)) / (12 * step * value)


def gradient_distances(response, model):
    """For each parameter, the distance of the response's derivative from the PDE's.

    A derivative is measured against its own peak, but not below a hundredth of the signal's for a
    change by a factor e, since the PDE's differences are rounding there.
    """
    names = [
        name
        for name, value in vars(model).items()
        if isinstance(value, float) and value and name not in ("z_stop", "sigma_x", "sigma_z")
    ]
    weights, found = response.x**3, {}
    with collect():
        slopes, size = response.jacobian(model, names), np.abs(weights * response(model)).max()
    for name, slope in zip(names, slopes.T, strict=True):
        target = pde_slope(response, model, name)
        peak = max(np.abs(weights * target).max(), 0.01 * size / abs(getattr(model, name)))
        found[name] = float(np.abs(weights * (slope - target)).max() / (peak or 1))
    return found
