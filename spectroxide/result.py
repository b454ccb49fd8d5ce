"""The result that every method returns."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ._core.interpolation import lagrange
from ._numerics.grid import Grid
from ._storage import files, spectra
from ._util import checks
from ._util.checks import Array
from ._util.lazy import lazy
from ._util.units import ghz_per_x, intensity_per_n
from ._util.warn import warn
from ._version import __version__
from .constants import G2, G3
from .cosmology import Cosmology
from .cosmology._camb import provenance
from .cosmology._parameters import resolve
from .decomposition import Decomposition, _decompose
from .errors import AccuracyWarning, InputError
from .gas_history import GasHistory
from .physics.blackbody import shifted_blackbody
from .physics.switches import PAPER, Physics
from .shapes import _g_bb, _planck

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["SolverResult", "load_result"]

_NUMBERS = (
    "mu",
    "y",
    "delta_t_over_t",
    "delta_rho_over_rho",
    "delta_n_over_n",
    "T_e",
    "method",
    "z",
    "error",
    "energy_residual",
    "rho_e",
    "stats",
)
_DENSE_NODES = 1500  # `x` has at least this many
_PROBES = np.array([1.5, 2.2, 3.0, 4.0, 5.5])  # a line can spoil one or two, but not the median
_PROBES_G_BB = _g_bb(_PROBES, _planck(_PROBES))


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
    physics
        The processes that were included.
    gas
        The history of the gas, with ``x_e(z)`` and ``T_m(z)``; None unless it was evolved.

    Examples
    --------
    >>> import spectroxide as sx
    >>> result = sx.solve(z_h=5e5, delta_rho=1e-5)
    >>> print(f"{result.mu:.2e}", result.at([1.0, 4.0], strip=True).shape)
    1.36e-05 (2,)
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
    physics: Physics = PAPER
    gas: GasHistory | None = None
    _start_shift: float = 0.0  # ΔT/T of the blackbody from which a large release starts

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

        Δn is measured from the blackbody at T_cmb (1 + z). ``strip=True`` removes the temperature
        shift, so that ∫ x² Δn dx = 0. With ``physics.large_releases`` that is done to all orders:
        Δn and x then both refer to the blackbody of the same photon number.

        Past the ends of `x`, the spectrum keeps the brightness temperature of that end. That is
        exact to rounding of the peak in the Wien tail, and comes with a warning at the low end.
        """
        x = checks.array("x", x, positive=True)
        flat = x.ravel()
        if checks.flag("strip", strip) and self._is_nonlinear:
            delta_n = self._about(math.expm1(math.log1p(3 * self._parts[0]) / 3), flat)
        else:
            delta_n = self._continued(flat, strip)
        return delta_n.reshape(x.shape)[()]

    @property
    def _is_nonlinear(self) -> bool:
        return self.physics.large_releases and self.method == "pde"

    def _about(self, shift: float, x: Array) -> Array:
        """Δn from the blackbody that is hotter by ΔT/T = `shift`, at x = hν/kT of that blackbody.

        Removing G_bb would leave shift² Y/2 behind. Only the linear methods' shift is G_bb.
        """
        if self.method != "pde":
            return self._continued(x) - shift * _g_bb(x, _planck(x))
        moved = x * (1 + shift)
        return self._continued(moved, slack=1 + min(shift, 0)) - shifted_blackbody(moved, shift)

    @lazy
    def _brightness(self) -> Array:
        """ΔT/T at some frequencies around the blackbody's peak, sorted."""
        return np.sort(self._at(_PROBES) / _PROBES_G_BB)

    def _observed(self, x: Array) -> Array:
        """Δn and x as an observer has them, who takes the temperature from around the peak."""
        return self._about(float(self._brightness[_PROBES.size // 2]), x)

    def _continued(self, flat: Array, strip: bool = False, slack: float = 1.0) -> Array:
        """`_at` for any x. Below `slack` times the lowest node, it warns."""
        low, high = self._grid.x[[0, -1]]
        delta_n = self._at(np.clip(flat, low, high), strip)
        above, below = flat > high, flat < low
        if above.any():
            delta_n[above] *= flat[above] / high * np.exp(high - flat[above])
        if below.any():
            delta_n[below] *= low / flat[below]
            if flat.min() < 0.999 * slack * low:
                warn(
                    "off_grid",
                    f"x below {low:.3g} is off the grid: Δn ∝ 1/x is assumed",
                    AccuracyWarning,
                )
        return delta_n

    @lazy
    def x(self) -> Array:
        """Frequencies hν/kT: those given to `solve`, or dense enough for linear interpolation."""
        return _frozen(np.array(self.inputs["x"])) if "x" in self.inputs else self._dense_x

    @lazy
    def _dense_x(self) -> Array:
        cells = self._grid.x.size - 1
        split = max(-(-_DENSE_NODES // cells), 6 if cells < 2 * _DENSE_NODES else 1)
        index = np.arange(cells * split + 1) / split
        return _frozen(np.exp(np.interp(index, np.arange(cells + 1), self._grid.ln_x)))

    @lazy
    def delta_n(self) -> Array:
        """Δn = n − n_pl at `x`, temperature shift included."""
        return _frozen(self._continued(self.x))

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
        if not self._is_nonlinear:
            return _decompose(self._at, self._grid, method)
        shift = _decompose(self._at, self._grid, "intensity").delta_t_over_t
        if abs(shift) > 0.5:  # no blackbody, but injected photons, fill the band
            return _decompose(self._at, self._grid, method)
        # Each fit leaves about the square of the last one's shift.
        for each in ["intensity"] * 3 * (abs(shift) > 1e-5) + [method]:
            fit = _decompose(partial(self._about, shift), self._grid, each)
            shift += (1 + shift) * fit.delta_t_over_t
        return fit._replace(delta_t_over_t=shift)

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
        """The photons' gain in energy, as a share of the blackbody's at T_cmb (1 + z)."""
        at_start = math.expm1(4 * math.log1p(self._start_shift))
        return float((self._grid.w * self._grid.x) @ self._values) / G3 - at_start

    @property
    def delta_n_over_n(self) -> float:
        """The photons' gain in number, as a share of the same blackbody's."""
        at_start = math.expm1(3 * math.log1p(self._start_shift))
        return float(self._grid.w @ self._values) / G2 - at_start

    @property
    def T_e(self) -> float | None:
        """The electrons' temperature at `z`, in K; None for the linear methods."""
        return None if self.rho_e is None else self.rho_e * self.cosmo.T_cmb * (1 + self.z)

    @lazy
    def package_version(self) -> str:
        """The release of spectroxide that computed the result, also after saving and loading."""
        return __version__

    @lazy
    def camb_version(self) -> str | None:
        """The release of CAMB that gave the ionization history, if one did."""
        return provenance(self.cosmo).get("camb_version")

    def _stamp(self) -> dict[str, Any]:
        """The lowest format that holds the result, and the releases that computed it."""
        stamp = files.stamp(spectra.KIND, 1 if self.physics == PAPER else spectra.VERSION)
        stamp["package_version"] = self.package_version
        return stamp | ({"camb_version": self.camb_version} if self.camb_version else {})

    def save(self, path: files.PathLike, format: str | None = None) -> None:
        """Write the result to a file, which is replaced whole or not at all.

        `format` is ``"npz"`` or ``"json"``, which `load_result` restores exactly, or ``"csv"``
        for the spectrum as a table. By default the suffix decides: ``.txt`` and ``.dat`` are CSV
        too, and any unknown one is ``"npz"``.
        """
        format = spectra.format_of(path, format)
        if format == "npz":
            spectra.write_archive(path, self._record(()))
        else:
            files.write_text(path, self._as_json() if format == "json" else self._as_csv())

    def _summary(self) -> dict[str, Any]:
        """The numbers by their attributes' names. JSON has no NaN, so that becomes None."""
        values = {name: getattr(self, name) for name in _NUMBERS}
        return {
            name: None if isinstance(value, float) and not math.isfinite(value) else value
            for name, value in values.items()
        }

    def _origin(self) -> dict[str, Any]:
        """The format, and how the result came about."""
        return self._stamp() | {
            "cosmo": self.cosmo.to_dict(),
            "physics": self.physics.to_dict(),
            "inputs": self.inputs,
        }

    def _at_one_redshift(self, columns: tuple[str, ...]) -> dict[str, Any]:
        """The solver's own nodes under ``grid`` restore `at` and the fits exactly."""
        grid = {"x": self._grid.x, "weights": self._grid.w, "delta_n": self._values}
        record = self._summary() | {name: getattr(self, name) for name in columns} | {"grid": grid}
        return record | ({"start_shift": self._start_shift} if self._start_shift else {})

    def _record(self, snapshot_columns: tuple[str, ...]) -> dict[str, Any]:
        snapshots = [shot._at_one_redshift(snapshot_columns) for shot in self.snapshots]
        record = self._origin() | self._at_one_redshift(spectra.COLUMNS) | {"snapshots": snapshots}
        return record | ({"gas": self.gas._to_record()} if self.gas else {})

    def _as_json(self) -> str:
        return spectra.as_json(self._record(spectra.COLUMNS))

    def _as_csv(self) -> str:
        columns = [(name, getattr(self, name)) for name in spectra.COLUMNS]
        columns += [(f"delta_n_at_z_{shot.z:.10g}", shot.at(self.x)) for shot in self.snapshots]
        units = {"units": {"nu": "GHz", "delta_I": "MJy/sr"}}
        return spectra.as_csv(columns, self._origin() | units | self._summary())

    def plot(self, ax: "Axes | None" = None, strip: bool = True, **style: Any) -> "Axes":
        """Draw ΔI against ν and return the axes. ``strip=False`` keeps the temperature shift."""
        from ._plot.spectrum import draw_spectrum

        # Photons far from the peak, such as a radio excess, add to the number but not to the
        # temperature that an observer measures.
        crosses = self._brightness[0] <= self._parts[0] <= self._brightness[-1]
        if checks.flag("strip", strip) and not crosses:
            delta_n = self._observed(self.x)
        else:
            delta_n = self.at(self.x, strip)
        return draw_spectrum(self.nu, intensity_per_n(self.nu) * delta_n, strip, ax, **style)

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
        state |= {"physics": self.physics.to_dict(), "gas": self.gas and self.gas._to_record()}
        return state | self._stamp()

    def __setstate__(self, state: dict[str, Any]) -> None:
        files.check_stamp("the pickle", state, spectra.KIND, spectra.VERSION)
        vars(self).update(state, _grid=Grid(*state["_grid"]), cosmo=Cosmology(**state["cosmo"]))
        vars(self).update(physics=Physics._from_file(state.get("physics")), gas=_gas(state))
        vars(self).setdefault("camb_version", None)
        del vars(self)["format"], vars(self)["format_version"]


def load_result(path: files.PathLike) -> SolverResult:
    """Load a result that was saved as ``.npz`` or JSON, by this release or an earlier one.

    Nothing in the file is executed. `InputError` is raised if it is damaged, is something else,
    or has a newer format.

    Examples
    --------
    >>> import spectroxide as sx
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     sx.solve(z_h=5e5).save(f"{folder}/burst.npz")
    ...     result = sx.load_result(f"{folder}/burst.npz")
    >>> print(f"{result.mu:.2e}")
    1.36e-05
    """
    return from_file(path)


def from_file(path: files.PathLike, data: bytes | None = None) -> SolverResult:
    """`load_result`, for a file whose content may have been read already."""
    record = spectra.read(path, data)
    with files.intact(path):
        shared: dict[str, Any] = {
            "cosmo": Cosmology(**record["cosmo"]),
            "physics": Physics._from_file(record.get("physics")),
        }
        snapshots = tuple(SolverResult(**_fields(shot) | shared) for shot in record["snapshots"])
        result = SolverResult(
            **_fields(record) | shared,
            snapshots=snapshots,
            inputs=dict(record["inputs"]),
            gas=_gas(record),
        )
        for item in (result, *snapshots):
            vars(item)["package_version"] = str(record["package_version"])
            vars(item)["camb_version"] = record.get("camb_version")
    return result


def _gas(record: Mapping[str, Any]) -> GasHistory | None:
    return GasHistory._from_record(record["gas"]) if record.get("gas") else None


def _fields(record: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments of `SolverResult` that belong to one redshift, checked."""
    grid = record["grid"]
    x, weights, values = checks.array("grid", [grid["x"], grid["weights"], grid["delta_n"]])
    if x.ndim != 1 or x.size < 8 or x[0] <= 0 or (np.diff(x) <= 0).any():
        raise InputError("the grid's x must be positive and rise")
    fields: dict[str, Any] = {"method": str(record["method"]), "stats": dict(record["stats"])}
    for name, absent in {"error": math.nan, "energy_residual": math.nan, "rho_e": None}.items():
        fields[name] = absent if record[name] is None else checks.number(name, record[name])
    z = checks.number("z", record["z"], low=0)
    fields["_start_shift"] = checks.number("start_shift", record.get("start_shift", 0), low=-0.5)
    return fields | {"z": z, "_grid": Grid(x, weights), "_values": values}


def delta_n_to_delta_I(x: ArrayLike, delta_n: ArrayLike, cosmo: Cosmology | None = None) -> Array:
    """Today's intensity ΔI = (2hν³/c²) Δn in MJy/sr, at ν = x k T_cmb/h.

    Examples
    --------
    >>> import spectroxide as sx
    >>> print(f"{sx.delta_n_to_delta_I(2.82, sx.planck(2.82)):.0f}")  # the CMB's peak
    384
    """
    x = checks.array("x", x, positive=True)
    delta_n = checks.array("delta_n", delta_n)
    try:
        np.broadcast_shapes(x.shape, delta_n.shape)
    except ValueError:
        raise InputError(f"x has shape {x.shape}, but delta_n has {delta_n.shape}") from None
    return intensity_per_n(x * ghz_per_x(resolve(cosmo).T_cmb)) * delta_n
