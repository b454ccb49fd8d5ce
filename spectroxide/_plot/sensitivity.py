"""Draw limits over two parameters."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.patches import Patch, Rectangle
from numpy.typing import NDArray

from .._util.checks import Array
from ..limits._analysis import MAX_DELTA_TAU
from .limits import axis_label, is_wide

if TYPE_CHECKING:
    from ..limits import LimitScan
    from ..sensitivity import SensitivityMap

_FLAGS = {
    "unconstrained": ("white", "unconstrained"),
    "band": ("wheat", "excluded in a band"),
    "excluded": ("0.15", "all values excluded"),
    "unphysical": ("0.6", "outside the model's range"),
    "interrupted": ("0.9", "interrupted"),
    "ionizing": ("0.75", "ionizes atoms"),
    "cascade": ("0.5", "cascades"),
    "plasma": ("0.25", "below plasma frequency"),
    "nonlinear": ("mistyrose", "too large a release"),
    "negative": ("orchid", "negative without floor"),
}


def _edges(values: Array, logarithmic: bool) -> Array:
    """Cell edges half-way between rising values."""
    places = np.log(values) if logarithmic else values
    ends = (places[1] - places[0], places[-1] - places[-2]) if places.size > 1 else (1.0, 1.0)
    padded = np.r_[places[0] - ends[0], places, places[-1] + ends[1]]
    middles = (padded[1:] + padded[:-1]) / 2
    return np.exp(middles) if logarithmic else middles


def _draw_cells(
    ax: Axes,
    edges: Sequence[Array],
    limits: Array,
    flag: NDArray[np.str_],
    label: str,
    flags: Mapping[str, tuple[str, str]],
    **style: Any,
) -> list[Patch]:
    """Colour each cell by its limit, or by the reason that it has none. Return a legend's keys."""
    if np.isfinite(limits).any():
        if "norm" not in style:
            style["norm"] = LogNorm(style.pop("vmin", np.nanmin(limits)), style.pop("vmax", None))
        ax.figure.colorbar(ax.pcolormesh(*edges, limits, **style), ax=ax, label=label)
    handles = []
    for name in np.unique(flag[flag != ""]).tolist():
        colour, words = flags.get(name, ("red", name))
        ax.pcolormesh(*edges, np.where(flag == name, 1, np.nan), cmap=ListedColormap([colour]))
        handles.append(Patch(facecolor=colour, edgecolor="0.3", label=words))
    return handles


def _finer(places: Array, scale: str) -> tuple[Array, Array]:
    """More places, and the weights that interpolate to them, since contours know no scale."""
    nodes = np.arange(places.size)
    steps = np.linspace(0, nodes[-1], 8 * nodes[-1] + 1)
    weights = np.maximum(1 - np.abs(steps[:, None] - nodes), 0)
    return np.exp(weights @ np.log(places)) if scale == "log" else weights @ places, weights


def _legend(ax: Axes, handles: list[Patch]) -> None:
    if handles:
        place: dict[str, Any] = {"loc": "lower center", "bbox_to_anchor": (0.5, 1)}
        ax.legend(handles=handles, ncols=3, fontsize="small", frameon=False, **place)


def _new_axes() -> Axes:
    return plt.subplots(figsize=(7, 5.2), layout="constrained")[1]


def draw_map(found: "SensitivityMap", ax: Axes | None, **style: Any) -> Axes:
    """Draw the limits on the share of the dark matter that decays."""
    masses, lifetimes = found.m_ev, found.lifetime
    ax = ax or _new_axes()
    cells = np.ix_(np.argsort(lifetimes), np.argsort(masses))
    edges = _edges(np.sort(masses), True), _edges(np.sort(lifetimes), True)
    style = style if "norm" in style else {"vmax": 1.0} | style
    flags = _FLAGS | {"unconstrained": ("white", "all dark matter allowed")}
    label = axis_label("f_dm", cl=found.cl)
    handles = _draw_cells(ax, edges, found.f_dm[cells], found.flag[cells], label, flags, **style)
    if found.delta_tau is not None and (ionized := found.delta_tau[cells] > MAX_DELTA_TAU).any():
        hatching: dict[str, Any] = {"hatch": "..", "facecolor": "none", "edgecolor": "0.8"}
        for row, column in np.argwhere(ionized):
            (left, right), (low, high) = edges[0][column : column + 2], edges[1][row : row + 2]
            ax.add_patch(Rectangle((left, low), right - left, high - low, lw=0, **hatching))
        handles.append(Patch(label="anisotropies are stronger", **hatching))
    _legend(ax, handles)
    ax.set(xscale="log", yscale="log", xlabel=axis_label("m_ev", "eV"), ylabel="lifetime [s]")
    return ax


def draw_region(scan: "LimitScan", tested: Array | None, ax: Axes | None, **style: Any) -> Axes:
    """Draw a scan over two parameters, and hatch where its `tested` values are excluded."""
    ax, first = ax or _new_axes(), scan[0, 0]
    places, edges, orders = [], [], []
    for axis, letter in zip(scan._axes, "xy", strict=True):
        orders.append(np.argsort(axis.values))
        values = axis.values[orders[-1]]
        label = axis_label(axis.name, axis.unit, symbol=axis.symbol)
        ax.set(
            **{f"{letter}scale": "log" if is_wide(values) else "linear", f"{letter}label": label}
        )
        places.append(values if values.dtype.kind == "f" else np.arange(values.size, dtype=float))
        edges.append(_edges(places[-1], is_wide(values)))
        if values.dtype.kind != "f":
            ax.set(**{f"{letter}ticks": places[-1], f"{letter}ticklabels": values})
    cells = np.ix_(*orders)
    limits = np.abs(scan.upper_limit[cells].T)
    label = axis_label(first.parameter, first.unit, first.cl, first._symbol)
    handles = _draw_cells(ax, edges, limits, scan.flag[cells].T, label, _FLAGS, **style)
    if tested is not None and (excluded := scan.excluded[cells].T).any():
        # The outline runs between the cells' centres, where the limit equals the tested value.
        with np.errstate(divide="ignore", invalid="ignore"):
            excess = np.log(np.abs(tested[cells].T) / limits)
        excess = np.pad(np.where(np.isfinite(excess), excess, 2.0 * excluded - 1), 1, "edge")
        x, y = (np.r_[ends[0], mid, ends[-1]] for mid, ends in zip(places, edges, strict=True))
        (x, across), (y, down) = _finer(x, ax.get_xscale()), _finer(y, ax.get_yscale())
        excess = down @ excess @ across.T
        ax.contourf(x, y, excess, [0, excess.max() + 1], colors="none", hatches=["//"])
        if excess.min() < 0:
            ax.contour(x, y, excess, [0], colors="k")
        value = f" at {axis_label(first.parameter, symbol=first._symbol)} = {tested.flat[0]:.3g} "
        words = "excluded" + f"{value}{first.unit}".rstrip() * (not np.ptp(tested))
        handles.append(Patch(facecolor="none", edgecolor="k", hatch="//", label=words))
    _legend(ax, handles)
    return ax
