"""Draw a sweep."""

from collections.abc import Mapping, Sequence

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

from .._util.checks import Array
from .spectrum import draw_spectrum

_NAMED = 8  # curves in the legend


def _colors(count: int) -> Array:
    return plt.get_cmap("viridis")(np.linspace(0, 0.9, count))


def draw_sweep(
    values: Array,
    mu: Array,
    y: Array,
    label: str,
    names: Sequence[str],
    spectra: Mapping[str, tuple[Array, Array]],
) -> Figure:
    """Plot μ and y, (values, names), beside spectra of ν and ΔI without the temperature shift."""
    figure, (left, right) = plt.subplots(1, 2, figsize=(11, 4.2), layout="constrained")
    order, marker = np.argsort(values), "." if values.size <= 50 else ""
    left.axhline(0, color="0.8", linewidth=0.8)
    for amplitude, symbol, style in ((mu, r"$\mu$", "-"), (y, "$y$", "--")):
        left.set_prop_cycle(color=_colors(len(names)))
        curves = left.plot(values[order], amplitude[order], style, marker=marker)
        left.plot([], [], style, color="k", label=symbol)
    for index in np.unique(np.linspace(0, len(names) - 1, _NAMED).round().astype(int)):
        left.plot([], [], color=curves[index].get_color(), label=names[index])
    if values.min() > 0 and values.max() > 20 * values.min():
        left.set_xscale("log")
    left.set(xlabel=label, ylabel="fitted amplitude")
    left.legend(fontsize="small")
    for (name, spectrum), color in zip(spectra.items(), _colors(len(spectra)), strict=True):
        draw_spectrum(*spectrum, True, right, color=color, linewidth=1.2, label=name)
    if spectra:
        right.legend(fontsize="x-small")
    return figure
