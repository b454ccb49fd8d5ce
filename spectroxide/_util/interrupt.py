"""Pass Ctrl-C on to long work in other threads, which signals do not reach."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_abandoned: ContextVar[threading.Event | None] = ContextVar("abandoned", default=None)


@contextmanager
def supervised() -> Iterator[None]:
    """Work that runs in a copy of this context stops at its next `checkpoint` after the block."""
    event = threading.Event()
    token = _abandoned.set(event)
    try:
        yield
    finally:
        event.set()
        _abandoned.reset(token)


def checkpoint() -> None:
    """Stop, if no one waits for this thread's work any more."""
    event = _abandoned.get()
    if event is not None and event.is_set():
        raise KeyboardInterrupt
