"""``spectroxide sweep``."""

import itertools
import math
from collections.abc import Mapping
from functools import partial
from typing import Any

import click
import numpy as np

from .. import _checks, api
from .._checks import Array
from .._units import intensity_per_n
from ..errors import InputError
from ..result import SolverResult
from ..sweep import _check_shared, _sweep
from . import _options, _text, _values
from ._model import Model
from ._output import Report, reports
from ._parser import ModelCommand
from ._solve import NUMBERS

_COLUMNS = (*NUMBERS, "error")
_DRAWN = 10  # the spectra that are kept, for the figure


def _solve_point(
    model: Model, options: Mapping[str, Any], x: Array | None, point: tuple[dict[str, float], bool]
) -> tuple[dict[str, Any], SolverResult | None]:
    """A point's row, and its result if that is to be kept."""
    numbers, keep = point
    cosmo = model.cosmo(numbers)
    result = api.solve(model.scenario(numbers, cosmo), cosmo=cosmo, **options)
    row = {name: getattr(result, name) for name in _COLUMNS} | {"failure": None}
    return row if x is None else row | {"delta_n": result.at(x)}, result if keep else None


def _csv(rows: list[dict[str, Any]], names: list[str], notes: Mapping[str, Any]) -> str:
    header = [*names, *(f"delta_n_at_x_{x:.10g}" for x in notes.get("x", ())), "failure"]
    lines = (
        [*(row[name] for name in names), *np.ravel(row.get("delta_n", [])).tolist(), row["failure"]]
        for row in rows
    )
    return _text.as_csv("sweep", header, lines, notes)


def _draw(
    model: Model,
    axes: Mapping[str, list[float]],
    rows: list[dict[str, Any]],
    kept: Mapping[int, SolverResult],
) -> Any:
    """μ and y against the parameter with the most values, beside a few of the spectra."""
    from .._plot.limits import axis_label
    from .._plot.sweep import draw_sweep

    over = max(axes, key=lambda label: len(axes[label]))
    grids = (np.reshape([row[n] for row in rows], [*map(len, axes.values())]) for n in ("mu", "y"))
    mu, y = (np.moveaxis(g, [*axes].index(over), 0).reshape(len(axes[over]), -1) for g in grids)
    spectra = {
        ", ".join(f"{label} = {rows[index][label]:.3g}" for label in axes): (
            result.nu,
            intensity_per_n(result.nu) * result.at(result.x, strip=True),
        )
        for index, result in kept.items()
    }
    return draw_sweep(np.array(axes[over]), mu, y, axis_label(over, model.unit(over)), spectra)


@click.command(cls=ModelCommand)
@_options.solver
@_options.cooling
@_options.values("--at-x", "Add delta_n at these frequencies hν/kT to JSON and CSV.")
@_options.parallel
@reports()
def sweep(model: Model, at_x: list[float] | None, **options: Any) -> Report:
    """Solve a scenario over a grid of its parameters.

    Any number of a scenario or of the cosmology may be A,B,C or FIRST:LAST:N, in equal ratios, or
    FIRST:LAST:N:lin. Every combination is solved, and a point that fails keeps its row.

    \b
    spectroxide sweep single_burst --z-h 1e3:5e6:40 --plot eras.png
    spectroxide sweep decaying_particle --f-x 1e5,1e6 --lifetime 1e7:1e11:9 -o grid.csv
    """
    fixed, axes = model.split(_values.is_axis, _values.axis)
    if not axes:
        raise InputError("there is nothing to sweep: give a parameter as A,B,C or FIRST:LAST:N")
    total = _values.count_points(axes)
    x = None if at_x is None else _checks.array("--at-x", at_x, positive=True)
    parallel = {name: options.pop(name) for name in ("executor", "workers", "progress")}
    options = _options.given(options)
    _check_shared("sweep", options)

    points = [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]
    drawn = set(np.linspace(0, total - 1, _DRAWN).round().tolist())
    items = ((fixed | point, index in drawn) for index, point in enumerate(points))
    outcomes = _sweep(partial(_solve_point, model, options, x), items, **parallel)
    if not any(outcomes):
        raise outcomes[0].exception
    rows, kept = [], {}
    for index, (point, outcome) in enumerate(zip(points, outcomes, strict=True)):
        if outcome:
            row, result = outcome
            if result:
                kept[index] = result
        else:
            row = dict.fromkeys(_COLUMNS, math.nan) | {"failure": outcome.message}
            row |= {} if x is None else {"delta_n": math.nan * x}
        rows.append(point | row)

    names = [*axes, *_COLUMNS]
    notes = {"swept": [*axes], "inputs": model.record(fixed) | options}
    notes |= {} if x is None else {"x": x}
    shown = names + ["failure"] * (not all(outcomes))
    return Report(
        partial(_text.table, rows, shown),
        partial(_text.as_json, "sweep", notes | {"results": rows}),
        partial(_csv, rows, names, notes),
        partial(_draw, model, axes, rows, kept),
    )
