"""Jobs on a Dask cluster whose workers may be late, lost, or running other code."""

import queue
import time
import warnings
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from regimetest.base.extras import require

CONNECT_SECONDS = 10.0  # for the scheduler to answer
PATIENCE_SECONDS = 10.0  # with no worker to use, before we say so
POLL_SECONDS = 1.0  # between looks at the list of workers
RESENDS = 2  # of a job that Dask gave up on, as it does when several workers die under one

_CURE = "Install the same regimetest, numpy, scipy and numba there, and restart the workers."


class ClusterWarning(UserWarning):
    """The run goes on, but a worker was refused or there is none."""


def run_on_cluster(
    address: str, jobs: Sequence[Callable[[], Any]], library: str, done: Callable[[int, Any], None]
) -> None:
    """Call each job on a worker whose digest is `library`, and `done(position, value)` here.

    A lost worker's jobs are run again, and not for ever: a job may be what kills the workers.
    """
    distributed = require("dask.distributed", "dask")
    dumps = require("cloudpickle", "dask").dumps
    payloads = [dumps(job) for job in jobs]
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except OSError as error:
        raise ConnectionError(
            f"No Dask scheduler answers at {address}. Start one with `dask scheduler`, or leave "
            "the address out to run on local threads."
        ) from error
    with client:
        _Run(client, address, payloads, library).finish(done)


def _task(library: str) -> Callable[[bytes], tuple[str | None, Any]]:
    """What a worker runs: (None, the job's value), or (its own address, None) if it is refused.

    A nested function travels as code, and the job as bytes. So a worker is checked before it
    unpacks anything of ours, and the scheduler needs no regimetest.
    """

    def replicate(payload):  # type: ignore[no-untyped-def]
        from cloudpickle import loads
        from distributed import get_worker

        try:
            from regimetest.storage.keys import LIBRARY
        except Exception:  # absent, or broken in whatever way
            return get_worker().address, None
        return (None, loads(payload)()) if library == LIBRARY else (get_worker().address, None)

    return replicate


class _Run:
    """Jobs go to any worker, so that a cluster can grow to meet them, until one is refused."""

    def __init__(self, client: Any, address: str, payloads: list[bytes], library: str) -> None:
        self._client, self._address, self._payloads = client, address, payloads
        self._task = _task(library)
        self._unsent = deque(range(len(payloads)))
        self._sent: dict[Any, int] = {}
        self._ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._given_up: Counter[int] = Counter()
        self._refused: set[str] = set()
        self._allowed: list[str] | None = None  # None is every worker, present or to come
        self._last_staffed, self._warned = time.monotonic(), False

    def finish(self, done: Callable[[int, Any], None]) -> None:
        next_look = 0.0
        while self._unsent or self._sent:
            if time.monotonic() >= next_look:
                self._look_at_workers()
                self._send()
                next_look = time.monotonic() + POLL_SECONDS
            try:
                future = self._ended.get(timeout=POLL_SECONDS)
            except queue.Empty:
                continue
            if future in self._sent:
                self._collect(future, done)

    def _look_at_workers(self) -> None:
        with self._connected():
            present = set(self._client.nthreads())
            usable = present - self._refused
            allowed = sorted(usable) if usable != present else None
            if allowed != self._allowed:  # what was sent may sit behind the wrong workers
                stale = [future for future in self._sent if not future.done()]
                self._unsent.extend(map(self._sent.pop, stale))
                self._client.cancel(stale)
                self._allowed = allowed
        if usable:
            self._last_staffed, self._warned = time.monotonic(), False
        elif time.monotonic() - self._last_staffed > PATIENCE_SECONDS:
            if present:
                raise RuntimeError(f"Every Dask worker has other code than this machine. {_CURE}")
            if not self._warned:
                self._warned = True
                _warn(
                    f"The Dask scheduler at {self._address} has no workers, so the run is waiting "
                    f"for one. Start one with `dask worker {self._address}`, or stop with Ctrl-C."
                )

    def _send(self) -> None:
        while self._unsent and self._allowed != []:
            position = self._unsent.popleft()
            with self._connected():
                future = self._client.submit(
                    self._task, self._payloads[position], workers=self._allowed, pure=False
                )
                future.add_done_callback(self._ended.put)
            self._sent[future] = position

    def _collect(self, future: Any, done: Callable[[int, Any], None]) -> None:
        if future.status == "error":
            if isinstance(future.exception(), require("dask.distributed", "dask").KilledWorker):
                return self._resend(self._sent.pop(future))
            future.result()  # the job's own error
        with self._connected():
            try:
                refused, value = future.result(timeout=3 * CONNECT_SECONDS)
            except TimeoutError:  # its worker left with the value, so it is being made again
                future.add_done_callback(self._ended.put)
                return
        position = self._sent.pop(future)
        if refused is None:
            done(position, value)
            return
        self._unsent.append(position)
        if refused not in self._refused:
            self._refused.add(refused)
            _warn(f"The Dask worker at {refused} has other code, and gets no work. {_CURE}")

    def _resend(self, position: int) -> None:
        self._given_up[position] += 1
        if self._given_up[position] > RESENDS:
            raise RuntimeError(
                f"Dask gave up {RESENDS + 1} times on one block, whose workers kept dying. It may "
                "need more memory or time than a worker has: give the workers more, or use a "
                "smaller `block`. With `checkpoints`, the finished blocks are kept."
            )
        self._unsent.append(position)

    @contextmanager
    def _connected(self) -> Iterator[None]:
        """Dask reports a lost scheduler by one of many errors, depending on when it went."""
        try:
            yield
        except Exception as error:
            left = len(self._unsent) + len(self._sent)
            raise ConnectionError(
                f"The Dask scheduler at {self._address} was lost or restarted, with about {left} "
                f"of {len(self._payloads)} blocks to go. Start it again and repeat the call: with "
                "`checkpoints`, the finished blocks are kept."
            ) from error


def _warn(message: str) -> None:
    warnings.warn(message, ClusterWarning, stacklevel=6)  # at the call of `Runner.run`
