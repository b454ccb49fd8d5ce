"""Draw a table of responses."""

from collections.abc import Mapping

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

from .._util.checks import Array


def draw_table(nu: Array, redshifts: Array, panels: Mapping[str, Array]) -> Figure:
    """Plot, under each title, a row of ΔI [MJy/sr] for each redshift of injection."""
    size = 2 + 4.2 * len(panels), 4
    figure, axes = plt.subplots(1, len(panels), figsize=size, layout="constrained", squeeze=False)
    colors = plt.get_cmap("viridis")(np.linspace(0, 0.9, redshifts.size))
    for ax, (title, spectra) in zip(axes[0], panels.items(), strict=True):
        ax.axhline(0, color="0.8", linewidth=0.8)
        for z_h, delta_I, color in zip(redshifts, spectra, colors, strict=True):
            ax.plot(nu, delta_I, color=color, linewidth=1.2, label=f"$z_h$ = {z_h:.2g}")
        ax.set(xscale="log", xlabel=r"$\nu$ [GHz]", ylabel=r"$\Delta I_\nu$ [MJy/sr]", title=title)
    axes[0, 0].legend(fontsize="small")
    return figure
