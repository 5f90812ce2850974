# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps a store within its size, by dropping what is oldest and least missed."""

import math
import sqlite3

from ...core.setting import Setting
from .capture_list import CaptureList
from .mean_counts import MeanCounter
from .schema import PAGE_BYTES

MAX_SIZE_MB = Setting(
    "max_size_mb",
    "Size limit",
    "The most that the database and the captures take together. The oldest captures go first.",
    4000.0,
    unit="MB",
    limits=(1, 1e6),
)

# The captures, and each table in _THINNED, keep this share of the limit. Otherwise an old store,
# full of history, could never keep the waveform of last night's fault.
_SPARED_SHARE = 0.1
_STEP_SHARE = 0.01
_MOST_STEP_BYTES = 1e6  # a long deletion would keep new rows waiting
_MOST_LOG_BYTES = 4e6
_SECOND_BYTES = 100
# A table, its order of age, and about the bytes that a row takes with its indexes.
_THINNED = (
    ("reports", "rowid", 120),
    ("events", "rowid", 300),
    ("minutes", "utc_s", 100),
    ("mean_counts", "utc_s", 16),
    ("hours", "utc_s", 100),
)


class SizeLimit:
    def __init__(
        self,
        database: sqlite3.Connection,
        captures: CaptureList,
        means: MeanCounter,
        max_size_mb: float,
    ) -> None:
        self._database, self._captures, self._means = database, captures, means
        limit_bytes = 1e6 * max_size_mb
        log_bytes = min(0.05 * limit_bytes, _MOST_LOG_BYTES)
        database.execute(f"PRAGMA wal_autocheckpoint = {int(log_bytes / PAGE_BYTES)}")
        database.execute(f"PRAGMA journal_size_limit = {int(1.1 * log_bytes)}")
        self._room_bytes = limit_bytes - 2 * log_bytes - 32_768  # the last is SQLite's -shm file
        self._spared_bytes = _SPARED_SHARE * limit_bytes
        self._step_bytes = min(_STEP_SHARE * limit_bytes, _MOST_STEP_BYTES)

    def trim(self) -> bool:
        """Drop a little if the store is too large, and say whether it did."""
        with self._database:
            capture_bytes = self._captures.size_bytes()
            if PAGE_BYTES * self._number("PRAGMA page_count") + capture_bytes <= self._room_bytes:
                return False
            if capture_bytes > self._spared_bytes:
                self._captures.drop_oldest()
                return True
            for table, age, row_bytes in _THINNED:
                if row_bytes * self._number(f"SELECT count(*) FROM {table}") > self._spared_bytes:
                    return self._drop_rows(table, age, row_bytes)
            return self._drop_rows("seconds", "utc_s", _SECOND_BYTES)

    def _drop_rows(self, table: str, age: str, row_bytes: int) -> bool:
        count = math.ceil(self._step_bytes / row_bytes)
        oldest = f"SELECT {age} FROM {table} ORDER BY {age} LIMIT {count}"
        edge = self._number(f"SELECT ifnull(max({age}), 0) + 1 FROM ({oldest})")
        # A coarser row stands in for all of its finer ones, so they go together.
        edge += -edge % {"seconds": 60, "minutes": 3600}.get(table, 1)
        if table == "seconds":
            self._means.count_before(edge)
        elif table == "hours":
            for name in ("mean_counts", "counted_hours"):
                self._database.execute(f"DELETE FROM {name} WHERE utc_s < {edge}")
        return self._database.execute(f"DELETE FROM {table} WHERE {age} < {edge}").rowcount > 0

    def _number(self, query: str) -> int:
        return int(self._database.execute(query).fetchone()[0])
