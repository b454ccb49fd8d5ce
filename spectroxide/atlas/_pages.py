"""What each page of the atlas shows, and how its paper found the published limit."""

from typing import Any, NamedTuple

import numpy as np

from .._util import datafiles
from .._util.checks import Array
from ..cosmology import Cosmology
from ..models import PBHEvaporation

PAPERS_COSMOLOGY = Cosmology.planck2018()
_RECALLED = "recalled by a model, and not checked against the paper"


class Page(NamedTuple):
    """The limit on a model's amplitude against one of its parameters."""

    model: str
    title: str
    over: str
    span: tuple[float, float, int]  # the ends of the axis, and the points that resolve the curves
    paper: str
    analysis: dict[str, Any] | None  # the arguments of `limit` that repeat the paper's, if any do
    fixed: tuple[tuple[str, Any], ...] = ()
    origin: str = "transcribed by a model"  # of the published points

    @property
    def label(self) -> str:
        """The paper's name, as the figure gives it."""
        return self.paper + "\n(recalled, not checked)" * (self.origin == _RECALLED)

    @property
    def is_log(self) -> bool:
        return self.span[0] > 0

    def axis(self, points: int | None) -> Array:
        space = np.geomspace if self.is_log else np.linspace
        return np.asarray(space(self.span[0], self.span[1], points or self.span[2]), dtype=float)


def _by_criterion(**bounds: float) -> dict[str, Any]:
    return {"criterion": bounds, "physics": "paper"}


PAGES = {
    "decaying_dm": Page(
        "decaying_dm",
        "Decaying dark matter",
        "lifetime",
        (2e6, 2e12, 13),
        "Bolliet, Chluba & Battye 2021",
        {"physics": "paper"},
        origin="rounded from the table in their code",
    ),
    "dm_annihilation": Page(
        "dm_annihilation",
        "Annihilating dark matter, s-wave",
        "m_ev",
        (1e4, 1e12, 3),
        "Planck 2018, anisotropies",
        None,
        origin=_RECALLED,
    ),
    "pbh_evaporation": Page(
        "pbh_evaporation",
        "Evaporating black holes",
        "mass",
        (2e11, 2e13, 13),
        "Tashiro & Sugiyama 2008",
        _by_criterion(mu_estimate=9e-5, y_estimate=1.5e-5),
    ),
    "axion_resonance": Page(
        "axion_resonance",
        "Photons to axions",
        "m_ev",
        (1e-11, 1e-4, 29),
        "Cyr, Chluba & Manoj 2024",
        {"floor": True},
    ),
    "dark_photon_dm": Page(
        "dark_photon_dm",
        "Dark-photon dark matter",
        "m_ev",
        (3e-10, 1e-4, 15),
        "Witte et al. 2020",
        _by_criterion(mu_estimate=9e-5, y_estimate=1.5e-5),
    ),
    "tensor_damping": Page(
        "tensor_damping",
        "Tensor modes",
        "n_t",
        (0, 1.5, 7),
        "Chluba et al. 2015",
        _by_criterion(mu_estimate=9e-5),
        origin=_RECALLED,
    ),
} | {
    f"dm_scattering_{target}": Page(
        "dm_scattering",
        f"Scattering off {target}s",
        "m_ev",
        (1e3, 3e5, 11),
        "Ali-Haïmoud et al. 2015",
        _by_criterion(visible_energy=6e-5),
        (("target", target),),
    )
    for target in ("proton", "electron", "photon")
}


def published(name: str) -> tuple[Array, Array]:
    """A page's published points, as values of its parameter and limits on its amplitude."""
    rows = [row[1:] for row in datafiles.rows("atlas_published.csv") if row[0] == name]
    values, limits = np.array(rows, dtype=float).T
    if PAGES[name].model == "pbh_evaporation":
        limits /= [PBHEvaporation(1, mass).beta_prime(PAPERS_COSMOLOGY) for mass in values]
    return values, limits
