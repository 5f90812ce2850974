# SPDX-License-Identifier: GPL-3.0-or-later
"""Gives frequency events the figures that `qfe analyze` gives, as they become known."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from ..departures.course import courses_of
from ..departures.figures import LONGEST_RECOVERY_S, THRESHOLD_HZ, EventFigures, events_in
from .event import FIGURE_KEYS, Event, FrequencyEvent
from .recent_frequency import RecentFrequency

_ONSET_BEFORE_S, _ONSET_AFTER_S = 30.0, 0.5  # how far from an event's start its onset may be
_LOOKS_BACK_S = _ONSET_BEFORE_S + 20  # an onset is judged against the calm before it
_SETTLED_S = 6.0  # until then an onset may yet show, and a recovery prove to be a swing
_YOUNG_S, _YOUNG_STEP_S, _OLD_STEP_S = 60.0, 2.0, 30.0
_WORTH_TELLING = {"onset_s": 0.05, "extreme_hz": 0.002, "recovery_s": 0.5}


@dataclass
class _Followed:
    event: FrequencyEvent
    due_s: float


class FollowUp:
    """The nadir and the recovery often come after an event's end, so it is followed beyond that."""

    def __init__(self, nominal_hz: float) -> None:
        kept_s = LONGEST_RECOVERY_S + _LOOKS_BACK_S + _OLD_STEP_S
        self._recent = RecentFrequency(nominal_hz, kept_s)
        self._followed: dict[str, _Followed] = {}

    def take(self, report: Mapping[str, Any]) -> None:
        self._recent.take(report)

    def added_to(self, news: list[Event], now_s: float, pausing: bool = False) -> list[Event]:
        """`news`, and the events of earlier news whose figures have changed."""
        for event in news:
            if isinstance(event, FrequencyEvent) and now_s - event.time_s < _YOUNG_S:
                self._followed.setdefault(event.id, _Followed(event, _next_look_s(event, now_s)))
        due = [each for each in self._followed.values() if pausing or each.due_s <= now_s]
        if not due:
            return news
        departures = self._departures(min(each.event.time_s for each in due) - _LOOKS_BACK_S)
        changed = [each.event for each in due if self._revise(each, departures, now_s, pausing)]
        return list({event.id: event for event in (*changed, *news)}.values())

    def _departures(self, since_s: float) -> list[EventFigures]:
        courses = courses_of(*self._recent.since(since_s))
        return [found for course in courses for found in events_in(course, THRESHOLD_HZ)]

    def _revise(
        self, each: _Followed, departures: list[EventFigures], now_s: float, pausing: bool
    ) -> bool:
        event, found = each.event, _cause(each.event, departures)
        if not found:
            is_final = now_s > event.time_s + _SETTLED_S
        elif found.recovery_s is None:
            is_final = now_s > found.onset_s + LONGEST_RECOVERY_S
        else:
            is_final = now_s > found.onset_s + found.recovery_s + _SETTLED_S
            if not is_final and not pausing:
                found = replace(found, recovery_s=None)
        each.due_s = _next_look_s(event, now_s)
        if is_final:
            del self._followed[event.id]
        values = (getattr(found, key, None) for key in FIGURE_KEYS)
        figures = dict(
            zip(FIGURE_KEYS, (math.nan if v is None else v for v in values), strict=True)
        )
        margins = dict.fromkeys(FIGURE_KEYS, 0.0) if is_final or pausing else _WORTH_TELLING
        if not any(_differ(figures[key], getattr(event, key), by) for key, by in margins.items()):
            return False
        vars(event).update({key: float(value) for key, value in figures.items()})
        return True


def _next_look_s(event: Event, now_s: float) -> float:
    """On a grid of times, so that a storm of events shares each calculation."""
    step_s = _YOUNG_STEP_S if now_s - event.time_s < _YOUNG_S else _OLD_STEP_S
    return (now_s // step_s + 1) * step_s


def _cause(event: Event, departures: Iterable[EventFigures]) -> EventFigures | None:
    """The latest departure that was under way when the event began."""
    under_way = (
        found
        for found in departures
        if -_ONSET_AFTER_S
        <= event.time_s - found.onset_s
        <= min(found.recovery_s or math.inf, _ONSET_BEFORE_S)
    )
    return max(under_way, key=lambda found: found.onset_s, default=None)


def _differ(new: float, old: float, margin: float) -> bool:
    return math.isnan(new) != math.isnan(old) or abs(new - old) > margin
