"""Upper limits on the amplitude of any model, alone or against other parameters."""

from collections.abc import Hashable
from concurrent.futures import Executor
from dataclasses import replace
from itertools import product
from typing import Any

from .._model import COSMOLOGICAL, Model
from .._observation.family import Family
from .._observation.signals import SHAPES
from .._observation.template import Solver, warning_once
from .._util.parallel import parallel_map
from .._util.warn import warn
from ..cosmology import Cosmology
from ..cosmology._camb import provenance
from ..errors import InputError
from ..injection._scenario import as_scenario
from ._analysis import Limit
from ._finder import Analysis
from ._judges import ByData
from ._points import Points
from ._scan import LimitScan


def limit(
    scenario: Any = None,
    data: Any = None,
    cl: float = 0.95,
    *,
    floor: bool = False,
    amplitude: str | None = None,
    foregrounds: Any = None,
    criterion: Any = None,
    cosmo: Cosmology | None = None,
    **keywords: Any,
) -> Limit:
    """The upper limit on a model's amplitude, from its whole spectrum.

    The limit is the one-sided one of the profile likelihood, with the temperature and the
    foregrounds free. A linear template, without cooling, gives the first guess. The limit is where
    the model's own spectrum is just excluded. If there is none, the result has a ``flag`` and NaN,
    and there is a warning.

    Parameters
    ----------
    scenario
        A `Scenario`, its class, name or dict, or a function that returns one. The amplitude may be
        left out, and only its sign matters. In a sum, the part whose amplitude is left out, zero
        or named by `amplitude` is constrained and the others are fixed; failing that, the sum is
        scaled as a whole. ``"mu"``, ``"y"`` and ``"y_relativistic"`` stand for those shapes,
        which are the same with any physics.
    data
        FIRAS by default; or other data, a sum of them or a mock; or an `Instrument`, for the limit
        that it expects to set. Names such as ``"firas+arcade2"`` and ``"specter"`` serve too.
    cl
        The confidence level.
    floor
        Whether to move a negative best fit to zero first.
    amplitude
        The parameter to constrain, if not the one that the scenario names. Its whole range is then
        surveyed, since larger values may be allowed again; but below zero only if it is given so.
    foregrounds
        The foregrounds to marginalise, and their priors, as for `forecast.fisher`.
    criterion
        Bounds that take the place of the data, such as ``{"mu": 9e-5, "y": 1.5e-5}``. The first
        that is reached sets the limit. ``"mu"``, ``"y"`` and ``"delta_rho"`` are those of the
        solved spectrum; the last is Δρ/ρ over the blackbody with as many photons. Three more are
        integrals of the heat, weighted by exp[−(z/1.98e6)^2.5]: ``"visible_energy"`` is all of it,
        ``"mu_estimate"`` 1.401 times that above z = 5e4, and ``"y_estimate"`` a quarter of that
        below. Or a function of a result, whose size must stay below 1.
    cosmo
        The background; ``Cosmology()`` by default.
    **keywords
        The model's parameters, such as ``lifetime`` [s], and the cosmology's, such as ``h``; and
        `solve`'s ``physics``, ``method``, ``z_start``, ``z_end``, ``rtol``, ``n_points`` and
        ``scheme``. With ``method="table"`` the table gives the template, and the PDE checks it.

    Examples
    --------
    >>> from spectroxide import limit
    >>> print(limit("dark_photon_resonance", m_ev=1e-6))
    epsilon < 2.61e-08 (95 % CL)
    """
    solver, parameters = Solver.split(cosmo, keywords)
    analysis = Analysis.checked(data, cl, floor, solver, foregrounds, criterion)
    if isinstance(scenario, str) and scenario in SHAPES:
        unused = [key for key in keywords if key != "physics" and key not in COSMOLOGICAL]
        for key in unused + ["amplitude"] * (amplitude not in (None, scenario)):
            raise InputError(f"{key} has no use in a limit on the shape {scenario!r}")
        cosmo = Model(scenario, (), parameters, cosmo).cosmo if parameters else cosmo
        found = analysis.shape(scenario, cosmo)
    else:
        family = Family.of(scenario, parameters, amplitude, solver.cosmo)
        found = warning_once(analysis.for_limits(1, family.cosmo).limit, family)
    if found.flag:
        warn("no_limit", str(found))
    return found


def _inputs(family: Family, analysis: Analysis, scanned: list[str]) -> dict[str, Any]:
    """What all the points of a scan share, as plain data."""
    varied = {*scanned, family.name}
    parts = [part._describe() for part in as_scenario([family.scenario, *family.rest])._parts()]
    for index, part in enumerate(parts[: len(family.scenario._parts())]):
        aliases = type(family.scenario._parts()[index]).aliases
        replaced = {alias.replaces for alias in aliases if alias.name in varied}
        parts[index] = {key: v for key, v in part.items() if key not in varied | replaced}
    cosmo = {key: value for key, value in family.cosmo.to_dict().items() if key not in varied}
    data = repr(analysis.judge.data) if isinstance(analysis.judge, ByData) else None
    inputs = {"injection": parts, "cosmo": cosmo, "data": data}
    return inputs | analysis.solver.settings.plain() | provenance(family.cosmo)


def scan(
    scenario: Any,
    over: str | tuple[str, str],
    values: Any,
    data: Any = None,
    cl: float = 0.95,
    *,
    floor: bool = False,
    amplitude: str | None = None,
    foregrounds: Any = None,
    criterion: Any = None,
    cosmo: Cosmology | None = None,
    executor: Executor | None = None,
    workers: int | None = None,
    progress: bool | None = None,
    **keywords: Any,
) -> LimitScan:
    """`limit` at each value of one or two parameters. A point with no limit is flagged and passed.

    Parameters
    ----------
    scenario
        As for `limit`. A function may take the scanned values by position, for what is not a plain
        parameter, such as the place of a peak in P(k).
    over, values
        The name of a parameter of the model or the cosmology, and its values; or two names and two
        lists, for a grid. One of two may be the amplitude, whose values are then tested.
    executor, workers, progress
        As for `solve_many`. By default, threads on all cores.

    Notes
    -----
    The other arguments are those of `limit`. After Ctrl-C the finished points are returned, and
    the others are flagged ``"interrupted"``. The paper's scenarios refuse a value outside the range
    of its parameter before any work; with a particle model, that point is flagged.

    Examples
    --------
    >>> from spectroxide.limits import scan
    >>> scan("decaying_particle", "lifetime", [1e8, 1e10, 1e12])
    LimitScan(f_x over lifetime: 3 limits)
    """
    solver, parameters = Solver.split(cosmo, keywords)
    analysis = Analysis.checked(data, cl, floor, solver, foregrounds, criterion)
    grid = Points(scenario, over, values, parameters, amplitude, solver.cosmo)
    places = list(product(*(axis.values.tolist() for axis in grid.axes)))
    families = [grid.family(place) for place in places]
    good = [family for family in families if isinstance(family, Family)]
    if not good:
        raise next(error for error in families if isinstance(error, InputError))
    names = [axis.name for axis in grid.axes]
    if names == [good[0].label]:
        raise InputError(f"{over} is the amplitude that is constrained; scan another parameter")

    # Points that differ only in the size of the amplitude share one limit.
    shared = [name != good[0].label for name in names]
    keys: list[Hashable] = []
    work: dict[Hashable, tuple[Family, str]] = {}
    for place, family in zip(places, families, strict=True):
        own = tuple(value if kept else None for value, kept in zip(place, shared, strict=True))
        keys.append((own, family.on_its_side().sign) if isinstance(family, Family) else None)
        if isinstance(family, Family):
            work.setdefault(keys[-1], (family, grid.place(own)))
    if COSMOLOGICAL.keys().isdisjoint(names) or len({family.cosmo for family in good}) == 1:
        analysis = analysis.for_limits(len(work), good[0].cosmo)
    items = list(work.values())
    limits = parallel_map(
        analysis.point,
        items,
        executor=executor,
        workers=workers,
        progress=progress,
        label=", ".join(names),
        unfinished=lambda index: replace(
            analysis.blank(items[index][0].on_its_side()),
            flag="interrupted",
            reason="the scan was interrupted before it",
        ),
    )
    found, blank = dict(zip(work, limits, strict=True)), analysis.blank(good[0])
    points = [
        found[key] if key else replace(blank, flag="unphysical", reason=str(family))
        for key, family in zip(keys, families, strict=True)
    ]
    tested = [family.value if isinstance(family, Family) else 0.0 for family in families]
    inputs = _inputs(good[0], analysis, names)
    return LimitScan._of(grid.axes, points, inputs=inputs, _tested=tuple(tested) * any(tested))
