# SPDX-License-Identifier: GPL-3.0-or-later
"""The one connection that writes to a store."""

import fcntl
import json
import os
import sqlite3
from collections.abc import Iterable
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

from . import schema
from .capture_list import CaptureList
from .mean_counts import MeanCounter
from .schema import EVENT_KEYS, REPORT_KEYS, Details, Row
from .size_limit import SizeLimit

Change = tuple[str, Any]  # the name of one of Database's `put_` methods, and its argument

NEWEST_KEY = "newest_utc_s"
_CUT_SHORT = "still going when the monitor stopped"
_CLOSE_EVENTS = f"""UPDATE events SET active = 0,
    detail = detail || CASE detail WHEN '' THEN '' ELSE '; ' END || '{_CUT_SHORT}' WHERE active"""
_STORED = (*Row._fields, *Details._fields)
_PUT_ROW = f"""INSERT INTO seconds (repeat, {", ".join(_STORED)}) VALUES (
    (SELECT ifnull(max(repeat) + 1, 0) FROM seconds WHERE utc_s = ?){", ?" * len(_STORED)})"""
_PUT_EVENT = f"""INSERT INTO events ({", ".join(EVENT_KEYS)}, run)
    VALUES ({", ".join(f":{key}" for key in EVENT_KEYS)}, :run)
    ON CONFLICT (id) DO UPDATE SET {", ".join(f"{key} = :{key}" for key in EVENT_KEYS[1:])}"""


class Database:
    """Holds the folder's lock until `close`. One thread at a time may use it."""

    def __init__(self, directory: Path, max_size_mb: float) -> None:
        path = directory / schema.FILE_NAME
        with ExitStack() as stack:
            stack.callback(os.close, _locked(directory))
            try:
                if not path.exists() or not path.stat().st_size:
                    schema.create(path)
                schema.check_format(path)
                self._sql = sqlite3.connect(path, timeout=1, check_same_thread=False)
                stack.enter_context(closing(self._sql))
                schema.upgrade(self._sql)
                self._captures = CaptureList(self._sql, directory)
                self._means = MeanCounter(self._sql)
                self._begin_run()
                self._limit = SizeLimit(self._sql, self._captures, self._means, max_size_mb)
            except sqlite3.Error as error:
                raise OSError(trouble(directory, error)) from None
            self._opened = stack.pop_all()

    def _begin_run(self) -> None:
        # With a write-ahead log no reader holds up the writer. A commit then survives the process
        # without a sync, which would wear a flash card, and a power cut leaves the file whole.
        self._sql.execute("PRAGMA journal_mode = WAL")
        self._sql.execute("PRAGMA synchronous = NORMAL")
        self._sql.execute("PRAGMA secure_delete = FAST")
        self._sql.execute("PRAGMA cache_size = -500")  # kB
        self._sql.execute("PRAGMA temp_store = MEMORY")
        self.memory = {
            key: json.loads(text) for key, text in self._sql.execute("SELECT * FROM memory")
        }
        self._run = self.memory.get("run", 0) + 1
        (newest_row_s,) = self._sql.execute("SELECT max(utc_s) FROM seconds").fetchone()
        self.newest_utc_s: float | None = newest_row_s
        if newest_row_s is not None and 0 <= self.memory.get(NEWEST_KEY, 0) - newest_row_s < 1:
            self.newest_utc_s = self.memory.get(NEWEST_KEY, 0)
        self.write([("put_memory", ("run", str(self._run))), ("put_end_of_run", None)])

    def write(self, changes: Iterable[Change]) -> None:
        """All of them or none."""
        with self._sql:
            for name, argument in changes:
                getattr(self, name)(argument)
            self._means.count_some()

    def trim(self) -> bool:
        try:
            return self._limit.trim()
        except (sqlite3.Error, OSError):
            self._captures.doubt()
            raise

    def close(self) -> None:
        self._opened.close()

    def put_second(self, second: tuple[Row, Details, float]) -> None:
        row, details, time_s = second
        self._sql.execute(_PUT_ROW, (row.utc_s, *row, *details))
        self._means.note_second(row.utc_s)
        # So that an event which a crash leaves open has the duration that was seen of it.
        self._sql.execute(
            "UPDATE events SET duration_s = :now - time_s "
            "WHERE active AND :now - time_s > duration_s",
            {"now": time_s},
        )

    def put_report(self, report: tuple[Any, ...]) -> None:
        marks, values = "?, " * len(REPORT_KEYS), report[: len(REPORT_KEYS)]
        self._sql.execute(f"INSERT INTO reports VALUES ({marks}?)", (*values, self._run))

    def put_event(self, event: dict[str, Any]) -> None:
        capture = event["capture"] if self._captures.add(event["capture"]) else ""
        self._sql.execute(
            _PUT_EVENT, dict.fromkeys(EVENT_KEYS) | event | {"run": self._run, "capture": capture}
        )

    def put_memory(self, key_and_json: tuple[str, str]) -> None:
        self._sql.execute("INSERT OR REPLACE INTO memory VALUES (?, ?)", key_and_json)

    def put_end_of_run(self, _: None) -> None:
        self._sql.execute(_CLOSE_EVENTS)
        self._captures.doubt()


def trouble(directory: Path, error: Exception) -> str:
    """Why a write failed, and the cure."""
    cause = str(getattr(error, "strerror", None) or error)
    try:
        disk = os.statvfs(directory)
        no_room = disk.f_bavail * disk.f_frsize < 65_536
    except OSError:
        no_room = False
    if no_room or "disk is full" in cause:
        cause = "the disk is full: free some space, or lower the store's size limit"
    elif "locked" in cause:
        cause = "another program is writing to its database: close that program"
    elif "malformed" in cause:
        cause = f"its database is damaged: move {schema.FILE_NAME} away, and start again"
    else:
        cause += ": check the disk, its quota and the folder's permissions"
    return f"cannot write to the store {directory}: {cause}"


def _locked(directory: Path) -> int:
    """The system frees this lock however the process ends, and it leaves no file behind."""
    try:
        directory.mkdir(parents=True, exist_ok=True)
        handle = os.open(directory, os.O_RDONLY | os.O_DIRECTORY)
    except FileExistsError:
        raise NotADirectoryError(f"{directory} is a file, and a store is a folder") from None
    except OSError as error:
        raise OSError(trouble(directory, error)) from None
    try:
        fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        os.close(handle)
        if not isinstance(error, BlockingIOError):
            raise OSError(f"cannot lock the store {directory}: {error.strerror}") from None
        raise OSError(
            f"the store {directory} is in use: another monitor is already running on it; "
            "stop that one, or use another folder"
        ) from None
    return handle
