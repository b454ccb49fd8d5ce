from typing import Any

from .._util.checks import Array

def advance(
    nodes: Array,
    log_rates: Array,
    s_first: float,
    s_step: float,
    sources: list[Any],
    cooling: bool,
    second_order: bool,
    path: str,
    times: Array,
    delta_n: Array,
    scalars: Array,
    deltas: Array,
) -> tuple[str | None, int, int]:
    """Take a step of the paper's scheme from each of the rising `times` to the next, GIL-free.

    Parameters
    ----------
    nodes
        Rows of x, w, n_pl, n_pl half-way to the next node, and G_bb, with both boundaries.
    log_rates, s_first, s_step
        The background, a row for each of evenly spaced times.
    second_order
        True restores the terms that the paper's first-order ρ_eq drops.
    delta_n, scalars
        The state, which is updated in place: Δn on the inner nodes; δ; the ΔT/T that has been
        subtracted from both; and the energy that has gone to the gas.
    deltas
        Receives T_e/T_γ − 1 after each step.

    Returns
    -------
    failure, steps, iterations
        None, "collapsed" or "stalled"; the steps completed; and Newton's iterations.
    """
