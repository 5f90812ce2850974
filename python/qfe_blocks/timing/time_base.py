# SPDX-License-Identifier: GPL-3.0-or-later
"""The one map from a sample's number to UTC."""

import math
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .arrival_clock import ArrivalClock
from .pps.pulse_clock import PulseClock
from .slewed_clock import SlewedClock
from .time_line import EARLIEST_UTC_S, TimeLine, TimeQuality, line_through

_UPDATE_S, _IDLE_UPDATE_S = 0.25, 10.0
_LATEST_UTC_S = 1e11
_LEAST_LEAP_S = 1e-5
_SYSTEM, _DOUBTED = TimeQuality("system"), TimeQuality("pps")


class _Stated(NamedTuple):
    due: int  # the sample from which the reports follow it
    signal_s: float
    whole_s: float
    fraction_s: float
    quality: TimeQuality

    def line(self, scale: float) -> TimeLine:
        return line_through(self.signal_s, self.whole_s, self.fraction_s, scale)


class TimeBase:
    """Takes the best source there is: PPS, the times that a source states, or the system clock.

    Call `update` whenever the stream reaches the sample `due`. `line` then places the reports,
    which trail the samples by `delay_s`. It is None while they are to count from sample 0.
    """

    def __init__(
        self,
        samp_rate: float,
        delay_s: float,
        tell: Callable[[str], None],
        *,
        pps: bool,
        utc_grid: bool,
    ) -> None:
        self.line: TimeLine | None = None
        self.due = 0
        self.scale = 1.0  # seconds of the signal in a true second
        self._rate, self._delay = samp_rate, math.ceil(delay_s * samp_rate)
        self._arrivals = ArrivalClock()
        self._slewed = SlewedClock() if utc_grid or pps else None
        self._pulses = PulseClock(samp_rate, tell) if pps else None
        self._pulses_due = 0
        self.by_pps = False
        self._coming: deque[_Stated] = deque()
        self._stated: _Stated | None = None
        self._leap_s = 0.0

    def arrived(self, samples: int) -> None:
        """Note that this many samples have come by now."""
        signal_s = samples / self._rate
        late_s = self._arrivals.arrived(signal_s)
        if self._pulses:
            self._pulses.losses.arrived(signal_s, late_s, self._arrivals.burst_s)

    def hear(self, pps: NDArray[np.float32]) -> None:
        """The next samples of the PPS input."""
        if self._pulses:
            self._pulses.finder.add(pps)

    def state(self, sample: int, whole_s: float, fraction_s: float, quality: TimeQuality) -> None:
        """A source's word for the time of a sample. It holds until the next."""
        if EARLIEST_UTC_S <= whole_s + fraction_s < _LATEST_UTC_S:
            # The reports of the samples before it are still to come, and keep the former time.
            due = sample + (self._delay if self._stated or self._coming else 0)
            self._coming.append(_Stated(due, sample / self._rate, whole_s, fraction_s, quality))
            self.due = min(self.due, due)

    def update(self, sample: int, scale: float) -> None:
        """`scale` is what the user knows of the converter's clock."""
        signal_s = sample / self._rate
        while self._coming and self._coming[0].due <= sample:
            before, self._stated = self._stated, self._coming.popleft()
            old, new = (before or self._stated).line(scale), self._stated.line(scale)
            self._leap_s = abs(new.since_s(old.signal_s) + (new.second - old.second))
        if not self.by_pps:
            self.scale = scale
            if self._stated:
                self.line = self._stated.line(scale)
            elif self._slewed:
                utc_s = signal_s + sum(self._arrivals.offsets_s())
                self.line = self._slewed.follow(signal_s, utc_s, scale)
        self.due = sample + math.ceil((_UPDATE_S if self.line else _IDLE_UPDATE_S) * self._rate)
        if self._pulses and self.line:
            if sample >= self._pulses_due:
                self._pulses_due = self.due
                self._follow_pulses(self._pulses, signal_s, self.line)
            self.due = self._pulses_due
        if self._coming:
            self.due = min(self.due, self._coming[0].due)

    def _follow_pulses(self, pulses: PulseClock, signal_s: float, so_far: TimeLine) -> None:
        if self._stated:
            pulses.names.read(0.0, self._stated.line(self.scale).utc_s(signal_s) - signal_s)
        else:
            pulses.names.read(*self._arrivals.offsets_s())
        # The slew towards the system clock says nothing about the spacing of pulses.
        spaced = line_through(signal_s, so_far.second, so_far.since_s(signal_s), self.scale)
        if line := pulses.update(signal_s, signal_s + _UPDATE_S, spaced):
            self.line, self.scale, self.by_pps = line, line.scale, True

    def utc_s(self, signal_s: float) -> float:
        return self.line.utc_s(signal_s) if self.line else self._arrivals.utc_s(signal_s)

    def quality(self, signal_s: float) -> TimeQuality:
        if self._pulses and self.by_pps:
            return _DOUBTED if self._pulses.losses.doubts else self._pulses.quality
        if not self._stated:
            return _SYSTEM
        quality = self._stated.quality
        if signal_s < self._stated.signal_s and self._leap_s > _LEAST_LEAP_S:
            # The instant fell into a gap, and its report is made of the samples before that.
            return TimeQuality(quality.source, False, quality.uncertainty_s + self._leap_s)
        return quality
