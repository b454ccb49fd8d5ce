"""What a header or comment states is obeyed or refused, and what it merely mentions is let be.

The factors follow from the units' definitions: 1 Jy = 1e-26 W/m²/Hz = 1e-23 erg/s/cm²/Hz.
"""

import numpy as np
import pytest
from astropy import units as u
from astropy.table import QTable
from hypothesis import given
from hypothesis import strategies as st
from scipy.constants import c, h, k

import spectroxide as sx
from spectroxide import InputError, SpectroxideWarning, io
from spectroxide._util.warn import collect

pytestmark = pytest.mark.filterwarnings("error")

NU, NOISE = np.array([30.0, 45, 600]), np.array([5.0, 7, 9])
Z, RATE = np.array([1e3, 1e4, 1e5]), np.array([3e-9, 2e-9, 1e-9])


@pytest.fixture
def file(tmp_path):
    def file(header, *columns, footer=""):
        path = tmp_path / "table.dat"
        options = {"header": header, "footer": footer, "comments": "", "encoding": "utf-8"}
        np.savetxt(path, np.transpose(columns), **options)
        return path

    return file


def assert_instrument(path):
    found = io.read_instrument(path)
    np.testing.assert_allclose([found.nu, found.noise], [NU, NOISE], rtol=1e-12)


@pytest.mark.parametrize(
    ("unit", "jy"),
    [
        ("MJy per sr", 1e6),
        ("kilojanskys per steradian", 1e3),
        ("µJy sr⁻¹", 1e-6),
        (r"$\mathrm{mJy\ sr^{-1}}$", 1e-3),
        ("MJy / sr", 1e6),
        ("MJy.sr-1", 1e6),
        ("MJy*sr**-1", 1e6),
        ("erg s^-1 cm^-2 Hz^-1 sr^-1", 1e23),
        ("erg/s/cm2/Hz/sr", 1e23),
        ("erg / (Hz s sr cm2)", 1e23),
        ("J m^-2 s^-1 Hz^-1 sr^-1", 1e26),
        ("W/m^2 Hz sr", 1e26),
        ("W/M^2/HZ/SR", 1e26),
        ("watts per square metre per hertz per steradian", 1e26),
        ("nW m-2 sr-1 GHz-1", 1e8),
        ("10^-18 W m^-2 Hz^-1 sr^-1", 1e8),
        ("10⁻²⁰ W/(m² Hz sr)", 1e6),
        ("10^3 Jy/sr", 1e3),
        ("Wm^-2Hz^-1sr^-1", 1e26),
        ("cgs", 1e23),
        ("kg s^-2 sr^-1", 1e26),
        ("pW/m^2/Hz/sr", 1e14),
        ("Jy/deg^2", (180 / np.pi) ** 2),
    ],
)
@pytest.mark.parametrize(
    "header",
    [
        "nu [GHz], noise [{}]",
        "nu,noise\nGHz,{}",
        "# frequency in GHz, intensity in {}",
        "# column 2 is in {}\nnu noise",
        "* The second column is the noise in units of {}.",
        "# sensitivity ({})\n# nu sigma",
        "# - {{name: noise, unit: {}, datatype: float64}}\nnu noise",
    ],
)
def test_a_stated_unit_is_obeyed(file, header, unit, jy):
    assert_instrument(file(header.format(unit), NU, NOISE / jy))


@pytest.mark.parametrize(
    ("header", "ghz", "jy"),
    [
        ("# Center Freq   Sensitivity\n#  (THz)   (MJy/sr)", 1e3, 1e6),
        ("nu/MHz noise_W_m2_Hz_sr", 1e-3, 1e26),
        ("# frequencies are in inverse cm", c / 1e7, 1),
        ("# frequency in units of 100 GHz", 100, 1),
        ("#  1) the frequency array in THz,\n#  2) the noise in kJy/sr", 1e3, 1e3),
        ("nu noise # in MJy/sr", 1, 1e6),
        ('# units: {"nu": "THz", "noise": "MJy/sr"}\nnu noise', 1e3, 1e6),
        ("# noise in thousands of Jy/sr", 1, 1e3),
        ("# noise in kJy/sr per channel", 1, 1e3),
        ("# noise in Jy/sr, converted from MJy/sr\nnu noise", 1, 1),
        ("# T0 = 2.726 K, 15 GHz channels, H0 = 67 km/s/Mpc, 70 % of the sky in 4 years", 1, 1),
        ("# a dark photon's mass in eV\n# by J. Smith and W. Hu\nnu noise", 1, 1),
        ("# NET in uK_CMB s^0.5\nnu [GHz], noise [Jy/sr]", 1, 1),
    ],
)
def test_other_ways_to_state_it(file, header, ghz, jy):
    assert_instrument(file(header, NU / ghz, NOISE / jy))


def test_comments_below_the_rows_count_and_other_columns_do_not(file):
    assert_instrument(file("nu noise", NU, NOISE / 1e6, footer="# noise in MJy/sr"))
    assert_instrument(file("# column 3 is in MJy/sr\n# T is in mK\nnu noise T", NU, NOISE, NU))
    assert_instrument(file("nu noise_uK noise_kJy_sr", NU, NU, NOISE / 1e3))


@pytest.mark.parametrize("format", ["ascii.ecsv", "ascii.ipac"])
@pytest.mark.parametrize("unit", ["MJy/sr", "erg/(s cm2 Hz sr)"])
def test_astropy_tables(tmp_path, format, unit):
    columns = {"nu": (NU * u.GHz).to("THz"), "noise": (NOISE * u.Jy / u.sr).to(unit), "T": NU * u.K}
    QTable(columns).write(tmp_path / "table", format=format)
    assert_instrument(tmp_path / "table")


@pytest.mark.parametrize(
    "header",
    [
        "# Sensitivity (uK)\n# nu  sigma",
        r"# noise in $\mu$K$_{\rm CMB}$",
        "# noise in microkelvin",
        "# Units: mK\nnu noise",
        "# Sensitivity (muK)\n# nu sigma",
        "# noise in degrees Kelvin\nnu noise",
        "# noise in photons/cm^2/s/sr/Hz\nnu noise",
        "# column 2 is nu*I_nu\nnu noise",
        "# per unit wavenumber\nnu noise",
        "# brightness temperature in K",
        "nu sigma_uK",
        "# nu noise\n# GHz uK",
        "# noise in Jy/sr/sqrt(Hz)",
        "# noise in MJy/sr x 1e-3",
        "# noise in Jy",
        "# all in cgs units\nnu noise",
        "# noise as Rayleigh-Jeans temperature\nnu noise",
        "# noise of the mission in Jy/beam\nnu noise",
        "# intensity in nW/m^2/sr",
        "# noise in units of the CMB's peak",
        "# wavelength in mm",
        "lambda_mm NEP",
        "# first column: photon energy in meV",
        "# noise is in MJy/sr\nnu noise[Jy/sr]",
        "# dust model in MJy/sr\nnu noise",
        "# noise multiplied by 1e6\nnu noise",
        "# second column is log10 of the noise",
    ],
)
def test_instruments_that_are_refused(file, header):
    with collect(), pytest.raises(InputError, match=r"table\.dat, line"):
        io.read_instrument(file(header, NU, NOISE))


@pytest.mark.parametrize(
    ("header", "unit"),
    [
        ("# dust temperature in K", None),
        ("# NET uK sqrt(s)\nnu noise", None),
        ("NU NOISE[MJY/SR]", None),
        ("# all in kJy/sr", "Jy/sr"),
    ],
)
def test_an_assumption_is_told(file, header, unit):
    with pytest.warns(SpectroxideWarning) as caught:
        io.read_instrument(file(header, NU, NOISE), unit=unit)
    assert [item.message.code for item in caught] == ["assumed_unit"]


@pytest.mark.parametrize(
    "header",
    [
        "# k is in h Mpc^{-1}\nk P",
        r"# $k$ [$h\,{\rm Mpc}^{-1}$]",
        "# wavenumber in h per Mpc",
        "# k in hMpc^-1",
        "# k in h Mpc⁻¹",
        "# for k=1e-05 to 10 h/Mpc,",
        "# lengths in Mpc/h\nk P",
        "# k in units of h",
        "# k in h100/Mpc\nk P",
        "# hubble_units=True\nk P",
        "# k includes little h\nk P",
        "# first column is k/h",
        "#   k/h    P",
        "k_hMpc P",
        "# k includes the factor h\nk P",
        "# second column is 1e9*P\nk P",
        "# - {name: k, unit: littleh / Mpc, datatype: float64}\nk P",
        "# P is in Mpc^3\nk P",
        "#   1:k (h/Mpc)   2:P (Mpc/h)^3",
        "# columns: log10(k) and log10(P)",
    ],
)
def test_a_factor_h_or_a_matter_spectrum_is_refused(file, header):
    with collect(), pytest.raises(InputError, match=r"table\.dat, line"):
        io.read_power_spectrum(file(header, Z, RATE))


@pytest.mark.parametrize(
    ("header", "per_mpc", "factor"),
    [
        ("# h = 0.67, k_pivot = 0.05 Mpc^-1, A_s = 2.1 x 10^-9\nk P", 1, 1),
        ("# k in 1/Mpc (not h/Mpc)", 1, 1),
        ("# k in inverse Mpc, log spaced", 1, 1),
        ("k [1/kpc], P [10^-9]", 1e3, 1e-9),
        ("# k in Gpc^-1\n# P in units of 1e-9", 1e-3, 1e-9),
        ("# equal to [k^3/2pi^2] P(k)\n#  1:k [1/Mpc]   2:P_scalar(k)", 1, 1),
    ],
)
def test_power_spectra(file, header, per_mpc, factor):
    found = io.read_power_spectrum(file(header, Z / per_mpc, RATE / factor))
    np.testing.assert_allclose(found, [Z, RATE], rtol=1e-12)


@pytest.mark.parametrize(
    "header",
    [
        "1+z x_e",
        "# z+1, Xe",
        "(1+z) x_e",
        "one_plus_z x_e",
        "redshift (1+z), x_e",
        "# first column: 1+z, second column: free electron fraction",
        "# column 1 is 1 + z",
    ],
)
def test_one_plus_z_is_obeyed(file, header):
    assert io.read_ionization(file(header, [1, 1001], [1e-4, 0.05]))[0].tolist() == [0, 1000]


@pytest.mark.parametrize(
    "header",
    [
        "# z is 1+z\nz dq_dz",
        "# redshifts are given as (1+z)\nz dq_dz",
        "# heating against 1+z",
        "# heating as a function of 1+z",
        "# first column: log10(1+z)",
        "# first column: scale factor",
        "# heating per unit ln z",
        "# second column: dQ/dln(1+z)",
        "# second column: (1+z) dQ/dz",
        "# heating rate in eV/cm^3/s\nz heating",
        "#  1:Redshift z   2:Photon Heating [-]",  # CLASS's photon_noninjection.dat
        "# units: erg/s\nz dq_dz",
        "# Heat is dE/dt|dep_h\n#  1:Redshift z   2:Heat [-]",  # CLASS's exotic_injection.dat
    ],
)
def test_histories_that_are_refused(file, header):
    with collect(), pytest.raises(InputError, match=r"table\.dat, line"):
        io.read_heating(file(header, Z, RATE))


@pytest.mark.parametrize(
    "header",
    [
        "# dq_dz = 1e-8/(1+z)\nz dq_dz",
        "# the rate goes as (1+z)^-2, in the μ era",
        "# a = 1/(1+z), and a power law in 1+z\nz dq_dz",
        "# dq/dz = A/(1+z)**2",
        "# heating proportional to 1+z",
        "# rows are evenly spaced in ln(1+z)",
        "# f_ann in eV/s, lifetime 1e10 s\nz dq_dz",
        "# computed from dE/dt\nz dq_dz",
        "* heating of model 2\n* z dq_dz",
    ],
)
def test_formulas_in_comments_are_let_be(file, header):
    assert io.read_heating(file(header, Z, RATE)) == sx.TabulatedHeating(Z, RATE)


def test_outputs_of_class(file):
    """The headers are as CLASS 3 writes them."""
    header = "# Heat is d(Q/rho)/dz\n# LHeat is d(Q/rho)/dlnz\n#\n"
    header += "#    1:Redshift z     2:Heat  [-]     3:LHeat [-]"
    assert io.read_heating(file(header, Z, RATE, Z * RATE)) == sx.TabulatedHeating(Z, RATE)
    header = "# The SDs are given in units [10^-26 W m^-2 Hz^-1 sr^-1] \n#\n"
    header += "# 1:Dimensionless frequency x  2:Frequency nu [GHz]   3:SD_tot   4:SD[g]"
    x = h * NU * 1e9 / (k * 2.726)
    delta_n = 1e-26 * NOISE * c**2 / (2 * h * (NU * 1e9) ** 3)
    np.testing.assert_allclose(io.read_spectrum(file(header, x, NU, NOISE, NU)), [x, delta_n])
    header = "# other lines must contain (z,f(z))\n\n3"
    assert np.array_equal(io.read_efficiency(file(header, Z, [0.1, 0, 2])), [Z, [0.1, 0, 2]])


def test_per_cent(file):
    for header in ("z, x_e [%]", "# x_e in per cent"):
        assert io.read_ionization(file(header, [1, 2], [50, 100]))[1].tolist() == [0.5, 1]


@pytest.mark.parametrize(
    ("read", "header", "first", "second"),
    [
        (io.read_spectrum, "nu delta_I", NU, 5 * NOISE),  # Jy/sr
        (io.read_spectrum, "nu delta_I", NU, 1e-26 * NOISE),  # SI
        (io.read_spectrum, "nu delta_I[MJy/sr]", NU, 50 * NOISE),  # the whole CMB
        (io.read_spectrum, "nu delta_I[Jy/sr]", 1e9 * NU, NOISE),  # Hz
        (io.read_spectrum, "x delta_n", NU, 1e-15 * NOISE),  # GHz
        (io.read_spectrum, "nu delta_n", NU, NOISE),
        (io.read_ionization, "z x_e", Z, [5, 108, 116]),
        (io.read_efficiency, "z f_eff", Z, [5, 30, 40]),
        (io.read_power_spectrum, "k P", Z, NOISE),
        (io.read_power_spectrum, "k P", Z / 3e22, RATE),  # 1/m
    ],
)
def test_absurd_values_are_told(file, read, header, first, second):
    with collect() as caught:
        read(file(header, first, second))
    assert {warning.code for warning in caught} == {"implausible_unit"}


WORDS = "noise nu in units of / ( ) [ ] ^ -1 10^ 1e999 0 Jy sr K h Mpc 1+z column 2 per , % log $"


@given(st.lists(st.sampled_from([*WORDS.split(), " ", " ", "\n# "]), max_size=15))
def test_any_comment_is_read_or_refused(tmp_path_factory, words):
    path = tmp_path_factory.getbasetemp() / "comment"
    path.write_text(f"# {''.join(words)}\n30 5\n45 7\n")
    try:
        with collect():
            io.read_instrument(path)
    except InputError as error:
        assert str(path) in str(error)


@pytest.mark.parametrize("content", ["time in years", "1/a", "T in K"])
def test_a_column_that_is_said_to_hold_something_else_is_told(file, content):
    with pytest.warns(SpectroxideWarning, match="says that a column holds"):
        io.read_ionization(file(f"# first column: {content}", Z, RATE))


@pytest.mark.parametrize("mark", [";", ";;", "--", "C", "/*", "(*", "@", "\\"])
def test_the_comments_of_other_languages(file, mark):
    path = file(f"{mark} heating of model 2", Z, RATE, footer=f"{mark} 3 rows, 2 columns")
    np.testing.assert_allclose(io.read_heating(path).dq_dz(Z), RATE, rtol=1e-12)


@pytest.mark.parametrize("row", ["-- 1e-9", "-- nan", "C 5e5 1e-9", "C band 5e5 1e-9"])
def test_a_faulty_row_is_no_comment(file, row):
    with pytest.raises(InputError, match="line 5"):
        io.read_heating(file("z dq_dz", Z, RATE, footer=row))


def test_endless_comments_are_refused(file):
    with pytest.raises(InputError, match="more than the limit"):
        io.read_heating(file("\n".join(["# " + "in mK, " * 100] * 100), Z, RATE))


@pytest.mark.parametrize("header", ["/* dq_dz z */", "(* dq_dz z *)", "; dq_dz z", "-- dq_dz z"])
def test_a_header_in_such_a_comment_counts(tmp_path, header):
    (tmp_path / "table").write_text(f"{header}\n3e-9 1e3 // early\n2e-9 1e4")
    assert io.read_heating(tmp_path / "table").z.tolist() == [1e3, 1e4]
