"""Draw a Gaussian forecast as a triangle of ellipses, and principal components."""

from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

from .._util.checks import Array
from ..errors import InputError

_RADII = np.sqrt(-2 * np.log1p(-np.array([0.68, 0.95])))  # of a two-dimensional Gaussian


def draw_ellipses(
    labels: Sequence[str],
    centre: Array,
    sigma: Array,
    correlation: Array,
    fig: Figure | None,
    **style: Any,
) -> Figure:
    """Marginals on the diagonal, and 68 % and 95 % contours below it."""
    count = len(labels)
    if fig is None:
        fig = plt.figure(figsize=(1.6 + 2 * count, 1.2 + 2 * count), layout="constrained")
    if not fig.axes:
        fig.subplots(count, count, sharex="col")
    if len(fig.axes) != count * count:
        raise InputError(f"fig must be empty, or hold a forecast of {count} parameters")
    axes = np.array(fig.axes).reshape(count, count)
    spread, angle = np.linspace(-3.5, 3.5, 141), np.linspace(0, 2 * np.pi, 181)
    for row in range(count):
        along = centre[row] + sigma[row] * spread
        (line,) = axes[row, row].plot(along, np.exp(-spread * spread / 2), **style)
        axes[row, row].set(yticks=[], ylim=(0, 1.08))
        axes[-1, row].set_xlabel(labels[row])
        for column in range(row):
            phase = np.arccos(np.clip(correlation[row, column], -1, 1))
            for radius, alpha in zip(_RADII, (0.45, 0.25), strict=True):
                x = centre[column] + radius * sigma[column] * np.cos(angle)
                y = centre[row] + radius * sigma[row] * np.cos(angle + phase)
                axes[row, column].fill(x, y, color=line.get_color(), alpha=alpha)
            axes[column, row].set_axis_off()
            axes[row, 0].set_ylabel(labels[row])
    if "label" in style:
        axes[0, -1].legend(*axes[0, 0].get_legend_handles_labels(), loc="upper right")
    return fig


def draw_components(
    z: Array,
    modes: Array,
    nu: Array,
    shapes: Array,
    errors: Array,
    fig: Figure | None,
    **style: Any,
) -> Figure:
    """Heating modes against redshift, and their spectra at an amplitude of one standard error."""
    if fig is None:
        fig = plt.figure(figsize=(10, 3.8), layout="constrained")
    if not fig.axes:
        fig.subplots(1, 2)
    if len(fig.axes) != 2:
        raise InputError("fig must be empty, or hold principal components")
    (left, right), order = fig.axes, np.argsort(nu)
    for k, (mode, shape, error) in enumerate(zip(modes, shapes, errors, strict=True), start=1):
        own = {"color": f"C{k - 1}", "label": rf"$k = {k}$: $\sigma$ = {error:.1e}"} | style
        left.semilogx(z, mode, **own)
        right.semilogx(nu[order], error * shape[order], **own)
    left.set(xlabel="$z$", ylabel="$E_k$")
    right.set(xlabel=r"$\nu$ [GHz]", ylabel=r"$\sigma_k S_k$ [Jy/sr]")
    left.legend(fontsize="small")
    return fig
