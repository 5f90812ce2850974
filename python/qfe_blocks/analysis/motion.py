# SPDX-License-Identifier: GPL-3.0-or-later
"""Whether a frequency moves as a machine's does, or as that of a line which is switched off.

A machine has inertia, so its frequency changes only by its ROCOF. A line has none: it leaps to the
frequency of its own resonance, and stays there.
"""

import math
from collections import deque
from enum import Enum
from itertools import pairwise
from typing import NamedTuple

_WINDOW_S = 0.25
_LEAST_LEAP, _SURE_LEAP = 0.003, 0.03  # shares of the frequency
_ROCOF_LAG_S = 0.06  # by this much an estimate's ROCOF may trail its frequency
_LEAST_RUN_HZ_PER_S = 0.5  # a line's resonance drifts by less as its reactors leave saturation


class Motion(Enum):
    LEAPT = "leapt"
    RUNNING = "running"  # one way, throughout the window
    NEITHER = "neither"


class _Point(NamedTuple):
    time_s: float
    hz: float
    rocof_hz_per_s: float


class MotionWatch:
    def __init__(self) -> None:
        self._points: deque[_Point] = deque()
        self._missed_s = -math.inf

    def miss(self, time_s: float) -> None:
        """Note a report that is not tracking, which breaks a run."""
        self._missed_s = time_s

    def update(self, time_s: float, hz: float, rocof_hz_per_s: float) -> Motion:
        """Take the next tracking estimate."""
        points, now = self._points, _Point(time_s, hz, rocof_hz_per_s)
        points.append(now)
        while len(points) > 2 and time_s - points[1].time_s >= _WINDOW_S:
            points.popleft()
        steps = [
            (new.time_s - old.time_s, _common(old.rocof_hz_per_s, new.rocof_hz_per_s))
            for old, new in pairwise(points)
        ]
        if not steps:
            return Motion.NEITHER
        moved_hz, span_s = hz - points[0].hz, time_s - points[0].time_s
        unexplained_hz = moved_hz - sum(step_s * rocof for step_s, rocof in steps)
        # The present ROCOF may have set in unseen, during a hold or between two reports.
        unseen_s = _ROCOF_LAG_S + max(step_s for step_s, _ in steps)
        allowed_hz = min(_LEAST_LEAP * hz + unseen_s * abs(rocof_hz_per_s), _SURE_LEAP * hz)
        if abs(unexplained_hz) > allowed_hz:
            self._points = deque([now])
            return Motion.LEAPT
        if span_s < _WINDOW_S or len(steps) < 2 or self._missed_s > points[0].time_s:
            return Motion.NEITHER
        slowest = min(abs(_common(rocof, moved_hz / span_s)) for _, rocof in steps)
        return Motion.RUNNING if slowest > _LEAST_RUN_HZ_PER_S else Motion.NEITHER


def _common(first: float, second: float) -> float:
    """The ROCOF that both show, since an estimator may follow a leap with a brief burst of it."""
    return min(first, second, key=abs) if first * second > 0 else 0.0
