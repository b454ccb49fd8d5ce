"""The atlas as a tool. Its curves are checked against the papers in validation/atlas.ipynb."""

import csv

import numpy as np
import pytest

import spectroxide as sx
from spectroxide import atlas
from spectroxide.atlas._pages import published


@pytest.fixture(scope="module")
def small():
    models = ["pbh_evaporation", "dm_annihilation"]
    return atlas.compute(models=models, missions="pixie2017", physics="paper", points=2)


def test_a_curve_holds_the_limits_and_warnings_of_limit(small):
    with pytest.warns(sx.PhysicsWarning) as caught:
        alone = sx.limit("pbh_evaporation", mass=2e13, physics="paper")
    bound = small.pages["pbh_evaporation"]["data"]
    assert bound.limits[-1] == alone.upper_limit
    assert bound.beta_prime[-1] == alone.derived["beta_prime"]
    assert set(bound.warnings[-1]) == {item.message.code for item in caught}


def test_the_table_holds_every_point_under_a_format_version(small, tmp_path):
    small.save(tmp_path / "atlas.csv")
    lines = (tmp_path / "atlas.csv").read_text(encoding="utf-8").splitlines()
    assert {'# format: "spectroxide.atlas"', "# format_version: 1"} < set(lines)
    rows = list(csv.DictReader(line for line in lines if not line.startswith("#")))
    for name, curves in small.pages.items():
        for curve, bound in curves.items():
            own = [row for row in rows if (row["page"], row["curve"]) == (name, curve)]
            np.testing.assert_allclose([float(row["value"]) for row in own], bound.values, 1e-5)
            np.testing.assert_allclose(
                [float(row["limit"] or "nan") for row in own], bound.limits, 1e-5
            )


def test_the_figure_draws_every_curve_in_the_models_own_symbols(small):
    axes = small.plot().axes
    assert [len(ax.lines) for ax in axes] == [len(curves) for curves in small.pages.values()]
    assert (axes[1].get_xlabel(), axes[1].get_ylabel()) == ("$M$ [g]", r"$f_{\rm pbh}$")
    assert "pbh_evaporation" in str(small)


def test_any_instrument_serves_and_a_bar_is_shown(capsys):
    nu = sx.forecast.Instrument.pixie().nu
    options = {"models": "dm_annihilation", "missions": (), "physics": "paper", "points": 2}
    quiet, loud = (
        atlas.compute(sx.forecast.Instrument(nu, noise), progress=True, **options).pages
        for noise in (1, 10)
    )
    ratio = loud["dm_annihilation"]["data"].limits / quiet["dm_annihilation"]["data"].limits
    np.testing.assert_allclose(ratio, 10, rtol=1e-3)
    assert "atlas: 100%" in capsys.readouterr().err


def test_data_on_mu_alone_limit_only_early_heat():
    with pytest.warns(sx.AccuracyWarning, match="only μ"):
        found = atlas.compute("bianchini_fabbian", models="decaying_dm", missions=(), points=2)
    assert found.pages["decaying_dm"]["data"].flags == ("", "failed")


@pytest.mark.parametrize(
    ("page", "file"),
    [
        ("axion_resonance", "axion_limit_cyr2024.csv"),
        ("dark_photon_dm", "dpdm_limit_witte2020.csv"),
    ],
)
def test_the_shipped_points_are_rows_of_the_published_tables(reference, page, file):
    table = np.loadtxt(reference / "models" / file, delimiter=",").tolist()
    assert all(row in table for row in np.transpose(published(page)).tolist())


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"models": "axion"}, "did you mean|choose from"),
        ({"models": []}, "models is empty"),
        ({"points": 1}, "points"),
        ({"missions": ["voyager"]}, "voyager"),
        ({"cl": 95}, "cl"),
        ({"physics": "all"}, "physics"),
    ],
)
def test_bad_input_is_named(arguments, cause):
    with pytest.raises(sx.InputError, match=cause):
        atlas.compute(**arguments)


def test_a_figure_that_was_recalled_says_so_wherever_it_is_shown(small):
    names = [ax.texts[0].get_text() for ax in small.plot().axes]
    assert ["recalled" in name for name in names] == [True, False]
    assert "anisotropies; recalled by a model" in small.to_csv()
    assert "2008; transcribed by a model" in small.to_csv()
