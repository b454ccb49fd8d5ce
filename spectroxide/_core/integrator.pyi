from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._util.checks import Array

def vector_paths() -> tuple[str, ...]:
    """The instruction sets that this processor can run, narrowest first."""

def integrate(
    nodes: Array,
    log_rates: Array,
    s_first: float,
    s_step: float,
    sources: list[Any],
    cooling: bool,
    start: float,
    stops: Array,
    floors: Array,
    losses: Array,
    loss_rows: NDArray[np.intp],
    tolerance: float,
    s_forget: float,
    path: str,
    watch: Callable[[], None] | None = None,
) -> tuple[str | None, float, Array, Array, Array, dict[str, int]]:
    """Evolve a blackbody from `start` through `stops`, four times, without the GIL.

    Run 0 chooses its steps, on every second node. Run 1 halves those steps. Runs 2 and 3 take
    them on every node, and on every fourth.

    Parameters
    ----------
    nodes
        Rows of x, w, n_pl, Y, G_bb and the two norms' weights, on 4k + 1 nodes.
    log_rates, s_first, s_step
        The background, a row for each of evenly spaced times.
    floors
        For each stop, the least sizes against which the two norms measure errors on the way to
        it. The first is multiplied by exp(exp(2.5 (s_forget − s))).
    losses, loss_rows
        At a stop whose row is not −1, that row's share of the photons is removed.
    watch
        Called a few times a second in a long run, which ends if that or a signal handler raises.

    Returns
    -------
    failure, reached
        None, or "collapsed", "stalled" or "too long"; and the last time reached.
    spectra
        Δn by run and stop. A coarser run fills only the start of the last axis.
    scalars
        By run and stop: δ, the energy that went to the gas, and the energy that losses added.
    history
        s and δ after each step of run 0.
    counts
        The work done in all four runs.
    """
