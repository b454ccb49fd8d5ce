"""The photon Green's function as a table over x_inj and z_h."""

import dataclasses
from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._storage.files import PathLike, read_archive, write_archive
from ..._util import checks
from ..._util.checks import Array
from ..._util.parallel import parallel_map
from ...cosmology import Cosmology
from ...cosmology._parameters import resolve
from ...errors import InputError
from ...injection._options import Options
from ...injection._problem import Problem, pose
from ...injection._scenario import as_scenario
from ...result import SolverResult
from .. import _cache
from ._arguments import broadcast, checked_width, evaluate, frequencies
from ._era import OFFSETS, POINTS, Z_DISSOLVED, Era, Node, solve_node
from ._layout import STRETCHES, WING, X_DEFAULT, X_LIMITS, Z_LIMITS, Stretch, stretches
from ._lines import Flashes, flashes_of
from ._projection import ProjectedPhotonTable
from ._response import Range, Response

_KIND, _FORMAT_VERSION = "photon_table", 1
_ARRAYS = ("ln_z", "ln_x", "values")


def _pair(name: str, values: Any, limits: tuple[float, float]) -> tuple[float, float]:
    pair = checks.array(name, values, "", *limits)
    if pair.shape != (2,) or pair[0] > pair[1]:
        raise InputError(f"{name} must be a pair (low, high), got {values!r:.60}")
    return float(pair[0]), float(pair[1])


def _range(x_range: Any, z_range: Any) -> Range:
    return Range(_pair("x_range", x_range, X_LIMITS), _pair("z_range", z_range, Z_LIMITS))


def _plans(extent: Range) -> list[Stretch]:
    return stretches(extent.z[0] * (1 - WING), extent.z[1] * (1 + WING))


def _build(
    plans: list[Stretch], x_range: tuple[float, float], cosmo: Cosmology, **options: Any
) -> tuple[Era, ...]:
    axes = [(plan.ln_z(cosmo), plan.ln_x(x_range)) for plan in plans]
    nodes = [
        Node(x_inj, z_h, plan.z_high <= Z_DISSOLVED, cosmo)
        for plan, (ln_z, ln_x) in zip(plans, axes, strict=True)
        for z_h in np.exp(ln_z).tolist()
        for x_inj in np.exp(ln_x).tolist()
    ]
    rows = iter(parallel_map(solve_node, nodes, label="photon table", **options))
    return tuple(
        Era(ln_z, ln_x, np.array([[next(rows) for _ in ln_x] for _ in ln_z]), cosmo)
        for ln_z, ln_x in axes
    )


def _cached_era(
    plan: Stretch, x_range: tuple[float, float], cosmo: Cosmology, **options: Any
) -> Era:
    """Each era has a file of its own, so that `solve` builds only those that it needs."""

    def build() -> PhotonTable:
        z_range = max(plan.z_low, Z_LIMITS[0]), min(plan.z_high, Z_LIMITS[1])
        return PhotonTable(
            Response(_build([plan], x_range, cosmo, **options), Range(x_range, z_range))
        )

    settings = {"x_range": x_range, "plan": plan}
    return _cache.cached("photon", cosmo, settings, build, PhotonTable.load)._response.eras[0]


def response_for(problem: Problem, lines: list[Flashes]) -> Response:
    """The cached eras that a problem needs, reaching to soft lines only if it has some."""
    whole, usual = Range(X_LIMITS, Z_LIMITS), Range(X_DEFAULT, Z_LIMITS)
    whole.check_problem(problem, lines)  # before anything is built
    soft = any(line.shares @ (usual.lost(line) - whole.lost(line)) > 1e-4 for line in lines)
    soft |= any(line.centre is not None and line.x[0] < X_DEFAULT[0] for line in lines)
    extent, z = whole if soft else usual, np.concatenate([line.z for line in lines])
    z = np.clip(z, STRETCHES[0].z_low, STRETCHES[-1].z_high)
    plans = [plan for plan in STRETCHES if np.any((z >= plan.z_low) & (z <= plan.z_high))]
    return Response(tuple(_cached_era(plan, extent.x, problem.cosmo) for plan in plans), extent)


class PhotonTable:
    """The final spectrum that a unit ΔN/N of photons leaves, for each x_inj and z_h.

    It comes from the PDE, and so covers the μ–y transition. Get one from `build`, `cached` or
    `load`. Call it for its values, `convolve` it with a scenario, or `project` it on fixed
    frequencies to scan many scenarios.

    Its end points are inside its range. Beyond them it raises, except above z = 5e6, where the
    photons' energy becomes a temperature shift.
    """

    def __init__(self, _response: Response) -> None:
        self._response = _response

    @property
    def cosmo(self) -> Cosmology:
        """The background that the table holds for."""
        return self._response.cosmo

    @property
    def x_range(self) -> tuple[float, float]:
        """The lowest and highest x_inj."""
        return self._response.range.x

    @property
    def z_range(self) -> tuple[float, float]:
        """The lowest and highest z_h."""
        return self._response.range.z

    @classmethod
    def build(
        cls,
        cosmo: Cosmology | None = None,
        *,
        x_range: tuple[float, float] = X_DEFAULT,
        z_range: tuple[float, float] = Z_LIMITS,
        executor: Executor | None = None,
        workers: int | None = None,
        progress: bool | None = None,
    ) -> "PhotonTable":
        """Compute the table with the PDE, without adiabatic cooling.

        Parameters
        ----------
        cosmo
            The background; ``Cosmology()`` by default.
        x_range, z_range
            The lowest and highest x_inj, within 1e-4 to 50, and z_h, within 500 to 5e6. A
            smaller table is quicker to build, and just as accurate.
        executor, workers, progress
            As in `solve_many`.
        """
        extent = _range(x_range, z_range)
        options = {"executor": executor, "workers": workers, "progress": progress}
        return cls(Response(_build(_plans(extent), extent.x, resolve(cosmo), **options), extent))

    @classmethod
    def cached(
        cls,
        cosmo: Cosmology | None = None,
        *,
        x_range: tuple[float, float] = X_DEFAULT,
        z_range: tuple[float, float] = Z_LIMITS,
        executor: Executor | None = None,
        workers: int | None = None,
        progress: bool | None = None,
    ) -> "PhotonTable":
        """The table from the user's cache folder, built and stored first if it is not there.

        The arguments are those of `build`.
        """
        options = {"executor": executor, "workers": workers, "progress": progress}
        extent, cosmo = _range(x_range, z_range), resolve(cosmo)
        eras = tuple(_cached_era(plan, extent.x, cosmo, **options) for plan in _plans(extent))
        return cls(Response(eras, extent))

    def save(self, path: PathLike) -> None:
        """Write the table to a NumPy ``.npz`` archive, whole or not at all."""
        eras = self._response.eras
        header = {"cosmo": self.cosmo.to_dict(), "x_range": self.x_range, "z_range": self.z_range}
        arrays = {f"{key}_{i}": getattr(era, key) for i, era in enumerate(eras) for key in _ARRAYS}
        write_archive(path, _KIND, _FORMAT_VERSION, header | {"eras": len(eras)}, arrays)

    @classmethod
    def load(cls, path: PathLike) -> "PhotonTable":
        """Read a table that `save` wrote. Nothing is unpickled."""
        header, arrays = read_archive(path, _KIND, _FORMAT_VERSION)
        try:
            cosmo, eras = Cosmology(**header["cosmo"]), []
            extent = _range(header["x_range"], header["z_range"])
            for i in range(checks.integer("eras", header["eras"], 1)):
                ln_z, ln_x, values = (checks.array(key, arrays[f"{key}_{i}"]) for key in _ARRAYS)
                if not all(v.ndim == 1 and all(v[1:] > v[:-1]) for v in (ln_z, ln_x)):
                    raise InputError("its nodes do not rise")
                fit = values.shape == (ln_z.size, ln_x.size, OFFSETS.size)
                if not fit or ln_z.size < 4 or ln_x.size < POINTS:
                    raise InputError("its arrays do not fit together")
                eras.append(Era(ln_z, ln_x, values, cosmo))
            response = Response(tuple(eras), extent)
            if not response.is_whole():
                raise InputError("its nodes do not cover its range")
        except (InputError, KeyError, TypeError) as error:
            raise InputError(f"{path} is a damaged photon table: {error}") from None
        return cls(response)

    def __call__(
        self,
        x: ArrayLike,
        x_inj: ArrayLike,
        z_h: ArrayLike,
        *,
        width: float = 0.0,
        strip: bool = False,
    ) -> Array:
        """Today's Δn at x per unit ΔN/N given at `x_inj` and `z_h`, temperature shift included.

        The arguments broadcast. `width` is σ_x/x_inj of a Gaussian line; by default it is sharp.
        ``strip=True`` removes the temperature shift, so that ∫ x² Δn dx = 0.
        """
        x_inj, z_h = checks.array("x_inj", x_inj), checks.array("z_h", z_h)
        width, strip = checked_width(width), checks.flag("strip", strip)
        lines = broadcast(x_inj=x_inj, z_h=z_h)
        self._response.range.check(lines[0], lines[1], width)
        return evaluate(
            partial(self._response.at, z_end=0, width=width, strip=strip), x, x_inj, z_h
        )

    def convolve(
        self, injection: Any, *, z_start: float | None = None, z_end: float | None = None
    ) -> SolverResult:
        """What ``solve(method="table", cooling=False)`` gives for photon lines, with this table."""
        scenario = as_scenario(injection)
        problem = pose(scenario, self.cosmo, Options(z_start=z_start, z_end=z_end, cooling=False))
        if problem.heat:
            raise InputError("injection holds heat, which needs a GreensTable; solve takes both")
        result = self._response.evolve(problem, flashes_of(problem, "table"))
        return dataclasses.replace(result, inputs=problem.inputs(scenario, "table"))

    def project(self, x: ArrayLike, *, strip: bool = False) -> ProjectedPhotonTable:
        """Fix the frequencies, so that each burst or decay then takes microseconds.

        For the whole table, this takes seconds, and 0.7 MB for each frequency. ``strip=True``
        removes the temperature shift from every spectrum.
        """
        x, strip = frequencies(x), checks.flag("strip", strip)
        if not x.size:
            raise InputError("x must hold at least one frequency")
        return ProjectedPhotonTable(self._response, self.convolve, x, strip)

    def __repr__(self) -> str:
        (x_low, x_high), (z_low, z_high) = self.x_range, self.z_range
        return f"PhotonTable(x_inj from {x_low:g} to {x_high:g}, z_h from {z_low:g} to {z_high:g})"
