"""Draw limits over mass and lifetime."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.patches import Patch
from numpy.typing import NDArray

from .._util.checks import Array
from .limits import axis_label

_FLAGS = {
    "unconstrained": ("white", "all dark matter allowed"),
    "ionizing": ("0.75", "ionizes atoms"),
    "cascade": ("0.5", "cascades"),
    "plasma": ("0.25", "below plasma frequency"),
    "nonlinear": ("mistyrose", "not a small distortion"),
    "negative": ("orchid", "negative without floor"),
}


def _edges(values: Array) -> Array:
    """Cell edges half-way between rising values, in the logarithm."""
    logs = np.log(values)
    ends = (logs[1] - logs[0], logs[-1] - logs[-2]) if logs.size > 1 else (1.0, 1.0)
    padded = np.r_[logs[0] - ends[0], logs, logs[-1] + ends[1]]
    return np.exp((padded[1:] + padded[:-1]) / 2)


def draw_map(
    masses: Array,
    lifetimes: Array,
    share: Array,
    flag: NDArray[np.str_],
    cl: float,
    ax: Axes | None,
    **style: Any,
) -> Axes:
    """Colour each cell by its limit, or by the reason that it has none."""
    if ax is None:
        ax = plt.subplots(figsize=(7, 5.2), layout="constrained")[1]
    cells = np.ix_(np.argsort(lifetimes), np.argsort(masses))
    share, flag = share[cells], flag[cells]
    edges = _edges(np.sort(masses)), _edges(np.sort(lifetimes))
    if np.isfinite(share).any():
        if "norm" not in style:
            style["norm"] = LogNorm(style.pop("vmin", np.nanmin(share)), style.pop("vmax", 1.0))
        mesh = ax.pcolormesh(*edges, share, **style)
        ax.figure.colorbar(mesh, ax=ax, label=axis_label("f_dm", cl=cl))
    handles = []
    for name in np.unique(flag[flag != ""]).tolist():
        colour, label = _FLAGS.get(name, ("red", name))
        ax.pcolormesh(*edges, np.where(flag == name, 1, np.nan), cmap=ListedColormap([colour]))
        handles.append(Patch(facecolor=colour, edgecolor="0.3", label=label))
    if handles:
        place: dict[str, Any] = {"loc": "lower center", "bbox_to_anchor": (0.5, 1)}
        ax.legend(handles=handles, ncols=3, fontsize="small", frameon=False, **place)
    ax.set(xscale="log", yscale="log", xlabel=axis_label("m_ev", "eV"), ylabel="lifetime [s]")
    return ax
