"""The default scheme against the paper's, in time and in error."""

import warnings
from pathlib import Path

import spectroxide as sx

from .cases import CASES, error, whole_solve
from .clock import factors, heading, row, seconds, typical, yardstick

# The paper's own grid and steps are rtol = 1e-2 of its scheme.
_RTOLS = {"balanced": (1e-2, 1e-3, 1e-4, 1e-5, 1e-6), "imex": (0.1, 0.03, 0.01)}

Curve = list[tuple[float, float]]  # yardsticks and error


def _measure(scenario: sx.Scenario, converged: sx.SolverResult, **options: object) -> tuple:
    results = []
    repeats = 1 if options.get("scheme") == "imex" else 5
    time = min(
        seconds(lambda: results.append(sx.solve(scenario, **options))) for _ in range(repeats)
    )
    # The paper's scheme is not charged for the extra runs that estimate its error.
    work = results[0].stats["node_iterations"]
    share = work / (work + results[0].stats.get("estimate_node_iterations", 0))
    return share * time / yardstick(), error(results[0], converged)


def _draw(curves: dict[str, dict[str, Curve]], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 4.5), layout="constrained")
    ax = figure.subplots()
    for index, (name, schemes) in enumerate(curves.items()):
        ax.loglog(*zip(*schemes["balanced"], strict=True), f"C{index}o-", label=name)
        ax.loglog(*zip(*schemes["imex"], strict=True), f"C{index}s--", mfc="none")
    ax.plot([], [], "ko-", label="default scheme")
    ax.plot([], [], "ks--", mfc="none", label='scheme="imex"')
    ax.set(xlabel="time [yardsticks]", ylabel="error, relative to the peak")
    ax.grid(alpha=0.3)
    figure.legend(loc="outside right upper", frameon=False)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=100)


def report(plot: Path) -> None:
    """Print both schemes' cost for each case, and draw error against time."""
    columns = "default: yardsticks", "error", "imex: yardsticks", "error", "imex / default"
    heading("Against the paper's scheme", "case", *columns, "Rust / default")
    curves = {}
    for name, case in CASES.items():
        scenario = case.scenario(1)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", sx.AccuracyWarning)  # the true error is measured
            converged = sx.solve(scenario, rtol=1e-8)
            curves[name] = {
                scheme: [_measure(scenario, converged, scheme=scheme, rtol=r) for r in rtols]
                for scheme, rtols in _RTOLS.items()
            }
        ours = typical(whole_solve, map(case.scenario, factors(41))) / yardstick()
        paper, paper_error = curves[name]["imex"][-1]
        our_error = error(sx.solve(scenario), converged)
        row(name, ours, our_error, paper, paper_error, paper / ours, case.rust / ours)
    _draw(curves, plot)
    print(f"\nError against time: {plot}")
