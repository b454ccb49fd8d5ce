"""Draw what each physical process changes."""

from collections.abc import Mapping

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

from .._util.checks import Array


def draw_budget(nu: Array, delta_I: Array, changes: Mapping[str, Array], error: float) -> Figure:
    """Plot ΔI [MJy/sr], above each change as a share of its peak. The last change is the total."""
    figure, (ax, below) = plt.subplots(
        2, sharex=True, height_ratios=(2, 3), figsize=(6.4, 6), layout="constrained"
    )
    order, peak = nu.argsort(), np.abs(delta_I).max()
    ax.axhline(0, color="0.8", linewidth=0.8)
    ax.plot(nu[order], 1e6 * delta_I[order], "k")
    ax.set(xscale="log", ylabel=r"$\Delta I_\nu$ [Jy/sr]")
    for index, (label, change) in enumerate(changes.items(), 1):
        style = {"color": "k", "linestyle": "--"} if index == len(changes) else {}
        below.plot(nu[order], np.abs(change[order]) / peak, label=label, **style)
    bottom = max(error / 30, 1e-12)
    below.axhspan(bottom, error, color="0.9", label="the solver's error", zorder=0)
    below.set(yscale="log", xlabel=r"$\nu$ [GHz]", ylabel="|change| / peak")
    below.set_ylim(bottom=bottom)
    figure.legend(loc="outside lower center", ncols=2, fontsize="small", frameon=False)
    return figure
