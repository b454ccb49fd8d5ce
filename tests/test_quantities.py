"""Physical arguments take astropy quantities, and the package does not need astropy."""

import subprocess
import sys

import numpy as np
import pytest
from astropy import units as u

import spectroxide as sx
from spectroxide import dark_photon
from spectroxide.forecast import Instrument, Measurement
from spectroxide.injection._scenario import SCENARIOS, _parameters
from spectroxide.primordial import AcousticDamping, AcousticPeak

YEAR = 365.25 * 86400
NU = np.linspace(60, 600, 10)
VALUES = {"gamma_x": 1e-10, "m_ev": 1e-6, "z_h": 1e5, "k_p": 10.0, "x_inj": 1.0, "x_inj_0": 1e4}
OWN_VALUES = {
    sx.DecayingDM: {"lifetime": 1e10, "m_ev": 1.0},
    sx.DMAnnihilation: {"sigma_v": 1e-26, "m_ev": 1e9},
    sx.DMScattering: {"sigma": 1e-26, "m_ev": 1e4, "target": "proton"},
    sx.PBHEvaporation: {"mass": 1e12},
}
WITH_UNITS = [
    (cls, name)
    for cls in SCENARIOS.values()
    for name, item in _parameters(cls).items()
    if item.metadata.get("unit") and cls.__module__.startswith("spectroxide.")
]


@pytest.mark.parametrize(("cls", "name"), WITH_UNITS)
def test_every_scenario_parameter_with_a_unit_is_converted(cls, name):
    fields = _parameters(cls)
    plain = {key: VALUES.get(key, 1e-9) for key in (name, cls.amplitude, *VALUES) if key in fields}
    plain |= OWN_VALUES.get(cls, {})
    in_si = (plain[name] * u.Unit(fields[name].metadata["unit"])).si
    found = getattr(cls(**plain | {name: in_si}), name)
    assert type(found) is float and found == pytest.approx(plain[name], rel=1e-12, abs=0)
    with pytest.raises(sx.InputError, match=f"{name} must be convertible"):
        cls(**plain | {name: 1 * u.A})


@pytest.mark.parametrize(
    ("call", "quantity", "plain"),
    [
        (lambda v: sx.Cosmology(T_cmb=v).T_cmb, 2725 * u.mK, 2.725),
        (lambda v: sx.Cosmology(Y_p=v).Y_p, 25 * u.percent, 0.25),
        (sx.hubble, [1, 2] * u.one, [1, 2]),
        (lambda v: sx.DecayingParticle(1, v).gamma_x, 1 / u.yr, 1 / YEAR),
        (lambda v: sx.DarkPhotonResonance(1e-9, v).m_ev, 1.78266192e-42 * u.kg, 1e-6),
        (lambda v: sx.DecayingParticlePhoton.from_mass(v, 1e-6, 1e-10).f_inj, 1 * u.keV, 1e3),
        (lambda v: AcousticPeak(1e-6, v).k_p, 1 / u.kpc, 1e3),
        (lambda v: AcousticDamping(power=(v, [1, 1])).power.x, [1, 2] / u.kpc, [1e3, 2e3]),
        (lambda v: sx.lcdm_sky(kT_e=v).relativistic.at(5.0), 2000 * u.eV, 2),
        (lambda v: dark_photon.gamma_con(1e-9, v), 1 * u.ueV, 1e-6),
        (lambda v: dark_photon.limits(v).epsilon, [1] * u.ueV, [1e-6]),
        (lambda v: sx.limit("decaying_particle", lifetime=v).upper_limit, 10 * u.yr, 10 * YEAR),
        (lambda v: Instrument(v, 5).nu, 1e-3 * NU * u.THz, NU),
        (lambda v: Instrument(NU, v).noise, 1 * u.kJy / u.sr, 1e3),
        (lambda v: Measurement(NU, v, 5).residual, NU * u.MJy / u.sr, 1e6 * NU),
    ],
)
def test_a_quantity_gives_what_its_value_in_the_stated_unit_does(call, quantity, plain):
    assert np.array(call(quantity)) == pytest.approx(np.array(call(plain)), rel=1e-6, abs=0)


@pytest.mark.parametrize(
    "call",
    [
        lambda: sx.Cosmology(h=67 * u.km / u.s / u.Mpc),
        lambda: sx.solve(z_h=1e5 * u.s),
        lambda: sx.planck(100 * u.GHz),
    ],
)
def test_a_unit_on_a_pure_number_is_refused(call):
    with pytest.raises(sx.InputError, match="dimensionless"):
        call()


def test_astropy_and_camb_are_optional():
    block = "import sys; sys.modules.update(astropy=None, camb=None); "
    run = "import spectroxide as sx; assert sx.lcdm_sky().total.y > 0"
    subprocess.run([sys.executable, "-c", block + run], check=True)
