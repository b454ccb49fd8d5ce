"""The heat Green's function as a table."""

from concurrent.futures import Executor
from dataclasses import replace
from importlib import resources
from typing import Any

from numpy.typing import ArrayLike

from ..._numerics.grid import Grid
from ..._storage.files import PathLike, read_archive, write_archive
from ..._util import checks
from ..._util.checks import Array
from ..._util.warn import without
from ...cosmology import Cosmology
from ...cosmology._camb import provenance
from ...cosmology._parameters import resolve
from ...errors import InputError
from ...physics.switches import PAPER, Physics
from ...result import SolverResult
from .. import _cache
from .._shared import check_pool, table_physics
from . import cosmotherm
from .analytic import broadcast
from .build import build_kernel
from .history import heat_scenario, pose_heat
from .kernel import Kernel
from .projection import ProjectedTable
from .result import check_small

_KIND, _FORMAT_VERSION = "heat_table", 2  # 1 holds the tables of the paper's physics


class GreensTable:
    """The final spectrum that a unit Δρ/ρ of heat leaves, for each redshift of injection.

    Get one from `build`, `cached`, `load` or `from_cosmotherm`. Call it for its values, `convolve`
    it with a history, or `project` it on fixed frequencies to scan many histories.

    Its end points are inside its range. Beyond them it raises, except above z = 5e6, where heat
    becomes a temperature shift.

    Examples
    --------
    >>> from spectroxide import SingleBurst
    >>> result = GreensTable.cached().convolve(SingleBurst(z_h=5e5, delta_rho=1e-5))
    >>> print(f"{result.mu:.2e}")
    1.36e-05
    """

    _physics = PAPER

    def __init__(
        self, _kernel: Kernel, _cosmo: Cosmology, _source: str, _physics: Physics = PAPER
    ) -> None:
        self._kernel, self._cosmo, self._source, self._physics = _kernel, _cosmo, _source, _physics

    @property
    def physics(self) -> Physics:
        """The processes that the table holds for."""
        return self._physics

    @property
    def cosmo(self) -> Cosmology:
        """The background that the table holds for."""
        return self._cosmo

    @property
    def source(self) -> str:
        """Where the figures come from."""
        return self._source

    @property
    def z(self) -> Array:
        """The redshifts of the nodes, rising."""
        return self._kernel.z.copy()

    @property
    def x(self) -> Array:
        """The frequencies hν/kT of the nodes, rising."""
        return self._kernel.grid.x.copy()

    @classmethod
    def build(
        cls,
        cosmo: Cosmology | None = None,
        *,
        physics: Physics | str = "paper",
        executor: Executor | None = None,
        workers: int | None = None,
        progress: bool | None = None,
    ) -> "GreensTable":
        """Compute the table from z = 500 to 5e6, without the signal of the unheated gas.

        `physics` may neither evolve the gas nor have large releases. One backward solve gives the
        whole table, so `executor`, `workers` and `progress` are only checked.
        """
        cosmo, physics = resolve(cosmo), table_physics(physics)
        check_pool(executor, workers, progress)
        return cls(build_kernel(cosmo, physics), cosmo, "spectroxide's PDE", physics)

    @classmethod
    def cached(
        cls, cosmo: Cosmology | None = None, *, physics: Physics | str = "paper"
    ) -> "GreensTable":
        """The table from the user's cache folder, built and stored first if it is not there."""
        cosmo, own = resolve(cosmo), table_physics(physics)
        return _cache.cached(
            "heat", cosmo, own, {}, lambda: cls.build(cosmo, physics=own), cls.load
        )

    @classmethod
    def from_cosmotherm(
        cls, path: PathLike | None = None, *, cosmo: Cosmology | None = None
    ) -> "GreensTable":
        """CosmoTherm's table (Chluba 2013, arXiv:1304.6120), from z = 1000 to 5e6.

        Parameters
        ----------
        path
            A file in the layout of ``Greens_data.dat``. By default, the package's extract of it.
        cosmo
            The background of a file that was not computed for ``Cosmology()``.
        """
        if path is not None:
            cosmo = resolve(cosmo)
            return cls(cosmotherm.read(path, cosmo), cosmo, cosmotherm.CREDIT)
        if resolve(cosmo) != Cosmology():
            raise InputError("cosmo: the extract of CosmoTherm's table holds for Cosmology() only")
        with resources.as_file(resources.files("spectroxide.data") / cosmotherm.EXTRACT) as file:
            return cls.load(file)

    def save(self, path: PathLike) -> None:
        """Write the table to a NumPy ``.npz`` archive, whole or not at all."""
        kernel = self._kernel
        header: dict[str, Any] = {"cosmo": self.cosmo.to_dict(), "source": self.source}
        arrays = {"x": kernel.grid.x, "w": kernel.grid.w, "z": kernel.z}
        arrays |= {"rows": kernel.rows, "errors": kernel.errors}
        header |= {"physics": self.physics.to_dict(), "expanding": kernel.expanding}
        header |= provenance(self.cosmo)
        write_archive(path, _KIND, 1 if self.physics == PAPER else _FORMAT_VERSION, header, arrays)

    @classmethod
    def load(cls, path: PathLike) -> "GreensTable":
        """Read a table that `save` wrote. Nothing is unpickled."""
        header, arrays = read_archive(path, _KIND, _FORMAT_VERSION)
        try:
            x, w, z, errors, rows = (
                checks.array(name, arrays[name], positive=name in ("x", "z"))
                for name in ("x", "w", "z", "errors", "rows")
            )
            if not all(v.ndim == 1 and v.size > 1 and all(v[1:] > v[:-1]) for v in (x, z)):
                raise InputError("its nodes do not rise")
            if (w.shape, errors.shape, rows.shape) != (x.shape, z.shape, (z.size, x.size)):
                raise InputError("its arrays do not fit together")
            cosmo, source = Cosmology(**header["cosmo"]), str(header["source"])
            physics = table_physics(Physics._from_file(header.get("physics")))
        except (InputError, KeyError, TypeError) as error:
            raise InputError(f"{path} is a damaged heat table: {error}") from None
        return cls(
            Kernel(Grid(x, w), z, rows, errors, bool(header.get("expanding"))),
            cosmo,
            source,
            physics,
        )

    def __call__(self, x: ArrayLike, z_h: ArrayLike, *, strip: bool = False) -> Array:
        """The Δn at x per unit Δρ/ρ given at z_h. The arguments broadcast.

        ``strip=True`` removes the temperature shift, so that ∫ x² Δn dx = 0.
        """
        x, z_h = broadcast(checks.array("x", x, positive=True), checks.array("z_h", z_h, low=0))
        values = self._kernel.at(x.ravel(), z_h.ravel(), checks.flag("strip", strip))
        return values.reshape(x.shape)[()]

    def convolve(
        self, history: Any, *, z_start: float | None = None, z_end: float | None = None
    ) -> SolverResult:
        """What ``solve(method="table", cooling=False)`` gives, with this table.

        Parameters
        ----------
        history
            A function of z giving d(Δρ/ρ)/dz, or heat scenarios in any form that `solve` takes.
        z_start, z_end
            As in `solve`, but by default a lasting history stays within the table.
        """
        scenario = heat_scenario(history)
        problem = pose_heat(history, self.cosmo, z_start, z_end, self._kernel.z, self.physics)
        check_small(problem.peak_energy())
        return replace(self._kernel.evolve(problem), inputs=problem.inputs(scenario, "table"))

    def greens_function(self, x: ArrayLike, z_h: ArrayLike) -> Array:
        """The Δn at x per unit Δρ/ρ given at z_h: the same as calling the table."""
        return self(x, z_h)

    def distortion_from_heating(
        self, x: ArrayLike, dq_dz: Any, z_min: float, z_max: float, **unknown: Any
    ) -> Array:
        """Δn at x from the heat d(Δρ/ρ)/dz that is released between z_min and z_max."""
        checks.keys("distortion_from_heating", unknown, ())
        return self._between(dq_dz, z_min, z_max).at(x)

    def _between(self, dq_dz: Any, z_min: float, z_max: float) -> SolverResult:
        """Today's spectrum of the heat within two limits."""
        with without("still_evolving", "source_after_end"):
            return self.convolve(dq_dz, z_start=z_max, z_end=z_min)

    def mu_y_from_heating(
        self, dq_dz: Any, z_min: float, z_max: float, **unknown: Any
    ) -> tuple[float, float]:
        """The μ and y that are fitted to the spectrum of `distortion_from_heating`."""
        checks.keys("mu_y_from_heating", unknown, ())
        result = self._between(dq_dz, z_min, z_max)
        return result.mu, result.y

    def project(self, x: ArrayLike, *, strip: bool = False) -> ProjectedTable:
        """Fix the frequencies, so that each history then takes microseconds.

        ``strip=True`` removes the temperature shift from every spectrum.
        """
        x = checks.array("x", x, positive=True)
        return ProjectedTable(self, x, checks.flag("strip", strip))

    def __repr__(self) -> str:
        z, x = self._kernel.z, self._kernel.grid.x
        return (
            f"GreensTable({z.size} redshifts from {z[0]:g} to {z[-1]:g}, {x.size} frequencies "
            f"from x = {x[0]:.3g} to {x[-1]:.3g}, source={self.source!r})"
        )
