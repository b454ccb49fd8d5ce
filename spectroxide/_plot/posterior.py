"""Draw a posterior."""

import math
from collections.abc import Sequence
from typing import Any

import corner
import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

from .._util.checks import Array


def _scaled(values: Array, name: str, unit: str, logarithmic: bool) -> tuple[Any, str]:
    """A map to numbers of order one, since ticks fail at 1e-26, and the axis's label."""
    if logarithmic:
        return np.log10, f"log₁₀({name} [{unit}])" if unit else f"log₁₀ {name}"
    power = math.floor(math.log10(np.quantile(np.abs(values), 0.99) or 1))
    power *= abs(power) > 2
    scale = " ".join(filter(None, [f"$10^{{{power}}}$" * bool(power), unit]))
    return (lambda x: x / 10.0**power), f"{name} [{scale}]" if scale else name


def draw_corner(
    samples: Array,
    names: Sequence[str],
    units: Sequence[str],
    logarithmic: Sequence[bool],
    truths: Sequence[float | None],
    **style: Any,
) -> Figure:
    """Histograms of each parameter, and the 68 % and 95 % regions of each pair."""
    maps, labels = zip(*map(_scaled, samples.T, names, units, logarithmic), strict=True)
    columns = [scale(column) for scale, column in zip(maps, samples.T, strict=True)]
    defaults = {
        "labels": labels,
        "truths": [x if x is None else scale(x) for scale, x in zip(maps, truths, strict=True)],
        "levels": (0.68, 0.95),
        "bins": 30,
        "smooth": 1.0,
        "color": "C0",
        "truth_color": "C3",
        "plot_datapoints": False,
        "fill_contours": True,
        "quiet": True,
    }
    if len(names) == 1 and "fig" not in style:
        figure = plt.subplots(figsize=(4.5, 3.5))[0]
        corner.corner(columns[0][:, None], **defaults | style, fig=figure)
        figure.subplots_adjust(left=0.06, right=0.94, bottom=0.28, top=0.92)
        return figure
    return corner.corner(np.column_stack(columns), **defaults | style)
