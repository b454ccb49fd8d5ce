"""Limits on the particle models, and the atlas, against their targets."""

from functools import partial
from typing import Any

import spectroxide as sx
from spectroxide import atlas
from spectroxide._util.warn import collect

from .clock import against, factors, heading, row, seconds, typical, yardstick

# A model, a parameter to vary so that no cache helps, its value, and the other parameters.
_LINEAR: list[tuple[str, str, float, dict[str, Any]]] = [
    ("decaying_dm", "lifetime", 1e10, {}),
    ("decaying_dm", "lifetime", 1e10, {"m_ev": 100.0}),
    ("dm_annihilation", "m_ev", 1e9, {}),
    ("dm_annihilation", "m_ev", 1e9, {"wave": "p"}),
    ("pbh_evaporation", "mass", 1e12, {}),
    ("pbh_evaporation", "mass", 1e13, {}),
    ("axion_resonance", "m_ev", 1e-6, {}),
    ("axion_resonance", "m_ev", 1e-10, {}),
    ("dark_photon_dm", "m_ev", 1e-7, {}),
    ("dark_photon_dm", "m_ev", 1e-9, {}),
    ("tensor_damping", "n_t", 0.3, {}),
]


def _cost(model: str, varied: str, value: float, fixed: dict[str, Any]) -> tuple[str, float]:
    """A label, and the yardsticks that one limit takes with the default physics."""
    with collect():
        cost = typical(lambda f: sx.limit(model, **{varied: f * value}, **fixed), factors(5))
    values = ", ".join(f"{key} = {item}" for key, item in fixed.items())
    return f"{model}, {varied} = {value:g}{', ' * bool(fixed)}{values}", cost / yardstick()


def report() -> None:
    """Print the table."""
    heading("Limits on the particle models", "benchmark", "measured", "target", "met")
    for case in _LINEAR:
        against(*_cost(*case), 1500)
    for target in ("proton", "electron", "photon"):
        label, cost = _cost("dm_scattering", "m_ev", 1e4, {"target": target})
        row(label, f"{cost:,.0f} yardsticks", "none: it is a search", "")
    whole = seconds(partial(atlas.compute, workers=1, progress=False))
    against("the whole atlas, one thread", whole / yardstick(), 1_000_000)
