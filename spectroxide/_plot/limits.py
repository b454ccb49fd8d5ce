"""Draw limits against a parameter."""

from collections.abc import Mapping
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

from .._util.checks import Array

_SYMBOLS = {
    "a_p": "a_p",
    "a_s": "A_s",
    "delta_n_over_n": r"\Delta N/N",
    "delta_rho": r"\Delta\rho/\rho",
    "epsilon": r"\epsilon",
    "f_ann": r"f_\mathrm{ann}",
    "f_dm": r"f_\mathrm{dm}",
    "f_inj": r"f_\mathrm{inj}",
    "f_x": "f_X",
    "gamma_x": r"\Gamma_X",
    "k_p": "k_p",
    "m_ev": "m",
    "mu": r"\mu",
    "x_inj": r"x_\mathrm{inj}",
    "x_inj_0": r"x_\mathrm{inj,0}",
    "y": "y",
    "z_h": "z_h",
}


def axis_label(name: str, unit: str = "", cl: float | None = None) -> str:
    """A parameter's symbol and unit, as a limit if there is a confidence level."""
    label = (f"${_SYMBOLS[name]}$" if name in _SYMBOLS else name) + f" [{unit}]" * bool(unit)
    return label if cl is None else f"{100 * cl:g} % limit on {label}"


def draw_scan(
    values: Array, limits: Array, labels: tuple[str, str], ax: Axes | None, **style: Any
) -> Axes:
    """Plot upper limits, with a gap at each NaN, and shade the region above them."""
    if ax is None:
        ax = plt.subplots(figsize=(6.4, 4), layout="constrained")[1]
    order = np.argsort(values)
    values, limits = values[order], limits[order]
    known = np.isfinite(limits)
    alone = known & ~np.r_[known[1:], False] & ~np.r_[False, known[:-1]]
    if alone.any() and "marker" not in style:  # a line of one point would not show
        style |= {"marker": "o", "markevery": alone.tolist()}
    (line,) = ax.plot(values, limits, **style)
    if known.any():
        ax.set_yscale("log")
        # Added as a patch that the view ignores, so that it can reach past any later top.
        shade = ax.fill_between(values, limits, limits, color=line.get_color(), alpha=0.12, lw=0)
        runs = np.split(np.arange(values.size), np.flatnonzero(np.diff(known)) + 1)
        top = 1e30 * limits[known].max()
        shade.set_verts(
            [
                np.c_[np.r_[values[run], values[run[[-1, 0]]]], np.r_[limits[run], top, top]]
                for run in runs
                if known[run[0]]
            ]
        )
    if values[0] > 0 and values[-1] > 20 * values[0]:
        ax.set_xscale("log")
    ax.set(xlabel=labels[0], ylabel=labels[1])
    if "label" in style:
        ax.legend()
    return ax


def draw_published(
    ax: Axes, curves: Mapping[str, tuple[Array, Array]], regions: Mapping[str, tuple[Array, Array]]
) -> None:
    """Add dashed curves and grey excluded regions, over the masses that the axes show."""
    ours = np.asarray(ax.lines[-1].get_xydata())
    masses = np.concatenate([ours[:, 0], *(curve[0] for curve in curves.values())])
    for label, curve in curves.items():
        ax.plot(*curve, "k--", linewidth=1, label=label)
    for index, (label, region) in enumerate(regions.items()):
        grey = str(0.75 - 0.25 * index)
        ax.fill_between(*region, 1, color=grey, alpha=0.45, lw=0, label=label, zorder=0)
    bottom = np.nanmin([*ours[:, 1], 2e-9]) / 2
    ax.set(xscale="log", yscale="log", xlim=(masses.min(), masses.max()), ylim=(bottom, 1e-4))
    ax.legend(loc="lower left", fontsize="small")
