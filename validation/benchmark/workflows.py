"""Tables, limits and chains against their targets, and the rest of the paper's timing table."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import spectroxide as sx

from .cases import CASES, whole_solve
from .clock import against, factors, heading, row, seconds, typical, yardstick


def _history(factor: float) -> Callable[[Any], Any]:
    return lambda z: 1e-6 * factor / (1 + z)


_HISTORIES: dict[str, Callable[[float], Any]] = {
    "smooth function": _history,
    "decay": CASES["decay"].scenario,
    "burst": CASES["burst, z = 1e5"].scenario,
    "top hat": lambda f: lambda z: 1e-10 * ((z > 2e4 * f) & (z < 1e5 * f)),
    "P(k)": lambda f: sx.AcousticDamping(n_s=0.96 * f),
}


def _targets() -> None:
    heading("Tables, limits and chains", "benchmark", "measured", "target", "met")
    build = min(seconds(partial(sx.GreensTable.build, workers=1)) for _ in range(3))
    against("the heat table, one thread", build / yardstick(), 6000)

    projected = sx.GreensTable.cached().project(np.linspace(1, 11, 43))
    for label, history in _HISTORIES.items():
        cost = typical(projected, map(history, factors(301)))
        against(f"a new {label} on a projected table", cost / yardstick(), 1)

    photons = sx.PhotonTable.build(x_range=(1, 5), z_range=(5.5e4, 8e4), progress=False)
    lines = [sx.MonochromaticPhoton(2 * f, 1e-6, 6.7e4 * f) for f in factors(301)]
    cost = typical(photons.project(np.linspace(1, 11, 43)), lines)
    against("a new line on a projected photon table", cost / yardstick(), 1)

    masses = np.geomspace(1e-12, 1.5e-4, 70)
    scan = seconds(partial(sx.dark_photon.limits, masses, workers=1))
    against("dark-photon limits at 70 masses, one thread", scan / yardstick(), 15_000)

    model = {"priors": {"f_x": (0, 2e7)}, "fixed": {"gamma_x": 1.1e-10}}
    chain = seconds(partial(sx.sample, "decaying_particle", **model, seed=1, progress=False))
    against("a converged posterior for f_x", chain / yardstick(), 200_000)


def _paper() -> None:
    heading("The rest of the paper's timing table", "operation", "ms here", "ms in the paper")
    x, greens = np.geomspace(0.01, 30, 1000), sx.greens
    z_h = np.geomspace(2e3, 3e6, 15)
    operations: list[tuple[str, int, Callable[[float], Any]]] = [
        ("burst, z = 1e3", 70, lambda f: whole_solve(sx.SingleBurst(1e3 * f + 60))),
        ("sweep over 15 bursts", 73_000, lambda f: sx.solve_many(map(sx.SingleBurst, f * z_h))),
        ("Green's function, 1000 points", 20, lambda f: greens.greens_function(x, 1e5 * f)),
        ("its convolution", 82, lambda f: greens.distortion_from_heating(x, _history(f))),
    ]
    for label, published, work in operations:
        row(label, 1e3 * typical(work, factors(9)), f"{published:,}")
    moments = typical(greens.mu_y_from_heating, map(_history, factors(41)))
    row("μ and y from a history", 1e3 * moments, "0.12")


def report() -> None:
    """Print both tables."""
    _targets()
    _paper()
