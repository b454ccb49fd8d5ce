"""What the first release's photon tables hold: eras of redshift, each with its own nodes."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._util import checks
from ...errors import InputError
from ._range import Range

_OFFSETS = 365  # frequencies in each spectrum


class Era:
    """Takes the attributes of an era in a pickle."""


class Response:
    """Takes a pickle's ``eras`` and their ``range``."""


def check_eras(count: int, arrays: Mapping[str, Any], extent: Range) -> None:
    """Refuse the arrays of a file of format 1 if they are damaged."""
    reached = math.log(extent.z[0])
    for i in range(count):
        ln_z, ln_x, values = (
            checks.array(key, arrays[f"{key}_{i}"]) for key in ("ln_z", "ln_x", "values")
        )
        if not all(v.ndim == 1 and v.size > 1 and np.diff(v).min() > 0 for v in (ln_z, ln_x)):
            raise InputError("its nodes do not rise")
        if values.shape != (ln_z.size, ln_x.size, _OFFSETS):
            raise InputError("its arrays do not fit together")
        if ln_z[0] > reached + 1e-9:
            raise InputError("its nodes do not cover its range")
        reached = ln_z[-1]
