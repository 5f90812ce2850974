# SPDX-License-Identifier: GPL-3.0-or-later
"""What has happened, shaped for the page: from the store if there is one, or else the board."""

import math
import time
from contextlib import suppress
from itertools import groupby
from pathlib import Path
from statistics import fmean
from typing import Any

from ...core.status import NAMES_WITH_ESTIMATE
from ..store.frequency_quality import frequency_quality
from ..store.reader import Point, StoreReader
from .board import Board, Message
from .capture_files import read_waveform

MOST_EVENTS = 200
_AROUND_EVENT_S = 2.0
_LEAST_SPAN_S = 60
_MOST_UNCOUNTED_HOURS = 30  # each takes a read of its seconds
_COLUMNS = ("mean_hz", "min_hz", "max_hz", "peak_rocof_hz_per_s", "mean_rms", "min_rms", "max_rms")

Span = tuple[float, float]


class Past:
    """Its methods raise OSError or ValueError if the store cannot be read."""

    def __init__(self, board: Board, directory: Path | None) -> None:
        self._board, self._directory = board, directory
        self._reader: StoreReader | None = None

    @property
    def store(self) -> StoreReader | None:
        """It may be made after the page is. A folder may also hold only captures."""
        if self._directory and not self._reader:
            with suppress(FileNotFoundError):
                self._reader = StoreReader(self._directory)
        return self._reader

    def history(self, span: Span | None, last_s: float, most: int) -> dict[str, Any]:
        """Of the span, or else of the `last_s` up to the newest report, or with 0 of all."""
        now_s = self._now_s()
        points = self._points(span or (now_s - (last_s or math.inf), now_s), most)
        if not span:
            kept_s = now_s - points[0].utc_s if points else 0
            span = (now_s - (last_s or max(kept_s, _LEAST_SPAN_S)), now_s)
        times: list[float] = []
        rows: list[Point | None] = []
        for n, point in enumerate(points):
            if n and points[n - 1].utc_s + points[n - 1].span_s < point.utc_s:
                times.append(point.utc_s)
                rows.append(None)  # no line may bridge a gap
            times.append(min(max(point.utc_s + point.span_s / 2, span[0]), span[1]))
            rows.append(point)
        return {
            "span": span,
            "step_s": max((point.span_s for point in points), default=1),
            "times": times,
            "flagged_s": sum(point.flagged_s for point in points),
            "events": self.events(span)["events"],
            **{key: [getattr(row, key, None) for row in rows] for key in _COLUMNS},
        }

    def quality(
        self, span: Span | None, last_s: float, nominal_hz: float, band_hz: float
    ) -> dict[str, Any]:
        """Over the same span as `history`. It needs a store."""
        if not self.store:
            return {}
        now_s = self._now_s()
        span = span or (now_s - (last_s or math.inf), now_s)
        found = frequency_quality(self.store, span, nominal_hz, band_hz, _MOST_UNCOUNTED_HOURS)
        return found._asdict()

    def events(self, span: Span) -> dict[str, Any]:
        """The newest first. The board's word on an event is later than the store's."""
        stored = self.store.events(*span, MOST_EVENTS + 1) if self.store else []
        found = {event["id"]: event for event in stored}
        for event in self._board.snapshot().events:
            end_s = math.inf if event["active"] else event["start_utc_s"] + event["duration_s"]
            if event["start_utc_s"] < span[1] and end_s >= span[0]:
                found[event["id"]] = event
        events = sorted(found.values(), key=lambda event: -event["start_utc_s"])
        return {"events": events[:MOST_EVENTS], "more": len(events) > MOST_EVENTS}

    def event(self, event_id: str) -> Message | None:
        recent = (event for event in self._board.snapshot().events if event["id"] == event_id)
        return next(recent, None) or (self.store.event(event_id) if self.store else None)

    def close_up(self, event: Message, span: Span | None) -> dict[str, Any]:
        """The waveform and the frequency, in seconds from the event's start."""
        origin_s, waveform = event["start_utc_s"], None
        absence = f"No waveform has been saved{' yet' if event['active'] else ''}."
        if self._directory and event["capture"]:
            try:
                waveform, absence = read_waveform(self._directory, event["capture"]), ""
            except OSError:
                absence = "The waveform is no longer in the store."
            except ValueError:
                absence = "The waveform's file is damaged."
        whole = (-_AROUND_EVENT_S, event["duration_s"] + _AROUND_EVENT_S)
        if waveform:  # an event may outlast its capture, and its frequency is still of interest
            first_s, last_s = waveform.span(origin_s)
            outlasts = last_s < event["duration_s"] < _LEAST_SPAN_S
            whole = (first_s, whole[1] if outlasts else last_s)
        span = span or whole
        reports = self._frequencies(event, origin_s + span[0] - 1, origin_s + span[1] + 1)
        return {
            "span": span,
            "absence": absence,
            "wave": waveform.drawing(origin_s, *span) if waveform else None,
            "reports": {
                "times": [round(utc_s - origin_s, 5) for utc_s, _ in reports],
                "frequency_hz": [hz for _, hz in reports],
            },
        }

    def _now_s(self) -> float:
        return self._board.snapshot().report.get("utc_s") or time.time()

    def _frequencies(self, event: Message, start_s: float, stop_s: float) -> list[tuple[Any, Any]]:
        stored = self.store.reports(event["id"]) if self.store else []
        found = [
            (r["utc_s"], r["frequency_hz"] if r["status"] in NAMES_WITH_ESTIMATE else None)
            for r in stored
        ]
        # The store is a second or so behind.
        newest_s = found[-1][0] if found else start_s
        if event in self._board.snapshot().events:
            found += [point[:2] for point in self._board.points_since(newest_s)]
        shown: list[tuple[Any, Any]] = []
        for utc_s, hz in found:
            if start_s <= utc_s <= stop_s:
                if shown and utc_s - shown[-1][0] > _AROUND_EVENT_S:
                    shown.append((utc_s, None))
                shown.append((utc_s, hz))
        return shown

    def _points(self, span: Span, most: int) -> list[Point]:
        if self.store:
            return self.store.points(*span, most)
        recent = [point for point in self._board.points_since(span[0]) if point[0] < span[1]]
        if not recent:
            return []
        origin_s, length_s = int(recent[0][0]), recent[-1][0] - recent[0][0]
        step_s = max(math.ceil(length_s / min(most, max(len(recent) - 1, 1))), 1)
        points = []
        for n, group in groupby(recent, lambda point: int((point[0] - origin_s) // step_s)):
            if known := [point for point in group if not math.isnan(point[1])]:
                _, hz, rocof, *_ = zip(*known, strict=True)
                levels = (fmean(hz), min(hz), max(hz), max(rocof, key=abs), None, None, None)
                points.append(Point(origin_s + n * step_s, step_s, step_s, *levels, 1.0))
        return points
