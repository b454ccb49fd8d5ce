"""Units and layouts of each kind of file. Conversions are checked against SI constants."""

import numpy as np
import pytest
from scipy.constants import c, h, k

import spectroxide as sx
from spectroxide import InputError, SpectroxideWarning, io


@pytest.fixture
def file(tmp_path):
    def file(text):
        path = tmp_path / "table.dat"
        path.write_text(text, encoding="utf-8")
        return path

    return file


def test_photon_source_in_any_order(file):
    text = "z x dn_dz\n20 1 2\n10 3 3\n10 1 1\n20 3 4\n30 1 5\n30 3 6\n"
    table = sx.TabulatedPhotons([1, 3], [10, 20, 30], [[1, 2, 5], [3, 4, 6]])
    assert io.read_photon_source(file(text)) == table
    with pytest.raises(InputError, match="line 3: x = 3 has no row at z = 30"):
        io.read_photon_source(file(text.removesuffix("30 3 6\n")))
    with pytest.raises(InputError, match="line 8: x = 1, z = 20 has two values"):
        io.read_photon_source(file(text + "20 1 7\n"))


@pytest.mark.parametrize(
    "text",
    [
        "8000 1.16 21807\n1100 0.145 3000\n",  # HyRec and CosmoRec
        "# z Tm Xe\n8000 21807 1.16\n1100 3000 0.145\n",
        "#  1:z   2:conf. time [Mpc]   3:x_e\n1100 280 0.145\n8000 50 1.16\n",  # CLASS
    ],
)
def test_ionization_leaves_out_other_columns(file, text):
    assert np.array_equal(io.read_ionization(file(text)), [[1100, 8000], [0.145, 1.16]])


def test_power_spectrum(file):
    rows = "\n10 2e-9\n1 3e-9\n"
    for header in ("k [1/Mpc]  P(k)", "# k (Mpc^-1), P_R(k)", "K PK"):
        assert np.array_equal(io.read_power_spectrum(file(header + rows)), [[1, 10], [3e-9, 2e-9]])
    for header in ("P k", '"P" "k"'):  # two names, and not P(k)
        assert io.read_power_spectrum(file(header + "\n3e-9 1\n2e-9 10\n"))[0].tolist() == [1, 10]
    for header in ("k [h/Mpc]  P", "# wavenumbers are in h/Mpc"):
        with pytest.raises(InputError, match="h/Mpc"):
            io.read_power_spectrum(file(header + rows))


@pytest.mark.parametrize(
    ("header", "ghz", "jy"),
    [
        ("", 1, 1),
        ("# channels from 30 GHz to 6 THz", 1, 1),
        ("# noise is in 10^-26 W/(m^2 Hz sr)", 1, 1),
        ("nu [THz], noise [MJy/sr]", 1e3, 1e6),
        ("NU [GHZ], NOISE [KJY/SR]", 1, 1e3),
        ("freq_MHz sigma_mJy_sr", 1e-3, 1e-3),
        ("ν (cm⁻¹)  σ (W m⁻² Hz⁻¹ sr⁻¹)", c / 1e7, 1e26),
        ("nu noise\nHz kJy/sr", 1e-9, 1e3),
        ("# frequency in GHz and sensitivity in W/m^2/Hz/sr", 1, 1e26),
    ],
)
def test_instrument_units(file, header, ghz, jy):
    instrument = io.read_instrument(file(f"{header}\n{45 / ghz} {7 / jy}\n{30 / ghz} {5 / jy}\n"))
    np.testing.assert_allclose([instrument.nu, instrument.noise], [[30, 45], [5, 7]])


def test_noise_unit_is_never_guessed_in_silence(file):
    path = file("15 7e-24\n30 8e-24\n")
    with pytest.warns(SpectroxideWarning, match="W/m"):
        assert io.read_instrument(path).noise == pytest.approx([700, 800])
    assert io.read_instrument(path, unit="W/m^2/Hz/sr").noise == pytest.approx([700, 800])
    path = file("# all values are in MJy/sr\n15 7\n30 8\n")
    with pytest.raises(InputError, match="mentions MJy/sr"):
        io.read_instrument(path)
    assert io.read_instrument(path, unit="MJy/sr").noise == pytest.approx([7e6, 8e6])
    with pytest.raises(InputError, match="gives noise in kJy/sr"):
        io.read_instrument(file("nu noise[kJy/sr]\n15 7\n"), unit="Jy/sr")
    with pytest.raises(InputError, match="line 1: noise is in 'uK'"):
        io.read_instrument(file("nu noise[uK]\n15 7\n"))
    with pytest.raises(InputError, match=r"unknown unit 'K'.*mJy/sr.*MJy/sr"):
        io.read_instrument(path, unit="K")
    with pytest.raises(InputError, match=r"table.dat: nu \[GHz\] must be .* 'nu \[Hz\]'"):
        io.read_instrument(file("15e9 7\n30e9 8\n"))


def test_the_line_of_counts_is_never_a_channel(file):
    rows = "68.05 14.0e3\n81.54 19.0e3\n95.33 25.0e3\n"
    for counts in ("3 2\n", "nu noise\n3 2\n", "3 2\nnu noise\n", "3.0e0 2.0e0\n"):
        assert io.read_instrument(file(counts + rows)).nu.tolist() == [68.05, 81.54, 95.33]
    with pytest.raises(InputError, match=r"line 1: '43 2' seems to count .* 3 rows follow"):
        io.read_instrument(file("43 2\n" + rows))
    assert io.read_instrument(file("30 2\n45 2\n60 3\n")).nu.tolist() == [30, 45, 60]
    with pytest.raises(InputError, match="could be a row"):
        io.read_instrument(file("2 2\n45 2\n60 3\n"))
    assert io.read_instrument(file("2 2.0\n45 2\n60 3\n")).nu.tolist() == [2, 45, 60]


def test_published_noise_files(reference):
    """Fixsen et al. 1996, Table 4, and the first row of Abitbol et al. 2017."""
    firas = io.read_instrument(reference / "FIRAS_nu_delta_I.dat")
    assert (firas.nu.size, firas.nu[0], firas.noise[0]) == (43, 68.05, 14e3)
    with pytest.warns(SpectroxideWarning, match="W/m"):
        pixie = io.read_instrument(reference / "Sensitivities.dat")
    assert (pixie.nu[0], pixie.noise[0]) == pytest.approx((15, 747))


def test_published_spectrum(reference):
    """Against `numpy.loadtxt`, with the units that the file's comments give: GHz and Jy/sr."""
    ghz, jy = np.loadtxt(reference / "DI_y_late.dat", unpack=True)
    x, delta_n = io.read_spectrum(reference / "DI_y_late.dat")
    np.testing.assert_allclose(x, h * ghz * 1e9 / (k * 2.726), rtol=1e-12)
    np.testing.assert_allclose(delta_n * 2 * h * (ghz * 1e9) ** 3 / c**2, 1e-26 * jy, rtol=1e-12)


def test_spectrum_in_either_form(file):
    x, delta_n = np.array([1.0, 3.0]), np.array([-2e-6, 5e-7])
    nu = x * k * 3.0 / h
    jy = 2 * h * nu**3 / c**2 * delta_n * 1e26

    def read(header, *columns, **options):
        rows = "".join(f"\n{a:.17g} {b:.17g}" for a, b in zip(*columns, strict=True))
        found = io.read_spectrum(file(header + rows), cosmo=sx.Cosmology(T_cmb=3), **options)
        np.testing.assert_allclose(found, [x, delta_n], rtol=1e-12)

    read("Δn x", delta_n, x)
    read("nu delta_I", nu / 1e9, jy / 1e6)
    read("nu delta_I", nu / 1e9, jy, unit="Jy/sr")
    read("x delta_I[kJy/sr]", x, jy / 1e3)
    read("# Columns are nu [ GHz ] and DI [ Jy / sr]\n#=====", nu / 1e9, jy)
    read("", nu / 1e9, jy, unit="Jy/sr")
    read("", x, delta_n, unit="delta_n")
    with pytest.warns(SpectroxideWarning, match="read as x and delta_n"):
        read("", x, delta_n)
    with pytest.raises(InputError, match="could be x and delta_n, or nu"):
        read("", nu / 1e9, jy)
    with pytest.raises(InputError, match=r"the column in .* is delta_n"):
        read("x delta_n", x, delta_n, unit="Jy/sr")
