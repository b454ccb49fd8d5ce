"""Remember a function of redshifts, which a scan over parameters asks for again and again."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np

from .checks import Array

_Value = TypeVar("_Value")
_MOST_BYTES = 32_768


def remembered(function: Callable[[Array, Any], _Value]) -> Callable[[Array, Any], _Value]:
    """The function of an array and a cosmology, with its latest values kept. Do not change them."""

    @lru_cache(maxsize=16)
    def of_bytes(z: bytes, shape: tuple[int, ...], cosmo: Any) -> _Value:
        return function(np.frombuffer(z).reshape(shape), cosmo)

    def recall(z: Array, cosmo: Any) -> _Value:
        if z.nbytes > _MOST_BYTES or z.dtype.char != "d":
            return function(z, cosmo)
        return of_bytes(z.tobytes(), z.shape, cosmo)

    return recall
