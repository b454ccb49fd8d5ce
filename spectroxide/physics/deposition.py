"""How the energy of fast particles splits into heat, excitation and ionization."""

from functools import cache
from typing import NamedTuple

import numpy as np

from .._util.checks import Array

# Galli, Slatyer, Valdes & Iocco (2013), arXiv:1306.0563, as CLASS tabulates it, rounded. The
# columns are H⁺/H, and the shares of heat, Lyman α, and the ionization of H and of He. The rest is
# photons below 10.2 eV. The last row is added, so that ionized gas takes pure heat.
_GALLI = np.array(
    [
        [0, 0.1518, 0.3235, 0.3508, 0.0244],
        [1e-4, 0.1519, 0.3235, 0.3508, 0.0244],
        [3e-4, 0.1748, 0.3088, 0.3491, 0.0234],
        [5e-4, 0.1885, 0.3026, 0.3455, 0.0237],
        [0.001, 0.2100, 0.2913, 0.3418, 0.0231],
        [0.003, 0.2589, 0.2695, 0.3273, 0.0234],
        [0.005, 0.2899, 0.2561, 0.3168, 0.0230],
        [0.01, 0.3383, 0.2383, 0.3019, 0.0213],
        [0.03, 0.4586, 0.1921, 0.2559, 0.0186],
        [0.05, 0.5316, 0.1657, 0.2285, 0.0166],
        [0.1, 0.6548, 0.1217, 0.1757, 0.0129],
        [0.3, 0.8490, 0.0523, 0.0839, 0.0073],
        [0.5, 0.9236, 0.0262, 0.0439, 0.0049],
        [0.8, 0.9757, 0.0072, 0.0135, 0.0036],
        [0.9, 0.9870, 0.0032, 0.0064, 0.0032],
        [1, 1, 0, 0, 0],
    ]
)
_TABLES = {
    "galli": _GALLI,
    "ck": np.array([[0, 1 / 3, 1 / 3, 1 / 3, 0], [1, 1, 0, 0, 0]]),  # Chen & Kamionkowski (2004)
    "heat": np.array([[0, 1, 0, 0, 0], [1, 1, 0, 0, 0]], dtype=float),
}


class Shares(NamedTuple):
    """Where deposited energy goes. Helium's share is for neutral helium, and falls with it."""

    heat: Array
    lyman_alpha: Array
    hydrogen: Array
    helium: Array


@cache
def pieces(deposition: str) -> tuple[Array, Array]:
    """Knots in H⁰/H, and between each two a monotone cubic's rising powers for each share."""
    from scipy.interpolate import PchipInterpolator

    table = _TABLES[deposition][::-1]
    spline = PchipInterpolator(1 - table[:, 0], table[:, 1:])
    return spline.x.copy(), spline.c[::-1].transpose(1, 0, 2).copy()


def shares(deposition: str, neutral: Array) -> Shares:
    """The split in gas whose H⁰/H is `neutral`."""
    knots, powers = pieces(deposition)
    piece = knots[1:-1].searchsorted(neutral)
    terms = (neutral - knots[piece])[..., None] ** np.arange(4)
    return Shares(*np.einsum("...k,...kj->j...", terms, powers[piece]))
