# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeping workers fed, and the default ones: this machine's processors."""

import os
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any, Protocol, TypeVar

from .job import Job, Result
from .processes import Processes

_Label = TypeVar("_Label")
_PATIENCE_S = 1.0  # between looks at a capacity that may have changed


class Workers(Protocol):
    def capacity(self) -> int:
        """How many jobs to have in flight."""

    def submit(self, job: Job) -> Any:
        """Start the job, and return a future that has `add_done_callback`."""

    def result(self, future: Any) -> Result | None:
        """What a finished future gave, or None if its job was lost with its workers."""

    def close(self) -> None:
        """Break off whatever still runs."""


class LocalPool:
    def __init__(self) -> None:
        has_affinity = hasattr(os, "sched_getaffinity")
        self._size = len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1
        self._threads = ThreadPoolExecutor(self._size)
        self._processes = Processes()

    def capacity(self) -> int:
        return 2 * self._size

    def submit(self, job: Job) -> Any:
        return self._threads.submit(self._processes.run, job)

    def result(self, future: Any) -> Result | None:
        return future.result()

    def close(self) -> None:
        self._processes.stop()
        self._threads.shutdown(cancel_futures=True)
        self._processes.close_idle()


def results(
    workers: Workers, jobs: Iterable[tuple[_Label, Job]]
) -> Iterator[tuple[_Label, Result]]:
    """Each job's result as it finishes, beside its label."""
    suspects = []
    for label, job, result in _finishing(workers, iter(jobs)):
        if result:
            yield label, result
        else:
            suspects.append((label, job))
    # Dask blames every job that a dead worker held. Only one that also fails alone is the cause.
    for suspect in suspects:
        for label, job, result in _finishing(workers, iter([suspect])):
            yield label, result or job.killed()


def _finishing(
    workers: Workers, jobs: Iterator[tuple[_Label, Job]]
) -> Iterator[tuple[_Label, Job, Result | None]]:
    in_flight: dict[Any, tuple[_Label, Job]] = {}
    finished: SimpleQueue[Any] = SimpleQueue()
    while True:
        while len(in_flight) < workers.capacity() and (following := next(jobs, None)):
            future = workers.submit(following[1])
            in_flight[future] = following
            future.add_done_callback(finished.put)
        if not in_flight:
            return
        with suppress(Empty):
            future = finished.get(timeout=_PATIENCE_S)
            yield *in_flight.pop(future), workers.result(future)
