"""Blocks of work on threads, in order, with Ctrl-C."""

import functools
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, nullcontext
from numbers import Integral
from typing import Any, TypeVar

Item = TypeVar("Item")
Value = TypeVar("Value")

LANES = 8  # so many jobs take a kernel no longer than one does

_worker = threading.local()


class cached_property(functools.cached_property[Value]):
    """The standard one, less the lock that Python 3.11 shares among all instances.

    A worker that held that lock while `out_of_turn` would wait for ever on one that had the turn.
    """

    def __init__(self, function: Callable[[Any], Value]) -> None:
        super().__init__(function)
        self.lock = nullcontext()


def count_threads(n_jobs: Any) -> int:
    """The number of threads that `n_jobs` asks for: -1 is every core that we may use."""
    if isinstance(n_jobs, bool) or not isinstance(n_jobs, Integral) or n_jobs in (0,):
        raise ValueError(f"n_jobs must be a positive whole number or -1, not {n_jobs!r}.")
    if int(n_jobs) > 0:
        return int(n_jobs)
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    return max(1, cores + 1 + int(n_jobs))


def blocks(count: int, size: int) -> list[range]:
    """range(count) in pieces of at most `size`, as even as can be."""
    pieces = -(-count // max(size, 1))
    return [range(count * i // pieces, count * (i + 1) // pieces) for i in range(pieces)]


def check_interrupt() -> None:
    """Call between kernel calls: ends a worker's block once its caller has been interrupted."""
    stop = getattr(_worker, "stop", None)
    if stop is not None and stop.is_set():
        raise KeyboardInterrupt


@contextmanager
def out_of_turn() -> Iterator[None]:
    """Around a long kernel call: lets another worker of a `thread_map` take its turn."""
    turn = getattr(_worker, "turn", None)
    if turn:
        turn.release()
    try:
        yield
    finally:
        if turn:
            turn.acquire()


def call_kernel(
    kernel: Callable[..., Value], arguments: Sequence[Any], long: bool = False
) -> Value:
    """``kernel(*arguments)``, out of turn and with an ear for Ctrl-C.

    Compiled code is deaf to it. So a `long` call, which cannot be cut shorter, gets a thread of its
    own, and after Ctrl-C is left to end there.
    """
    check_interrupt()
    with out_of_turn():
        if not long:
            return kernel(*arguments)
        future: Future[Value] = Future()

        def work() -> None:
            try:
                future.set_result(kernel(*arguments))
            except BaseException as error:
                future.set_exception(error)

        threading.Thread(target=work, name="regimetest", daemon=True).start()
        return _result(future)


def _result(future: Future[Value]) -> Value:
    while not wait([future], timeout=0.2).done:  # an untimed wait can be deaf to Ctrl-C
        check_interrupt()
    return future.result()


@contextmanager
def sharing_kernels(threads: int) -> Iterator[None]:
    """Inside, `share` has so many threads: for one batch, whose Python is then run only once."""
    outer, _worker.sharers = getattr(_worker, "sharers", 1), threads
    try:
        yield
    finally:
        _worker.sharers = outer


def share(work: Callable[[slice], object], jobs: int, most: int | None = None) -> None:
    """Call `work` on slices of the jobs: one for each sharing thread, or more if of `most` each.

    The caller takes part and its helpers are kept, since a slice can cost less than a new thread.
    """
    sharers = 1 if hasattr(_worker, "stop") else getattr(_worker, "sharers", 1)
    threads, stop = min(sharers, -(-jobs // LANES)) or 1, threading.Event()
    parts = blocks(jobs, min(-(-jobs // threads), most or jobs))

    def run(turn: int) -> None:
        if turn:
            _worker.stop = stop
        for part in parts[turn::threads]:
            work(slice(part.start, part.stop))

    helpers = [_helpers(os.getpid()).submit(run, turn) for turn in range(1, threads)]
    try:
        run(0)
        for helper in helpers:
            _result(helper)
    finally:
        stop.set()


@functools.cache
def _helpers(process: int) -> ThreadPoolExecutor:
    """A forked process has none of its parent's threads, so it gets its own."""
    return ThreadPoolExecutor(os.cpu_count(), "regimetest")


@contextmanager
def one_thread() -> Iterator[None]:
    """Inside, `thread_map` runs serially: for a thread that someone else's pool has counted."""
    outer = dict(vars(_worker))
    _worker.stop = outer.get("stop")
    try:
        yield
    finally:
        vars(_worker).clear()
        vars(_worker).update(outer)


def thread_map(
    function: Callable[[Item], Value],
    items: Sequence[Item],
    n_jobs: int = -1,
    done: Callable[[Item], object] | None = None,
    take_turns: bool = False,
) -> list[Value]:
    """``[function(item) for item in items]`` on threads; `done(item)` runs in the caller's.

    Inside another `thread_map` it runs serially, since the cores are already busy. With
    `take_turns`, one worker runs at a time except inside `out_of_turn`: threads that make many
    small numpy calls at once spend longer passing the GIL back and forth than working.
    """
    threads = min(count_threads(n_jobs), len(items))
    values = []
    if threads <= 1 or hasattr(_worker, "stop"):
        for item in items:
            check_interrupt()
            values.append(function(item))
            if done:
                done(item)
        return values
    stop, turn = threading.Event(), threading.Lock() if take_turns else None

    def work(item: Item) -> Value:
        _worker.stop, _worker.turn = stop, turn
        with turn or nullcontext():
            return function(item)

    pool = ThreadPoolExecutor(threads, "regimetest")
    try:
        for item, future in [(item, pool.submit(work, item)) for item in items]:
            values.append(_result(future))
            if done:
                done(item)
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)
    return values
