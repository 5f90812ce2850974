# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs each job in a process that has no other, so that a crash is that job's alone.

A process pool fails every pending job when one process dies, and a Dask worker may not use
`multiprocessing` at all. Hence plain subprocesses, which the pool and the cluster both use.
"""

import signal
import subprocess
import sys
import threading
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe

from .job import Job, Result

_ATTEMPTS = 3
_PROGRAM = f"""
import signal, sys
signal.signal(signal.SIGINT, signal.SIG_IGN)
sys.path[:] = sys.argv[2:]
from {__name__} import serve
serve(int(sys.argv[1]))
"""


def serve(descriptor: int) -> None:
    """A process's life. It ends with the connection, so it does not outlive a killed parent."""
    # As an exception, so that a half-written plot is removed.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    with Connection(descriptor) as connection, suppress(EOFError, ConnectionError):
        connection.send("ready")
        while True:
            connection.send(connection.recv().run())


class _Process:
    def __init__(self) -> None:
        self._connection, far_end = Pipe()
        with far_end:
            self.child = subprocess.Popen(
                [sys.executable, "-c", _PROGRAM, str(far_end.fileno()), *sys.path],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                pass_fds=[far_end.fileno()],
            )
        self.has_started = False

    def run(self, job: Job) -> Result:
        if not self.has_started:
            self._connection.recv()
            self.has_started = True
        self._connection.send(job)
        return self._connection.recv()

    def close(self) -> None:
        self._connection.close()
        self.child.wait()


class Processes:
    """As many processes as there are threads in `run`, each kept for the next job."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._idle: list[_Process] = []
        self._busy: set[_Process] = set()
        self._is_stopped = False

    def run(self, job: Job) -> Result:
        for _ in range(_ATTEMPTS):
            with self._lock:
                if self._is_stopped:
                    return job.killed()
                process = self._idle.pop() if self._idle else _Process()
                self._busy.add(process)
            try:
                result = process.run(job)
            except (EOFError, OSError):
                process.close()
                with self._lock:
                    self._busy.remove(process)
            else:
                with self._lock:
                    self._busy.remove(process)
                    self._idle.append(process)
                return result
        if not process.has_started and process.child.returncode > 0:
            raise OSError(f"a worker process of {sys.executable} fails to start")
        return job.killed()

    def stop(self) -> None:
        """Break off the running jobs, and start no more."""
        with self._lock:
            self._is_stopped = True
            for process in self._busy:
                process.child.terminate()

    def close_idle(self) -> None:
        with self._lock:
            idle, self._idle = self._idle, []
        for process in idle:
            process.close()
