"""The interpolants, against the closed forms that their tables sample."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spectroxide import InputError
from spectroxide._numerics.curve import MAX_ROWS, Curve
from spectroxide._numerics.surface import Surface

FINE = np.geomspace(1e3, 1e7, 4001)


@pytest.mark.parametrize("rows", [2, 3, 4, 30])
@pytest.mark.parametrize("sign", [1, -1])
def test_power_law_is_exact(rows, sign):
    x = np.geomspace(1e3, 1e7, rows)
    np.testing.assert_allclose(Curve(x, sign * x**-4.5)(FINE), sign * FINE**-4.5, rtol=1e-12)


@pytest.mark.parametrize(
    "function",
    [
        lambda x: np.sin(3 * np.log(x)) / x,
        lambda x: np.exp(-((1e5 / x) ** 2)) / x,  # underflows to zero
        lambda x: (1e5 / x) ** 3 - 1e5 / x,
        lambda x: np.sin(np.log(x)) ** 2 / x,  # touches zero
    ],
)
def test_closed_forms_that_change_sign_or_vanish(function):
    x = np.geomspace(1e3, 1e7, 200)
    miss = np.abs(Curve(x, function(x))(FINE) - function(FINE))
    assert miss @ FINE < 3e-4 * (np.abs(function(FINE)) @ FINE)


@pytest.mark.parametrize("floor", [0, 1e-30])
@pytest.mark.parametrize("padding", [1, 3])
def test_one_row_has_the_area_of_its_triangle(floor, padding):
    y = np.pad([1.0], padding, constant_values=floor)
    u = np.linspace(0, 2 * padding, 2000 * padding + 1)
    if padding > 1 or not floor:  # three positive rows are two power laws
        assert Curve(np.exp(np.arange(y.size)), y)(np.exp(u)).sum() == pytest.approx(1000)
    else:
        assert Curve(np.exp(np.arange(3)), y)(np.exp(0.5)) == pytest.approx(1e-15, rel=1e-12, abs=0)


def test_zero_outside_and_ends_inside():
    curve = Curve([3.0, 1.0], [5.0, 2.0])
    assert curve([-1, 0, 0.999, 1, 3, 3.001, np.inf]) == pytest.approx([0, 0, 0, 2, 5, 0, 0])
    assert np.isnan(curve(np.nan))
    assert Curve([0, 3], [1, 16])(1) == pytest.approx(4)  # (1 + x)²


values = st.sampled_from([0.0, 1.0]) | st.floats(-1e30, 1e30, allow_subnormal=False)


@given(st.dictionaries(st.integers(0, 10**7), values, min_size=2, max_size=12))
def test_passes_through_rows_and_stays_between_them(rows):
    curve = Curve(list(rows), list(rows.values()))
    x, y = curve.x, curve.y
    np.testing.assert_allclose(curve(x), y, rtol=1e-12)
    between = curve(x[:-1] + np.linspace(0, 1, 9)[:, None] * np.diff(x))
    slack = 1e-12 * np.maximum(np.abs(y[1:]), np.abs(y[:-1]))
    assert (between >= np.minimum(y[1:], y[:-1]) - slack).all()
    assert (between <= np.maximum(y[1:], y[:-1]) + slack).all()


def test_compares_hashes_and_pickles_by_value():
    curve = Curve([1, 2, 2], [0.0, 4, 4])
    same = pickle.loads(pickle.dumps(Curve([2, 1], [4, -0.0])))
    assert curve == same
    assert hash(curve) == hash(same)
    assert curve != Curve([1, 2], [0, 5])
    assert curve != Curve([1, 2], [0, 4], offset=1)


@pytest.mark.parametrize(
    ("x", "y", "message"),
    [
        ([1, 2, 2], [1, 2, 3], "k = 2 has two values of P"),
        ([1, 1], [2, 2], "at least 2"),
        ([], [], "at least 2"),
        ([1, 2], [1, np.nan], "P must be finite"),
        ([-1, 2], [1, 1], "k must be at least 0"),
        ([1, 2], [1, 2, 3], "one length"),
        (np.ones(MAX_ROWS + 1), np.ones(MAX_ROWS + 1), "limit"),
    ],
)
def test_bad_tables(x, y, message):
    with pytest.raises(InputError, match=message):
        Curve(x, y, names=("k", "P"))


@pytest.mark.parametrize(
    ("function", "nodes", "tolerance"),
    [
        (lambda x, z: -(x**-3.0) * (1 + z) ** 2.5, 2, 1e-12),
        (lambda x, z: np.sin(np.log(x * z)), 60, 2e-3),
        (lambda x, z: np.exp(-(np.log(x * z / 1e4) ** 2)), 60, 5e-3),  # a moving line
    ],
)
def test_surface_follows_closed_forms(function, nodes, tolerance):
    x, z = np.geomspace(10, 0.1, nodes), np.geomspace(1e3, 1e5, nodes + 1)
    surface = Surface(x, z, function(x[:, None], z), "s")
    x, z = np.geomspace(0.1, 10, 101)[None, :], np.geomspace(1e3, 1e5, 203)[:, None]
    assert np.abs(surface(x, z) - function(x, z)).max() < tolerance * np.abs(function(x, z)).max()
    assert not surface(np.array([0.09, 11]), z).any()
    assert not surface(x, np.array([999, 1.1e5])).any()
