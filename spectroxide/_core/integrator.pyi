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
    sizes: Array,
    losses: Array,
    loss_rows: NDArray[np.intp],
    tolerance: float,
    s_forget: float,
    path: str,
    check: Callable[[], None] | None = None,
    gaunt: Any = None,
    relativistic: Array | None = None,
    true_spectrum: bool = False,
    start_shift: float = 0,
    start_spectrum: Array | None = None,
    medium: Any = None,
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
    sizes
        For each stop, the least sizes against which the two norms measure errors on the way to
        it. The first is multiplied by exp(exp(2.5 (s_forget − s))).
    losses, loss_rows
        At a stop whose row is not −1, that row's share of the photons is removed.
    check
        Called a few times a second in a long run, which ends if that or a signal handler raises.
    gaunt, relativistic, true_spectrum
        The exact Gaunt factors' `GauntGrid`; Compton scattering's b(x) at the nodes; and whether
        double Compton follows the photons.
    start_shift, start_spectrum
        T/T_γ − 1 of the photons and the gas at the start, and that blackbody's Δn.
    medium
        The `Sinks` of an evolved gas, which may be empty. With None, no exchange is counted.

    Returns
    -------
    failure, reached
        None, or "collapsed", "stalled" or "too long"; and the last time reached.
    spectra
        Δn by run and stop. A coarser run fills only the start of the last axis.
    scalars
        By run and stop: δ, the energy that went to the gas, the energy that losses added, and the
        relative error from sources that come too early or too late within the steps.
    history
        For each step of run 0: s and δ after it; the eight amounts that a medium exchanged in it;
        and their rates at its end.
    counts
        The work done in all four runs.
    """
