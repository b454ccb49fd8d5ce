"""Limits as a summary, JSON and CSV."""

import math
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from ..limits import Limit, LimitScan
from ..limits._analysis import MAX_DELTA_TAU
from ..sensitivity import SensitivityMap
from . import _text
from ._output import Report

_FIT = ("amplitude", "sigma", "chi2", "dof")
_NOTICEABLE = 0.1  # a nonlinearity above which the limit is far from the fit's
_DETAILS = ("reason", "delta_rho_over_rho", "nonlinearity", "fit")  # not shown in tables


def _row(point: Limit) -> dict[str, Any]:
    """A limit's numbers. Those that most limits lack are there only if it has them."""
    row: dict[str, Any] = {"upper_limit": point.upper_limit, **point.derived}
    row |= {} if math.isnan(point.delta_tau) else {"delta_tau": point.delta_tau}
    row |= {"flag": point.flag} | ({"bands": point.excluded} if point.flag == "band" else {})
    row |= {name: getattr(point, name) for name in _DETAILS}
    return row | {"fit": point.fit and {name: getattr(point.fit, name) for name in _FIT}}


def _heading(point: Limit) -> dict[str, Any]:
    heading = {name: getattr(point, name) for name in ("parameter", "unit", "power", "cl", "floor")}
    return heading | ({"criterion": point.criterion} if point.criterion else {})


def single(found: Limit, notes: dict[str, Any]) -> Report:
    text = f"{found}\n"
    if fit := found.fit:
        name = found.parameter + f"^{found.power}" * (found.power != 1)
        text += "best fit" + " of the linear signal" * (found.nonlinearity > _NOTICEABLE)
        text += f": {name} = {fit.amplitude:.3g} +- {fit.sigma:.3g}, "
        text += f"chi2 = {fit.chi2:.1f} for {fit.dof} degrees of freedom\n"
    record = _heading(found) | _row(found) | notes
    names = ["parameter", "upper_limit", "unit", "cl", "flag"]
    rest = {name: value for name, value in record.items() if name not in names}
    return Report(
        lambda: text,
        partial(_text.as_json, "limit", record),
        partial(_text.as_csv, "limit", names, [[record[name] for name in names]], rest),
        found.plot,
    )


def _flat(rows: list[dict[str, Any]], digits: int) -> list[dict[str, Any]]:
    """The rows for a table: all with the same columns, and a band as ``LOW..HIGH``."""
    names = dict.fromkeys(name for row in rows for name in row if name not in _DETAILS)
    columns = sorted(names, key=lambda name: ("flag", "bands").count(name) + (name == "bands"))
    flat = [{name: row.get(name, math.nan) for name in columns} for row in rows]
    for row, whole in zip(flat, rows, strict=True):
        if "bands" in row:
            bands = whole.get("bands", ())
            row["bands"] = " ".join(f"{low:.{digits}g}..{high:.{digits}g}" for low, high in bands)
    return flat


def _summary(rows: list[dict[str, Any]], notes: dict[str, Any]) -> str:
    subject = _text.with_unit(notes["parameter"], notes["unit"])
    side = "lower" if any(row["upper_limit"] < 0 for row in rows) else "upper"
    if "criterion" in notes:
        title = f"{side} limits on {subject}, from {notes['criterion']}"
    else:
        title = f"{100 * notes['cl']:g} % {side} limits on {subject}"
    reasons = {row["flag"]: row["reason"] for row in rows[::-1] if row.get("reason")}
    legend = "".join(f"{flag}, in its first row: {reason}\n" for flag, reason in reasons.items())
    if any(row.get("delta_tau", 0) > MAX_DELTA_TAU for row in rows):
        legend += f"where delta_tau exceeds {MAX_DELTA_TAU}, the anisotropies constrain more\n"
    flat = _flat(rows, 3)
    return f"{title}\n{_text.table(flat, [*flat[0]])}{legend}"


def _tabulated(
    kind: str,
    rows: list[dict[str, Any]],
    notes: dict[str, Any],
    draw: Callable[[], Any],
    save: Callable[[Path], object] | None = None,
) -> Report:
    def as_csv() -> str:
        flat = _flat(rows, 17)
        return _text.as_csv(kind, [*flat[0]], [row.values() for row in flat], notes)

    as_json = partial(_text.as_json, kind, notes | {"results": rows})
    return Report(partial(_summary, rows, notes), as_json, as_csv, draw, save)


def of_scan(found: LimitScan, notes: dict[str, Any]) -> Report:
    """A row for each point. Where the amplitude is an axis, it says whether that is excluded."""
    points, columns = found[...], found.columns()
    over = [found.over] if isinstance(found.over, str) else list(found.over)
    places = {name: columns[name].tolist() for name in (*over, "z_res") if name in columns}
    if found.parameter in over:
        places["excluded"] = found.excluded.ravel().tolist()
    rows = [
        {name: values[index] for name, values in places.items()} | _row(point)
        for index, point in enumerate(points)
    ]
    notes = _heading(points[0]) | {"over": found.over} | notes
    notes |= {"format_version": 2} if len(over) > 1 else {}  # version 1 has one name in "over"
    return _tabulated("limit_scan", rows, notes, found.plot, partial(found.save, format="npz"))


def of_map(found: SensitivityMap, notes: dict[str, Any]) -> Report:
    rows = [
        {"m_ev": m, "lifetime": t, "upper_limit": float(found.f_dm[i, j]), "flag": found.flag[i, j]}
        for i, t in enumerate(found.lifetime.tolist())
        for j, m in enumerate(found.m_ev.tolist())
    ]
    heading = {"parameter": "f_dm", "unit": "", "cl": found.cl}
    return _tabulated("limit_map", rows, heading | notes, found.plot)
