"""The heat Green's function as a table."""

from concurrent.futures import Executor
from importlib import resources
from typing import Any

from numpy.typing import ArrayLike

from ..._numerics.grid import Grid
from ..._storage.files import PathLike, read_archive, write_archive
from ..._util import checks
from ..._util.checks import Array
from ...cosmology import Cosmology
from ...cosmology._parameters import resolve
from ...errors import InputError
from ...result import SolverResult
from .. import _cache
from . import cosmotherm
from .analytic import broadcast
from .build import SETTINGS, build_kernel
from .kernel import Kernel
from .projection import ProjectedTable

_KIND, _FORMAT_VERSION = "heat_table", 1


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

    def __init__(self, _kernel: Kernel, _cosmo: Cosmology, _source: str) -> None:
        self._kernel, self._cosmo, self._source = _kernel, _cosmo, _source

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
        executor: Executor | None = None,
        workers: int | None = None,
        progress: bool | None = None,
    ) -> "GreensTable":
        """Compute the table from z = 500 to 5e6 with the PDE, without adiabatic cooling.

        ``executor``, ``workers`` and ``progress`` are those of `solve_many`.
        """
        cosmo = resolve(cosmo)
        return cls(build_kernel(cosmo, executor, workers, progress), cosmo, "spectroxide's PDE")

    @classmethod
    def cached(cls, cosmo: Cosmology | None = None) -> "GreensTable":
        """The table from the user's cache folder, built and stored first if it is not there."""
        cosmo = resolve(cosmo)
        return _cache.cached("heat", cosmo, SETTINGS, lambda: cls.build(cosmo), cls.load)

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
        kernel, header = self._kernel, {"cosmo": self.cosmo.to_dict(), "source": self.source}
        arrays = {"x": kernel.grid.x, "w": kernel.grid.w, "z": kernel.z}
        arrays |= {"rows": kernel.rows, "errors": kernel.errors}
        write_archive(path, _KIND, _FORMAT_VERSION, header, arrays)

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
        except (InputError, KeyError, TypeError) as error:
            raise InputError(f"{path} is a damaged heat table: {error}") from None
        return cls(Kernel(Grid(x, w), z, rows, errors), cosmo, source)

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
        return self._kernel.convolve(history, self.cosmo, z_start, z_end)

    def project(self, x: ArrayLike, *, strip: bool = False) -> ProjectedTable:
        """Fix the frequencies, so that each history then takes microseconds.

        ``strip=True`` removes the temperature shift from every spectrum.
        """
        x = checks.array("x", x, positive=True)
        return ProjectedTable(self._kernel, self.cosmo, x, checks.flag("strip", strip))

    def __repr__(self) -> str:
        z, x = self._kernel.z, self._kernel.grid.x
        return (
            f"GreensTable({z.size} redshifts from {z[0]:g} to {z[-1]:g}, {x.size} frequencies "
            f"from x = {x[0]:.3g} to {x[-1]:.3g}, source={self.source!r})"
        )
