"""The six cases that are timed, and how their error is measured."""

import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import spectroxide as sx


class Case(NamedTuple):
    """A scenario, and what the paper's own program needs for it."""

    scenario: Callable[[float], sx.Scenario]  # of a factor near 1 on its parameters
    rust: int  # yardsticks of the authors' Rust code, version 0.1.0; not measured in this run
    target: int = 14  # our yardsticks, at most, with the paper's physics


CASES = {
    "burst, z = 1e5": Case(lambda f: sx.SingleBurst(1e5 * f), 34_000),
    "burst, z = 1e6": Case(lambda f: sx.SingleBurst(1e6 * f), 330_000),
    "burst, z = 3e6": Case(lambda f: sx.SingleBurst(3e6 * f), 1_000_000),
    "decay": Case(lambda f: sx.DecayingParticle(7.8e5 * f, 1.1e-10 * f), 810_000),
    "s-wave": Case(lambda f: sx.AnnihilatingDM(3.8e-20 * f), 880_000, 22),
    "line, x = 0.01, z = 5e5": Case(
        lambda f: sx.MonochromaticPhoton(0.01 * f, 1e-5, 5e5 * f), 710_000, 22
    ),
}


def ignore_hot_gas() -> None:
    """The s-wave case overheats the gas, which does not change its cost."""
    warnings.filterwarnings("ignore", "T_e reaches", sx.PhysicsWarning)


def whole_solve(scenario: sx.Scenario | None, **options: object) -> tuple[float, float]:
    """What is timed: the solve, and the fit of μ and y."""
    result = sx.solve(scenario, **options)
    return result.mu, result.y


def error(result: sx.SolverResult, converged: sx.SolverResult) -> float:
    """The largest error of the number-conserving intensity on the band, over its peak."""
    x = np.linspace(0.5, 18, 200)
    found, target = (x**3 * item.at(x, strip=True) for item in (result, converged))
    return float(np.abs(found - target).max() / np.abs(target).max())
