"""Draw spectra over their references, with the residuals below."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes

from .._util.checks import Array
from .._util.units import ghz_per_x, intensity_per_n

_DASHES = ("--", ":", "-.")
_TICKS = (1, 3, 10, 30, 100, 300, 1000, 3000)  # GHz


def draw_comparison(
    top: Axes,
    bottom: Axes,
    x: Array,
    spectra: Mapping[str, Array],
    T_cmb: float,
    color: str = "C0",
    label: str = "",
) -> dict[str, Array]:
    """Plot named spectra Δn(x) as intensities, and how far the others are from the first.

    Returns those residuals, as shares of the first spectrum's peak.
    """
    nu = x * ghz_per_x(T_cmb)
    (name, first), *others = ((k, 1e6 * intensity_per_n(nu) * v) for k, v in spectra.items())
    top.plot(nu, first, color=color, linewidth=2.5, alpha=0.55, label=label or name)
    residuals = {}
    for (other, values), dashes in zip(others, _DASHES, strict=False):
        for line in top.lines:  # one entry in the legend, after those of the coloured curves
            if line.get_label() == other:
                line.set_label("_")
        residuals[other] = (values - first) / np.abs(first).max()
        top.plot(nu, values, dashes, color="k", linewidth=1, label=other)
        bottom.plot(nu, 100 * residuals[other], dashes, color=color)
    top.set(xscale="log", ylabel=r"$\Delta I_\nu$ [Jy/sr]")
    bottom.set(xscale="log", xlabel=r"$\nu$ [GHz]", ylabel=f"minus {name}\n[% of peak]")
    ticks = [tick for tick in _TICKS if 0.9 * nu.min() < tick < 1.1 * nu.max()]
    bottom.set_xticks(ticks, map(str, ticks))
    bottom.set_xticks([], minor=True)
    bottom.axhline(0, color="0.8", linewidth=0.8, zorder=0)
    return residuals
