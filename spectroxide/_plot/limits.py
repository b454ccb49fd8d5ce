"""Draw limits against a parameter."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from .._util.checks import Array

if TYPE_CHECKING:
    from ..limits import Limit
    from ..limits._points import Axis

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
    "lifetime": r"\tau_X",
    "m_ev": "m",
    "mu": r"\mu",
    "x_inj": r"x_\mathrm{inj}",
    "x_inj_0": r"x_\mathrm{inj,0}",
    "y": "y",
    "z_h": "z_h",
}


def axis_label(name: str, unit: str = "", cl: float | None = None, symbol: str = "") -> str:
    """A parameter's symbol and unit, as a limit if there is a confidence level."""
    symbol = symbol or _SYMBOLS.get(name, "")
    unit = re.sub(r"(?<=[a-zA-Z])\^?([23])\b", lambda match: "²³"[int(match[1]) - 2], unit)
    label = (f"${symbol}$" if symbol else name) + f" [{unit}]" * bool(unit)
    if cl is None:
        return label
    return f"limit on {label}" if math.isnan(cl) else f"{100 * cl:g} % limit on {label}"


def is_wide(values: NDArray[Any]) -> bool:
    """Whether an axis is better logarithmic."""
    return values.dtype.kind == "f" and 0 < 20 * values.min() < values.max()


def draw_limits(
    axes: Sequence["Axis"], points: Sequence["Limit"], ax: Axes | None, **style: Any
) -> Axes:
    """Draw a scan against the one of its axes that is not the constrained parameter."""
    first = next((point for point in points if not point.flag), points[0])
    names = [axis.name for axis in axes]
    grid = np.arange(len(points)).reshape([axis.values.size for axis in axes])
    side = names.index(first.parameter) if first.parameter in names else None
    other, rows = (
        (axes[0], grid[:, None]) if side is None else (axes[1 - side], grid if side else grid.T)
    )
    curve = [min((points[i] for i in row), key=lambda p: p.flag == "unphysical") for row in rows]
    sign = np.array([point._sign for point in curve])
    label = axis_label(
        first.parameter, first.unit, first.cl if side is None else None, first._symbol
    )
    if (sign < 0).any():
        label = label.replace("$", "$-" if (sign < 0).all() else "$|", 1) if "$" in label else label
        label = label if (sign < 0).all() else "|$".join(label.rsplit("$", 1))
    labels = axis_label(other.name, other.unit, symbol=other.symbol), label
    ax = draw_scan(other.values, sign * [p.upper_limit for p in curve], labels, ax, **style)
    _draw_bands(ax, other.values, curve)
    if side is not None and np.ptp(sizes := np.abs(axes[side].values)):
        ax.set_yscale("log" if sizes.min() > 0 else "linear")
        ax.set_ylim(sizes.min(), sizes.max())
    return ax


def _draw_bands(ax: Axes, values: NDArray[Any], points: Sequence["Limit"]) -> None:
    """Shade the bands, joining the first of each point, and the second, and so on."""
    order, colour = np.argsort(values), ax.lines[-1].get_color()
    for index in range(max(len(point._bands) for point in points)):
        bands = [p._bands[index] if index < len(p._bands) else (np.nan, np.nan) for p in points]
        ends = np.sort(np.abs(bands))[order]
        inner = np.where((ends > 1e-300) & (ends < np.inf), ends, np.nan)
        if np.isnan(inner).all():
            continue
        ax.plot(values[order], inner, color=colour, marker=".")
        ax.set_yscale("log")
        view = ax.get_ylim()
        ends = np.clip(ends, 1e-30 * view[0], 1e30 * view[1])
        ax.fill_between(values[order], *ends.T, color=colour, alpha=0.12, lw=0)
        ax.set_ylim(view)


def draw_scan(
    values: Array, limits: Array, labels: tuple[str, str], ax: Axes | None, **style: Any
) -> Axes:
    """Plot upper limits, with a gap at each NaN, and shade the region above them."""
    if ax is None:
        ax = plt.subplots(figsize=(6.4, 4), layout="constrained")[1]
    order = np.argsort(values)
    values, limits = values[order], limits[order]
    known = np.isfinite(limits)
    if values.dtype.kind == "U":  # nothing lies between two words
        style = {"marker": "v", "linestyle": "none"} | style
    alone = known & ~np.r_[known[1:], False] & ~np.r_[False, known[:-1]]
    if alone.any() and "marker" not in style:  # a line of one point would not show
        style |= {"marker": "o", "markevery": alone.tolist()}
    (line,) = ax.plot(values, limits, **style)
    if known.any():
        ax.set_yscale("log")
    if known.any() and values.dtype.kind != "U":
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
    if is_wide(values):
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
