# SPDX-License-Identifier: GPL-3.0-or-later
"""The events that are open, and when each is told."""

import math
from collections.abc import Callable

from .event import FREQUENCY_KINDS, Event, FrequencyEvent

# A dip may yet turn out to be an interruption, and a phase jump to be the start of a dip.
_UNTOLD_S = 0.3


class Ledger:
    """Detectors add events and then change them in place."""

    def __init__(self) -> None:
        self._open: dict[str, Event] = {}
        self._told: dict[str, tuple[str, bool]] = {}

    def add(self, event: Event) -> Event:
        self._open[event.id] = event
        return event

    def withdraw(self, event: Event) -> None:
        """Forget an event that proved to be part of another, unless it has been told."""
        if event.id not in self._told:
            self._open.pop(event.id, None)

    def news(self, now_s: float) -> list[Event]:
        """The events that have started, ended or changed their kind since the last call."""
        news = []
        for event in list(self._open.values()):
            if now_s < event.time_s + _UNTOLD_S and event.id not in self._told:
                continue
            if self._told.get(event.id) != (event.kind, event.active):
                self._told[event.id] = (event.kind, event.active)
                news.append(event)
            if not event.active:
                del self._open[event.id], self._told[event.id]
        return sorted(news, key=lambda event: event.time_s)

    def pause(self) -> list[Event]:
        """All that is open, to be told as ended. What goes on after all will be news again."""
        events = [
            event
            for event in self._open.values()
            if self._told.get(event.id) != (event.kind, False)
        ]
        self.news(math.inf)
        self._told = {event.id: (event.kind, False) for event in self._open.values()}
        return sorted(events, key=lambda event: event.time_s)


class Spell:
    """Makes one event of a condition that holds, with breaks no longer than `break_s`."""

    def __init__(
        self,
        ledger: Ledger,
        kind: str,
        unit: str,
        break_s: float,
        severity: Callable[[float], float] = abs,
    ) -> None:
        self._ledger, self._kind, self._unit = ledger, kind, unit
        self._break_s, self.severity = break_s, severity
        self.event: Event | None = None
        self.last: Event | None = None  # it may have ended
        self.end_s = -math.inf

    def holds(self, start_s: float, end_s: float, value: float, detail: str) -> None:
        """The event keeps the worst value, and the detail that came with it."""
        if not self.event:
            make = FrequencyEvent if self._kind in FREQUENCY_KINDS else Event
            fresh = make(self._kind, start_s, value, self._unit, detail)
            self.event = self.last = self._ledger.add(fresh)
        event = self.event
        if not self.severity(value) <= self.severity(event.value):
            event.value, event.detail = value, detail
        self.end_s = max(self.end_s, end_s)
        event.duration_s = self.end_s - event.time_s

    def take_over(self, event: Event, start_s: float) -> None:
        """Go on with another detector's event, which proved to be of this kind."""
        event.start_utc_s += start_s - event.time_s
        event.kind, event.unit, event.time_s = self._kind, self._unit, start_s
        event.value, event.active = math.nan, True
        self.event = self.last = self._ledger.add(event)

    def expire(self, now_s: float) -> None:
        if now_s - self.end_s > self._break_s:
            self.end()

    def end(self, remark: str = "") -> None:
        if self.event:
            self.event.active = False
            self.event.detail += remark
            self.event = None

    def withdraw(self) -> None:
        if self.last:
            self._ledger.withdraw(self.last)
        self.end()
        self.last, self.end_s = None, -math.inf
