"""One table, saved in many ways. The target is the numbers that were written."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spectroxide import InputError, SpectroxideWarning, io
from spectroxide._storage import decoding

Z, RATE = [1000, 2500.5, 120000], [1.5e-12, -2.25e-5, 0]
PLAIN = "1000 1.5e-12\n2500.5 -2.25e-5\n120000 0\n"
COMMAS = PLAIN.replace(" ", ",")
SWAPPED = "1.5e-12 1000\n-2.25e-5 2500.5\n0 120000\n"


@pytest.fixture
def read(tmp_path):
    def read(content, encoding="utf-8"):
        path = tmp_path / "table.txt"
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return io.read_heating(path)._table._describe()

    return read


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "latin-1"]
)
def test_every_way_to_save(read, encoding):
    styles = [(",", "."), (", ", "."), *itertools.product([";", "\t", "   "], ".,")]
    headers = [("z", "dq_dz"), ("DQ_DZ", "Z"), ("# z", "dq_dz"), ("#dQ/dz", "Redshift"), ()]
    titles = ["", "Désintégration, modèle 2 (µ era)\n\n"]
    ends = itertools.cycle(["\n", "\r\n", "\r", "\r\r\n", "\n\n"])
    for (delimiter, mark), header, title in itertools.product(styles, headers, titles):
        rows = SWAPPED if header and "d" in header[0].lower() else PLAIN
        text = (
            title + delimiter.join(header) + "\n" + rows.replace(" ", delimiter).replace(".", mark)
        )
        text = text.replace("\n", next(ends) if title else "\n")
        assert read(text, encoding) == [Z, RATE], text


@pytest.mark.parametrize(
    "text",
    [
        "1.0D+03 1.5D-12\n2.5005d3 -2.25D-05\n1.2D5 0.0D0",
        "1000 0.15-011\n2500.5 −2.25×10⁻⁵\n1.2*^5 .0",
        "120000 0\n2500.5 -2.25e-5\n1000 1.5e-12\n",
        PLAIN + "1000 1.5e-12\n",
        "z,dq_dz\n,\n1000,1.5e-12\n \n2500.5,-2.25e-5,,\n120000,0,\n,\n\x1a",
        '"z","dq_dz"\n"1,000","1.5e-12"\n"2,500.5","-2.25e-5"\n"120,000","0"\n',
        "z;dq_dz\n1.000;1,5E-12\n2.500,5;-2,25E-05\n120.000;0\n",
        "z,dq_dz\n1 000,1.5e-12\n2 500.5,-2.25e-5\n120 000,0\n",
        ",z,dq_dz\n0,1000,1.5e-12\n1,2500.5,-2.25e-5\n2,120000,0\n",
        "name,z,dq_dz,note\nrun a,1000,1.5e-12,\nrun b,2500.5,-2.25e-5,NaN\nrun c,120000,0,\n",
        "z,dq_dz,note\n" + COMMAS.replace("\n", ",\n"),
        "1000\t\t1.5e-12\n2500.5\t-2.25e-5\n  120000 \t0  # the end\n# done\n",
        "| z | dq_dz |\n|---|---|\n|1000|1.5e-12|\n|2500.5|-2.25e-5|\n|120000|0|\n",
        "# dq_dz, z\n# made on 2024-01-05\n#====\n" + SWAPPED,
        "% 1:dq_dz  2:z\n" + SWAPPED,
        "# Column 1: dq_dz\n# Column 2: z\n" + SWAPPED,
        "heating rate redshift\n" + SWAPPED,
        "d(Δρ/ρ)/dz  z [-]\n" + SWAPPED,
        "# dq_dz vs z\n" + PLAIN,
        "Heating of model B\n" + PLAIN,
        "Planck 2018\n" + COMMAS,
        "Heating rate,\n" + COMMAS,
        "Heating rate\n" + COMMAS,
        "Energy injection\n" + COMMAS,
        "Source: CLASS\n" + PLAIN,
        "05.01.2024\n" + PLAIN,
        "2024 run, 3 models\n" + PLAIN,
        "h,0.71\nz,dq_dz\n-,-\n" + COMMAS,
        "sep=,\nz,dq_dz\n" + COMMAS,
        "3 2\n" + PLAIN,
        "3\n" + COMMAS,
        PLAIN + "3 2\n",
    ],
)
def test_other_layouts(read, text):
    assert read(text) == [Z, RATE]


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("z dq_dz\n\n1 nan\n2 3\n", 3, "dq_dz is NaN"),
        ("NaN NaN\n1 3\n2 3\n", 1, "z is NaN"),
        ("1 3\r\n2 1e999\r\n", 2, "dq_dz is infinite"),
        ("1,\n2,3\n4,5\n", 1, "dq_dz is missing"),
        ("1\t3\n\t3\n4\t5\n", 2, "z is missing"),
        ("1.5\n2 3\n4 5\n", 1, "a cell is missing"),
        ("1 3\n2 3\n4\n", 3, "a cell is missing"),
        ("1 3\n2 3 4\n4 5\n", 2, "too many cells"),
        ("1 3\n2 4\n1 5\n", 3, "z = 1 has two values of dq_dz: 5.0 here, and 3.0 in line 1"),
        ("1,3\n#N/A,4\n5,6\n", 2, "'#N/A', which is not a number"),
        ("1,3\n2,#DIV/0!\n5,6\n", 2, "'#DIV/0!', which is not a number"),
        ("about 1,3e-9\n2,4\n5,6\n", 1, "not a number"),
        ("01.05.2024;3e-9\n2;4\n5;6\n", 1, "not a number"),
        ("k,P\n" + COMMAS, 1, "none is z"),
        ("dq_dz,\n" + COMMAS, 1, "none is z"),
        ("1O0 3e-9\n2 4\n5 6\n", 1, "not a number"),
        ("1 3\n1_0 4\n", 2, "not a number"),
        ("1 3\n-2 4\n", 2, "z must be at least 0"),
        ("1,000\t3e-9\n2,000\t4e-9\n", 1, "could be 1.000 or 1000"),
        ("1.000;3e-9\n2.000;4e-9\n", 1, "could be 1.000 or 1000"),
        ("1.000;1.5e-9\n2.000.000;4e-9\n", 1, "could be 1.000 or 1000"),
        ("1.000\t1.5e-9\n2.000.000\t4e-9\n", 1, "could be 1.000 or 1000"),
        ("1,000\t1,5e-9\n2,000,000\t4e-9\n", 1, "could be 1.000 or 1000"),
        ("1,000;3.5e-9\n2,000;4e-9\n", 1, "could be 1.000 or 1000"),
        ("z,dq_dz\n1,5,2,5\n2,5,3,5\n", 1, "names 2 columns, but the rows have 4"),
        ("1 2 3\n4 5 6\n", 1, "name the columns"),
        ("1 2 3 4 5\n6 7 8 9 9\n", 1, "transpose"),
        pytest.param("1 2\n" + "3 " * 60_000, 2, "limit of 100,000 characters", id="long"),
        ("z dq_dlnz\n" + PLAIN, 1, "none is dq_dz"),
        ("1+z,dq_dz\n0.5,1\n2,3\n", 2, "1+z must be at least 1"),
        ("1 3\n***** 4\n5 6\n", 2, "not a number"),
        ("log10(z) dq_dz\n" + PLAIN, 1, "none is z"),
        ("z,-dq_dz\n" + COMMAS, 1, "none is dq_dz"),
        ("z,dq_dz [eV/s]\n" + COMMAS, 1, "dq_dz is in 'eV/s'"),
        ("z,dq_dz\n-,eV/s\n" + COMMAS, 1, "dq_dz is in 'eV/s'"),
        ("z,z,dq_dz\n1,2,3\n4,5,6\n", 1, "two of the columns"),
        ("z dq_dz\n1 3\n", 2, "only row"),
        ("1 3\n2 \0\0\0", 2, "zero byte"),
    ],
)
def test_faults_name_file_line_and_cause(read, text, line, cause):
    with pytest.raises(InputError) as caught:
        read(text)
    assert f"table.txt, line {line}: " in str(caught.value)
    assert cause in str(caught.value)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "no rows"),
        (b"z,dq_dz\n", "no rows"),
        (b"PK\x03\x04abc", "spreadsheet"),
        (PLAIN.encode("utf-16")[:-1], "cut short"),
    ],
)
def test_files_that_are_not_tables(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


def test_unknown_names_are_not_passed_over_in_silence(read):
    with pytest.warns(SpectroxideWarning, match="line 1: 'time', 'energy' .* read as z, dq_dz"):
        assert read("time,energy\n" + COMMAS) == [Z, RATE]
    with pytest.warns(SpectroxideWarning, match="line 1 has the names in another order"):
        assert read("# we list dq_dz and then z below\n" + PLAIN) == [Z, RATE]


def test_size_limits(read, tmp_path):
    with pytest.raises(InputError, match="limit of 1,000,000 rows"):
        read(b"1 2\n" * 3_000_000)
    with (tmp_path / "huge").open("wb") as stream:
        stream.truncate(decoding.MAX_BYTES + 1)
    with pytest.raises(InputError, match="limit of 200 MB"):
        io.read_table(tmp_path / "huge")


def test_read_table_by_name_or_whole(tmp_path):
    path = tmp_path / "t.csv"
    path.write_text("Mass [eV];Limit;a\n3,5;1;7\n2;4;8\n")
    assert np.array_equal(io.read_table(path, ["limit", "mass"]), [[1, 4], [3.5, 2]])
    assert np.array_equal(io.read_table(path), [[3.5, 2], [1, 4], [7, 8]])
    with pytest.raises(InputError, match="columns must be names"):
        io.read_table(path, ["a", "A"])
    with pytest.raises(InputError, match="is a folder"):
        io.read_table(tmp_path)


finite = st.floats(allow_nan=False, allow_infinity=False)


@given(st.lists(st.tuples(finite, finite, finite), min_size=1), st.sampled_from(", \t;"))
def test_savetxt_comes_back_exactly(tmp_path_factory, rows, delimiter):
    path = tmp_path_factory.getbasetemp() / "savetxt"
    np.savetxt(path, rows, delimiter=delimiter, header="b a c")
    assert np.array_equal(io.read_table(path, ["b", "a", "c"]), np.transpose(rows))


@given(st.text('012.,;e-\t \n\r"#zD([', max_size=40))
def test_any_text_is_read_or_refused(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "noise"
    path.write_text(text)
    try:
        assert np.isfinite(io.read_table(path)).all()
    except InputError as error:
        assert str(path) in str(error)
