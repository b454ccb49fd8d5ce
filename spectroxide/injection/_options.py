"""The options of a run, which every entry point passes on as one object."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from .._util import checks
from ..cosmology._timeline import Z_MAX
from ..errors import InputError, UnphysicalError
from ..physics.switches import as_physics, describe

METHODS = ("pde", "greens_function", "table")
PDE_ONLY = ("z_out", "rtol", "n_points", "scheme")
MAX_POINTS = 50_000
_MAX_OUTPUTS = 10_000


def _outputs(z_out: Any) -> tuple[float, ...]:
    values = checks.array("z_out", z_out, low=0)
    if values.ndim > 1 or values.size > _MAX_OUTPUTS:
        raise InputError(f"z_out must be a flat list of at most {_MAX_OUTPUTS} redshifts")
    return tuple(values.ravel().tolist())


_CHECKS = {
    "physics": as_physics,
    "z_start": lambda value: checks.number("z_start", value, high=Z_MAX, positive=True),
    "z_end": lambda value: checks.number("z_end", value, low=0),
    "z_out": _outputs,
    "rtol": lambda value: checks.number("rtol", value, "", 1e-10, 0.1),
    "n_points": lambda value: checks.integer("n_points", value, 50, MAX_POINTS),
    "scheme": lambda value: checks.choice("scheme", value, ("balanced", "imex")),
}


@dataclass(frozen=True)
class Options:
    """The arguments of `solve` that are neither sources nor the cosmology, checked.

    None leaves the choice to the scenario or the method. Otherwise `physics` is a `Physics`, and
    `z_out` a tuple.
    """

    method: str = "pde"
    physics: Any = None
    z_start: float | None = None
    z_end: float | None = None
    z_out: Any = None
    cooling: bool = True
    rtol: float | None = None
    n_points: int | None = None
    scheme: str | None = None

    def __post_init__(self) -> None:
        values = vars(self)
        checks.choice("method", self.method, METHODS)
        values["cooling"] = checks.flag("cooling", self.cooling)
        for name, value in values.items():
            if value is None or name not in _CHECKS:
                continue
            if name in PDE_ONLY and self.method != "pde":
                raise InputError(f"{name} applies to method='pde', not to method={self.method!r}")
            try:
                values[name] = _CHECKS[name](value)
            except UnphysicalError as error:
                if name in ("z_start", "z_end"):
                    raise
                raise InputError(str(error)) from None  # a sampler would reject just one point
        if self.z_start is not None and self.z_end is not None and self.z_end >= self.z_start:
            raise UnphysicalError(
                f"z_end = {self.z_end:g} must be below z_start = {self.z_start:g}"
            )

    @classmethod
    def split(cls, keywords: Mapping[str, Any]) -> tuple["Options", dict[str, Any]]:
        """The options among some keywords, and the others."""
        own = {key: keywords[key] for key in NAMES if keywords.get(key) is not None}
        return cls(**own), {key: value for key, value in keywords.items() if key not in NAMES}

    def replace(self, **changes: Any) -> "Options":
        return Options(**vars(self) | changes)

    def plain(self, *names: str) -> dict[str, Any]:
        """Those of the named options that are set, or of all, as plain data."""
        found = {name: value for name in names or NAMES if (value := vars(self)[name]) is not None}
        for name, convert in (("physics", describe), ("z_out", list)):
            if name in found:
                found[name] = convert(found[name])
        return found


NAMES = tuple(item.name for item in fields(Options))
