"""The six cases with the gas evolved, run to the present."""

from functools import partial

from .cases import CASES, whole_solve
from .clock import against, factors, heading, typical, yardstick


def _solve(name: str, factor: float) -> None:
    whole_solve(CASES[name].scenario(factor), physics="full", z_end=0)


def report() -> None:
    heading('physics="full", to z = 0', "case", "time", "target", "met")
    for name in CASES:
        against(name, typical(partial(_solve, name), factors(41)) / yardstick(), 80)
