"""Issue warnings at the caller's line, or collect them in the current thread.

`warnings.catch_warnings` changes state for the whole process, so code that may run in threads
uses `collect` instead.
"""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from ..errors import PhysicsWarning, SpectroxideWarning

_sink: ContextVar[list[SpectroxideWarning] | None] = ContextVar("warnings", default=None)


def warn(code: str, message: str, category: type[SpectroxideWarning] = PhysicsWarning) -> None:
    """Warn, naming the first line outside the package."""
    sink = _sink.get()
    if sink is not None:
        sink.append(category(message, code=code))
        return
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("spectroxide."):
        frame, level = frame.f_back, level + 1
    warnings.warn(category(message, code=code), stacklevel=level)


def reissue(warning: SpectroxideWarning, message: str | None = None) -> None:
    """Issue a collected warning, perhaps in other words."""
    warn(warning.code, str(warning) if message is None else message, type(warning))


@contextmanager
def collect() -> Iterator[list[SpectroxideWarning]]:
    """Gather this thread's warnings in a list instead of issuing them."""
    found: list[SpectroxideWarning] = []
    token = _sink.set(found)
    try:
        yield found
    finally:
        _sink.reset(token)


@contextmanager
def without(*codes: str) -> Iterator[None]:
    """Drop this thread's warnings that have one of these codes."""
    found: list[SpectroxideWarning] = []
    try:
        with collect() as found:
            yield
    finally:
        for warning in found:
            if warning.code not in codes:
                reissue(warning)
