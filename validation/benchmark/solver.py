"""The default scheme against its targets."""

import multiprocessing
import os
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

import spectroxide as sx

from .cases import CASES, ignore_hot_gas, whole_solve
from .clock import against, factors, heading, row, seconds, typical, yardstick

_CALLS = 41


def _in_new_cosmology(name: str, factor: float) -> None:
    whole_solve(CASES[name].scenario(factor), cosmo=sx.Cosmology(Omega_b=0.044 * factor))


def _with_function(factor: float) -> None:
    whole_solve(None, dq_dz=lambda z: 1e-6 / (1 + z) * np.exp(-((1e5 * factor / z) ** 2)))


def _batch() -> list[sx.Scenario]:
    cases = list(CASES.values())
    return [cases[i % len(cases)].scenario(f) for i, f in enumerate(factors(256))]


def _solve_all(models: list[sx.Scenario], workers: int = 1) -> None:
    sx.solve_many(models, workers=workers, progress=False)


def _parallel(unit: float) -> None:
    """Rounds alternate between the three ways, so that a slow spell touches them all."""
    one, threads, processes = [], [], []
    spawn = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(2, spawn, ignore_hot_gas) as pool:

        def in_processes(models: list[sx.Scenario]) -> None:
            list(pool.map(_solve_all, [models[:128], models[128:]]))

        in_processes(_batch())
        for _ in range(15):
            one.append(seconds(_solve_all, _batch()))
            threads.append(seconds(_solve_all, _batch(), 2))
            processes.append(seconds(in_processes, _batch()))
    against("256 models as a batch, per model and core", np.median(one) / 256 / unit, 30)
    gain, possible = np.median(np.divide(one, [threads, processes]), axis=1)
    row(
        "two threads against one",
        f"{gain:.2f} times",
        f"≥ 1.8, or 95 % of the {possible:.2f} of two processes",
        "yes" if gain >= min(1.8, 0.95 * possible) else "NO",
    )


def _peak_megabytes(scenario: sx.Scenario, **options: int) -> float:
    tracemalloc.start()
    whole_solve(scenario, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def _scaling() -> None:
    decay = CASES["decay"].scenario
    memory = [_peak_megabytes(decay(1), n_points=n) for n in (400, 4000)]
    times = [
        typical(partial(whole_solve, n_points=n), map(decay, factors(15))) for n in (400, 4000)
    ]
    against("4000 against 400 `n_points`: time", times[1] / times[0], 12, "times")
    against("4000 against 400 `n_points`: memory", memory[1] / memory[0], 12, "times")
    largest = max(_peak_megabytes(case.scenario(1.06)) for case in CASES.values())
    against("memory for one solve, the largest case", largest, 10, "MB")


def report() -> None:
    """Print the table of targets."""
    heading("Targets", "benchmark", "measured", "target", "met")
    for name, case in CASES.items():
        whole_solve(case.scenario(1))
        cost = typical(lambda f, case=case: whole_solve(case.scenario(f)), factors(_CALLS))
        against(name, cost / yardstick(), case.target)
    full = partial(whole_solve, physics="full")
    for name, case in CASES.items():
        cost = typical(full, map(case.scenario, factors(_CALLS)))
        against(f'{name}, `physics="full"`', cost / yardstick(), 80)
    cost = typical(full, (sx.SingleBurst(5e6 * f, delta_rho=f / 11) for f in factors(_CALLS)))
    against("a release of 0.1 at z = 5e6", cost / yardstick(), 300)
    slowest = max(typical(partial(_in_new_cosmology, name), factors(15)) for name in CASES)
    against("a new cosmology, the slowest case", slowest / yardstick(), 120)
    against("a vectorised `dq_dz`", typical(_with_function, factors(_CALLS)) / yardstick(), 120)
    if (os.cpu_count() or 1) > 1:
        _parallel(yardstick())
    _scaling()
