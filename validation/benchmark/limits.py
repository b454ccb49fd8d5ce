"""Limits on the particle models, and the sensitivity map."""

import warnings
from functools import partial
from typing import Any

import spectroxide as sx
from spectroxide.sensitivity import sensitivity_map

from .clock import against, factors, heading, seconds, typical, yardstick

# The models that are linear in their amplitudes, each with a parameter to vary.
_MODELS = {
    "decaying_dm": ("lifetime", 1e10),
    "dm_annihilation": ("m_ev", 1e9),
    "pbh_evaporation": ("mass", 1e12),
    "axion_resonance": ("m_ev", 1e-6),
    "dark_photon_dm": ("m_ev", 1e-7),
    "tensor_damping": ("n_t", 0.5),
}


def _limit(model: str, factor: float) -> Any:
    name, value = _MODELS[model]
    return sx.limit(model, **{name: factor * value})


def report() -> None:
    """Print the table."""
    heading("Limits", "benchmark", "measured", "target", "met")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sx.SpectroxideWarning)
        for model in _MODELS:
            cost = typical(partial(_limit, model), factors(7))
            against(f"a limit on {model}", cost / yardstick(), 1500)
        cost = seconds(partial(sensitivity_map, workers=1, progress=False))
    against("the default sensitivity map, one thread", cost / yardstick(), 200_000)
