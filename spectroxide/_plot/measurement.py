"""Draw measured residuals."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

from .._util.checks import Array

_WIDE_BAND = 100  # from radio to FIRAS, a linear axis would hide the radio points


def draw_measurement(
    nu: Array, points: Array, sigma: Array, curve: Array | None, ax: Axes | None, **style: Any
) -> Axes:
    """Plot residuals with their errors, and a model through them, all in Jy/sr."""
    if ax is None:
        ax = plt.subplots(figsize=(6.4, 4), layout="constrained")[1]
    if not ax.containers:  # a second call adds only its model
        ax.axhline(0, color="0.8", linewidth=0.8)
        ax.errorbar(nu, points, sigma, fmt="o", color="0.25", markersize=3, linewidth=0.8)
        # A few noisy channels at the end of the band should not set the scale.
        reach = 1.6 * float(np.quantile(np.abs(points) + sigma, 0.9))
        reach = max(reach, 0 if curve is None else 1.1 * np.abs(curve).max())
        ax.set_ylim(-reach, reach)
        if nu.max() > _WIDE_BAND * nu.min():
            ax.set_xscale("log")
    if curve is not None:
        order = np.argsort(nu)
        ax.plot(nu[order], curve[order], **style)
    if "label" in style and curve is not None:
        ax.legend()
    ax.set(
        xlabel=r"$\nu$ [GHz]", ylabel=r"$\Delta I_\nu$ [Jy/sr], less temperature and foregrounds"
    )
    return ax
