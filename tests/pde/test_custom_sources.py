"""Users' functions, against built-in scenarios, sums of bursts and exact integrals."""

import math
from dataclasses import dataclass

import numpy as np
import pytest
from spectra import distance, intensity

import spectroxide as sx

G2 = 2.4041138  # 2 ζ(3)


def gaussian(value, centre, sigma):
    return np.exp(-0.5 * ((value - centre) / sigma) ** 2) / (np.sqrt(2 * np.pi) * sigma)


def by_bursts(rate, low, high, panels):
    """Gauss's rule over the responses to very short bursts, which are solved one by one."""
    nodes, weights = np.polynomial.legendre.leggauss(8)
    edges, total = np.linspace(low, high, panels + 1), 0
    half = (edges[1] - edges[0]) / 2
    for centre in edges[:-1] + half:
        for z, weight in zip(centre + half * nodes, half * weights, strict=True):
            burst = sx.solve(sx.SingleBurst(z, 1e-3 * z, 1e-8), cooling=False, rtol=1e-5)
            total += weight * rate(z) * intensity(burst) / 1e-8
    return total


@pytest.mark.parametrize("z_h", [2.1e3, 4.37e4, 3.3e5, 2.6e6])
@pytest.mark.parametrize("width", [0.005, 0.002])
def test_a_spike_is_found(z_h, width):
    found = sx.solve(dq_dz=lambda z: 1e-7 * gaussian(z, z_h, width * z_h), cooling=False)
    assert distance(found, sx.solve(sx.SingleBurst(z_h, width * z_h, 1e-7), cooling=False)) < 1e-3


def test_a_narrow_top_hat_brings_its_area():
    found = sx.solve(dq_dz=lambda z: 1e-10 if 7e4 < z < 7.035e4 else 0, cooling=False)
    assert found.delta_rho_over_rho == pytest.approx(3.5e-8, rel=1e-5, abs=0)


@pytest.mark.parametrize(
    "rate, panels",
    [(lambda z: 1e-12, 2), (lambda z: 1e-12 * math.sin(2 * math.pi * z / 5e4), 5)],
    ids=["jumps", "oscillates"],
)
def test_a_rough_history_is_a_sum_of_bursts(rate, panels):
    found = sx.solve(dq_dz=lambda z: rate(z) if 2e4 < z < 2e5 else 0.0, cooling=False)
    assert distance(found, by_bursts(rate, 2e4, 2e5, panels)) < 1e-3


def test_a_line_as_a_function_is_the_built_in_line():
    def source(x, z):
        return G2 * 1e-6 * gaussian(x, 2, 0.1) / x**2 * gaussian(z, 3e4, 1200)

    line = sx.solve(sx.MonochromaticPhoton(2, 1e-6, 3e4), cooling=False)
    assert distance(sx.solve(photon_source=source, cooling=False), line) < 1e-3


def test_a_moving_line_is_the_built_in_decay():
    def source(x, z):
        centre = 2e4 / (1 + z)
        decays = 1e-10 * np.exp(-1e-10 * sx.cosmic_time(z[:, :1]))
        per_z = decays / (sx.hubble(z[:, :1]) * (1 + z))
        return G2 * 1e-6 * per_z * gaussian(x, centre, 0.05 * centre) / x**2

    window = {"z_start": 5e5, "z_end": 3e3, "cooling": False}
    decay = sx.solve(sx.DecayingParticlePhoton(2e4, 1e-6, 1e-10), **window)
    assert distance(sx.solve(photon_source=source, **window), decay) < 1e-3


def test_all_ways_to_give_a_source_add_up():
    def heat(z):
        return 1e-8 * gaussian(z, 1e5, 2e4)

    parts = [{"dq_dz": heat}, {"injection": sx.MonochromaticPhoton(1, 1e-8, 1e4)}]
    apart = sum(intensity(sx.solve(**part, cooling=False)) for part in parts)
    assert distance(sx.solve(**parts[0], **parts[1], cooling=False), apart) < 1e-3


def test_a_subclass_is_a_scenario():
    @dataclass(frozen=True)
    class Plateau(sx.Scenario):
        height: float = sx.parameter("dq/dz", low=0)

        def heating_rate(self, z, cosmo):
            return np.where((z > 1e4) & (z < 3e4), self.height, 0)

    result = sx.solve(Plateau(1e-10), cooling=False)
    assert result.delta_rho_over_rho == pytest.approx(2e-6, rel=1e-6, abs=0)
    with pytest.raises(sx.InputError, match="height"):
        Plateau(-1)


@pytest.mark.parametrize("name", ["dq_dz", "photon_source"])
def test_an_exception_reaches_the_user(name):
    def broken(*_):
        raise KeyError("mine")

    with pytest.raises(KeyError, match="mine"):
        sx.solve(**{name: broken})


def test_a_box_of_photons_that_moves_warns_and_keeps_its_energy():
    """The energy is ∫∫ x³ S dx dz/G₃, in closed form."""

    def box(x, z):
        return 1e-12 * (abs(x * z / 1e5 - 1) < 0.05) * (z > 1e4) * (z < 1e5)

    with pytest.warns(sx.AccuracyWarning):
        result = sx.solve(photon_source=box, cooling=False)
    energy = 1e8 * (1.05**4 - 0.95**4) / 4 * (1e-12 - 1e-15) / 3 / (np.pi**4 / 15)
    assert result.delta_rho_over_rho == pytest.approx(energy, rel=1e-2)
