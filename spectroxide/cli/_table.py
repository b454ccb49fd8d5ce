"""``spectroxide table``."""

import itertools
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import click
import numpy as np

from .._storage import files
from .._util.checks import Array
from .._util.units import ghz_per_x
from ..cosmology import Cosmology
from ..errors import InputError
from ..greens import GreensTable
from ..greens.photon import PhotonTable
from ..injection._photons import _LINE_WIDTH
from ..physics.switches import describe
from ..result import delta_n_to_delta_I
from . import _options, _text, _values
from ._output import Report, reports
from ._parser import ModelCommand
from ._request import Request

_KINDS: dict[str, Any] = {"heat": GreensTable, "photon": PhotonTable}
_X = np.geomspace(0.01, 30, 200)  # where a photon table, which has no nodes in x, is written
_PER_DECADE = 4
_DRAWN = 7


def _read(source: str, cosmo: Cosmology | None) -> GreensTable | PhotonTable:
    if source == "cosmotherm":
        return GreensTable.from_cosmotherm(cosmo=cosmo)
    kind = files.archive_kind(source)
    if kind is None:
        return GreensTable.from_cosmotherm(source, cosmo=cosmo)
    table = (PhotonTable if kind == "photon_table" else GreensTable).load(source)
    if cosmo not in (None, table.cosmo):
        raise InputError(f"{source} holds for another cosmology: {table.cosmo}")
    return table


def _spread(ends: tuple[float, float], count: int | None = None) -> Array:
    """Points in equal ratios, by default a few in each decade."""
    count = count or 1 + int(np.ceil(_PER_DECADE * np.log10(ends[1] / ends[0])))
    return np.unique(np.geomspace(*ends, count).clip(*ends))


def _values_of(table: GreensTable | PhotonTable, at: Mapping[str, Any]) -> dict[str, Array]:
    """The axes, of which `at` may give any, and last Δn on their grid."""
    respond: Callable[..., Array]
    if isinstance(table, GreensTable):
        respond, axes = table, {"z_h": table.z, "x": table.x}
    else:
        respond = partial(table, width=_LINE_WIDTH)
        axes = {"z_h": _spread(table.z_range), "x_inj": _spread(table.x_range), "x": _X}
    axes |= {name: np.array(values) for name, values in at.items()}
    _values.count_points(axes)
    return axes | {"delta_n": respond(*np.ix_(*axes.values())[::-1])}


def _rows(columns: Mapping[str, Array]) -> Iterator[list[float]]:
    *axes, delta_n = (values.ravel().tolist() for values in columns.values())
    return ([*at, value] for at, value in zip(itertools.product(*axes), delta_n, strict=True))


def _draw(table: GreensTable | PhotonTable) -> Any:
    from .._plot.table import draw_table

    x = np.geomspace(0.05, 20, 500)
    if isinstance(table, GreensTable):
        x = x[(x >= table.x[0]) & (x <= table.x[-1])]
        redshifts = _spread((table.z[0], table.z[-1]), _DRAWN)
        panels = {r"heat, per $\Delta\rho/\rho$": table(x, redshifts[:, None])}
    else:
        redshifts = _spread(table.z_range, _DRAWN)
        panels = {
            rf"photons at $x$ = {x_inj:.3g}, per $\Delta N/N$": table(
                x, x_inj, redshifts[:, None], width=_LINE_WIDTH
            )
            for x_inj in np.unique(np.clip([0.1, 1, 5], *table.x_range))
        }
    intensity = {name: delta_n_to_delta_I(x, v, cosmo=table.cosmo) for name, v in panels.items()}
    return draw_table(x * ghz_per_x(table.cosmo.T_cmb), redshifts, intensity)


def _summary(table: GreensTable | PhotonTable, at: Mapping[str, Any]) -> str:
    """What the table covers, and its values if any were asked for."""
    cosmology = _text.describe({"type": ""} | table.cosmo.to_dict()).strip()
    if isinstance(table, GreensTable):
        rows = [("table", "heat"), ("source", table.source)]
        rows += [
            (name, f"{nodes[0]:.4g} to {nodes[-1]:.4g}, on {nodes.size} nodes")
            for name, nodes in (("z_h", table.z), ("x", table.x))
        ]
    else:
        ranges = ("z_h", table.z_range), ("x_inj", table.x_range)
        rows = [("table", "photon"), *((name, f"{a:.4g} to {b:.4g}") for name, (a, b) in ranges)]
    text = _text.aligned(
        [*rows, ("cosmology", cosmology), ("physics", _text.physics(table.physics))]
    )
    if at:
        columns = _values_of(table, at)
        text += "\n" + _text.aligned([[f" {name}" for name in columns], *_rows(columns)])
    return text


@click.command(cls=ModelCommand, shapes={kind: {} for kind in _KINDS}, implied=None)
@_options.ends("--x-range", "The x_inj of a photon table; by default 1e-3:50.")
@_options.ends("--z-range", "The z_h of a photon table; by default 500:5e6.")
@_options.source("--from", "Read a saved table or a Greens_data.dat.", "cosmotherm")
@_options.values("--at-x", "Give the values at these frequencies hν/kT.")
@_options.values("--at-z-h", "Give them at these redshifts of injection.")
@_options.values("--at-x-inj", "Give them for lines at these frequencies.")
@_options.parallel
@reports(".npz", usual="archive")
def table(request: Request, **options: Any) -> Report:
    """Build the Green's function table for heat or for photons.

    The table is kept in the cache folder, where --method table finds it. --output saves it for
    GreensTable.load or PhotonTable.load, or writes its values if the file ends in .json or .csv.

    \b
    spectroxide table --cosmology planck2018 --output heat.npz --plot heat.png
    spectroxide table photon --x-range 0.1:10 --z-range 5e4:2e5 --output photon.npz
    spectroxide table --from cosmotherm --at-z-h 1e4,1e5 --format csv
    """
    options = _options.given(options)
    at = {name[3:]: options.pop(name) for name in [*options] if name.startswith("at_")}
    source, cosmo = options.pop("from", None), request.cosmo(request.numbers())
    kind = request.parts[0].name if request.parts else None
    if source is not None:
        _options.refuse(options, "a table that is read with --from")
        found = _read(source, cosmo if request.cosmology or cosmo != Cosmology() else None)
        if not isinstance(found, _KINDS.get(kind or "", object)):
            raise InputError(f"{source} is not a {kind} table")
        if request.options and request.physics != found.physics:
            raise InputError(f"{source} holds for other physics: {_text.physics(found.physics)}")
    else:
        if kind != "photon":
            _options.refuse(options, "a heat table")
        found = _KINDS[kind or "heat"].cached(cosmo, **options, **request.options)
    is_heat = isinstance(found, GreensTable)
    if is_heat and "x_inj" in at:
        _options.refuse(["at_x_inj"], "a heat table")
    notes = {"table": "heat" if is_heat else "photon", "cosmo": found.cosmo.to_dict()}
    notes |= {"physics": describe(found.physics)}
    notes |= {"source": found.source} if isinstance(found, GreensTable) else {"width": _LINE_WIDTH}

    def as_csv() -> str:
        columns = _values_of(found, at)
        return _text.as_csv("table_values", [*columns], _rows(columns), notes)

    return Report(
        partial(_summary, found, at),
        lambda: _text.as_json("table_values", notes | _values_of(found, at)),
        as_csv,
        partial(_draw, found),
        found.save,
    )
