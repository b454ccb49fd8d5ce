"""Apply a function to many items, on this machine's cores or on any executor."""

import os
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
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
_Done: TypeAlias = dict[int, _Outcome]  # by index; it fills as the work goes on
_Advance: TypeAlias = Callable[[int], object]

_TICK = 0.1  # seconds between looks at the progress, and the time after which a chunk returns
_LONG = 1.0  # seconds of work before a bar appears unasked
_GRACE = 1.0  # seconds that the items under way get to end, after Ctrl-C
_FIRST_CHUNK = 32
_CLUSTER = 256  # workers to keep busy on an executor that does not tell how many it has
_ALIKE = 5  # warnings issued of those with one code

_nested: ContextVar[bool] = ContextVar("nested", default=False)  # within an item of another map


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
    """Yield a function that counts finished work. None shows a bar on long work, to a person."""
    if not (_watched() if progress is None else checks.flag("progress", progress)):
        yield lambda count: None
        return
    from tqdm import tqdm

    with tqdm(total=total, desc=label, delay=0 if progress else _LONG, leave=bool(progress)) as bar:
        yield bar.update


def _with_warnings(function: Callable[[Any], Any], item: Any) -> _Outcome:
    token = _nested.set(True)
    try:
        with collect() as found:
            return function(item), found
    finally:
        _nested.reset(token)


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


def _in_series(task: _Task, items: Sequence[Any], advance: _Advance, outcomes: _Done) -> None:
    for index, item in enumerate(items):
        outcomes[index] = task(item)
        advance(1)


def _on_threads(
    task: _Task, items: Sequence[Any], count: int, advance: _Advance, outcomes: _Done
) -> None:
    """Threads take items from one queue: a future for each would cost as much as a small item.

    They are daemons, and the caller only waits, so that Ctrl-C never sits out a long item.
    """
    waiting = deque(range(len(items)))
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


def _run_chunk(task: _Task, items: Sequence[Any]) -> tuple[list[_Outcome], bool]:
    """Do the first items, for about a tick: a running future cannot be cancelled.

    The flag says that Ctrl-C came, which a terminal sends to the workers too.
    """
    outcomes, deadline = [], time.monotonic() + _TICK
    try:
        for item in items:
            outcomes.append(task(item))
            if time.monotonic() > deadline:
                break
    except KeyboardInterrupt:
        return outcomes, True
    return outcomes, False


def _on_executor(
    task: _Task,
    items: Sequence[Any],
    executor: Executor,
    count: int,
    advance: _Advance,
    outcomes: _Done,
) -> None:
    """Keep two chunks for each of `count` workers under way, and send again what comes back."""
    waiting = deque(range(len(items)))
    running: dict[Future[tuple[list[_Outcome], bool]], list[int]] = {}
    size = _FIRST_CHUNK
    try:
        while waiting or running:
            share = -(-(len(items) - len(outcomes)) // (2 * count))
            while waiting and len(running) < 2 * count:
                chunk = [waiting.popleft() for _ in range(min(size, share, len(waiting)))]
                running[executor.submit(_run_chunk, task, [items[i] for i in chunk])] = chunk
            for future in wait(running, _TICK, FIRST_COMPLETED).done:
                done, interrupted = future.result()
                if interrupted:
                    raise KeyboardInterrupt
                outcomes.update(zip(running[future], done, strict=False))
                waiting.extendleft(reversed(running.pop(future)[len(done) :]))
                size = 2 * len(done)
                advance(len(done))
    except KeyboardInterrupt:
        for future in wait([item for item in running if not item.cancel()], _GRACE).done:
            if future.exception() is None:
                outcomes.update(zip(running[future], future.result()[0], strict=False))
        raise
    finally:
        for future in running:
            future.cancel()


def parallel_map(
    function: Callable[[_Item], _Value],
    items: Iterable[_Item],
    *,
    executor: Executor | None = None,
    workers: int | None = None,
    progress: bool | None = None,
    label: str = "",
    unfinished: Callable[[int], _Value] | None = None,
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
        Whether to show a bar, and its title. None shows it on long work at a terminal or notebook.
    unfinished
        Gives, from its index, the value of an item that Ctrl-C leaves undone. The finished values
        are then returned among these, with the warning ``"interrupted"``. Ctrl-C still propagates
        if there are none, or if this map runs within another, which it must stop too.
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
    outcomes: _Done = {}
    interrupted = False
    try:
        with progress_bar(len(items), progress, label) as advance:
            if executor is not None:
                _on_executor(task, items, executor, count, advance, outcomes)
            elif min(count, len(items)) > 1:
                _on_threads(task, items, min(count, len(items)), advance, outcomes)
            else:
                _in_series(task, items, advance, outcomes)
    except KeyboardInterrupt:
        if unfinished is None or not outcomes or _nested.get():
            raise
        interrupted, outcomes = True, outcomes.copy()  # a thread may yet finish its item
    _reissue(warning for index in sorted(outcomes) for warning in outcomes[index][1])
    if interrupted:
        warn(
            "interrupted",
            f"interrupted: {len(outcomes)} of {len(items)} points are finished, and only they "
            "have results",
            SpectroxideWarning,
        )
    return [
        unfinished(index) if unfinished and index not in outcomes else outcomes[index][0]
        for index in range(len(items))
    ]
