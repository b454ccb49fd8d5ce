"""Draw spectra over their references, with the residuals below."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes

from .._checks import Array

_DASHES = ("--", ":", "-.")


def draw_comparison(
    top: Axes, bottom: Axes, nu: Array, spectra: Mapping[str, Array], color: str, label: str = ""
) -> None:
    """Plot named spectra in Jy/sr, and how far each is from the first in percent of its peak."""
    (name, first), *others = spectra.items()
    top.plot(nu, first, color=color, linewidth=2.5, alpha=0.55, label=label or name)
    for (other, values), dashes in zip(others, _DASHES, strict=False):
        for line in top.lines:  # one entry in the legend, after those of the coloured curves
            if line.get_label() == other:
                line.set_label("_")
        top.plot(nu, values, dashes, color="k", linewidth=1, label=other)
        bottom.plot(nu, 100 * (values - first) / np.abs(first).max(), dashes, color=color)
    top.set(xscale="log", ylabel=r"$\Delta I_\nu$ [Jy/sr]")
    bottom.set(xscale="log", xlabel=r"$\nu$ [GHz]", ylabel=f"minus {name}\n[% of peak]")
    bottom.axhline(0, color="0.8", linewidth=0.8, zorder=0)
