# SPDX-License-Identifier: GPL-3.0-or-later
"""The figures of frequency events, from a recording's estimates or from live reports."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .course import Course, points
from .onsets import Onset, onsets_in

THRESHOLD_HZ = 0.05
LONGEST_RECOVERY_S = 900.0
_INITIAL_S = 0.2
_ONSET_BOUND_S = 0.02
_EXTREME_WITHIN_S = 60.0  # later, the grid's own wandering would pass for the event
_STAYS_S = 5.0


@dataclass(frozen=True)
class EventFigures:
    """The fields are the keys of an entry of `frequency_events`. Times are on the series' scale.

    Attributes:
        initial_rocof_hz_per_s: Over the first 200 ms, or None if the estimates end sooner.
        extreme_hz: The furthest from `before_hz`, on either side.
        recovery_s: From the onset until the frequency was back within `recovery_band_hz` of
            `before_hz` to stay, or None.
    """

    onset_s: float
    before_hz: float
    initial_rocof_hz_per_s: float | None
    extreme_hz: float
    extreme_time_s: float
    recovery_s: float | None
    recovery_band_hz: float

    @property
    def size_hz(self) -> float:
        return abs(self.extreme_hz - self.before_hz)


def events_in(course: Course, threshold_hz: float) -> Iterator[EventFigures]:
    onsets = list(onsets_in(course, threshold_hz))
    ends_s = [*(onset.time_s for onset in onsets[1:]), math.inf]
    for onset, next_s in zip(onsets, ends_s, strict=False):
        onset_s, before_hz = onset
        recovery_s = _recovery_s(course, onset, threshold_hz / 2)
        stop_s = min(onset_s + min(recovery_s or math.inf, _EXTREME_WITHIN_S), next_s)
        during = course.between(onset_s, stop_s)
        if not len(during):
            continue
        extreme = during[np.abs(course.hz[during] - before_hz).argmax()]
        yield EventFigures(
            onset_s=onset_s,
            before_hz=before_hz,
            initial_rocof_hz_per_s=_initial_rocof(course, onset),
            extreme_hz=float(course.hz[extreme]),
            extreme_time_s=float(course.time_s[extreme]),
            recovery_s=recovery_s,
            recovery_band_hz=threshold_hz / 2,
        )


def uncertainties(course: Course, event: EventFigures) -> dict[str, float | None]:
    """The 95 % bounds of the extreme and of the initial ROCOF, which also rests on the onset."""
    instants_s = event.extreme_time_s, event.onset_s - _INITIAL_S, event.onset_s + _INITIAL_S
    extreme_hz, *ends_hz = map(float, np.interp(instants_s, course.time_s, course.uncertainty_hz))
    rocof = event.initial_rocof_hz_per_s
    return {
        "extreme_uncertainty_hz": extreme_hz,
        "initial_rocof_uncertainty_hz_per_s": rocof
        and (sum(ends_hz) + abs(rocof) * _ONSET_BOUND_S) / _INITIAL_S,
    }


def _initial_rocof(course: Course, onset: Onset) -> float | None:
    then_s = onset.time_s + _INITIAL_S
    if then_s > course.time_s[-1]:
        return None
    return (float(np.interp(then_s, course.time_s, course.hz)) - onset.before_hz) / _INITIAL_S


def _recovery_s(course: Course, onset: Onset, band_hz: float) -> float | None:
    """A swing passes through the band without staying."""
    first = int(np.searchsorted(course.time_s, onset.time_s))
    hz = course.hz[first : first + points(LONGEST_RECOVERY_S)]
    outside = np.flatnonzero(np.abs(hz - onset.before_hz) > band_hz)
    if not len(outside):
        return None
    stays = np.diff(outside, append=len(hz))
    stayed = stays > points(_STAYS_S)
    stayed[-1] |= stays[-1] > outside[-1]  # or up to the end, and for longer than it was away
    if not stayed.any():
        return None
    return float(course.time_s[first + outside[stayed.argmax()] + 1]) - onset.time_s
