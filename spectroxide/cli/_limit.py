"""``spectroxide limit``."""

from typing import Any

import click
import numpy as np

from .. import dark_photon, limits
from .._util.checks import number
from ..errors import InputError
from ..injection import DarkPhotonResonance, DecayingParticlePhoton
from ..sensitivity import SensitivityMap, sensitivity_map
from . import _data, _limit_reports, _options, _values
from ._output import Report, reports
from ._parameters import SHAPES, flag
from ._parser import ModelCommand
from ._request import Request

_PAPER_MASSES = (1e-12, 1.5e-4, 70)  # eV, as in the paper's section 6
_PARALLEL = ("executor", "workers", "progress")
_OF_THE_MAP = ("m_ev", "lifetime", "gamma_x", "data", "criterion", "cl", "floor", "physics", "rtol")


def _scan(
    request: Request, fixed: dict[str, float], axes: dict[str, list[float]], **options: Any
) -> limits.LimitScan:
    if len(axes) > 2 or request.has_shapes:
        raise InputError("a limit can be scanned over just one parameter of a scenario, or two")
    _values.count_points(axes)
    options |= {"cosmo": request.base} | request.keywords(fixed)
    if [part.name for part in request.parts] == [DarkPhotonResonance.type] and [*axes] == ["m_ev"]:
        return dark_photon.limits(axes["m_ev"], **options)
    grid: Any = (tuple(axes), tuple(axes.values())) if len(axes) > 1 else axes.popitem()
    return limits.scan(request.form(fixed), *grid, **options)


def _map(
    request: Request, fixed: dict[str, float], axes: dict[str, list[float]], **options: Any
) -> SensitivityMap:
    """The share of the dark matter that may decay to photons, over mass and lifetime."""
    values: dict[str, Any] = {**fixed, **axes}
    for name in sorted({*values, *options} - {*_OF_THE_MAP, *_PARALLEL, *request.keywords(fixed)}):
        cause = "cannot vary" if name in request.cosmology else "has no use"
        raise InputError(f"{flag(name)} {cause} in the map of f_dm; for f_inj, give --x-inj-0")
    if "gamma_x" in values:
        if "lifetime" in values:
            raise InputError("--lifetime is 1/gamma_x: give it or --gamma-x, not both")
        rates = np.atleast_1d(values["gamma_x"]).tolist()
        values["lifetime"] = [1 / number("gamma_x", rate, "1/s", positive=True) for rate in rates]
    options |= request.parts[0].others | {"cosmo": request.cosmo(fixed)}
    return sensitivity_map(values.get("m_ev"), values.get("lifetime"), **options)


@click.command(cls=ModelCommand, shapes={name: {} for name in SHAPES if len(SHAPES[name]) == 1})
@_data.options
@_options.confidence
@click.option("--floor", is_flag=True, help="Move a negative best fit to zero first.")
@click.option("--amplitude", metavar="NAME", help="Constrain this parameter, not the usual one.")
@_options.bounds(
    "--criterion",
    f"Bounds in place of data, as in mu=9e-5,y=1.5e-5. The names are {', '.join(limits.CRITERIA)}.",
)
@_options.solver
@_options.parallel
@reports(".npz")
def limit(request: Request, **options: Any) -> Report:
    """Set an upper limit on a scenario's amplitude, or on mu or y.

    Leave the amplitude out. One or two parameters may be scanned, as A,B,C or FIRST:LAST:N; if one
    of two is the amplitude, its values are tested. dark_photon_resonance with no mass gives the
    paper's curve. decaying_particle_photon with no --x-inj-0 gives the map of the dark matter's
    share over --m-ev and --lifetime.

    \b
    spectroxide limit axion_resonance --m-ev 1e-6
    spectroxide limit decaying_dm --lifetime 1e7:1e12:30 --plot decay.png
    spectroxide limit pbh_evaporation --mass 1e12 --criterion mu=9e-5,y=1.5e-5
    spectroxide limit mu --instrument specter --foregrounds full --marginalise y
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
    notes: dict[str, Any] = {"inputs": request.record(fixed) | settings, "data": observed}
    common = request.solver_options
    if "criterion" in options:
        _options.refuse(_options.typed(*observed, "cl", "floor"), "a limit by --criterion")
        notes["data"] = None
    else:
        common["data"] = _data.measurement(observed, cosmo, **request.options)

    if only == DecayingParticlePhoton.type and "x_inj_0" not in typed:
        notes = {"floor": options["floor"]} | notes
        if "criterion" in options:
            notes["criterion"] = ", ".join(
                f"|{k}| < {v:g}" for k, v in options["criterion"].items()
            )
        return _limit_reports.of_map(_map(request, fixed, axes, **options, **common), notes)
    if axes:
        return _limit_reports.of_scan(_scan(request, fixed, axes, **options, **common), notes)
    found = limits.limit(request.form(fixed), **settings, **common, cosmo=cosmo)
    return _limit_reports.single(found, notes)
