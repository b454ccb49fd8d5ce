"""``spectroxide sweep``."""

import itertools
import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import click
import numpy as np

from .. import api
from .._model import Model
from .._util import checks
from .._util.checks import Array
from .._util.units import intensity_per_n
from .._util.warn import collect
from ..errors import InputError, UnphysicalError
from ..injection._options import PDE_ONLY
from ..result import SolverResult
from ..sweep import _check_shared, _sweep
from . import _options, _text, _values
from ._output import Report, reports
from ._parser import ModelCommand
from ._request import Request
from ._solve import NUMBERS

_COLUMNS = (*NUMBERS, "error")
_DRAWN = 10  # the spectra that are kept, for the figure


def _solve_point(
    model: Model,
    options: Mapping[str, Any],
    x: Array | None,
    gas: bool,
    point: tuple[Sequence[float], bool],
) -> tuple[dict[str, Any], SolverResult | None]:
    """A point's row, and its result if that is to be kept."""
    values, keep = point
    scenario, cosmo = model(values)
    result = api.solve(scenario, cosmo=cosmo, **options)
    row = {name: getattr(result, name) for name in _COLUMNS}
    if gas:
        row["delta_tau"] = result.gas.delta_tau if result.gas else math.nan
    row["failure"] = None
    return row if x is None else row | {"delta_n": result.at(x)}, result if keep else None


def _check_complete(model: Model, point: Sequence[float]) -> None:
    """Refuse at once a scenario that no values could make right, such as one that lacks some."""
    with collect(), suppress(UnphysicalError):
        model(point)


def _flat(rows: list[dict[str, Any]], x: Array | None) -> list[dict[str, Any]]:
    """The rows with a column for Δn at each frequency, and last the cause of a failure."""
    names = [] if x is None else [f"delta_n_at_x_{value:.10g}" for value in x]
    return [
        {name: value for name, value in row.items() if name not in ("delta_n", "failure")}
        | dict(zip(names, np.ravel(row.get("delta_n", [])).tolist(), strict=True))
        | {"failure": row["failure"]}
        for row in rows
    ]


def _summary(rows: list[dict[str, Any]], x: Array | None) -> str:
    rows = _flat(rows, x)
    return _text.table(rows, [*rows[0]][: None if any(row["failure"] for row in rows) else -1])


def _csv(rows: list[dict[str, Any]], x: Array | None, notes: Mapping[str, Any]) -> str:
    rows = _flat(rows, x)
    return _text.as_csv("sweep", [*rows[0]], (row.values() for row in rows), notes)


def _draw(
    model: Model,
    axes: Mapping[str, list[float]],
    rows: list[dict[str, Any]],
    kept: Mapping[int, SolverResult],
) -> Any:
    """μ and y against the parameter with the most values, beside a few of the spectra."""
    from .._plot.limits import axis_label
    from .._plot.sweep import draw_sweep

    over = max(reversed([*axes]), key=lambda label: len(axes[label]))
    grids = (np.reshape([row[n] for row in rows], [*map(len, axes.values())]) for n in ("mu", "y"))
    mu, y = (np.moveaxis(g, [*axes].index(over), 0).reshape(len(axes[over]), -1) for g in grids)
    spectra = {
        ", ".join(f"{label} = {rows[index][label]:.3g}" for label in axes): (
            result.nu,
            intensity_per_n(result.nu) * result.at(result.x, strip=True),
        )
        for index, result in kept.items()
    }
    others = ([f"{label} = {v:.3g}" for v in axes[label]] for label in axes if label != over)
    names = [", ".join(words) for words in itertools.product(*others)]
    label = axis_label(over, model.units[over])
    return draw_sweep(np.array(axes[over]), mu, y, label, names, spectra)


@click.command(cls=ModelCommand)
@_options.solver
@_options.cooling
@_options.values("--at-x", "Also give delta_n at these frequencies hν/kT.")
@_options.parallel
@reports()
def sweep(request: Request, at_x: list[float] | None, **options: Any) -> Report:
    """Solve a scenario over a grid of its parameters.

    Any number of a scenario or of the cosmology may be A,B,C or FIRST:LAST:N, in equal ratios, or
    FIRST:LAST:N:lin. Every combination is solved, and a point that fails keeps its row.

    \b
    spectroxide sweep single_burst --z-h 1e3:5e6:40 --plot eras.png
    spectroxide sweep decaying_particle --f-x 1e5,1e6 --lifetime 1e7:1e11:9 -o grid.csv
    """
    fixed, axes = request.split(_values.is_axis, _values.axis)
    if not axes:
        raise InputError("there is nothing to sweep: give a parameter as A,B,C or FIRST:LAST:N")
    total = _values.count_points(axes)
    x = None if at_x is None else checks.array("--at-x", at_x, positive=True)
    parallel = {name: options.pop(name) for name in ("executor", "workers", "progress")}
    options = _options.given(options)
    if options.get("method", "pde") != "pde":
        _options.refuse(options.keys() & PDE_ONLY, f"--method {options['method']}")
    _check_shared("sweep", options)
    model = request.bound(fixed, [*axes])
    _check_complete(model, [values[0] for values in axes.values()])

    points = [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]
    drawn = set(np.linspace(0, total - 1, _DRAWN).round().tolist())
    items = (([*point.values()], index in drawn) for index, point in enumerate(points))
    gas = request.physics.gas
    solve = partial(_solve_point, model, options | request.options, x, gas)
    outcomes = _sweep(solve, items, **parallel)
    if not any(outcomes):
        raise outcomes[0].exception
    rows, kept = [], {}
    for index, (point, outcome) in enumerate(zip(points, outcomes, strict=True)):
        if outcome:
            row, result = outcome
            if result:
                kept[index] = result
        elif isinstance(outcome.exception, KeyboardInterrupt):
            continue
        else:
            row = dict.fromkeys([*_COLUMNS, *["delta_tau"] * gas], math.nan)
            row |= {"failure": outcome.message}
            row |= {} if x is None else {"delta_n": math.nan * x}
        rows.append(point | row)

    notes = {"swept": [*axes], "inputs": request.record(fixed) | options}
    notes |= {} if x is None else {"x": x}
    return Report(
        partial(_summary, rows, x),
        partial(_text.as_json, "sweep", notes | {"results": rows}),
        partial(_csv, rows, x, notes),
        partial(_draw, model, axes, rows, kept) if len(rows) == total else None,
    )
