"""Draw a spectrum."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

from .._util.checks import Array
from ..errors import InputError


def draw_spectrum(
    nu: Array, delta_I: Array, stripped: bool, ax: Axes | None = None, **style: Any
) -> Axes:
    """Plot ΔI [MJy/sr] in Jy/sr over 1 to 2000 GHz, and wider if there is signal beyond."""
    if ax is None:
        ax = plt.subplots(figsize=(6.4, 4), layout="constrained")[1]
    elif not isinstance(ax, Axes):
        raise InputError(
            f"ax must be matplotlib axes, got {ax!r:.60}; plot().figure.savefig(path) writes a file"
        )
    if not ax.lines:
        ax.axhline(0, color="0.8", linewidth=0.8)
    visible = nu[np.abs(delta_I) > 0.02 * np.abs(delta_I).max()]
    shown = (nu >= visible.min(initial=2) / 2) & (nu <= 2 * visible.max(initial=1000))
    ax.plot(nu[shown], 1e6 * delta_I[shown], **style)
    label = r"$\Delta I_\nu$ [Jy/sr]" + (", temperature shift removed" if stripped else "")
    ax.set(xscale="log", xlabel=r"$\nu$ [GHz]", ylabel=label)
    return ax
