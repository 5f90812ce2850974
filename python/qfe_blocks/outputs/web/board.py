# SPDX-License-Identifier: GPL-3.0-or-later
"""What the monitor knows now. Taking a message is an append; the work is done when asked."""

import math
import threading
import time
from collections import Counter, deque
from dataclasses import dataclass
from itertools import takewhile
from typing import Any

from ...analysis.events.event import figures_in
from ...core.status import NAMES_WITH_ESTIMATE

Message = dict[str, Any]
Point = tuple[float, float, float, float, float]  # UTC, frequency, ROCOF, and their bounds

_MOST_POINTS = 30_000
_MOST_EVENTS = 200
_LEAST_STALE_S = 3.0


@dataclass(frozen=True)
class Snapshot:
    """`report` and `health` are empty until the first, and their ages NaN."""

    report: Message
    report_age_s: float
    health: Message
    health_age_s: float
    stale_after_s: float
    report_count: int
    events: list[Message]  # the newest first
    event_counts: dict[str, int]
    event_changes: int

    @property
    def state(self) -> str:
        """The estimator's status, or "waiting" before the first report, or "stale"."""
        if not self.report:
            return "waiting"
        return "stale" if self.report_age_s > self.stale_after_s else self.report["status"]

    @property
    def reading(self) -> Message:
        """The report, if its numbers are an estimate of the present."""
        return self.report if self.state in NAMES_WITH_ESTIMATE else {}

    @property
    def time_base(self) -> Message:
        """Where the present time comes from. That is known without an estimate too."""
        keys = () if self.state == "stale" else ("time_source", "time_locked", "time_uncertainty_s")
        return {key: self.report[key] for key in keys if key in self.report}

    @property
    def current_health(self) -> Message:
        return self.health if self.health_age_s <= self.stale_after_s else {}


class Board:
    """One thread may post while others read."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._points: deque[Point] = deque(maxlen=_MOST_POINTS)
        self._report: Message = {}
        self._health: Message = {}
        self._report_at_s = self._health_at_s = math.nan
        self._report_count = self._event_changes = 0
        self._events: dict[str, Message] = {}
        self._event_counts: Counter[str] = Counter()

    def post_report(self, report: Message) -> None:
        utc_s = float(report["utc_s"])
        point = (utc_s, math.nan, math.nan, math.nan, math.nan)
        if report["status"] in NAMES_WITH_ESTIMATE:
            point = (
                utc_s,
                float(report["frequency_hz"]),
                float(report["rocof_hz_per_s"]),
                float(report.get("frequency_uncertainty_hz", math.nan)),
                float(report.get("rocof_uncertainty_hz_per_s", math.nan)),
            )
        with self._lock:
            while self._points and self._points[-1][0] >= utc_s:  # the clock was set back
                self._points.pop()
            self._points.append(point)
            self._report, self._report_at_s = report, time.monotonic()
            self._report_count += 1

    def post_health(self, health: Message) -> None:
        with self._lock:
            self._health, self._health_at_s = health, time.monotonic()

    def post_event(self, event: Message) -> None:
        # A message that lacks a field is refused here, or it would spoil every later answer.
        key, kind = str(event["id"]), str(event["kind"])
        event = {
            **{name: str(event.get(name, "")) for name in ("unit", "detail", "capture")},
            **{name: float(event[name]) for name in ("start_utc_s", "duration_s")},
            "id": key,
            "kind": kind,
            "active": bool(event["active"]),
            **{name: float(event.get(name, math.nan)) for name in ("value", "time_s")},
            **figures_in(event),
        }
        with self._lock:
            self._event_counts[kind] += key not in self._events
            self._events[key] = event
            self._event_changes += 1
            if len(self._events) > _MOST_EVENTS:
                ended = (key for key, each in self._events.items() if not each["active"])
                del self._events[next(ended, next(iter(self._events)))]

    def points_since(self, utc_s: float) -> list[Point]:
        """The recent reports after that time, oldest first, with NaN for no estimate."""
        with self._lock:
            return list(takewhile(lambda point: point[0] > utc_s, reversed(self._points)))[::-1]

    def snapshot(self) -> Snapshot:
        with self._lock:
            now_s, points = time.monotonic(), self._points
            # The shorter of two intervals, so that a gap is not taken for a slow report rate.
            steps_s = [points[-n][0] - points[-n - 1][0] for n in (1, 2) if len(points) > n]
            return Snapshot(
                self._report,
                now_s - self._report_at_s,
                self._health,
                now_s - self._health_at_s,
                max(_LEAST_STALE_S, 2.5 * min(steps_s, default=0)),
                self._report_count,
                list(reversed(self._events.values())),
                dict(self._event_counts),
                self._event_changes,
            )
