"""Draw the history of the gas."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

from .._util.checks import Array
from ..errors import InputError


def draw_gas(
    z: Array,
    gas: tuple[Array, Array],
    undisturbed: tuple[Array, Array],
    photons: Array,
    ax: Any = None,
    **style: Any,
) -> tuple[Axes, Axes]:
    """Plot x_e above the temperature, with time running to the right."""
    if ax is None:
        ax = plt.subplots(2, figsize=(6.4, 5.6), sharex=True, layout="constrained")[1]
    elif np.shape(ax) != (2,) or not all(isinstance(item, Axes) for item in ax):
        raise InputError(f"ax must be a pair of matplotlib axes, for x_e and T_m; got {ax!r:.60}")
    top, bottom = ax
    if not bottom.lines:
        bottom.plot(1 + z, photons, ":", color="0.4", label="photons")
        for axes, values in zip(ax, undisturbed, strict=True):
            axes.plot(1 + z, values, "--", color="0.4", label="undisturbed")
    for axes, values, label in zip(ax, gas, ("$x_e$", "$T_m$ [K]"), strict=True):
        axes.plot(1 + z, values, **style)
        axes.set(xscale="log", yscale="log", ylabel=label, xlim=(1 + z[-1], 1 + z[0]))
    bottom.set_xlabel("$1 + z$")
    bottom.legend(frameon=False)
    return top, bottom
