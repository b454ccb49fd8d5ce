"""The result that every method returns."""

import dataclasses
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from . import _checks, _files, _result_files
from ._checks import Array
from ._core.interpolation import lagrange
from ._grid import Grid
from ._lazy import lazy
from ._units import ghz_per_x, intensity_per_n
from ._version import __version__
from ._warn import warn
from .constants import G2, G3
from .cosmology import Cosmology
from .decomposition import Decomposition, _decompose
from .errors import AccuracyWarning
from .shapes import _g_bb, _planck

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["SolverResult", "load_result"]

_DENSE_NODES = 1500  # `x` has at least this many


def _frozen(values: Array) -> Array:
    values.flags.writeable = False
    return values


@dataclass(frozen=True, eq=False, repr=False)
class SolverResult:
    """A distorted spectrum, as `solve` returns it.

    Attributes
    ----------
    z
        The redshift at which the spectrum holds.
    rho_e
        T_e/T_γ at that redshift; None for the linear methods, which do not follow the gas.
    error
        The estimated error, relative to the peak of the number-conserving intensity on
        0.5 ≤ x ≤ 18.
    energy_residual
        The share of the exchanged energy that is found in neither the photons nor the gas.
    stats
        Counts of the work done, such as ``steps`` and ``newton_iterations``.
    snapshots
        A result for each of ``z_out``, in the order given.
    inputs
        The arguments of `solve`, with defaults filled in, as plain data.
    """

    _grid: Grid
    _values: Array  # Δn on the grid's nodes
    cosmo: Cosmology
    method: str
    z: float
    error: float
    energy_residual: float
    rho_e: float | None = None
    stats: dict[str, int] = field(default_factory=dict)
    snapshots: tuple["SolverResult", ...] = ()
    inputs: dict[str, Any] = field(default_factory=dict)

    @lazy
    def _parts(self) -> tuple[float, Array]:
        """ΔT/T, and the rest scaled to be smooth: the shift can be a million times the rest."""
        grid = self._grid
        shift = float(grid.shift(self._values))
        return shift, (self._values - shift * grid.g_bb) * grid.x * (1 + grid.x)

    def _at(self, x: Array, strip: bool = False) -> Array:
        """Δn at a flat array of x on the grid's range."""
        shift, smooth = self._parts
        delta_n = lagrange(self._grid.ln_x, smooth, np.log(x), 8) / (x * (1 + x))
        return delta_n if strip else delta_n + shift * _g_bb(x, _planck(x))

    def at(self, x: ArrayLike, strip: bool = False) -> Array:
        """Δn at any x, in the shape and order given.

        ``strip=True`` removes the temperature shift, so that ∫ x² Δn dx = 0. Past the ends of
        `x`, the spectrum keeps the brightness temperature of that end. That is exact to rounding
        of the peak in the Wien tail, and comes with a warning at the low end.
        """
        x = _checks.array("x", x, positive=True)
        flat, (low, high) = x.ravel(), self._grid.x[[0, -1]]
        inside = np.clip(flat, low, high)
        delta_n = self._at(inside, _checks.flag("strip", strip))
        above, below = flat > high, flat < low
        if above.any():
            delta_n[above] *= flat[above] / high * np.exp(high - flat[above])
        if below.any():
            delta_n[below] *= low / flat[below]
            if flat.min() < 0.999 * low:
                warn(f"x below {low:.3g} is off the grid: Δn ∝ 1/x is assumed", AccuracyWarning)
        return delta_n.reshape(x.shape)[()]

    @lazy
    def x(self) -> Array:
        """Frequencies hν/kT, dense enough for linear interpolation."""
        cells = self._grid.x.size - 1
        split = max(-(-_DENSE_NODES // cells), 6 if cells < 2 * _DENSE_NODES else 1)
        index = np.arange(cells * split + 1) / split
        return _frozen(np.exp(np.interp(index, np.arange(cells + 1), self._grid.ln_x)))

    @lazy
    def delta_n(self) -> Array:
        """Δn = n − n_pl at `x`, temperature shift included."""
        return _frozen(self._at(self.x))

    @lazy
    def nu(self) -> Array:
        """Today's frequencies in GHz."""
        return _frozen(self.x * ghz_per_x(self.cosmo.T_cmb))

    @lazy
    def delta_I(self) -> Array:
        """Today's intensity at `nu`, in MJy/sr."""
        return _frozen(intensity_per_n(self.nu) * self.delta_n)

    def decompose(self, method: str = "occupation") -> Decomposition:
        """μ, y and ΔT/T by either method of `decompose_distortion`."""
        return _decompose(self._at, self._grid, method)

    @lazy
    def _decomposition(self) -> Decomposition:
        return self.decompose()

    @property
    def mu(self) -> float:
        """The chemical potential, by the paper's fit."""
        return self._decomposition.mu

    @property
    def y(self) -> float:
        """The Compton y parameter, by the paper's fit."""
        return self._decomposition.y

    @property
    def delta_t_over_t(self) -> float:
        """The temperature shift, by the paper's fit."""
        return self._decomposition.delta_t_over_t

    @property
    def delta_rho_over_rho(self) -> float:
        """The photons' gain in energy."""
        return float((self._grid.w * self._grid.x) @ self._values) / G3

    @property
    def delta_n_over_n(self) -> float:
        """The photons' gain in number."""
        return float(self._grid.w @ self._values) / G2

    @property
    def T_e(self) -> float | None:
        """The electrons' temperature at `z`, in K; None for the linear methods."""
        return None if self.rho_e is None else self.rho_e * self.cosmo.T_cmb * (1 + self.z)

    @lazy
    def package_version(self) -> str:
        """The release of spectroxide that computed the result, also after saving and loading."""
        return __version__

    def save(self, path: _files.PathLike, format: str | None = None) -> None:
        """Write the result to a file, which is replaced whole or not at all.

        `format` is ``"npz"`` or ``"json"``, which `load_result` restores exactly, or ``"csv"``
        for the spectrum as a table. By default the suffix decides: ``.txt`` and ``.dat`` are CSV
        too, and any unknown one is ``"npz"``.
        """
        _result_files.write(path, self, format)

    def plot(self, ax: "Axes | None" = None, strip: bool = True, **style: Any) -> "Axes":
        """Draw ΔI against ν and return the axes. ``strip=False`` keeps the temperature shift."""
        from ._plot.spectrum import draw_spectrum

        nu = self.nu
        return draw_spectrum(nu, intensity_per_n(nu) * self.at(self.x, strip), strip, ax, **style)

    def __repr__(self) -> str:
        return (
            f"SolverResult(mu={self.mu:.4e}, y={self.y:.4e}, "
            f"delta_rho_over_rho={self.delta_rho_over_rho:.4e}, z={self.z:g}, "
            f"method={self.method!r}, error={self.error:.0e})"
        )

    def __getstate__(self) -> dict[str, Any]:
        state = {item.name: getattr(self, item.name) for item in dataclasses.fields(self)}
        # Plain data in place of private classes, so that those can move without breaking pickles.
        state |= {"_grid": (self._grid.x, self._grid.w), "cosmo": self.cosmo.to_dict()}
        stamp = _files.stamp(_result_files.KIND, _result_files.VERSION)
        return state | stamp | {"package_version": self.package_version}

    def __setstate__(self, state: dict[str, Any]) -> None:
        _files.check_stamp("the pickle", state, _result_files.KIND, _result_files.VERSION)
        vars(self).update(state, _grid=Grid(*state["_grid"]), cosmo=Cosmology(**state["cosmo"]))
        del vars(self)["format"], vars(self)["format_version"]


def load_result(path: _files.PathLike) -> SolverResult:
    """Load a result that was saved as ``.npz`` or JSON, by this release or an earlier one.

    Nothing in the file is executed. `InputError` is raised if it is damaged, is something else,
    or has a newer format.
    """
    (fields, *earlier), inputs, package_version = _result_files.read(path)
    snapshots = tuple(SolverResult(**snapshot) for snapshot in earlier)
    result = SolverResult(**fields, snapshots=snapshots, inputs=inputs)
    for item in (result, *snapshots):
        vars(item)["package_version"] = package_version
    return result
