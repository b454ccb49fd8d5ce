"""``spectroxide limit``."""

import dataclasses
from collections.abc import Callable
from functools import partial
from typing import Any

import click
import numpy as np

from .. import dark_photon, limits
from .._util.checks import number
from ..errors import InputError
from ..injection import DarkPhotonResonance, DecayingParticlePhoton
from ..sensitivity import sensitivity_map
from . import _data, _options, _text, _values
from ._output import Report, reports
from ._parameters import SHAPES, flag
from ._parser import ModelCommand
from ._request import Request

_PAPER_MASSES = (1e-12, 1.5e-4, 70)  # eV, as in the paper's section 6
_PARALLEL = ("executor", "workers", "progress")


def _row(point: limits.Limit) -> dict[str, Any]:
    fit = point.fit and dataclasses.asdict(point.fit)
    names = ("upper_limit", "flag", "reason", "delta_rho_over_rho", "nonlinearity")
    return {name: getattr(point, name) for name in names} | {"fit": fit}


def _heading(point: limits.Limit) -> dict[str, Any]:
    return {name: getattr(point, name) for name in ("parameter", "unit", "power", "cl", "floor")}


def _single(found: limits.Limit, notes: dict[str, Any]) -> Report:
    text = f"{found}\n"
    if fit := found.fit:
        name = found.parameter + f"^{found.power}" * (found.power != 1)
        text += f"best fit: {name} = {fit.amplitude:.3g} +- {fit.sigma:.3g}, "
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


def _tabulated(
    kind: str, rows: list[dict[str, Any]], notes: dict[str, Any], draw: Callable[[], Any]
) -> Report:
    """The report of many limits. Tables have the columns of a row up to its flag."""
    names = [*rows[0]][: [*rows[0]].index("flag") + 1]
    title = f"{100 * notes['cl']:g} % upper limits on "
    title += _text.with_unit(notes["parameter"], notes["unit"])
    reasons = {row["flag"]: row["reason"] for row in rows[::-1] if row.get("reason")}
    legend = "".join(f"{flag}, in its first row: {reason}\n" for flag, reason in reasons.items())
    return Report(
        lambda: f"{title}\n{_text.table(rows, names)}{legend}",
        partial(_text.as_json, kind, notes | {"results": rows}),
        partial(_text.as_csv, kind, names, [[row[n] for n in names] for row in rows], notes),
        draw,
    )


def _scan(
    request: Request,
    fixed: dict[str, float],
    axes: dict[str, list[float]],
    options: dict[str, Any],
    notes: dict[str, Any],
) -> Report:
    (over, values), *others = axes.items()
    if others or request.slots[over].part is None:
        raise InputError("a limit can be scanned over just one parameter, that of a scenario")
    found: limits.LimitScan
    if [part.name for part in request.parts] == [DarkPhotonResonance.type] and over == "m_ev":
        found = dark_photon.limits(values, **options)
        places = [{over: m, "z_res": z} for m, z in zip(values, found.z_res.tolist(), strict=True)]
    else:
        found = limits.scan(lambda v: request.form(fixed | {over: v}), over, values, **options)
        found = dataclasses.replace(found, unit=request.bound(fixed, [over]).units[over])
        places = [{over: value} for value in values]
    if found.parameter == over:
        raise InputError(f"{flag(over)} is the amplitude that is constrained: scan another one")
    rows = [place | _row(found[index]) for index, place in enumerate(places)]
    return _tabulated("limit_scan", rows, _heading(found[0]) | {"over": over} | notes, found.plot)


def _map(
    request: Request, values: dict[str, Any], options: dict[str, Any], notes: dict[str, Any]
) -> Report:
    """The share of the dark matter that may decay to photons, over mass and lifetime."""
    fixed = [name for name in request.cosmology if isinstance(values[name], float)]
    taken = {"m_ev", "lifetime", "gamma_x", "data", "cl", "floor", "cosmo", "rtol"}
    for name in sorted({*values, *options} - {*taken, *_PARALLEL, *fixed}):
        cause = "cannot vary" if name in request.cosmology else "has no use"
        raise InputError(f"{flag(name)} {cause} in the map of f_dm; for f_inj, give --x-inj-0")
    if "gamma_x" in values:
        rates = np.atleast_1d(values["gamma_x"]).tolist()
        values["lifetime"] = [1 / number("gamma_x", rate, "1/s", positive=True) for rate in rates]
    found = sensitivity_map(
        values.get("m_ev"), values.get("lifetime"), **request.parts[0].others, **options
    )
    rows = [
        {"m_ev": m, "lifetime": t, "upper_limit": float(found.f_dm[i, j]), "flag": found.flag[i, j]}
        for i, t in enumerate(found.lifetime.tolist())
        for j, m in enumerate(found.m_ev.tolist())
    ]
    heading = {"parameter": "f_dm", "unit": "", "cl": found.cl, "floor": options["floor"]}
    return _tabulated("limit_map", rows, heading | notes, found.plot)


@click.command(cls=ModelCommand, shapes={name: {} for name in SHAPES if len(SHAPES[name]) == 1})
@_data.options
@_options.confidence
@click.option("--floor", is_flag=True, help="Move a negative best fit to zero first.")
@click.option("--amplitude", metavar="NAME", help="Constrain this parameter, not the usual one.")
@_options.solver
@_options.parallel
@reports()
def limit(request: Request, **options: Any) -> Report:
    """Set an upper limit on a scenario's amplitude, or on mu or y.

    Leave the amplitude out. One other parameter may be scanned, as A,B,C or FIRST:LAST:N.
    dark_photon_resonance with no mass gives the paper's curve. decaying_particle_photon with no
    --x-inj-0 gives the map of the dark matter's share over --m-ev and --lifetime.

    \b
    spectroxide limit mu
    spectroxide limit decaying_particle --lifetime 1e7:1e12:30 --plot decay.png
    spectroxide limit dark_photon_resonance --floor --plot dark_photon.png
    spectroxide limit decaying_particle_photon --m-ev 1:1e3:8 --lifetime 1e8:1e14:8
    """
    if not request.parts:
        raise InputError("name a scenario, a table, mu or y, as in: limit single_burst --z-h 1e5")
    only, typed = request.parts[0].name * (len(request.parts) == 1), request.parts[0].numbers
    if only == DarkPhotonResonance.type and "m_ev" not in typed:
        typed["m_ev"] = ":".join(map(str, _PAPER_MASSES))
    fixed, axes = request.split(_values.is_axis, _values.axis)
    observed, cosmo = _data.take_record(options), request.cosmo(fixed)
    options = _options.given(options)
    if "amplitude" in options:
        options["amplitude"] = options["amplitude"].replace("-", "_")
    settings = {name: value for name, value in options.items() if name not in _PARALLEL}
    notes = {"inputs": request.record(fixed) | settings, "data": observed}
    common: dict[str, Any] = {"data": _data.measurement(observed, cosmo), "cosmo": cosmo}
    common |= request.options

    if only == DecayingParticlePhoton.type and "x_inj_0" not in typed:
        return _map(request, {**fixed, **axes}, options | common, notes)
    if axes:
        return _scan(request, fixed, axes, options | common, notes)
    return _single(limits.limit(request.form(fixed), **settings, **common), notes)
