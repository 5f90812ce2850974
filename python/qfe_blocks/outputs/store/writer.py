# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps reports and events in a store."""

import atexit
import json
import math
import os
import threading
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from ...analysis.events.event import figures_in
from ...core.setting import Setting
from .around_events import AroundEvents
from .clock_steps import ClockSteps
from .database import NEWEST_KEY, Change, Database
from .seconds import Kept, checked_utc_s, details_of, kept_of, row_of
from .size_limit import MAX_SIZE_MB
from .write_queue import WriteQueue

DIRECTORY = Setting(
    "directory",
    "Folder",
    "Where the store is kept. It is made if need be, and continued if it exists.",
    grc_default="grid",
)

_MOST_REPORTS_A_ROW = 10_000  # in case the reports' clock stands still


class StoreWriter:
    """Any thread may call it, and only `flush` and `close` wait for the disk.

    `notify` is told, from any thread, of a step of the clock, of trouble, and of its end.

    Raises:
        OSError: The folder cannot be written, or another monitor has it.
        ValueError: Its database is of a newer format, or something else. It is left untouched.
    """

    def __init__(
        self,
        directory: str | os.PathLike[str],
        max_size_mb: float = MAX_SIZE_MB.default,
        notify: Callable[[str], None] = lambda text: None,
    ) -> None:
        if not os.fspath(directory):
            raise ValueError("directory must name a folder")
        self.directory, self._notify = Path(directory).absolute(), notify
        database = Database(self.directory, MAX_SIZE_MB.check(max_size_mb))
        self._memory, self._steps = database.memory, ClockSteps(database.newest_utc_s)
        self._around = AroundEvents()
        self._second, self._reports = 0, list[Kept]()
        self._lock, self._closed = threading.RLock(), False
        self._queue = WriteQueue(database, self.directory, notify)
        atexit.register(self.close)

    def add_report(self, report: Mapping[str, Any]) -> None:
        """Take a message of `frequency_estimator`."""
        kept = kept_of(report)
        second = math.floor(kept.utc_s)
        with self._lock:
            step = self._steps.event_at(kept)
            # A time that only jitters back stays in the row that has begun.
            if step or second > self._second or len(self._reports) >= _MOST_REPORTS_A_ROW:
                self._end_row()
            if not self._reports:
                self._second = second
            self._reports.append(kept)
            if step:
                # The reports beside it are not kept: they say nothing about the clock.
                self._put([("put_event", step)])
                self._notify(f"{step['detail']}; every row is kept")

    def add_event(self, event: Mapping[str, Any]) -> None:
        """Take an event message. It replaces an earlier one with the same `id`."""
        duration_s, value = float(event["duration_s"]), float(event.get("value", math.nan))
        texts = {key: event.get(key, "") for key in ("unit", "detail", "capture")}
        texts |= {"id": event["id"], "kind": event["kind"]}
        # Checked here, since a value that SQLite refuses would hold up all that follows it.
        checked: dict[str, Any] = {
            **{key: str(text).encode(errors="replace").decode() for key, text in texts.items()},
            "active": bool(event["active"]),
            "time_s": float(event.get("time_s", math.nan)),
            "start_utc_s": checked_utc_s(event["start_utc_s"]),
            "duration_s": duration_s if math.isfinite(duration_s) else 0.0,
            "value": value if math.isfinite(value) else None,
            **figures_in(event),
        }
        with self._lock:
            self._put([("put_event", checked)], self._around.add_event(checked))

    def remember(self, key: str, value: Any) -> None:
        """Keep a value that JSON can hold, for `recall` in this run and in later ones."""
        with self._lock:
            self._put([("put_memory", (key, json.dumps(value)))])
            self._memory[key] = value

    def recall(self, key: str, default: Any = None) -> Any:
        return self._memory.get(key, default)

    def backlog(self) -> float:
        """From 0 to 1, where a source that can wait should do so."""
        return self._queue.backlog()

    def flush(self) -> None:
        """Write all that was taken, with the second that has begun, unless the disk refuses."""
        with self._lock:
            if self._reports:
                newest_utc_s = self._reports[-1].utc_s
                self._end_row()
                self.remember(NEWEST_KEY, newest_utc_s)
            if self._closed:
                return
        self._queue.flush()

    def close(self) -> None:
        """Flush, end the events that are open, and free the folder. Later messages are ignored."""
        with self._lock:
            if self._closed:
                return
            self.flush()
            self._put([("put_end_of_run", None)])
            self._closed = True
        self._queue.close()
        atexit.unregister(self.close)

    def _end_row(self) -> None:
        reports, self._reports = self._reports, []
        if reports:
            row = row_of(self._second, reports)
            second = row, details_of(row, reports), reports[-1].time_s
            self._put([("put_second", second)], self._around.add_reports(reports))

    def _put(self, changes: list[Change], reports: list[Kept] | None = None) -> None:
        if not self._closed:
            self._queue.put(changes + [("put_report", report) for report in reports or ()])
