"""The arguments of `solve` that only the PDE takes."""

from typing import Any, NamedTuple

from .. import _checks
from ..errors import InputError, UnphysicalError

MAX_POINTS = 50_000
_MAX_OUTPUTS = 10_000


class Settings(NamedTuple):
    """Checked settings; None leaves the choice to the scheme."""

    z_out: list[float]
    rtol: float | None
    n_points: int | None
    scheme: str

    @classmethod
    def checked(cls, z_out: Any, rtol: Any, n_points: Any, scheme: Any) -> "Settings":
        try:
            return cls._checked(z_out, rtol, n_points, scheme)
        except UnphysicalError as error:  # a sampler would take that for a point to reject
            raise InputError(str(error)) from None

    @classmethod
    def _checked(cls, z_out: Any, rtol: Any, n_points: Any, scheme: Any) -> "Settings":
        outputs = []
        if z_out is not None:
            values = _checks.array("z_out", z_out, low=0)
            if values.ndim > 1 or values.size > _MAX_OUTPUTS:
                raise InputError(f"z_out must be a flat list of at most {_MAX_OUTPUTS} redshifts")
            outputs = values.ravel().tolist()
        return cls(
            outputs,
            None if rtol is None else _checks.number("rtol", rtol, "", 1e-10, 0.1),
            None if n_points is None else _checks.integer("n_points", n_points, 50, MAX_POINTS),
            _checks.choice(
                "scheme", "balanced" if scheme is None else scheme, ("balanced", "imex")
            ),
        )
