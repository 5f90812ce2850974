# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads a store, also while a monitor writes to it."""

import json
import math
import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

from ...analysis.events.event import FIGURE_KEYS, figures_in
from . import mean_counts, schema
from .schema import AROUND_EVENT_S, EVENT_KEYS, REPORT_KEYS, SECOND_KEYS, Row

_LEVELS = (*reversed(schema.ROLL_UPS.items()), ("seconds", 1))  # the coarsest first
_FOR_EVER_S = 3600 * 2**30
_ROWS_AT_ONCE = 5000
_SECOND_AS_TOTALS = "utc_s" + "".join(
    f", {sql} AS {key}" for key, sql in schema.as_totals("seconds").items()
)
_TOTALS = """sum(row_count), sum(sum_hz) / sum(estimate_s), min(min_hz), max(max_hz),
    CASE WHEN -min(min_rocof) > max(max_rocof) THEN min(min_rocof) ELSE max(max_rocof) END,
    sum(sum_rms) / sum(rms_count), min(min_rms), max(max_rms), sum(estimate_s) / sum(row_count),
    sum(flagged_count)"""
_EVENTS = f"SELECT {', '.join(EVENT_KEYS)} FROM events"
_OVERLAPS = "start_utc_s < :end AND (start_utc_s + duration_s >= :start OR active)"


class Point(NamedTuple):
    """The rows of the `span_s` seconds from `utc_s` on. The voltages are over all phases."""

    utc_s: int
    span_s: int
    row_count: int
    mean_hz: float | None
    min_hz: float | None
    max_hz: float | None
    peak_rocof_hz_per_s: float | None
    mean_rms: float | None
    min_rms: float | None
    max_rms: float | None
    estimate_share: float
    flagged_s: int = 0  # the rows whose input was questionable, a test or simulated


class Overview(NamedTuple):
    whole: Point | None  # from the first row to the end of the last; None without rows
    event_counts: dict[str, int]  # by kind
    capture_count: int  # this and the size are of the whole store
    size_bytes: int


class StoreReader:
    """Any thread may call it. It holds nothing open, so it needs no closing.

    Times are POSIX seconds. A span includes its start and not its end, and None leaves that side
    open. A number that is not known is None, never NaN.

    Raises:
        OSError: There is no store, or it cannot be read.
        ValueError: It is damaged, of a newer format, or something else.
    """

    def __init__(self, directory: str | os.PathLike[str]) -> None:
        self.directory = Path(directory)
        self._path = self.directory / schema.FILE_NAME
        if not self._path.is_file():
            raise FileNotFoundError(f"{self.directory} is no store: it has no {schema.FILE_NAME}")
        schema.check_format(self._path)

    def overview(self, start_s: float | None = None, end_s: float | None = None) -> Overview:
        with self._reading() as database:
            whole = None
            if extent := _extent(database, start_s, end_s):
                rows = _union(database, *extent, _LEVELS[0][1])
                totals = database.execute(f"SELECT {_TOTALS} FROM ({rows})").fetchone()
                whole = Point(extent[0], extent[1] - extent[0], *totals)
            kinds = f"SELECT kind, count(*) FROM events WHERE {_OVERLAPS} GROUP BY kind"
            counts = dict(database.execute(kinds, _span(start_s, end_s)))
            captures, size = database.execute(
                "SELECT count(*), total(bytes) FROM captures"
            ).fetchone()
            (pages,) = database.execute("PRAGMA page_count").fetchone()
        return Overview(whole, counts, captures, int(size) + pages * schema.PAGE_BYTES)

    def rows(self, start_s: float | None = None, end_s: float | None = None) -> Iterator[Row]:
        return (Row(*each[: len(Row._fields)]) for each in self.seconds(start_s, end_s))

    def seconds(
        self, start_s: float | None = None, end_s: float | None = None
    ) -> Iterator[tuple[Any, ...]]:
        """As `SECOND_KEYS`, in order of time. A second that the clock passed twice has two rows."""
        start, end = _whole_seconds(start_s, end_s)
        query = f"""SELECT repeat, {", ".join(SECOND_KEYS)} FROM seconds
            WHERE (utc_s, repeat) > (?, ?) AND utc_s < ? ORDER BY utc_s, repeat LIMIT ?"""
        after = (start, -1)
        while True:
            # In short reads, since the writer's log grows for as long as one lasts.
            with self._reading() as database:
                found = database.execute(query, (*after, end, _ROWS_AT_ONCE)).fetchall()
            yield from (each[1:] for each in found)
            if len(found) < _ROWS_AT_ONCE:
                return
            after = (found[-1][1], found[-1][0])

    def points(
        self, start_s: float | None = None, end_s: float | None = None, most: int = 2000
    ) -> list[Point]:
        """At most `most` points that keep every extreme. A stretch without rows has no point."""
        with self._reading() as database:
            if not (extent := _extent(database, start_s, end_s)):
                return []
            start, end = extent
            step = math.ceil((end - start) / max(most - 1, 1))
            level = next(length for _, length in _LEVELS if length <= step)
            step = math.ceil(step / level) * level
            origin = start - start % level
            if most < 2:
                step = end - origin
            query = f"""SELECT {origin} + (utc_s - {origin}) / {step} * {step} AS since,
                max({step}, max(length_s)), {_TOTALS}
                FROM ({_union(database, start, end, level)}) GROUP BY since ORDER BY since"""
            return [Point(*each) for each in database.execute(query)]

    def count_means(
        self,
        start_s: float | None,
        end_s: float | None,
        bands: list[tuple[float, float]],
        most_uncounted_hours: float = math.inf,
    ) -> list[int] | None:
        """The number of 10 s means, and those in each band; None if that needs too many seconds."""
        span = _whole_seconds(start_s, end_s)
        with self._reading() as database:
            rest = mean_counts.uncounted_spans(database, span)
            if len(rest) > most_uncounted_hours:
                return None
            parts = [mean_counts.counted(database, span, bands)]
        for part in rest:
            with self._reading() as database:
                parts.append(mean_counts.count_now(database, part, bands))
        return [sum(column) for column in zip(*parts, strict=True)]

    def events(
        self, start_s: float | None = None, end_s: float | None = None, most: int | None = None
    ) -> list[dict[str, Any]]:
        """The events that touch the span, as their messages, oldest first; the newest `most`."""
        query = f"{_EVENTS} WHERE {_OVERLAPS} ORDER BY start_utc_s DESC, rowid DESC LIMIT :most"
        values = _span(start_s, end_s) | {"most": -1 if most is None else most}
        with self._reading() as database:
            return [_event(each) for each in database.execute(query, values)][::-1]

    def event(self, event_id: str) -> dict[str, Any] | None:
        with self._reading() as database:
            found = database.execute(f"{_EVENTS} WHERE id = ?", (event_id,)).fetchone()
        return _event(found) if found else None

    def reports(self, event_id: str) -> list[dict[str, Any]]:
        """The reports kept around an event, with `schema.REPORT_KEYS`."""
        query = f"""SELECT {", ".join(f"r.{key}" for key in REPORT_KEYS)}
            FROM events e JOIN reports r ON r.run = e.run AND r.utc_s
            BETWEEN start_utc_s - {AROUND_EVENT_S} AND start_utc_s + duration_s + {AROUND_EVENT_S}
            WHERE id = ? ORDER BY r.utc_s"""
        with self._reading() as database:
            found = database.execute(query, (event_id,))
            return [dict(zip(REPORT_KEYS, each, strict=True)) for each in found]

    def memory(self) -> dict[str, Any]:
        """All that `StoreWriter.remember` was given."""
        with self._reading() as database:
            return {key: json.loads(text) for key, text in database.execute("SELECT * FROM memory")}

    @contextmanager
    def _reading(self) -> Iterator[sqlite3.Connection]:
        try:
            with closing(schema.connect_to_read(self._path)) as database:
                database.execute("PRAGMA temp_store = MEMORY")
                database.execute("BEGIN")
                schema.show_as_current(database)
                yield database
        except sqlite3.OperationalError as error:
            raise OSError(f"cannot read {self._path}: {error}") from None
        except sqlite3.DatabaseError as error:
            raise ValueError(f"{self._path} is damaged: {error}") from None


def _event(values: tuple[Any, ...]) -> dict[str, Any]:
    event = dict(zip(EVENT_KEYS, values, strict=True))
    common = {key: value for key, value in event.items() if key not in FIGURE_KEYS}
    return common | {"active": bool(event["active"])} | figures_in(event)


def _span(start_s: float | None, end_s: float | None) -> dict[str, float]:
    span = {
        "start": -math.inf if start_s is None else start_s,
        "end": math.inf if end_s is None else end_s,
    }
    return {key: min(max(value, -_FOR_EVER_S), _FOR_EVER_S) for key, value in span.items()}


def _whole_seconds(start_s: float | None, end_s: float | None) -> tuple[int, int]:
    span = _span(start_s, end_s)
    return math.floor(span["start"]), math.ceil(span["end"])


def _pieces(
    database: sqlite3.Connection, start: int, end: int, coarsest_s: int
) -> Iterator[tuple[str, int, int, int]]:
    """Tables, their rows' lengths and spans of them that cover a span once."""
    # Where the size limit has taken the finer rows, only a coarser table has the history.
    for (_, length), (finer, _) in pairwise(_LEVELS):
        (oldest,) = database.execute(f"SELECT min(utc_s) FROM {finer}").fetchone()
        edge = end if oldest is None else min(oldest - oldest % length, end)
        if start < edge:
            usable = [each for each in _LEVELS if length <= each[1] <= max(length, coarsest_s)]
            yield from _tiles(start, edge, usable)
            start = edge
    yield from _tiles(start, end, [level for level in _LEVELS if level[1] <= coarsest_s])


def _tiles(
    start: int, end: int, levels: list[tuple[str, int]]
) -> Iterator[tuple[str, int, int, int]]:
    (table, length), *finer = levels
    first, last = start + -start % length, end - end % length
    if not finer:
        yield table, length, start, end
    elif first >= last:
        yield from _tiles(start, end, finer)
    else:
        yield from _tiles(start, first, finer)
        yield table, length, first, last
        yield from _tiles(last, end, finer)


def _union(database: sqlite3.Connection, start: int, end: int, coarsest_s: int) -> str:
    return " UNION ALL ".join(
        f"SELECT {length} AS length_s, {_SECOND_AS_TOTALS if length == 1 else '*'} "
        f"FROM {table} WHERE utc_s >= {first} AND utc_s < {last}"
        for table, length, first, last in _pieces(database, start, end, coarsest_s)
    )


def _extent(
    database: sqlite3.Connection, start_s: float | None, end_s: float | None
) -> tuple[int, int] | None:
    """The part of a span from its first row to the end of its last."""
    edges = []
    for table, length, first, last in _pieces(database, *_whole_seconds(start_s, end_s), 1):
        for edge in ("min(utc_s)", f"max(utc_s) + {length}"):
            query = f"SELECT {edge} FROM {table} WHERE utc_s >= ? AND utc_s < ?"
            edges += database.execute(query, (first, last)).fetchone()
    known = [edge for edge in edges if edge is not None]
    return (min(known), max(known)) if known else None
