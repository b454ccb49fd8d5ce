"""Text in a CSV is never a formula (OWASP's list of the signs that start one)."""

import csv
import io
import json

from hypothesis import example, given
from hypothesis import strategies as st

from spectroxide._storage.comma_separated import as_csv


@given(st.text('=+-@,;\t\n"\\ a1', max_size=12))
@example("a,=1+1,b.npz")
def test_no_text_starts_a_formula(word):
    text = as_csv(["name", word], [[word, 1.5], ["a", word]], {"file": word, "files": [word, word]})
    for delimiter in ",;\t":
        cells = [cell for row in csv.reader(io.StringIO(text), delimiter=delimiter) for cell in row]
        assert not any(cell.lstrip().startswith(tuple("=+-@")) for cell in cells)
    assert json.loads(text.split("\n")[-3].removeprefix("# file: ")) == word


def test_negative_numbers_stay_numbers():
    assert as_csv(["mu"], [[-1e-9]], {}) == "mu\n-1e-09\n"
