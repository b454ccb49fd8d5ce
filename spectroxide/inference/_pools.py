"""Evaluate a batch of points in series, on threads, or on a user's pool of any kind."""

import pickle
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any, TypeAlias

from .._util import checks
from .._util.parallel import parallel_map
from ..errors import InputError

Spread: TypeAlias = Callable[[list[Any]], list[Any]]

_unpickled = lru_cache(maxsize=2)(pickle.loads)


def _call_pickled(function: bytes, item: Any) -> Any:
    """Unpickle inside the task: `multiprocessing.Pool` waits for ever if that fails outside."""
    try:
        known = _unpickled(function)
    except (AttributeError, ImportError) as error:
        raise InputError(
            f"the pool's workers cannot find the model ({error}): define it in a module that they "
            "can import, or use threads"
        ) from None
    return known(item)


def _runs_processes(pool: Any) -> bool:
    """Whether this is one of the standard library's; other pools may pickle in their own ways."""
    from concurrent.futures import ProcessPoolExecutor
    from multiprocessing.pool import Pool, ThreadPool

    return isinstance(pool, ProcessPoolExecutor | Pool) and not isinstance(pool, ThreadPool)


def spread(function: Callable[[Any], Any], pool: Any, workers: int | None) -> Spread:
    """A function that applies `function` to each item of a list, in order."""
    if workers is not None:
        workers = checks.integer("workers", workers, 1)
    if pool is None:
        return partial(parallel_map, function, workers=workers, progress=False)
    if workers is not None:
        raise InputError("workers is a number of threads, in place of a pool: give one of the two")
    if not callable(getattr(pool, "map", None)) or isinstance(pool, type):
        raise InputError(f"pool must be an Executor or a multiprocessing.Pool, got {pool!r:.60}")
    if _runs_processes(pool):
        try:
            function = partial(_call_pickled, pickle.dumps(function))
        except (pickle.PicklingError, AttributeError, TypeError) as error:
            raise InputError(
                f"a pool of processes needs a model that pickles ({error}): define it at the top "
                "level of a module, or use threads"
            ) from None
    if hasattr(pool, "submit"):
        return partial(parallel_map, function, executor=pool, progress=False)
    return lambda items: list(pool.map(function, items))
