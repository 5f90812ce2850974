# SPDX-License-Identifier: GPL-3.0-or-later
"""How often each 10 s mean of the frequency came, by the hour.

The counts answer for any band without reading the seconds, and outlast them.
"""

import math
import sqlite3
from collections import Counter

HOUR_S = 3600
MEAN_S = 10
_LEAST_ESTIMATE_S = 9
_HOURS_A_WRITE = 4  # new rows wait meanwhile

# A whole mHz has a class of its own between its neighbours, so a band's edges are exact.
_FROM_SECONDS = f"""SELECT uhz / 1000 + (uhz + 999) / 1000 AS half_mhz, count(*) FROM (
    SELECT CAST(round(1e6 * sum(mean_hz * estimate_share) / sum(estimate_share)) AS INTEGER) AS uhz
    FROM seconds WHERE utc_s >= :start AND utc_s < :end
    GROUP BY (utc_s - :start) / {MEAN_S}, repeat HAVING sum(estimate_share) >= {_LEAST_ESTIMATE_S}
    ) GROUP BY half_mhz"""
_HOURS = "hours h LEFT JOIN counted_hours c USING (utc_s) WHERE utc_s >= ? AND utc_s < ?"
_UNCOUNTED = f"SELECT utc_s FROM {_HOURS} AND c.row_count IS NOT h.row_count ORDER BY utc_s"
_COUNTED = f"SELECT utc_s FROM {_HOURS} AND c.row_count = h.row_count"

Span = tuple[int, int]
Band = tuple[float, float]  # its lowest and highest frequency, in whole mHz


class MeanCounter:
    """Counts each hour that has new rows, once the clock has left it. That is any old hour too."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database
        self._present_hour: int | None = None
        self._may_have_work = True

    def note_second(self, utc_s: int) -> None:
        hour = utc_s - utc_s % HOUR_S
        self._may_have_work |= hour != self._present_hour
        self._present_hour = hour

    def count_some(self) -> None:
        if self._may_have_work:
            hours = [hour for hour in self._uncounted(math.inf) if hour != self._present_hour]
            for hour in hours[:_HOURS_A_WRITE]:
                self._count(hour)
            self._may_have_work = bool(hours)

    def count_before(self, utc_s: int) -> None:
        """Call it before the seconds up to then are dropped."""
        for hour in self._uncounted(utc_s):
            self._count(hour)

    def _uncounted(self, end_s: float) -> list[int]:
        return [hour for (hour,) in self._database.execute(_UNCOUNTED, (-math.inf, end_s))]

    def _count(self, hour: int) -> None:
        run, counts = self._database.execute, _from_seconds(self._database, hour, hour + HOUR_S)
        (before,) = run("SELECT total(count) FROM mean_counts WHERE utc_s = ?", (hour,)).fetchone()
        if counts.total() >= before:  # or else the size limit has taken seconds since
            run("DELETE FROM mean_counts WHERE utc_s = ?", (hour,))
            rows = ((hour, *each) for each in counts.items())
            self._database.executemany("INSERT INTO mean_counts VALUES (?, ?, ?)", rows)
        run(
            "REPLACE INTO counted_hours SELECT utc_s, row_count FROM hours WHERE utc_s = ?", (hour,)
        )


def counted(database: sqlite3.Connection, span: Span, bands: list[Band]) -> list[int]:
    """The number of means in the span's whole hours that are counted, and those in each band."""
    sums = "".join(", total(count * (half_mhz BETWEEN ? AND ?))" for _ in bands)
    query = f"SELECT total(count){sums} FROM mean_counts WHERE utc_s IN ({_COUNTED})"
    edges = [_half_mhz(edge) for band in bands for edge in band]
    return [int(n) for n in database.execute(query, (*edges, *_inside(span, HOUR_S))).fetchone()]


def uncounted_spans(database: sqlite3.Connection, span: Span) -> list[Span]:
    """The rest of the span that has seconds, in parts of an hour at most."""
    (start, end), (first, last) = _inside(span, MEAN_S), _inside(span, HOUR_S)
    hours = database.execute(_UNCOUNTED, (first, last))
    parts = [(start, first), *((hour, hour + HOUR_S) for (hour,) in hours), (last, end)]
    any_row = "SELECT 1 FROM seconds WHERE utc_s >= ? AND utc_s < ? LIMIT 1"
    parts = [(start, end)] if first > last else parts
    return [part for part in parts if database.execute(any_row, part).fetchone()]


def count_now(database: sqlite3.Connection, span: Span, bands: list[Band]) -> list[int]:
    """As `counted`, for one of `uncounted_spans`."""
    counts = _from_seconds(database, *span)
    within = (
        sum(n for mean, n in counts.items() if _half_mhz(low) <= mean <= _half_mhz(high))
        for low, high in bands
    )
    return [counts.total(), *within]


def _from_seconds(database: sqlite3.Connection, start: int, end: int) -> Counter[int]:
    return Counter(dict(database.execute(_FROM_SECONDS, {"start": start, "end": end})))


def _inside(span: Span, length_s: int) -> Span:
    return span[0] + -span[0] % length_s, span[1] - span[1] % length_s


def _half_mhz(frequency_hz: float) -> int:
    return 2 * round(1000 * frequency_hz)
