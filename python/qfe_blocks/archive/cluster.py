# SPDX-License-Identifier: GPL-3.0-or-later
"""Jobs on a Dask cluster."""

import logging
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any

from .. import __version__
from .._console import warn
from .._extras import import_extra
from .job import Job, Result
from .processes import Processes

_RECOUNT_S = 2.0
_JOBS_PER_THREAD = (
    3  # hides the way to the worker and back, and shows an adaptive cluster a backlog
)
_PROCESSES = Processes()  # used in each worker


class Cluster:
    def __init__(self, address: str) -> None:
        if not address.strip():
            raise ValueError("--scheduler needs an address, such as tcp://127.0.0.1:8786")
        self._dask = import_extra("distributed", "dask", "--scheduler")
        self._address = address
        # Dask logs a traceback for each failure that is reported here in a line.
        for name in ("distributed", "distributed.client"):
            logging.getLogger(name).setLevel(logging.CRITICAL + 1)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # a table of differing library versions
                self._client = self._dask.Client(address, set_as_default=False)
        except Exception as error:
            raise OSError(f"--scheduler {address}: no Dask scheduler answers: {error}") from error
        self._thread_count: int | None = None
        self._counted_s = -_RECOUNT_S

    def capacity(self) -> int:
        if time.monotonic() - self._counted_s >= _RECOUNT_S:
            with self._talking():
                count = sum(self._client.nthreads().values())
            if count == 0 and self._thread_count != 0:
                warn(f"the scheduler at {self._address} has no workers; waiting for one")
            self._thread_count, self._counted_s = count, time.monotonic()
        return _JOBS_PER_THREAD * (self._thread_count or 1)

    def submit(self, job: Job) -> Any:
        with self._talking():
            return self._client.submit(qfe_analyze, job, pure=False)

    def result(self, future: Any) -> Result | None:
        with self._talking():
            try:
                return future.result()
            except self._dask.KilledWorker:
                return None
            finally:
                future.release()

    def close(self) -> None:
        with suppress(Exception):  # the scheduler may be gone
            if self._client.status == "running":
                self._client.run(_close_idle, on_error="ignore", callback_timeout=5)
        self._client.close()

    @contextmanager
    def _talking(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if self._client.status != "running" or isinstance(error, CancelledError):
                raise OSError(f"the scheduler at {self._address} is lost, or restarted") from error
            raise OSError(
                f"the cluster at {self._address} cannot run the jobs; its scheduler and workers "
                f"need gr-qfe {__version__}: {str(error).strip().partition(chr(10))[0]}"
            ) from error


def qfe_analyze(job: Job) -> Result:
    """Runs on a worker. Dask names the task after this function."""
    if job.release != __version__:
        raise ValueError(f"a worker has {__version__}")
    return _PROCESSES.run(job)


def _close_idle() -> None:
    _PROCESSES.close_idle()
