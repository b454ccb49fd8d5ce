"""The photon Green's function as a table over x_inj and z_h."""

import dataclasses
from concurrent.futures import Executor
from functools import lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._storage.files import PathLike, read_archive, write_archive
from ..._util import checks
from ..._util.checks import Array
from ...cosmology import Cosmology
from ...cosmology._camb import provenance
from ...cosmology._parameters import resolve
from ...errors import InputError
from ...injection._options import Options
from ...injection._problem import Problem, pose
from ...injection._scenario import as_scenario
from ...physics.switches import PAPER, Physics
from ...response._file import from_arrays, to_arrays
from ...result import SolverResult
from .. import _cache
from .._shared import check_pool, table_physics
from ._arguments import broadcast, checked_width, evaluate, frequencies
from ._lines import check_lines
from ._projected import ProjectedPhotonTable
from ._range import X_DEFAULT, X_LIMITS, Z_LIMITS, Range
from ._released import check_eras
from ._spectra import Spectra

_KIND, _FORMAT_VERSION = "photon_table", 2
_Z_FINAL = 600.0  # after this, under 1e-3 of a line at x = 1e-4 is absorbed

_ending_early = lru_cache(maxsize=1)(Spectra.build)


def by_table(problem: Problem, physics: Physics) -> SolverResult:
    """The spectrum of a problem's lines, by a table that reaches to soft ones only if it must."""
    whole, usual = Range(X_LIMITS, Z_LIMITS), Range(X_DEFAULT, Z_LIMITS)
    whole.check_problem(problem)  # before anything is built
    soft = any(usual.lost(line) - whole.lost(line) > 1e-4 for line in problem.lines)
    soft |= any(not line.moving and line.x_0 < X_DEFAULT[0] for line in problem.lines)
    x_range = X_LIMITS if soft else X_DEFAULT
    return PhotonTable.cached(problem.cosmo, x_range=x_range, physics=physics)._evolve(problem)


class PhotonTable:
    """The final spectrum that a unit ΔN/N of photons leaves, for each x_inj and z_h.

    It comes from the PDE, and so covers the μ–y transition. Get one from `build`, `cached` or
    `load`. Call it for its values, `convolve` it with a scenario, or `project` it on fixed
    frequencies to scan many scenarios.

    Its end points are inside its range. Beyond them it raises, except above z = 5e6, where the
    photons' energy becomes a temperature shift. A `Response` has no such limits.

    Examples
    --------
    >>> from spectroxide import PhotonTable
    >>> table = PhotonTable.cached(x_range=(1, 5))
    >>> print(f"{table(1.0, x_inj=5.0, z_h=1e5):.2f}")
    -0.17
    """

    def __init__(self, _spectra: Spectra) -> None:
        self._spectra = _spectra

    def __setstate__(self, state: dict[str, Any]) -> None:
        if old := state.get("_response"):  # a pickle of the first release
            extent = Range(old.range.x, old.range.z)
            state = {"_spectra": Spectra.build(extent, old.eras[0].cosmo, PAPER)}
        vars(self).update(state)

    @property
    def physics(self) -> Physics:
        """The processes that the table holds for."""
        return self._spectra.physics

    @property
    def cosmo(self) -> Cosmology:
        """The background that the table holds for."""
        return self._spectra.cosmo

    @property
    def x_range(self) -> tuple[float, float]:
        """The lowest and highest x_inj."""
        return self._spectra.range.x

    @property
    def z_range(self) -> tuple[float, float]:
        """The lowest and highest z_h."""
        return self._spectra.range.z

    @classmethod
    def build(
        cls,
        cosmo: Cosmology | None = None,
        *,
        x_range: tuple[float, float] = X_DEFAULT,
        z_range: tuple[float, float] = Z_LIMITS,
        physics: Physics | str = "paper",
        executor: Executor | None = None,
        workers: int | None = None,
        progress: bool | None = None,
    ) -> "PhotonTable":
        """Compute the table by one backward solve, without the signal of the unheated gas.

        Parameters
        ----------
        cosmo
            The background; ``Cosmology()`` by default.
        x_range, z_range
            The lowest and highest x_inj, within 1e-4 to 50, and z_h, within 500 to 5e6.
        physics
            It may neither evolve the gas nor have large releases.
        executor, workers, progress
            One solve needs no pool, so these are only checked.
        """
        extent, physics = Range.checked(x_range, z_range), table_physics(physics)
        check_pool(executor, workers, progress)
        return cls(Spectra.build(extent, resolve(cosmo), physics))

    @classmethod
    def cached(
        cls,
        cosmo: Cosmology | None = None,
        *,
        x_range: tuple[float, float] = X_DEFAULT,
        z_range: tuple[float, float] = Z_LIMITS,
        physics: Physics | str = "paper",
        executor: Executor | None = None,
        workers: int | None = None,
        progress: bool | None = None,
    ) -> "PhotonTable":
        """The table from the user's cache folder, built and stored first if it is not there.

        The arguments are those of `build`.
        """
        extent, cosmo, own = Range.checked(x_range, z_range), resolve(cosmo), table_physics(physics)
        check_pool(executor, workers, progress)
        build = partial(cls.build, cosmo, x_range=extent.x, physics=own)
        whole = _cache.cached("photon", cosmo, own, {"x_range": extent.x}, build, cls.load)
        if extent.z == whole.z_range:
            return whole
        return cls(dataclasses.replace(whole._spectra, range=extent))

    def save(self, path: PathLike) -> None:
        """Write the table to a NumPy ``.npz`` archive, whole or not at all."""
        header: dict[str, Any] = {"cosmo": self.cosmo.to_dict(), "physics": self.physics.to_dict()}
        header |= {"x_range": self.x_range, "z_range": self.z_range} | provenance(self.cosmo)
        arrays = to_arrays(self._spectra.solution) | {"x": self._spectra.x}
        write_archive(path, _KIND, _FORMAT_VERSION, header, arrays)

    @classmethod
    def load(cls, path: PathLike) -> "PhotonTable":
        """Read a table that `save` wrote. Nothing is unpickled.

        One of format 1 is checked, and then computed again, more accurately than it was stored.
        """
        header, arrays = read_archive(path, _KIND, _FORMAT_VERSION)
        try:
            cosmo, extent = (
                Cosmology(**header["cosmo"]),
                Range.checked(header["x_range"], header["z_range"]),
            )
            physics = table_physics(Physics._from_file(header.get("physics")))
            if int(header["format_version"]) == 1:
                check_eras(checks.integer("eras", header["eras"], 1), arrays, extent)
                return cls(Spectra.build(extent, cosmo, physics))
            x = checks.array("x", arrays["x"], positive=True)
            solution = from_arrays(arrays, x.size)
            ends = solution.nodes.x[[0, -1]]
            if (
                x.ndim != 1
                or np.diff(x).min() <= 0
                or not ends[0] < extent.x[0] <= extent.x[1] < ends[1]
            ):
                raise InputError("its nodes do not cover its range")
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(f"{path} is a damaged photon table: {error}") from None
        return cls(Spectra(solution, x, extent, cosmo, physics))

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
        self._spectra.range.check(lines[0], lines[1], width)
        return evaluate(partial(self._spectra.at, width=width, strip=strip), x, x_inj, z_h)

    def convolve(
        self, injection: Any, *, z_start: float | None = None, z_end: float | None = None
    ) -> SolverResult:
        """What ``solve(method="table", cooling=False)`` gives for photon lines, with this table."""
        scenario = as_scenario(injection)
        options = Options(physics=self.physics, z_start=z_start, z_end=z_end, cooling=False)
        problem = self._checked(pose(scenario, self.cosmo, options))
        return dataclasses.replace(self._evolve(problem), inputs=problem.inputs(scenario, "table"))

    def _checked(self, problem: Problem) -> Problem:
        if problem.heat:
            raise InputError("injection holds heat, which needs a GreensTable; solve takes both")
        check_lines(problem, "table")
        self._spectra.range.check_problem(problem)
        return problem

    def _evolve(self, problem: Problem) -> SolverResult:
        spectra = self._spectra
        if problem.z_end > _Z_FINAL:
            spectra = _ending_early(spectra.range, self.cosmo, self.physics, problem.z_end)
        return spectra.evolve(problem)

    def project(self, x: ArrayLike, *, strip: bool = False) -> ProjectedPhotonTable:
        """Fix the frequencies, so that each burst or decay then takes microseconds.

        For the whole table, this takes 0.4 MB for each frequency. ``strip=True``
        removes the temperature shift from every spectrum.
        """
        x, strip = frequencies(x), checks.flag("strip", strip)
        if not x.size:
            raise InputError("x must hold at least one frequency")
        return ProjectedPhotonTable(self, x, strip)

    def __repr__(self) -> str:
        (x_low, x_high), (z_low, z_high) = self.x_range, self.z_range
        return f"PhotonTable(x_inj from {x_low:g} to {x_high:g}, z_h from {z_low:g} to {z_high:g})"
