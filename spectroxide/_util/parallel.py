"""Apply a function to many items, on this machine's cores or on any executor."""

import os
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import contextmanager
from contextvars import copy_context
from functools import partial
from typing import Any, TypeAlias, TypeVar

from ..errors import InputError, SpectroxideWarning
from . import checks
from .interrupt import supervised
from .warn import collect, warn

_Item = TypeVar("_Item")
_Value = TypeVar("_Value")
_Outcome: TypeAlias = tuple[Any, list[SpectroxideWarning]]
_Task: TypeAlias = Callable[[Any], _Outcome]
_Advance: TypeAlias = Callable[[int], object]

_TICK = 0.1  # seconds between looks at the progress, and the time after which a chunk returns
_LONG = 1.0  # seconds of work before a bar appears unasked
_GRACE = 1.0  # seconds that the items under way get to end, after Ctrl-C
_FIRST_CHUNK = 32
_CLUSTER = 256  # workers to keep busy on an executor that does not tell how many it has
_ALIKE = 5  # warnings issued of those with one code


def cores() -> int:
    """The number of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _watched() -> bool:
    """Whether someone is there to see a bar: not so in a log, or a notebook run in batch."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if hasattr(shell, "kernel"):
        return getattr(getattr(shell, "kernel", None), "_allow_stdin", True)
    return sys.stderr is not None and sys.stderr.isatty()


@contextmanager
def progress_bar(total: int | None, progress: bool | None, label: str = "") -> Iterator[_Advance]:
    """Yield a function that counts finished work. None shows a bar on long, watched work only."""
    if not (_watched() if progress is None else checks.flag("progress", progress)):
        yield lambda count: None
        return
    from tqdm import tqdm

    with tqdm(total=total, desc=label, delay=0 if progress else _LONG, leave=bool(progress)) as bar:
        yield bar.update


def _with_warnings(function: Callable[[Any], Any], item: Any) -> _Outcome:
    with collect() as found:
        return function(item), found


def _reissue(found: Iterable[SpectroxideWarning]) -> None:
    """Issue each distinct warning once, and count those past a few of one kind."""
    kinds: dict[tuple[type[SpectroxideWarning], str], list[str]] = {}
    for category, code, message in dict.fromkeys((type(w), w.code, str(w)) for w in found):
        kinds.setdefault((category, code), []).append(message)
    for (category, code), messages in kinds.items():
        if len(messages) > _ALIKE:
            messages[_ALIKE - 1 :] = [f"{messages[-1]} (and {len(messages) - _ALIKE} more like it)"]
        for message in messages:
            warn(code, message, category)


def _in_series(task: _Task, items: Sequence[Any], advance: _Advance) -> list[_Outcome]:
    outcomes = []
    for item in items:
        outcomes.append(task(item))
        advance(1)
    return outcomes


def _on_threads(task: _Task, items: Sequence[Any], count: int, advance: _Advance) -> list[_Outcome]:
    """Threads take items from one queue: a future for each would cost as much as a small item.

    They are daemons, and the caller only waits, so that Ctrl-C never sits out a long item.
    """
    waiting = deque(range(len(items)))
    outcomes: dict[int, _Outcome] = {}
    errors: dict[int, BaseException] = {}

    def work(finished: threading.Event) -> None:
        try:
            while True:
                try:
                    index = waiting.popleft()
                except IndexError:
                    return
                try:
                    outcomes[index] = task(items[index])
                except BaseException as error:
                    errors[index] = error
                    waiting.clear()
        finally:
            finished.set()

    shown, ends = 0, [threading.Event() for _ in range(count)]  # Ctrl-C spoils a later join()
    try:
        with supervised():
            for end in ends:
                threading.Thread(target=copy_context().run, args=(work, end), daemon=True).start()
            for end in ends:
                while not end.wait(_TICK):
                    done = len(outcomes)
                    advance(done - shown)
                    shown = done
    finally:
        waiting.clear()
        deadline = time.monotonic() + _GRACE
        for end in ends:  # Python aborts if it exits while a thread is in C++, as in SciPy's
            end.wait(max(deadline - time.monotonic(), 0))
    if errors:
        raise errors[min(errors)]  # the one that a serial run would meet
    advance(len(items) - shown)
    return [outcomes[index] for index in range(len(items))]


def _run_chunk(task: _Task, items: Sequence[Any]) -> list[_Outcome]:
    """Do the first items, for about a tick: a running future cannot be cancelled."""
    outcomes, deadline = [], time.monotonic() + _TICK
    for item in items:
        outcomes.append(task(item))
        if time.monotonic() > deadline:
            break
    return outcomes


def _on_executor(
    task: _Task, items: Sequence[Any], executor: Executor, count: int, advance: _Advance
) -> list[_Outcome]:
    """Keep two chunks for each of `count` workers under way, and send again what comes back."""
    waiting = deque(range(len(items)))
    outcomes: dict[int, _Outcome] = {}
    running: dict[Future[list[_Outcome]], list[int]] = {}
    size = _FIRST_CHUNK
    try:
        while waiting or running:
            share = -(-(len(items) - len(outcomes)) // (2 * count))
            while waiting and len(running) < 2 * count:
                chunk = [waiting.popleft() for _ in range(min(size, share, len(waiting)))]
                running[executor.submit(_run_chunk, task, [items[i] for i in chunk])] = chunk
            for future in wait(running, _TICK, FIRST_COMPLETED).done:
                chunk, done = running.pop(future), future.result()
                outcomes.update(zip(chunk, done, strict=False))
                waiting.extendleft(reversed(chunk[len(done) :]))
                size = 2 * len(done)
                advance(len(done))
    finally:
        for future in running:
            future.cancel()
    return [outcomes[index] for index in range(len(items))]


def parallel_map(
    function: Callable[[_Item], _Value],
    items: Iterable[_Item],
    *,
    executor: Executor | None = None,
    workers: int | None = None,
    progress: bool | None = None,
    label: str = "",
) -> list[_Value]:
    """``[function(item) for item in items]``, in parallel.

    The package's warnings are issued in the caller at the end, each once. An exception, or
    Ctrl-C, drops the items that have not begun and propagates.

    Parameters
    ----------
    executor
        Does the work in place of our threads, and is left open. If it runs other processes,
        `function`, the items and the values must pickle.
    workers
        The number of threads, by default one for each core; 1 works in the calling thread. With
        an executor, the number of its workers to keep busy, by default all.
    progress, label
        Whether to show a bar, and its title. None shows it on long work that someone watches.
    """
    if executor is not None and not callable(getattr(executor, "submit", None)):
        raise InputError(f"executor must be a concurrent.futures.Executor, got {executor!r:.60}")
    if workers is not None:
        count = checks.integer("workers", workers, 1)
    elif executor is None:
        count = cores()
    else:  # mpi4py's name, then the standard library's
        count = getattr(executor, "num_workers", 0) or getattr(executor, "_max_workers", _CLUSTER)
    task, items = partial(_with_warnings, function), list(items)
    with progress_bar(len(items), progress, label) as advance:
        if executor is not None:
            outcomes = _on_executor(task, items, executor, count, advance)
        elif min(count, len(items)) > 1:
            outcomes = _on_threads(task, items, min(count, len(items)), advance)
        else:
            outcomes = _in_series(task, items, advance)
    _reissue(warning for _, found in outcomes for warning in found)
    return [value for value, _ in outcomes]
