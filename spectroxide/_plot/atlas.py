"""Draw the atlas: a panel of limits for each model."""

import math
from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .style import C

_NAMES = {"firas": "FIRAS", "pixie2017": "PIXIE 2017", "pixie2024": "PIXIE 2024"}
_NAMES |= {"specter": "SPECTER"}
_UNITS = {"cm2": "cm²", "cm3/s": "cm³/s"}
_MISSION_COLOURS = [C[name] for name in ("orange", "teal", "magenta", "purple", "cyan", "red")]
_COLUMNS = 3


class Panel(NamedTuple):
    """A page of the atlas: its two parameters, and its curves by name."""

    title: str
    paper: str
    is_log: bool
    over: Any
    amplitude: Any
    curves: Mapping[str, Any]


def _label(parameter: Any) -> str:
    unit = _UNITS.get(parameter.unit, parameter.unit)
    return f"${parameter.symbol}$" + f" [{unit}]" * bool(unit)


def _draw_panel(ax: Axes, panel: Panel, data: str) -> None:
    curves = {name: (bound.values, bound.limits) for name, bound in panel.curves.items()}
    own, theirs, repeated = (
        curves.pop("data"),
        curves.pop("published"),
        curves.pop("repeated", None),
    )
    ax.plot(
        *own, color=C["blue"], lw=2.2, label=data, marker="." * bool(np.isfinite(own[1]).sum() == 1)
    )
    for (name, curve), colour in zip(curves.items(), cycle(_MISSION_COLOURS)):
        ax.plot(*curve, color=colour, lw=1.4, label=_NAMES.get(name, name))
    lone = {"marker": "_", "markersize": 16, "markeredgewidth": 1.5} if theirs[0].size == 1 else {}
    ax.plot(*theirs, "k--", lw=1.2, label="published", clip_on=not lone, **lone)  # type: ignore[arg-type]
    if repeated is not None:
        ax.plot(*repeated, "ko", ms=4, mfc="w", zorder=3, label="ours, by that paper's criterion")
    ax.set(xscale="log" if panel.is_log else "linear", yscale="log", title=panel.title)
    ax.set(xlabel=_label(panel.over), ylabel=_label(panel.amplitude))
    ax.margins(x=0.02)
    bottom, top = ax.get_ylim()
    top *= (top / bottom) ** 0.12  # room for the paper's name
    ax.fill_between(*own, top, color=C["blue"], alpha=0.12, lw=0)
    ax.set_ylim(bottom, top)
    for left, words in (0.12, panel.paper), (0.03, "- - -"):
        ax.text(left, 0.97, words, transform=ax.transAxes, va="top", fontsize="small")


def draw_atlas(panels: Sequence[Panel], data: str, cl: float) -> Figure:
    """The panels in rows of three, under one legend."""
    columns, rows = min(len(panels), _COLUMNS), math.ceil(len(panels) / _COLUMNS)
    figure = plt.figure(figsize=(max(3.9 * columns, 5.5), 2.9 * rows + 0.7), layout="constrained")
    entries: dict[str, Any] = {}
    for index, panel in enumerate(panels, 1):
        ax = figure.add_subplot(rows, columns, index)
        _draw_panel(ax, panel, f"{_NAMES.get(data, data)}, excluded at {100 * cl:g} %")
        entries |= {
            label: line for line, label in zip(*ax.get_legend_handles_labels(), strict=True)
        }
    figure.legend(
        entries.values(), entries, loc="outside upper center", ncols=2 * columns, frameon=False
    )
    return figure
