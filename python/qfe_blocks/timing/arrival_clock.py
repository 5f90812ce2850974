# SPDX-License-Identifier: GPL-3.0-or-later
"""When samples were taken, by the system clock."""

import time
from collections import deque

from .bursts import Bursts

_WINDOW_S = 0.25


class ArrivalClock:
    """Samples arrive late by a varying amount, so the smallest recent delay dates them best.

    It remembers only a moment, or back to the last burst, so it follows lost samples, a drifting
    card and a stepped clock.
    """

    def __init__(self) -> None:
        self._minima: deque[tuple[float, float]] = deque()  # (arrival, lateness), lateness rising
        self._last_s = -float("inf")
        self._bursts = Bursts()

    @property
    def burst_s(self) -> float:
        return self._bursts.length_s

    def arrived(self, signal_s: float) -> float:
        """Note that the samples up to `signal_s` are here now, and return their lateness."""
        now_s = time.monotonic()
        while self._minima and self._minima[-1][1] >= now_s - signal_s:
            self._minima.pop()
        self._minima.append((now_s, now_s - signal_s))
        self._bursts.arrived(signal_s, now_s)
        while self._minima[0][0] < now_s - _WINDOW_S - 1.25 * self._bursts.length_s:
            self._minima.popleft()
        return now_s - signal_s

    def utc_s(self, signal_s: float) -> float:
        """The POSIX time of an instant of the signal. Only setting the clock turns it back."""
        self._last_s = max(self._last_s, signal_s + self._minima[0][1])
        return self._last_s + (time.time() - time.monotonic())

    def offsets_s(self) -> tuple[float, float]:
        """From the signal's time to the monotonic clock's, and from that to POSIX time."""
        return self._minima[0][1], time.time() - time.monotonic()
