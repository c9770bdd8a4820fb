"""Worker processes on this machine.

Each worker is a pool of its own. A death then names the basin that caused it and disturbs no other.
loky starts a fresh interpreter, as spawn does, but without running the user's script again.
"""

from __future__ import annotations

import os
import signal
import sys
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import contextmanager, suppress
from itertools import islice
from typing import Any

import loky

from swrframe._support.worker import settle
from swrframe.study.basin import Outcome, Task, explain, fit_basin

DIED = (
    "Its worker process died, and so did the next one to try it. That points to a crash in a "
    "plugin, or to a lack of memory."
)
_ONE_THREAD = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
_FILES_PER_WORKER = 16


def run_locally(tasks: Iterable[Task], jobs: int | None) -> Generator[Outcome, None, None]:
    """The outcome of each task as it ends. `jobs` defaults to the cores that may be used."""
    waiting = iter(tasks)
    first = list(islice(waiting, jobs or loky.cpu_count()))
    _allow_open_files(256 + _FILES_PER_WORKER * len(first))
    workers = [_Worker() for _ in first]
    try:
        busy = {w.start(task): (w, task, False) for w, task in zip(workers, first, strict=True)}
        while busy:
            for future in wait(busy, return_when=FIRST_COMPLETED).done:
                worker, task, second_try = busy.pop(future)
                died = isinstance(future.exception(), BrokenExecutor)
                if died and not second_try:  # it may have been killed from outside
                    busy[worker.start(task)] = worker, task, True
                    continue
                if (following := next(waiting, None)) is not None:  # it works while we save
                    busy[worker.start(following)] = worker, following, False
                yield Outcome(task.basin, failure=DIED) if died else outcome_of(future, task)
    finally:
        for worker in workers:
            worker.stop()


def outcome_of(future: Future[Outcome], task: Task) -> Outcome:
    """The outcome of a finished future, which is a failure if the task never reached a worker."""
    if (error := future.exception()) is not None:
        return Outcome(task.basin, failure=explain(error))
    return future.result()


class _Worker:
    """One process, replaced when it has died."""

    def __init__(self) -> None:
        self._pool: Any = None

    def start(self, task: Task) -> Future[Outcome]:
        if self._pool is not None:
            with suppress(BrokenExecutor):
                return self._submit(task)
            self.stop()
        self._pool = loky.ProcessPoolExecutor(
            1, initializer=settle, initargs=(os.getpid(), fit_basin.__module__), env=_ONE_THREAD
        )
        return self._submit(task)

    def _submit(self, task: Task) -> Future[Outcome]:
        with _interrupts_held():
            future: Future[Outcome] = self._pool.submit(fit_basin, task)
        return future

    def stop(self) -> None:
        if self._pool is not None:
            self._pool.shutdown(kill_workers=True)


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """A process that starts in this block is deaf to Ctrl-C even while it imports."""
    if sys.platform == "win32":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _allow_open_files(count: int) -> None:
    """The usual soft limit is too low for the pipes of a worker on each core of a large node."""
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        if 0 <= soft < count:
            with suppress(ValueError, OSError):
                resource.setrlimit(resource.RLIMIT_NOFILE, (count, hard))
