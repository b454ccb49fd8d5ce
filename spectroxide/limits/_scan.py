"""The object that holds limits over one or two parameters."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._storage import files
from .._util.checks import Array
from ..errors import InputError
from . import _files
from ._analysis import Limit
from ._points import Axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_Self = TypeVar("_Self", bound="LimitScan")


def count_flags(flags: Iterable[str]) -> str:
    """Such as "68 limits, 2 nonlinear"."""
    return ", ".join(f"{n} {flag or 'limits'}" for flag, n in sorted(Counter(flags).items()))


@dataclass(frozen=True, eq=False, repr=False)
class LimitScan:
    """Limits against one or two parameters. ``scan[i]`` or ``scan[i, j]`` is a `Limit`.

    Attributes
    ----------
    over, unit, values
        The parameter that was scanned, and its values in the order given. For two, each is a pair.
    inputs
        The model, the cosmology, the data and the options, as plain data.

    Examples
    --------
    >>> from spectroxide.limits import scan
    >>> found = scan("single_burst", ("z_h", "delta_rho"), ([1e4, 3e6], [1e-5, 1e-4]))
    >>> found.excluded.tolist()
    [[False, True], [False, False]]
    """

    over: Any
    unit: Any
    values: Any
    _points: tuple[Limit, ...]
    _: KW_ONLY
    inputs: Any = None
    _symbols: tuple[str, ...] = ("", "")
    _tested: tuple[float, ...] = ()  # the value that the constrained parameter has at each point

    @classmethod
    def _of(cls: type[_Self], axes: list[Axis], points: Iterable[Limit], **others: Any) -> _Self:
        over, unit, symbols, values = zip(*axes, strict=True)
        described = (over[0], unit[0], values[0]) if len(axes) == 1 else (over, unit, values)
        return cls(*described, tuple(points), _symbols=symbols, **others)

    @property
    def _axes(self) -> list[Axis]:
        if isinstance(self.over, str):
            return [Axis(self.over, self.unit, self._symbols[0], self.values)]
        return list(map(Axis, self.over, self.unit, self._symbols, self.values))

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of values on each axis, which is the shape of the arrays below."""
        return tuple(axis.values.size for axis in self._axes)

    def _each(self, name: str) -> NDArray[Any]:
        return np.array([getattr(point, name) for point in self._points]).reshape(self.shape)

    @property
    def parameter(self) -> str:
        """The parameter that is constrained."""
        return self._points[0].parameter

    @property
    def upper_limit(self) -> Array:
        """The limits; NaN where there is a flag."""
        return self._each("upper_limit")

    @property
    def flag(self) -> NDArray[np.str_]:
        """Empty where there is a limit, and otherwise why there is none; see `Limit`."""
        return self._each("flag")

    @property
    def delta_tau(self) -> Array:
        """The extra optical depth at each limit; see `Limit`."""
        return self._each("delta_tau")

    @property
    def excluded(self) -> NDArray[np.bool_]:
        """Where the model is excluded, with the value of `parameter` that it was given there."""
        if not self._tested:
            raise InputError(f"{self.parameter} was left out: give it a value, or scan it too")
        pairs = zip(self._points, self._tested, strict=True)
        return np.reshape([point.excludes(value) for point, value in pairs], self.shape)

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, index: Any) -> Any:
        chosen = np.arange(len(self._points)).reshape(self.shape)[index]
        if chosen.ndim == 0:
            return self._points[chosen]
        return tuple(self._points[i] for i in chosen.ravel())

    def __iter__(self) -> Iterator[Any]:
        return (self[index] for index in range(len(self)))

    def columns(self) -> dict[str, NDArray[Any]]:
        """The scan as a table with a row for each point, fit for pandas or astropy."""
        grids = np.meshgrid(*(axis.values for axis in self._axes), indexing="ij")
        table = {axis.name: grid.ravel() for axis, grid in zip(self._axes, grids, strict=True)}
        return table | _files.columns_of(self._points)

    def save(self, path: files.PathLike, format: str | None = None) -> None:
        """Write ``"npz"``, ``"json"`` or ``"csv"``, by default as the suffix says.

        Each holds all but the spectra at the limits, and `load` reads it.
        """
        axes = [axis._asdict() for axis in self._axes]
        header = _files.header_of(self._points) | {"axes": axes, "inputs": self.inputs}
        _files.write(path, format, header | {"tested": self._tested}, self.columns())

    @classmethod
    def load(cls: type[_Self], path: files.PathLike) -> _Self:
        """Read a file that `save` wrote."""
        header, columns = _files.read(path)
        with files.intact(path):
            axes = [Axis(**axis | {"values": np.array(axis["values"])}) for axis in header["axes"]]
            points = _files.points_of(header, columns)
            if len(points) != math.prod(axis.values.size for axis in axes):
                raise ValueError("its rows do not fill its axes")
            others = {"inputs": header["inputs"], "_tested": tuple(header["tested"])}
            found = cls._of(axes, points, **others, **cls._own_columns(columns))
            for axis in axes:
                if not _files.agrees(columns[axis.name], found.columns()[axis.name]):
                    raise ValueError(f"its rows are not in the order of {axis.name}")
            return found

    @classmethod
    def _own_columns(cls, columns: Mapping[str, Any]) -> dict[str, Any]:
        return {}

    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Axes":
        """Draw the limit, shade what is excluded, and return the axes.

        Over two parameters other than the constrained one, the limit is a map, on which the
        `excluded` region is hatched.
        """
        from .._plot.limits import draw_limits
        from .._plot.sensitivity import draw_region

        if len(self.shape) == 1 or self.parameter in self.over:
            return draw_limits(self._axes, self._points, ax, **style)
        return draw_region(
            self, np.reshape(self._tested, self.shape) if self._tested else None, ax, **style
        )

    def __repr__(self) -> str:
        over = " and ".join(axis.name for axis in self._axes)
        flags = count_flags(self.flag.ravel())
        return f"{type(self).__name__}({self.parameter} over {over}: {flags})"
