"""The response against its targets of speed, memory and accuracy."""

import time
import timeit
import tracemalloc
from collections.abc import Callable
from typing import Any

import numpy as np

import spectroxide as sx
from tests.response_models import TOLERANCES, gradient_distances, small_model, survey

from .cases import CASES
from .clock import against, factors, heading, row, typical, yardstick

# Each model, and the yardsticks that it may take.
_MODELS: dict[str, tuple[Callable[[float], Any], int]] = {
    "a decay": (CASES["decay"].scenario, 1),
    "a burst": (CASES["burst, z = 1e5"].scenario, 1),
    "a P(k)": (lambda f: sx.AcousticDamping(n_s=0.96 * f), 4),
    "an early decay to photons": (lambda f: sx.DecayingParticlePhoton(1e5 * f, 1e-7, 1e-9 * f), 4),
    "a late decay to photons": (lambda f: sx.DecayingParticlePhoton(1e4 * f, 1e-7, 1e-12 * f), 4),
}
_WITH_PARAMETERS = ("burst", "decay", "annihilation", "power", "line", "decay to photons")


def _speed() -> None:
    heading("The response for FIRAS", "benchmark", "measured", "target", "met")
    firas = sx.firas.FIRASData()

    def build(factor: float, physics: str = "paper") -> sx.Response:
        """With the first call, which makes the tables that judge a model."""
        response = sx.Response(firas, sx.Cosmology(h=0.7 * factor), physics)
        response(sx.SingleBurst(1e5))
        return response

    def cost_of(physics: str) -> float:
        """In processor time, since other work is likely to interrupt so long a call."""
        times = timeit.repeat(
            lambda: build(factors(1)[0], physics), timer=time.process_time, repeat=3, number=1
        )
        return min(times) / yardstick()

    against("a build, in a new cosmology", cost_of("paper"), 4000)
    row("the same with all the physics", f"{cost_of('full'):,.0f} yardsticks", "", "")
    tracemalloc.start()
    response = build(1.0)
    against("its memory, at the peak", tracemalloc.get_traced_memory()[1] / 1e6, 100, "MB")
    tracemalloc.stop()
    for label, (model, limit) in _MODELS.items():
        against(label, typical(response, map(model, factors(301))) / yardstick(), limit)
    decays = map(_MODELS["a decay"][0], factors(41))
    cost = typical(lambda decay: response.jacobian(decay, ["f_x", "gamma_x"]), decays)
    row("a decay's two derivatives", f"{cost / yardstick():.0f} yardsticks", "", "")


def _accuracy(count: int) -> None:
    title = f"The response's distance from the PDE, over {count} random small models"
    heading(title, "kind", "models", "median", "largest", "target", "met")
    response = sx.Response(sx.firas.FIRASData())
    distances, declined = survey(response, count)
    distances["gradients"] = [
        distance
        for kind, model in (small_model(response, seed) for seed in range(count // 5))
        if kind in _WITH_PARAMETERS
        for distance in gradient_distances(response, model).values()
    ]
    for kind, found in distances.items():
        limit = TOLERANCES.get(kind, 3e-3)
        met = "yes" if max(found) <= limit else "NO"
        row(kind, len(found), float(np.median(found)), max(found), limit, met)
    row("left to the PDE", declined, "", "", "", "")


def report(count: int = 500) -> None:
    """Print both tables."""
    _speed()
    _accuracy(count)
