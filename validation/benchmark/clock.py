"""Time in yardsticks, and print what was measured."""

import statistics
import time
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from scipy.linalg.lapack import dgtsv


def seconds(work: Callable[..., Any], *arguments: Any) -> float:
    """The wall time of one call."""
    start = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - start


def yardstick() -> float:
    """The seconds that LAPACK needs for 4000 tridiagonal equations, best of 300."""
    beside, diagonal, rhs = -np.ones(3999), np.full(4000, 4.0), np.ones(4000)
    return min(seconds(dgtsv, beside, diagonal, beside, rhs) for _ in range(300))


def typical(work: Callable[[Any], Any], inputs: Iterable[Any]) -> float:
    """The median time over different inputs, so that no cache of results can help."""
    return statistics.median(seconds(work, item) for item in inputs)


def factors(count: int) -> list[float]:
    """Factors within 5 % of 1 that no other call has returned."""
    return _RANDOM.uniform(0.95, 1.05, count).tolist()


_RANDOM = np.random.default_rng(0)


def heading(title: str, *columns: str) -> None:
    """Start a Markdown table."""
    print(f"\n### {title}\n")
    row(*columns)
    row(*["---"] * len(columns))


def row(*cells: Any) -> None:
    """One row of a table."""
    print("| " + " | ".join(map(_cell, cells)) + " |", flush=True)


def against(label: str, value: float, limit: float, unit: str = "yardsticks") -> None:
    """A row that compares a figure with its upper limit."""
    row(label, f"{_cell(value)} {unit}", f"≤ {limit:,}", "yes" if value <= limit else "NO")


def _cell(value: Any) -> str:
    if not isinstance(value, float):
        return str(value)
    if abs(value) < 0.01:
        return f"{value:.0e}"
    return f"{float(f'{value:.3g}'):,.0f}" if abs(value) >= 10 else f"{value:.2g}"
