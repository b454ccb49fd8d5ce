"""The parallel map, against the plain loop that it stands for."""

import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from functools import partial
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from spectroxide import AccuracyWarning, InputError
from spectroxide._util import parallel
from spectroxide._util.interrupt import checkpoint
from spectroxide._util.parallel import parallel_map
from spectroxide._util.warn import collect, warn


class Inline(Executor):
    """The least that an executor can be. It notes the size of each chunk."""

    def __init__(self):
        self.sizes = []

    def submit(self, function, /, *args):
        self.sizes.append(len(args[-1]))
        future = Future()
        try:
            future.set_result(function(*args))
        except Exception as error:
            future.set_exception(error)
        return future


@pytest.fixture(params=["series", "threads", "pool", "foreign"])
def how(request):
    with ThreadPoolExecutor(2) as pool:
        yield {
            "series": {"workers": 1},
            "threads": {"workers": 3},
            "pool": {"executor": pool},
            "foreign": {"executor": Inline()},
        }[request.param]


@given(st.lists(st.integers(), max_size=200), st.integers(1, 5), st.booleans())
def test_equals_a_loop(items, workers, use_executor):
    executor = Inline() if use_executor else None
    found = parallel_map(str, iter(items), workers=workers, executor=executor)
    assert found == [str(item) for item in items]


def test_order_does_not_follow_finishing_time(how):
    def slow_first(item):
        time.sleep(0.03 * (item == 0))
        return item

    assert parallel_map(slow_first, range(20), **how) == list(range(20))


def test_uses_every_core_by_default():
    meeting = threading.Barrier(parallel.cores(), timeout=30)
    assert sorted(parallel_map(lambda _: meeting.wait(), range(meeting.parties))) == list(
        range(meeting.parties)
    )


def test_small_items_travel_in_chunks():
    executor = Inline()
    parallel_map(abs, range(10_000), executor=executor, workers=2)
    assert len(executor.sizes) < 200


def test_a_chunk_that_runs_out_of_time_is_finished_later(monkeypatch):
    monkeypatch.setattr(parallel, "_TICK", -1.0)
    executor, seen = Inline(), []
    parallel_map(seen.append, range(50), executor=executor, workers=1)
    assert sorted(seen) == list(range(50))
    assert len(executor.sizes) == 50


def test_an_exception_propagates_and_stops_the_work(how):
    begun = []

    def fail_early(item):
        begun.append(item)
        time.sleep(0.001)
        return 1 / item

    with pytest.raises(ZeroDivisionError):
        parallel_map(fail_early, range(5000), **(how | {"workers": how.get("workers", 2)}))
    assert len(begun) < 2500


def test_warnings_come_once_at_the_callers_line(how):
    with pytest.warns(AccuracyWarning) as caught:
        parallel_map(partial(warn, "test", category=AccuracyWarning), ["a", "b", "a"] * 5, **how)
    assert [str(item.message) for item in caught] == ["a", "b"]
    assert {item.filename for item in caught} == {__file__}


def test_a_flood_of_like_warnings_is_counted():
    with collect() as found:
        parallel_map(
            lambda text: warn(text[0], text),
            [*(f"z = {z:.1e} is high" for z in range(1, 100)), "other"],
        )
    assert [str(item) for item in found[3:]] == [
        "z = 4.0e+00 is high",
        "z = 9.9e+01 is high (and 94 more like it)",
        "other",
    ]


@pytest.mark.parametrize(
    ("progress", "terminal", "long", "shown"),
    [
        (True, False, False, True),
        (False, True, True, False),
        (None, True, True, True),
        (None, True, False, False),
        (None, False, True, False),
    ],
)
def test_when_the_bar_shows(capsys, monkeypatch, progress, terminal, long, shown):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    monkeypatch.setattr(parallel, "_LONG", 0 if long else 1000)
    parallel_map(abs, range(3), progress=progress, label="counting")
    out, err = capsys.readouterr()
    assert (out, "counting" in err) == ("", shown)


@pytest.mark.parametrize("interactive", [True, False])
def test_a_notebook_is_watched_unless_it_runs_in_batch(monkeypatch, interactive):
    shell = SimpleNamespace(kernel=SimpleNamespace(_allow_stdin=interactive))
    monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: shell))
    assert parallel._watched() is interactive


@pytest.mark.parametrize("bad", [{"workers": 0}, {"executor": 4}, {"progress": "no"}], ids=str)
def test_bad_arguments_are_named(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        parallel_map(abs, [1, 2], **bad)


def test_ctrl_c_reaches_the_items_under_way_and_lets_them_end(monkeypatch):
    begun, ended = threading.Barrier(3), []

    def item(index):
        begun.wait(60)
        try:
            while True:
                checkpoint()
                time.sleep(0.01)
        finally:
            time.sleep(0.05)
            ended.append(index)

    def interrupt(count):
        begun.wait(60)
        raise KeyboardInterrupt

    monkeypatch.setattr(parallel, "_GRACE", 60)
    with pytest.raises(KeyboardInterrupt):
        parallel._on_threads(item, range(100), 2, interrupt, {})
    assert sorted(ended) == [0, 1]


def stop_at_five(item):
    if item == 5:
        raise KeyboardInterrupt
    time.sleep(0.002)
    return item


def test_ctrl_c_keeps_the_finished_items_if_asked(how):
    how = how | {"workers": how.get("workers", 2)}
    with collect() as found:
        values = parallel_map(stop_at_five, range(2000), unfinished=str, **how)
    assert values[:6] == [0, 1, 2, 3, 4, "5"]
    assert values[-1] == "1999"
    assert [int(value) for value in values] == list(range(2000))
    assert [warning.code for warning in found] == ["interrupted"]
    with pytest.raises(KeyboardInterrupt):
        parallel_map(stop_at_five, range(2000), **how)


def test_ctrl_c_propagates_with_nothing_finished_and_from_an_inner_map(how):
    with pytest.raises(KeyboardInterrupt):
        parallel_map(stop_at_five, [5, 5], unfinished=str, **how)
    inner = partial(parallel_map, stop_at_five, unfinished=str, workers=1)
    with pytest.raises(KeyboardInterrupt):
        parallel_map(inner, [range(9), range(9)], **how)


@pytest.mark.skipif(os.name != "posix", reason="sends a signal")
def test_ctrl_c_does_not_wait_for_items_that_never_end():
    script = (
        "import os, signal, threading\n"
        "from spectroxide._util.parallel import parallel_map\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "forever = lambda _: (os.write(1, b'begun\\n'), threading.Event().wait())\n"
        "parallel_map(forever, range(100), workers=2)"
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], **pipes) as child:
        try:
            child.stdout.readline()
            child.send_signal(signal.SIGINT)
            assert b"KeyboardInterrupt" in child.communicate(timeout=60)[1]
        finally:
            child.kill()
