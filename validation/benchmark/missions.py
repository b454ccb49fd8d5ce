"""Fisher matrices with all foregrounds against their target."""

from collections.abc import Callable
from typing import Any

import spectroxide as sx
from spectroxide.forecast import fisher

from .clock import against, factors, heading, typical, yardstick

_MODELS: dict[str, Callable[[float], tuple[Any, list[str] | None]]] = {
    "μ, y and its relativistic correction": lambda f: (
        {"mu": 2e-8 * f, "y": 2e-6, "y_relativistic": 2e-6},
        None,
    ),
    "a decay's energy and lifetime": lambda f: (
        sx.DecayingParticle(1e6 * f, 1e-9 * f),
        ["f_x", "lifetime"],
    ),
    "a bump in P(k): area and place": lambda f: (
        sx.AcousticBump(a_p=1e-5 * f, k_p=50 * f),
        ["a_p", "k_p"],
    ),
}


def report() -> None:
    """Print the table. A first call builds each mission's response, and is not timed."""
    heading("Forecasts with all foregrounds", "benchmark", "measured", "target", "met")
    for mission in ("pixie2017", "pixie2024", "specter"):

        def forecast(case: tuple[Any, list[str] | None], mission: str = mission) -> None:
            fisher(case[0], mission, free=case[1], foregrounds="full")

        for label, case in _MODELS.items():
            forecast(case(1.0))
            cost = typical(forecast, map(case, factors(9)))
            against(f"{mission}, {label}", cost / yardstick(), 300)
