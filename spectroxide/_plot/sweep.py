"""Draw a sweep."""

from collections.abc import Mapping

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

from .._checks import Array
from .spectrum import draw_spectrum


def draw_sweep(
    values: Array, mu: Array, y: Array, label: str, spectra: Mapping[str, tuple[Array, Array]]
) -> Figure:
    """Plot μ and y, (values, curves), beside spectra of ν and ΔI without the temperature shift."""
    figure, (left, right) = plt.subplots(1, 2, figsize=(11, 4.2), layout="constrained")
    order, marker = np.argsort(values), "." if values.size <= 50 else ""
    left.axhline(0, color="0.8", linewidth=0.8)
    for amplitude, name, color in ((mu, r"$\mu$", "C0"), (y, "$y$", "C1")):
        left.plot(values[order], amplitude[order], color=color, marker=marker)[0].set_label(name)
    if values.min() > 0 and values.max() > 20 * values.min():
        left.set_xscale("log")
    left.set(xlabel=label, ylabel="fitted amplitude")
    left.legend()
    colors = plt.get_cmap("viridis")(np.linspace(0, 0.9, len(spectra)))
    for (name, spectrum), color in zip(spectra.items(), colors, strict=True):
        draw_spectrum(*spectrum, True, right, color=color, linewidth=1.2, label=name)
    if spectra:
        right.legend(fontsize="x-small")
    return figure
