"""Draw a spectrum and its fit."""

from collections.abc import Mapping

import matplotlib.pyplot as plt
from matplotlib.figure import Figure

from .._util.checks import Array


def draw_decomposition(nu: Array, delta_I: Array, terms: Mapping[str, Array]) -> Figure:
    """Plot ΔI [MJy/sr] with the terms of its fit, above what they leave over."""
    figure, (ax, below) = plt.subplots(
        2, sharex=True, height_ratios=(3, 1), figsize=(6.4, 5), layout="constrained"
    )
    fit = sum(terms.values())
    ax.plot(nu, 1e6 * delta_I, "o" if nu.size < 100 else "-", color="0.7", lw=3, label="spectrum")
    ax.plot(nu, 1e6 * fit, "k", linewidth=1, label="fit")
    for label, term in terms.items():
        ax.plot(nu, 1e6 * term, "--", linewidth=1, label=label)
    ax.set(xscale="log", ylabel=r"$\Delta I_\nu$ [Jy/sr]")
    ax.legend(fontsize="small")
    below.axhline(0, color="0.8", linewidth=0.8)
    below.plot(nu, 1e6 * (delta_I - fit), "k", linewidth=1)
    below.set(xlabel=r"$\nu$ [GHz]", ylabel="residual [Jy/sr]")
    return figure
