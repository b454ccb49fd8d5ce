"""Find every limit of the atlas."""

import math
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from typing import Any, NamedTuple

import numpy as np

from .._observation.fit import confidence
from .._observation.measurement import Measurement
from .._util import checks
from .._util.checks import Array
from .._util.parallel import parallel_map
from .._util.warn import collect, warn
from ..cosmology import Cosmology
from ..cosmology._parameters import resolve
from ..errors import AccuracyWarning, InputError, SolverError, UnphysicalError
from ..forecast._instrument import as_measurement
from ..limits import limit
from ..physics.switches import as_physics, describe
from ._atlas import Atlas, Bound
from ._pages import PAGES, PAPERS_COSMOLOGY, Page, published

MODELS = tuple(dict.fromkeys(page.model for page in PAGES.values()))
MISSIONS = ("pixie2017", "pixie2024", "specter")
_MAX_POINTS = 1000


class _Point(NamedTuple):
    limit: float = math.nan
    flag: str = ""
    warnings: tuple[str, ...] = ()
    beta_prime: float = math.nan
    reason: str = ""


def _point(task: tuple[Page, float, dict[str, Any]]) -> _Point:
    page, value, arguments = task
    try:
        with collect() as warnings:
            found = limit(page.model, **{page.over: value, **dict(page.fixed), **arguments})
    except UnphysicalError:
        return _Point(flag="unphysical")
    except (InputError, SolverError) as error:  # data on μ alone refuse other spectra, say
        return _Point(flag="failed", reason=str(error))
    codes = tuple(sorted({warning.code for warning in warnings} - {"no_limit"}))
    beta_prime = found.derived.get("beta_prime", math.nan)
    return _Point(found.upper_limit, found.flag, codes, beta_prime, found.reason)


def _bound(values: Array, points: list[_Point]) -> Bound:
    limits, flags, warnings, beta_prime, _ = zip(*points, strict=True)
    return Bound(values, np.array(limits), flags, warnings, np.array(beta_prime))


def _several(given: Any) -> list[Any]:
    if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        return [given]
    return list(given)


def _missions(missions: Any) -> dict[str, Measurement]:
    """Each mission by name, with every foreground free unless it is already a likelihood."""
    found = {}
    for index, mission in enumerate([] if missions is None else _several(missions), 1):
        foregrounds = None if isinstance(mission, Measurement) else "full"
        name = mission if isinstance(mission, str) else f"mission {index}"
        found[name] = as_measurement(mission, "mission", foregrounds=foregrounds)
    return found


def compute(
    data: Any = None,
    *,
    models: Iterable[str] | str | None = None,
    missions: Any = MISSIONS,
    foregrounds: Any = None,
    cosmo: Cosmology | None = None,
    physics: Any = None,
    cl: float = 0.95,
    points: int | None = None,
    executor: Executor | None = None,
    workers: int | None = None,
    progress: bool | None = None,
) -> Atlas:
    """The limits on the particle models, beside the published ones and the missions' reach.

    A point that has no limit is flagged. Warnings of the models' ranges are not issued, but kept
    with each point.

    Parameters
    ----------
    data, foregrounds, cosmo, physics, cl
        As for `limit`: by default, FIRAS at 95 % with ``physics="full"``.
    models
        Some of `MODELS`; by default all.
    missions
        Instruments, or their names, whose reach is added. Each fits for all the foregrounds
        (``"full"``), and takes the standard model's distortions, such as the late y, as known. To
        assume otherwise, pass a mock of your own.
    points
        The number of points on the curves of the data and the missions. By default,
        as many as resolve it.
    executor, workers, progress
        As for `solve_many`.

    Examples
    --------
    >>> import spectroxide as sx
    >>> atlas = sx.atlas.compute(models="axion_resonance", missions=(), points=2)
    >>> masses, ratios = atlas.ratio("axion_resonance")
    >>> print(f"{ratios.min():.1f} to {ratios.max():.1f}")
    0.9 to 1.0
    """
    names = (
        [checks.choice("model", name, MODELS) for name in _several(models)]
        if models is not None
        else MODELS
    )
    if not names:
        raise InputError(f"models is empty: choose from {', '.join(MODELS)}")
    points = None if points is None else checks.integer("points", points, 2, _MAX_POINTS)
    cosmo, level = resolve(cosmo), as_physics("full" if physics is None else physics)
    shared = {"cosmo": cosmo, "physics": level, "cl": confidence(cl)}
    observers = {"data": as_measurement(data, foregrounds=foregrounds)} | _missions(missions)

    pages = {name: page for name, page in PAGES.items() if page.model in names}
    curves: dict[tuple[str, str], tuple[Array, dict[str, Any]]] = {}
    for name, page in pages.items():
        for curve, observer in observers.items():
            curves[name, curve] = page.axis(points), shared | {"data": observer}
        if page.analysis is not None:
            curves[name, "repeated"] = (
                published(name)[0],
                page.analysis | {"cosmo": PAPERS_COSMOLOGY},
            )
    tasks = [
        (pages[name], value, arguments)
        for (name, _), (values, arguments) in curves.items()
        for value in values.tolist()
    ]
    found = parallel_map(
        _point, tasks, executor=executor, workers=workers, progress=progress, label="atlas"
    )
    if failed := [point.reason for point in found if point.flag == "failed"]:
        message = f"{len(failed)} points of the atlas have no limit; at the first, {failed[0]}"
        warn("failed_points", message, AccuracyWarning)

    bounds: dict[str, dict[str, Bound]] = {name: {} for name in pages}
    rest = iter(found)
    for (name, curve), (values, _) in curves.items():
        bounds[name][curve] = _bound(values, [next(rest) for _ in values])
    for name in pages:
        values, limits = published(name)
        bounds[name]["published"] = _bound(values, [_Point(value) for value in limits.tolist()])
    settings = {
        "data": "firas" if data is None else data if isinstance(data, str) else "data",
        "measurement": repr(observers["data"]),
        "foregrounds": repr(foregrounds),
        "cl": shared["cl"],
        "physics": describe(level),
        "cosmo": cosmo.to_dict(),
    }
    return Atlas(bounds, settings)
