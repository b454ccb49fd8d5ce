"""Pass Ctrl-C on to other threads, which signals do not reach, and keep it from being lost."""

import signal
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


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold Ctrl-C back until the end of a short block.

    Python drops an exception that is raised while an object is being freed, and h5py runs much of
    its code just then.
    """
    handler = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        yield
        return
    received: list[int] = []
    signal.signal(signal.SIGINT, lambda number, frame: received.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if received:
            handler(signal.SIGINT, None)
