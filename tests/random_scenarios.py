"""Seeded random calls of solve, over the whole range that the package claims."""

import numpy as np

import spectroxide as sx

KINDS = [
    "burst",
    "decay",
    "s_wave",
    "p_wave",
    "line",
    "dark_photon",
    "custom",
    "sum",
    "photon_decay",
]


def log_uniform(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def scenario(rng, kind):
    def draw(low, high):
        return log_uniform(rng, low, high)

    if kind == "burst":
        z_h = draw(6e2, 5e6)
        energy = draw(1e-9, 1e-3 if z_h > 3e3 else 1e-8)
        return sx.SingleBurst(z_h, z_h * draw(0.003, 0.12), energy)
    if kind == "decay":
        return sx.DecayingParticle(draw(1e2, 1e7), draw(1e-17, 1e-6))
    if kind == "s_wave":
        return sx.AnnihilatingDM(draw(1e-24, 1e-19))
    if kind == "p_wave":
        return sx.AnnihilatingDMPWave(draw(1e-29, 1e-24))
    if kind == "line":
        x_inj = draw(1e-6, 150)
        return sx.MonochromaticPhoton(x_inj, draw(1e-9, 1e-5) * min(1, 1e3 * x_inj), draw(6e2, 4e6))
    if kind == "dark_photon":
        return sx.DarkPhotonResonance(draw(1e-9, 1e-7), draw(1e-13, 1e-4))
    if kind == "photon_decay":
        return sx.DecayingParticlePhoton(draw(1, 1e6), draw(1e-10, 1e-6), draw(1e-17, 1e-6))
    if kind == "custom":
        k, phase, cut = draw(1, 30), rng.uniform(0, 6), draw(3e3, 1e6)
        return sx.CustomHeating(lambda z: 1e-7 * np.sin(k * np.log(z) + phase) * (z > cut) / z)
    return scenario(rng, rng.choice(KINDS[:4])) + scenario(rng, rng.choice(KINDS[:6]))


def random_call(seed):
    rng = np.random.default_rng(seed)
    injection = scenario(rng, KINDS[seed % len(KINDS)])
    cosmo = sx.Cosmology(h=rng.uniform(0.6, 0.8), Omega_b=rng.uniform(0.03, 0.06))
    return {"injection": injection, "cosmo": cosmo, "cooling": bool(rng.integers(2))}


def rippled_call(seed):
    """A power law of heat with a ripple of any frequency and depth, which ends abruptly."""
    rng = np.random.default_rng(seed)
    k, depth, cut = (log_uniform(rng, *ends) for ends in [(5, 600), (0.02, 3), (1e3, 3e5)])
    phase, slope = rng.uniform(0, 2 * np.pi), rng.choice([0, rng.uniform(-1, 1)])

    def dq_dz(z):
        ripple = 1 + depth * np.sin(k * np.log1p(z) + phase)
        return 1e-7 / (1 + z) * (z / 1e5) ** slope * ripple * (z > cut)

    return {"dq_dz": dq_dz, "cooling": bool(rng.integers(2))}
