"""What a response holds for."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._util import checks
from .._util.checks import Array
from .._util.units import ghz_per_x
from ..cosmology import Cosmology
from ..cosmology._parameters import resolve
from ..errors import InputError
from ..injection._problem import Z_END
from ..physics.switches import Physics, as_physics

_X_CHANNELS = (1e-7, 500.0)
_MAX_CHANNELS = 4000
_Z_END_MAX = 5e6


def _channels(given: Any, cosmo: Cosmology) -> Array:
    """The x of an array, of frequencies with a unit, or of anything that has them as `nu`."""
    if isinstance(given, str):
        raise InputError(
            f"x must be frequencies hν/kT, an Instrument or data such as FIRASData(), got {given!r}"
        )
    first = given[0] if isinstance(given, list | tuple) and given else given
    if hasattr(given, "nu") or str(getattr(first, "unit", None) or ""):
        nu = checks.array("x", getattr(given, "nu", given), "GHz", positive=True)
        given = nu / ghz_per_x(cosmo.T_cmb)
    x = np.array(checks.array("x", given, "", *_X_CHANNELS), ndmin=1)
    if x.ndim != 1 or not 0 < x.size <= _MAX_CHANNELS:
        raise InputError(
            f"x must be a flat list of 1 to {_MAX_CHANNELS} frequencies, got shape {x.shape}"
        )
    return frozen(x)


def frozen(values: Any) -> Any:
    values.flags.writeable = False
    return values


def band(x: Array) -> str:
    return f"{x.size} from x = {x.min():.6g} to {x.max():.6g}"


class Setting(NamedTuple):
    """The channels, the universe and the time of a response's spectra."""

    x: Array
    cosmo: Cosmology
    physics: Physics
    z_end: float

    @classmethod
    def checked(cls, x: Any, cosmo: Any, physics: Any, z_end: Any) -> "Setting":
        cosmo, physics = resolve(cosmo), as_physics(physics)
        if z_end is None:
            z_end = 0.0 if physics.gas else Z_END
        z_end = checks.number("z_end", z_end, "", 0, _Z_END_MAX)
        return cls(_channels(x, cosmo), cosmo, physics, z_end)

    def check(self, x: Any, cosmo: Any, physics: Any, z_end: Any) -> None:
        """Refuse whichever of these is given, unless it is the response's own."""
        for name, given, convert in (
            ("cosmo", cosmo, resolve),
            ("physics", physics, as_physics),
            ("z_end", z_end, partial(checks.number, "z_end")),
        ):
            own = getattr(self, name)
            if given is not None and given is not own and convert(given) != own:
                raise InputError(
                    f"the response was built for {name} = {own!r}, not {given!r}: build another"
                )
        if x is not None:
            x = _channels(x, self.cosmo)
            if x.shape != self.x.shape or np.abs(x / self.x - 1).max() > 1e-9:
                raise InputError(
                    f"the response was built for other channels, {band(self.x)}, not "
                    f"{band(x)}: build another"
                )
