# SPDX-License-Identifier: GPL-3.0-or-later
"""A recording's frequency events, with the inertia and a relay's verdict if they were asked for."""

import math
from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.reports.clock import ReportClock
from ...core.status import Status
from ..estimation import Estimation
from ..pieces import Piece, bounds_of
from .course import POINTS_A_SECOND, courses_of
from .figures import LONGEST_RECOVERY_S, EventFigures, events_in, uncertainties
from .inertia import Inertia, inertia_of
from .onsets import LOOKS_BACK_S, ONE_EVENT_S
from .relay import Relay

MOST_EVENTS = 1000
_SEARCH_EVERY_S = 120.0
_MARGIN_S = LOOKS_BACK_S + ONE_EVENT_S  # that a search needs on both sides of what it decides


class _Found(NamedTuple):
    figures: EventFigures
    bounds: dict[str, float | None]
    inertia: Inertia | None


class FrequencyEventFinding:
    """Keeps the last minutes of the frequency, and more only while an event awaits its recovery."""

    def __init__(self, estimation: Estimation) -> None:
        self._options, self._nominal_hz = estimation.options, estimation.recording.nominal_freq
        self._relay = Relay(estimation, *self._options.relay) if self._options.relay else None
        self._clock, self._next = ReportClock(estimation.true_rate, POINTS_A_SECOND, delay_s=0.0), 0
        self._kept: list[NDArray[np.float64]] = []  # rows of time, frequency, status, uncertainty
        self._searched_s, self._decided_s = 0.0, -math.inf
        self._found: list[_Found] = []
        self._count = 0

    def add(self, piece: Piece) -> None:
        if self._relay:
            self._relay.add(piece.voltages)
        out = piece.estimates
        if not len(out.status):
            return
        self._clock.skip(piece.first - self._next)
        self._next = piece.first + len(out.status)
        times_s, at = self._clock.advance(len(out.status))
        if not len(at):
            return
        status = out.status[at] if piece.supplied else np.full(len(at), Status.NO_SIGNAL)
        bounds_hz = bounds_of(out)[0][at]
        self._kept.append(np.array([times_s, out.frequency[at], status, bounds_hz]))
        if times_s[-1] > self._searched_s + _SEARCH_EVERY_S:
            self._searched_s = float(times_s[-1])
            self._search(self._searched_s - _MARGIN_S)

    def _search(self, until_s: float) -> None:
        """List the events up to the first whose figures could still change after this time."""
        kept = np.concatenate(self._kept, axis=1)
        step_mw, limit_s = self._options.power_step_mw, until_s
        for course in courses_of(*kept):
            for event in events_in(course, self._options.event_threshold_hz):
                if not self._decided_s <= event.onset_s < until_s:
                    continue
                end_s = event.onset_s + (event.recovery_s or LONGEST_RECOVERY_S)
                if min(end_s, course.time_s[-1]) > limit_s:
                    until_s = event.onset_s - 1
                    continue
                inertia = inertia_of(course, event, step_mw, self._nominal_hz) if step_mw else None
                self._found.append(_Found(event, uncertainties(course, event), inertia))
                self._count += 1
                self._decided_s = event.onset_s + 0.5
        self._decided_s = max(self._decided_s, until_s - 1)
        self._kept = [kept[:, kept[0] > self._decided_s - _MARGIN_S]]
        self._found.sort(key=lambda each: -each.figures.size_hz)
        del self._found[MOST_EVENTS:]

    def fields(self) -> dict[str, Any]:
        if self._kept:
            self._search(math.inf)
        found, warnings = self._found, []
        events = [
            asdict(each.figures)
            | each.bounds
            | self._inertia_fields(each.inertia if each is found[0] else None)
            for each in sorted(found, key=lambda each: each.figures.onset_s)
        ]
        if self._count > MOST_EVENTS:
            warnings.append(
                f"of {self._count} frequency events, the {MOST_EVENTS} largest are listed"
            )
        if self._options.power_step_mw and not found:
            warnings.append("no inertia: no frequency event was found; see --event-threshold")
        elif self._options.power_step_mw and not found[0].inertia:
            warnings.append("no inertia: the largest event has no clear ROCOF at its onset")
        return {
            "frequency_events": events,
            "relay": self._relay.verdict() if self._relay else None,
            "warnings": warnings + (self._relay.warnings() if self._relay else []),
        }

    @staticmethod
    def _inertia_fields(inertia: Inertia | None) -> dict[str, float | None]:
        mw_s, uncertainty_mw_s = inertia or (None, None)
        return {"inertia_mw_s": mw_s, "inertia_uncertainty_mw_s": uncertainty_mw_s}
