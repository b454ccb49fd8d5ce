"""What a response takes, gives, keeps and refuses."""

import pickle
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from response_models import converged, distance

import spectroxide as sx
from spectroxide._core.integrator import vector_paths
from spectroxide._util.warn import collect
from spectroxide.response._cache import cached_response

DECAY = sx.DecayingParticle(1e5, 1e-10)
LINE = sx.MonochromaticPhoton(2.0, 1e-8, 5e3)
TO_PHOTONS = sx.DecayingParticlePhoton(1e4, 1e-9, 1e-12)


def pulse(z, centre=1e5, width=0.3):
    return 1e-7 * np.exp(-0.5 * (np.log((1 + z) / centre) / width) ** 2) / (1 + z)


@pytest.fixture(scope="module")
def small():
    return sx.Response([4.0, 1.0, 2.0, 2.0])


@dataclass(frozen=True)
class Pulse(sx.Scenario):
    centre: float = sx.parameter("redshift", positive=True)

    def heating_rate(self, z, cosmo):
        return pulse(z, self.centre)


def test_every_form_of_a_model_gives_the_same(response):
    for found in (
        response("decaying_particle", f_x=1e5, lifetime=1e10),
        response({"type": "decaying_particle", "f_x": 1e5, "gamma_x": 1e-10}),
        response(sx.DecayingParticle, f_x=1e5, gamma_x=1e-10, cosmo=sx.Cosmology(), z_end=500),
        response(lambda size, rate: sx.DecayingParticle(size, rate), size=1e5, rate=1e-10),
        response([DECAY, LINE]) - response(LINE),
        response(DECAY.replace(f_x=1.0), f_x=1e5, cooling=False),
    ):
        assert distance(response, found, response(DECAY)) < 1e-12
    for found in (response(dq_dz=pulse), response(Pulse(1e5)), response(sx.CustomHeating(pulse))):
        assert distance(response, found, response(pulse)) < 1e-12
    assert not response().any()


def test_channels_keep_their_order_and_an_instrument_its_frequencies(small):
    assert distance(small, small(LINE), converged(small, LINE)) < 2e-3
    assert small(LINE)[2] == small(LINE)[3]
    warm = sx.Response(sx.forecast.Instrument([100, 200], 1.0), sx.Cosmology(T_cmb=3.0))
    assert warm.x == pytest.approx(4.799243e-2 * np.array([100, 200]) / 3.0, rel=1e-6)


def test_frequencies_with_a_unit_are_converted():
    units = pytest.importorskip("astropy.units")
    for nu in ([0.1, 0.2] * units.THz, [100 * units.GHz, 2e5 * units.MHz]):
        x = sx.Response(nu, sx.Cosmology(T_cmb=3.0), z_end=1e6).x
        assert x == pytest.approx(4.799243e-2 * np.array([100, 200]) / 3.0, rel=1e-6)
    assert sx.Response([2.0] * units.dimensionless_unscaled, z_end=1e6).x == 2
    with pytest.raises(sx.InputError, match="x"):
        sx.Response([1.0] * units.kg)


def test_the_weights_integrate(response):
    assert response.z[0] == 500 and response.z[-1] == response.z_start > 5e6
    span = np.log((1 + response.z_start) / 501)
    assert response.z_weights @ (1 / (1 + response.z)) == pytest.approx(span, rel=1e-10)
    x = response.x_inj
    assert response.x_weights @ (x * x * np.exp(-x)) == pytest.approx(2, rel=1e-10)
    assert response.z_weights.min() > 0


@given(st.floats(np.log(3e3), np.log(1e6)), st.floats(0.1, 0.3))
def test_the_plain_array_of_heat_gives_the_spectrum(response, ln_z, width):
    found = response.z_weights * pulse(response.z, np.exp(ln_z), width) @ response.heat
    target = converged(response, sx.CustomHeating(lambda z: 1e-3 * pulse(z, np.exp(ln_z), width)))
    assert distance(response, 1e-3 * found, target) < 2e-4


@pytest.mark.parametrize("centre", [1500, 1.1e4, 1e5])
def test_the_plain_array_of_photons_gives_the_spectrum(small, centre):
    def source(x, z):
        return pulse(z, centre, 0.15) * np.exp(-0.5 * (np.log(x / 1.9) / 0.1) ** 2)

    numbers = source(small.x_inj, small.z[:, None]) * small.x_inj**2 / 2.4041138
    found = np.einsum("z,i,zi,zic->c", small.z_weights, small.x_weights, numbers, small.photons)
    target = converged(small, sx.CustomPhotons(source))
    assert max(distance(small, found, target), distance(small, small(source), target)) < 2e-3


def test_the_arrays_cannot_be_changed(small):
    for name in ("x", "z", "z_weights", "heat", "particles", "x_inj", "x_weights", "photons"):
        assert not getattr(small, name).flags.writeable


def test_the_jacobian_of_amplitudes_and_aliases(response):
    """Δn ∝ f_x and ∝ ε²; and the chain rule for the lifetime 1/Γ."""
    by_size, by_rate = response.jacobian(DECAY, ["f_x", "gamma_x"]).T
    by_life = response.jacobian("decaying_particle", "lifetime", f_x=1e5, lifetime=1e10)[:, 0]
    assert distance(response, 1e5 * by_size, response(DECAY)) < 1e-9
    assert distance(response, by_life, -1e-20 * by_rate) < 1e-5
    dark = sx.DarkPhotonResonance(1e-9, 1e-7)
    by_mixing = response.jacobian(dark, ["epsilon"])[:, 0]
    assert distance(response, 1e-9 * by_mixing, 2 * response(dark)) < 1e-5


def test_the_jacobian_at_zero_and_at_the_end_of_a_range(response):
    total = DECAY.replace(f_x=0.0) + sx.SingleBurst(1e5)
    assert distance(response, response.jacobian(total, "f_x")[:, 0], response(DECAY) / 1e5) < 1e-5
    dark = sx.DarkPhotonResonance(1e-9, 1e-7)
    at_zero = response.jacobian(dark.replace(epsilon=0.0), "epsilon")
    assert np.abs(1e-9 * at_zero).max() < 1e-3 * np.abs(response(dark)).max()
    above, below = (converged(response, sx.AcousticDamping(n_run=s), 1e-8) for s in (1e-4, -1e-4))
    running = response.jacobian(sx.AcousticDamping(), "n_run")[:, 0]
    assert distance(response, running, (above - below) / 2e-4) < 3e-3


def test_the_jacobian_follows_a_narrow_line(small):
    """The slope of a Gaussian at one σ from its centre is its height there over σ."""
    line = sx.MonochromaticPhoton(2.0 - 1e-3, 1e-12, 510, 1e-3, 1)
    height = 2.4041138e-12 * np.exp(-0.5) / (2.5066283e-3 * 4)
    assert small.jacobian(line, "x_inj")[2, 0] == pytest.approx(height / 1e-3, rel=3e-3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: r(DECAY, h=0.6), "built for cosmo"),
        (lambda r: r(DECAY, cosmo=sx.Cosmology.planck2018()), "built for cosmo"),
        (lambda r: r(DECAY, physics="full"), "built for physics"),
        (lambda r: r(DECAY, z_end=0), "built for z_end"),
        (lambda r: r(DECAY, x=sx.forecast.Instrument.pixie()), "other channels"),
        (lambda r: r(DECAY, cooling=True), "cooling"),
        (lambda r: r(DECAY, rtol=1e-3), "rtol"),
        (lambda r: r(sx.SingleBurst(300)), "outside"),
        (lambda r: r(sx.DarkPhotonResonance(1e-8, 1e-13)), "outside"),
        (lambda r: r(lambda z: np.nan * z), "NaN"),
        (lambda r: r("mu", mu=1e-8), "plain spectrum"),
        (lambda r: r.jacobian(DECAY, ["h"]), "cosmology"),
        (lambda r: r.jacobian(DECAY, ["fx"]), "f_x"),
        (lambda r: r.jacobian(DECAY, ["f_x", "f_x"]), "twice"),
        (lambda r: r.jacobian(DECAY, 3), "names"),
        (lambda r: r.jacobian(TO_PHOTONS, ["stimulated"]), "number"),
        (lambda r: r.jacobian("decaying_particle", ["f_x"], gamma_x=1e-10), "f_x"),
    ],
)
def test_bad_calls_are_refused(small, call, message):
    with pytest.raises(sx.InputError, match=message):
        call(small)


@pytest.mark.parametrize(
    "arguments",
    [
        *({"x": x} for x in ([], [1, -1], [np.nan], [[1, 2]], [1e4], "firas", np.ones(10**5))),
        *({"z_end": z} for z in (-1, np.inf, 1e7, "late")),
        {"physics": "most"},
        {"cosmo": 3},
    ],
)
def test_bad_arguments_are_named(arguments):
    with pytest.raises(sx.InputError, match=next(iter(arguments))):
        sx.Response(**{"x": [1.0]} | arguments)


@pytest.mark.parametrize(
    ("model", "code"),
    [
        (sx.SingleBurst(9e6, 1e4, 1e-20), "out_of_range"),
        (sx.MonochromaticPhoton(5e5, 1e-20, 1e4), "out_of_range"),
        (sx.DecayingParticle(1e-3, 1e-16), "source_after_end"),
        (lambda z: 1e-20 * (z < 600), "source_after_end"),
        (sx.SingleBurst(4000, 1, 1e-20) + sx.SingleBurst(4300, 1, -1e-20), "inaccurate"),
        (sx.SingleBurst(1200, delta_rho=-1e-4), "nonlinear"),
        (sx.SingleBurst(800, delta_rho=1e-5), "ionizing_heat"),
    ],
)
def test_nothing_is_cut_off_silently(small, model, code):
    with collect() as warnings:
        small(model)
    assert code in [warning.code for warning in warnings]


@pytest.mark.parametrize("name", ["small", "full"])
def test_files_and_pickles_keep_every_number(request, name, tmp_path):
    response = request.getfixturevalue(name)
    response.save(tmp_path / "response.npz")
    model = DECAY.replace(f_x=1e-3) + LINE.replace(delta_n_over_n=1e-14)
    for copy in (sx.Response.load(tmp_path / "response.npz"), pickle.loads(pickle.dumps(response))):
        np.testing.assert_array_equal(copy(model), response(model))
        assert (copy.cosmo, copy.physics, repr(copy)) == (
            response.cosmo,
            response.physics,
            repr(response),
        )
    with np.load(tmp_path / "response.npz") as plain:
        np.testing.assert_array_equal(plain["heat"], response.heat)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda arrays: arrays.pop("spikes"), "damaged"),
        (lambda arrays: arrays.update(x=arrays["x"][1:]), "damaged"),
        (lambda arrays: arrays.update(s=arrays["s"][::-1]), "damaged"),
        (lambda arrays: arrays.update(s=arrays["s"] - 1), "damaged"),
        (lambda arrays: arrays.update(photon_rows=arrays["photon_rows"] * np.nan), "damaged"),
        (lambda a: a.update(header=str(a["header"]).replace('n": 1,', 'n": 2,')), "upgrade"),
    ],
)
def test_a_damaged_file_is_refused(small, tmp_path, damage, message):
    small.save(tmp_path / "response.npz")
    with np.load(tmp_path / "response.npz") as archive:
        arrays = dict(archive)
    damage(arrays)
    np.savez(tmp_path / "response.npz", **arrays)
    with pytest.raises(sx.InputError, match=message):
        sx.Response.load(tmp_path / "response.npz")


def test_memory_is_small_and_linear_in_the_channels():
    peaks = []
    for count in (22, 43):
        tracemalloc.start()
        built = sx.Response(np.linspace(1.2, 11.3, count), z_end=0)
        built(TO_PHOTONS), built.photons
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < min(1e8, 2 * peaks[0])


def test_close_channels_share_their_memory_and_lose_nothing(tmp_path):
    close = sx.Response(np.linspace(0.5, 16, 400)[::-1], physics="full")
    assert close._bytes < 1e8
    close.save(tmp_path / "close.npz")
    close, wide = sx.Response.load(tmp_path / "close.npz"), sx.Response(close.x[::40], None, "full")
    sharp = sx.MonochromaticPhoton(wide.x[6], 1e-12, 1.2e4, 0.01, 50)
    for model in (sx.SingleBurst(1200, delta_rho=1e-16), sharp, LINE, TO_PHOTONS):
        limit = 2e-4 if isinstance(model, sx.SingleBurst) else 2e-3
        assert distance(close, close(model), converged(close, model)) < limit
        assert distance(wide, close(model)[::40], wide(model)) < limit / 4


@pytest.mark.parametrize("path", vector_paths()[:-1])
def test_every_instruction_set_gives_the_same(small, monkeypatch, path):
    widest = small(DECAY + TO_PHOTONS)
    monkeypatch.setenv("SPECTROXIDE_SIMD", path)
    assert distance(small, sx.Response(small.x)(DECAY + TO_PHOTONS), widest) < 1e-6


def test_threads_share_one_build_and_get_the_same_spectra():
    key = np.array([1.5]), sx.Cosmology(), sx.Physics.paper(), 500.0
    with ThreadPoolExecutor(4) as pool:
        first, *others = pool.map(lambda _: cached_response(*key), range(4))
        spectra = list(pool.map(first, [TO_PHOTONS] * 8))
    assert all(other is first for other in others)
    assert np.ptp(spectra) == 0
    assert cached_response(*key[:3], 1e6) is not first
