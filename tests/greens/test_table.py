"""A heat table's values, range, projection and files."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import spectroxide as sx

X = np.linspace(0.5, 18, 43)


@pytest.fixture(scope="module")
def table():
    return sx.GreensTable.cached()


@pytest.fixture(scope="module")
def projected(table):
    return table.project(X, strip=True)


def distance(ours, theirs):
    return np.abs((ours - theirs) * X**3).max() / np.abs(theirs * X**3).max()


def bump(z_0, width):
    return lambda z: 1e-6 / (width * z_0) * np.exp(-0.5 * ((z - z_0) / (width * z_0)) ** 2)


@given(st.floats(np.log(3000), np.log(1e8)))
def test_every_spectrum_holds_the_injected_energy(table, ln_z):
    """Conservation of energy: ∫ x³ G dx = π⁴/15; and of number, once the shift is removed.

    Later heat partly stays in the gas.
    """
    ln_x, step = np.linspace(np.log(1e-5), np.log(50), 400, retstep=True)
    x = np.exp(ln_x)
    assert table(x, np.exp(ln_z)) @ x**4 * step == pytest.approx(np.pi**4 / 15, rel=1e-5)
    assert abs(table(x, np.exp(ln_z), strip=True) @ x**3 * step) < 1e-5


def test_the_width_of_the_bursts_does_not_show(table):
    """At z = 4e6, a burst 4 % wide leaves 15 % more than a delta function does."""
    thin, wide = (
        sx.solve(sx.SingleBurst(4e6, width, 1e-12), cooling=False).at(X, strip=True) / 1e-12
        for width in (40, 1.6e5)
    )
    assert distance(table(X, 4e6, strip=True), thin) < 1e-3 < 0.1 < distance(wide, thin)


def test_another_cosmology_has_its_own_table(table):
    cosmo = sx.Cosmology(Omega_b=0.08)
    with ThreadPoolExecutor(2) as pool:
        other = sx.GreensTable.build(cosmo, executor=pool)
    pde = sx.solve(z_h=1e5, cosmo=cosmo, cooling=False).at(X)
    assert other.cosmo == cosmo
    assert distance(other.convolve(sx.SingleBurst(1e5)).at(X), pde) < 1e-3
    assert distance(table.convolve(sx.SingleBurst(1e5)).at(X), pde) > 1e-2


def test_range(table):
    assert tuple(table.z[[0, -1]]) == (500, 5e6)
    assert np.isfinite(table(table.x[[0, -1]], table.z[[0, -1], None])).all()
    assert np.isfinite(table([1e-5, 50], 500)).all()
    for z_h in (5.001e6, 1e300):
        np.testing.assert_array_equal(table(X, z_h), sx.g_bb(X) / 4)
    for x, z_h, name in ((1, 499.9, "z_h"), (51, 1e4, "x"), (9e-6, 1e4, "x")):
        with pytest.raises(sx.InputError, match=f"{name} = .* is outside the table"):
            table(x, z_h)
    with pytest.raises(sx.InputError, match="outside the table"):
        table.project([1, 60])


@pytest.mark.parametrize(
    "history",
    [
        bump(8e4, 0.5),
        bump(3e6, 0.1),
        lambda z: 1e-6 / (1 + z),
        lambda z: 1e-10 * ((z > 5e4) & (z < 6e4)),
        lambda z: 1e-11 if z < 1e5 else 0.0,
        lambda z: 1e-12,
        lambda z: 1e-10 * np.sin(z / 3e3) * (z < 5e5),
        sx.DecayingParticle(7.8e5, 1.1e-10),
        sx.DecayingParticle(1e8, 5e-6),
        lambda z: 1e-12 * np.exp((z - 5e6) / 2.5e4),
        sx.DecayingParticle(7.8e5, 1.1e-10) + sx.AnnihilatingDMPWave(5.8e-26),
        sx.AcousticDamping(),
        sx.TabulatedHeating([1e3, 1e4, 1e6], [1e-9, 1e-10, 0]),
        lambda z: 1e-9 * np.sin(z / 1e4) * (z < 2 * np.pi * 8e4),
        lambda z: 1e-12 * np.sin(z / 1e5),
        lambda z: 1e-12 * (z > 4.97e6),
        lambda z: 1e-9 * (z < 503) + 1e-15,
        sx.AnnihilatingDM(3.8e-20) + sx.SingleBurst(1e5),
        {"type": "single_burst", "z_h": 2e5, "sigma_z": 20},
        [sx.SingleBurst(700, delta_rho=1e-10), sx.SingleBurst(4.5e6)],
        sx.CustomHeating(bump(1e4, 0.2), 0.5),
    ],
)
def test_projection_is_the_adaptive_convolution(table, projected, history):
    assert distance(projected(history), table.convolve(history).at(X, strip=True)) < 2e-4


@given(st.floats(np.log(3e3), np.log(2e6)), st.floats(np.log(5e-4), np.log(0.02)), st.booleans())
def test_projection_misses_no_spike(table, projected, ln_z, ln_width, on_background):
    """The spike's own area, √2π · 1e-6, times the table's value there."""
    z_0, background = np.exp(ln_z), bump(1e5, 1.0)
    spike = bump(z_0, np.exp(ln_width) + 5e-4 * on_background)
    found = projected(lambda z: spike(z) + on_background * background(z))
    found -= on_background * projected(background)
    assert distance(found, np.sqrt(2 * np.pi) * 1e-6 * table(X, z_0, strip=True)) < 2e-3


@pytest.mark.parametrize("sigmas", [5, 20, 37, 37.7, 40])
def test_projection_finds_a_spike_of_which_samples_see_only_the_tail(table, projected, sigmas):
    """The spike's own area, √2π · 1e-6, times the table's value there."""
    z_0 = projected.z[1000] * 1.002
    found = projected(bump(z_0, 0.002 / 1.002 / sigmas))
    assert distance(found, np.sqrt(2 * np.pi) * 1e-6 * table(X, z_0, strip=True)) < 2e-4


def test_a_smooth_history_is_evaluated_once(projected):
    calls = []
    projected(lambda z: calls.append(z.size) or bump(1e5, 0.04)(z))
    assert calls == [projected.z.size]
    assert np.diff(np.log1p(projected.z)).max() < 0.0046


@given(st.floats(np.log(3e3), np.log(1e6)), st.floats(0.2, 1.2))
def test_projection_resolves_a_top_hat_with_one_more_call(table, projected, ln_z, ln_width):
    """Against Gauss–Legendre quadrature of the table's values between the two jumps."""
    low, high, calls = np.exp(ln_z), np.exp(ln_z + ln_width), []
    found = projected(lambda z: calls.append(z.size) or 1e-12 * ((z > low) & (z < high)))
    nodes, weights = np.polynomial.legendre.leggauss(20)
    z = (high + low + (high - low) * nodes) / 2
    expected = 1e-12 * (high - low) / 2 * weights @ table(X, z[:, None], strip=True)
    assert distance(found, expected) < 1e-4
    assert len(calls) == 2 or ln_width < 0.5


def test_projection_takes_arrays_and_keeps_shapes(table, projected):
    histories = [bump(1e4, 0.3), bump(1e6, 0.3), lambda z: 0 * z]
    rates = np.array([history(projected.z) for history in histories])
    np.testing.assert_allclose(projected(rates), [projected(history) for history in histories])
    np.testing.assert_allclose(projected(rates[0].tolist()), projected(histories[0]))
    assert table.project(X[:6].reshape(2, 3))(rates).shape == (3, 2, 3)
    assert table.project(2.0)(histories[0]) == pytest.approx(table.convolve(histories[0]).at(2.0))
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(projected))(rates), projected(rates))


def test_projection_says_what_is_wrong(projected):
    z = projected.z
    with pytest.warns(sx.AccuracyWarning, match="abruptly"):
        projected(1e-10 * ((z > 5e4) & (z < 6e4)))
    with pytest.warns(sx.PhysicsWarning, match="not a small distortion"):
        projected(lambda z: 1 / z)
    with pytest.warns(sx.PhysicsWarning, match="not a small distortion"):
        projected(sx.DecayingParticle(1e10, 1.1e-10))
    with pytest.warns(sx.PhysicsWarning, match="comes after z_end"):
        projected(sx.DecayingParticle(1.0, 1e-15))
    with pytest.raises(sx.InputError, match="TabulatedHeating"):
        projected(np.ones(10))
    with pytest.raises(sx.InputError, match="history must be finite"):
        projected(z * np.nan)
    with pytest.raises(sx.InputError, match="NaN at z"):
        projected(lambda z: np.sqrt(1e5 - z))
    with pytest.raises(sx.InputError, match="outside the table"):
        projected(sx.SingleBurst(300))
    with pytest.raises(sx.InputError, match="heat alone"):
        projected(sx.MonochromaticPhoton(1, 1e-5, 1e5))
    with pytest.raises(ZeroDivisionError):
        projected(lambda z: 1 / 0)


def test_an_array_of_rates_is_sent_to_tabulated_heating(table):
    with pytest.raises(sx.InputError, match="TabulatedHeating"):
        table.convolve(([1e3, 1e4], [1e-10, 1e-11]))


def test_a_stored_table_of_format_1_still_loads():
    """It holds G = (1 − D) G_bb/4 + D Y/4, with D = exp[−(z/2e6)^2.5]."""
    stored = sx.GreensTable.load(Path(__file__).parent / "stored" / "heat_table_v1.npz")
    left = np.exp(-(0.5**2.5))
    assert distance(stored(X, 1e6), (left * sx.y_shape(X) + (1 - left) * sx.g_bb(X)) / 4) < 1e-4
    assert stored.cosmo == sx.Cosmology.planck2018()


def test_save_and_load_are_exact(table, tmp_path):
    table.save(tmp_path / "heat")
    loaded = sx.GreensTable.load(tmp_path / "heat")
    np.testing.assert_array_equal(loaded(X, 1.234e5), table(X, 1.234e5))
    assert (loaded.cosmo, repr(loaded)) == (table.cosmo, repr(table))


@pytest.mark.parametrize(
    "damage",
    [
        lambda arrays: arrays.pop("rows"),
        lambda arrays: arrays.update(rows=arrays["rows"][1:]),
        lambda arrays: arrays.update(rows=arrays["rows"] * np.nan),
        lambda arrays: arrays.update(z=arrays["z"][::-1]),
        lambda arrays: arrays.update(z=arrays["z"].astype(object)),
    ],
)
def test_a_damaged_table_is_refused(table, tmp_path, damage):
    table.save(tmp_path / "heat.npz")
    with np.load(tmp_path / "heat.npz") as archive:
        arrays = dict(archive)
    damage(arrays)
    np.savez(tmp_path / "heat.npz", **arrays)
    with pytest.raises(sx.InputError, match="damaged"):
        sx.GreensTable.load(tmp_path / "heat.npz")


@pytest.mark.parametrize("z_h", [2e3, 7e4, 3e6])
@pytest.mark.parametrize("width", [0.01, 0.04, 0.09])
def test_a_projected_burst_agrees_with_the_adaptive_convolution(table, projected, z_h, width):
    burst = sx.SingleBurst(z_h, width * z_h)
    assert distance(projected(burst), table.convolve(burst).at(X, strip=True)) < 2e-4
