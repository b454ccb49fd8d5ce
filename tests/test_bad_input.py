"""Bad input raises at once, and the message names the cause."""

from dataclasses import dataclass

import numpy as np
import pytest

import spectroxide as sx

BURST = {"type": "single_burst", "z_h": 1e5}
DECAY = {"type": "decaying_particle", "f_x": 1e5, "gamma_x": 1e-10}
LINE = {"type": "monochromatic_photon", "x_inj": 1, "delta_n_over_n": 1e-6, "z_h": 1e5}


@pytest.mark.parametrize(
    "call, message",
    [
        ({"injection": BURST | {"z_h": np.nan}}, "z_h must be finite"),
        ({"injection": BURST, "delta_rho": np.nan}, "delta_rho must be finite"),
        ({"injection": BURST | {"z_h": "1e5"}}, "z_h must be one real number"),
        ({"injection": BURST | {"sigmaz": 10}}, "did you mean 'sigma_z'"),
        ({"injection": BURST | {"type": "single_bust"}}, "did you mean 'single_burst'"),
        ({"injection": {"z_h": 1e5}}, "key 'type'"),
        ({"injection": {"type": "decaying_particle", "f_x": 1}}, "needs the parameter 'gamma_x'"),
        ({"injection": DECAY | {"gamma_x": -1e-10}}, r"gamma_x \[1/s\] must be above 0"),
        ({"injection": LINE | {"x_inj": -1}}, "x_inj"),
        ({"injection": LINE | {"sigma_x": 2}}, "sigma_x"),
        ({"injection": lambda z: z}, "goes in dq_dz"),
        ({"injection": BURST, "z_start": 5e4}, "z_h = 100000 is outside"),
        ({"injection": BURST, "z_end": 2e5}, "z_h = 100000 is outside"),
        ({"injection": BURST, "z_h": 1e4}, "not both"),
        ({"injection": DECAY, "delta_rho": 1e-5}, "delta_rho"),
        ({"injection": BURST | {"delta_rho": 1e-6}, "delta_rho": 1e-7}, "twice"),
        ({"injection": BURST, "delta_rho": 0.2}, "delta_rho = 0.2"),
        ({"injection": BURST, "delta_rho": -0.2}, "delta_rho = -0.2"),
        ({"injection": {"type": "dark_photon_resonance", "epsilon": 1e-9, "m_ev": 1e3}}, "m_ev"),
        ({"z_start": 1e3, "z_end": 1e3}, "z_end = 1000 must be below z_start"),
        ({"z_end": -1}, "z_end"),
        ({"z_out": [100]}, "z_out"),
        ({"z_out": [np.nan]}, "z_out"),
        ({"zend": 100}, "did you mean 'z_end'"),
        ({"method": "PDF"}, "did you mean 'pde'"),
        ({"scheme": "imx"}, "did you mean 'imex'"),
        ({"method": "table", "rtol": 1e-3}, "rtol applies to method='pde'"),
        ({"n_points": 10**9}, "n_points must be .* at most 50000"),
        ({"n_points": 400.5}, "n_points must be a whole number"),
        ({"rtol": 0}, "rtol"),
        ({"cooling": "False"}, "cooling"),
        ({"cosmo": 0.7}, "cosmo"),
        ({"dq_dz": 1e-10}, "dq_dz"),
        ({"dq_dz": lambda x, z: 0}, "dq_dz must be a function of z, but"),
        ({"photon_source": lambda z: 0}, "photon_source must be a function of x and z, but"),
        ({"dq_dz": lambda z: np.ma.masked_less(z, 1e4) * 1e-19}, "dq_dz returned NaN at z"),
        ({"injection": "single_burst"}, "needs the parameter 'z_h'"),
        ({"z_h": 10**400}, "z_h must be finite"),
        ({"z_start": 400}, "z_end is the default"),
        ({"dq_dz": lambda z: np.where(z < 1e4, np.nan, 0)}, "dq_dz returned NaN at z"),
        ({"dq_dz": lambda z: None}, "dq_dz must return real numbers"),
        ({"photon_source": lambda x, z: x * z * np.nan}, "photon_source returned NaN at x"),
        ({"photon_source": lambda x, z: np.full_like(x, 1e-20)}, "does not fall off"),
    ],
)
def test_solve_names_the_cause(call, message):
    with pytest.raises(sx.InputError, match=message) as raised:
        sx.solve(**call)
    assert isinstance(raised.value, ValueError)


@pytest.mark.parametrize(
    "values, message", [({"Y_p": 24}, "Y_p"), ({"omega_b": 0.022}, "Omega_b"), ({"h": 71}, "h ")]
)
def test_a_cosmology_names_the_cause(values, message):
    with pytest.raises(sx.InputError, match=message):
        sx.Cosmology(**values)


@pytest.mark.parametrize(
    "call, message",
    [
        ({"injection": BURST, "delta_rho": 0.02}, "not a small distortion"),
        ({"injection": BURST, "z_start": 1.05e5}, "falls outside"),
        ({"z_start": 2e7}, "Kompaneets"),
        ({"injection": DECAY | {"gamma_x": 1e10}}, "not a lifetime"),
        ({"injection": DECAY, "z_start": 1e5}, "comes before z_start"),
        ({"z_h": 600, "delta_rho": 1e-7}, "ionized"),
        ({"injection": LINE | {"x_inj": 150, "z_h": 900, "delta_n_over_n": 1e-12}}, "13.6 eV"),
    ],
)
def test_the_edge_of_the_physics_warns(call, message):
    with pytest.warns(sx.PhysicsWarning, match=message):
        sx.solve(**call)


def test_a_bad_setting_is_not_a_point_for_a_sampler_to_reject():
    with pytest.raises(sx.InputError) as raised:
        sx.solve(rtol=1)
    assert not isinstance(raised.value, sx.UnphysicalError)


def test_a_source_that_would_be_ignored_is_refused():
    with pytest.raises(sx.InputError, match="would ignore its heating_rate"):

        @dataclass(frozen=True)
        class Modified(sx.DecayingParticle):
            def heating_rate(self, z, cosmo):
                return 1e-7 / (1 + z)


def test_a_scenario_must_be_a_dataclass():
    class Forgetful(sx.Scenario):
        q: float = sx.parameter("heat")

    with pytest.raises(sx.InputError, match="decorate Forgetful with @dataclass"):
        Forgetful(q=1e-7)


def test_a_decay_whose_last_trace_underflows_leaves_nothing():
    """Stimulation ends this decay long before z = 5e6, where e⁻⁷⁰⁰ of the particles are left."""
    with pytest.warns(sx.PhysicsWarning, match="decay is over"):
        result = sx.solve(sx.DecayingParticlePhoton(0.077, 3.5e-8, 2.9e-12, True), cooling=False)
    assert not result.delta_n.any()
