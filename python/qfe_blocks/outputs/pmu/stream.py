# SPDX-License-Identifier: GPL-3.0-or-later
"""From reports to data frames: one for each instant of the grid, and none that claims too much."""

import math
import time
from collections.abc import Callable
from typing import Any

from ...core.status import NAMES_WITH_ESTIMATE
from ...timing.leap_seconds import Leap, LeapSeconds
from . import quality
from .frames import Layout, Stamp, Values

_TOLERANCE_S = 1e-6  # a float holds a POSIX time to a quarter of this
_LONGEST_BRIDGED_S = 1
_SOC_END = 2**32 - 1


class Stream:
    def __init__(self, layout: Layout, tell_once: Callable[[str, str], None]) -> None:
        self._layout, self._tell_once = layout, tell_once
        self._stamp: Stamp | None = None
        self._last_slot: int | None = None  # slots count the grid's instants from 1970
        self._last_s = self._last_step_s = math.nan
        self._in_step = False
        self._off_grid_count = 0
        self._locked_s = -math.inf  # when the clock was last locked
        self._leaps = LeapSeconds()
        self._leap: Leap | None = None

    def stamp(self) -> Stamp:
        """For frames other than data: the stream's latest time."""
        return self._stamp or Stamp(int(time.time()), 0, quality.TIME_UNRELIABLE)

    def frames(self, report: dict[str, Any]) -> list[bytes]:
        layout, utc_s = self._layout, report["utc_s"]
        if not 0 <= utc_s < _SOC_END:
            self._tell_once(
                "date", "the reports' time is not from 1970 to 2106, so frames say 1970"
            )
            return [self._unsynchronised(0.0, report)]
        slot = round(utc_s * layout.rate)
        right_rate = self._has_right_rate(utc_s)
        on_slot = abs(utc_s - slot / layout.rate) < _TOLERANCE_S
        if not (self._is_on_grid(report) and right_rate and on_slot):
            return [self._unsynchronised(utc_s, report)]

        first = slot
        last = self._last_slot
        if last is not None and abs(slot - last) <= _LONGEST_BRIDGED_S * layout.rate:
            if slot <= last:  # the clock stepped back, and this instant has had its frame
                return []
            first = last + 1
        self._last_slot = slot
        code, stat = self._time_quality(report)
        frames = [self._frame(self._at(absent, code), stat, None) for absent in range(first, slot)]
        return [*frames, self._frame(self._at(slot, code), stat, report)]

    def _is_on_grid(self, report: dict[str, Any]) -> bool:
        self._off_grid_count = 0 if report.get("on_grid") else self._off_grid_count + 1
        if self._off_grid_count > self._layout.rate:  # a time base may take a moment to start
            self._tell_once(
                "grid",
                "the reports are not on the UTC second's grid, so frames say unsynchronised; "
                "give the estimator utc_grid=True, a PPS input or rx_time tags",
            )
        return not self._off_grid_count

    def _has_right_rate(self, utc_s: float) -> bool:
        """One odd step among right ones is a gap or a step of the clock. More are a wrong rate."""
        step_s, rate = utc_s - self._last_s, self._layout.rate
        was_in_step, self._in_step = self._in_step, abs(step_s - 1 / rate) < _TOLERANCE_S
        steady = step_s > 0 and abs(step_s - self._last_step_s) < 1e-3 * step_s
        self._last_s, self._last_step_s = utc_s, step_s
        if steady and abs(step_s * rate - 1) > 0.003 and not self._off_grid_count:
            self._tell_once(
                "rate",
                f"{1 / step_s:.4g} reports come a second where the PMU states {rate}, so frames "
                "say unsynchronised; give the estimator and the PMU the same report_rate",
            )
        return self._in_step or was_in_step or math.isnan(step_s)

    def _time_quality(self, report: dict[str, Any]) -> tuple[int, int]:
        locked, uncertainty_s = report["time_locked"], report["time_uncertainty_s"]
        if locked:
            self._locked_s = report["utc_s"]
        stat = 0 if locked else quality.UNSYNCHRONISED
        stat |= self._details(uncertainty_s, report["utc_s"])
        return quality.message_quality(locked, uncertainty_s), stat

    def _details(self, uncertainty_s: float, utc_s: float) -> int:
        if self._layout.basic:
            return 0
        return quality.time_details(uncertainty_s, abs(utc_s - self._locked_s))

    def _unsynchronised(self, utc_s: float, report: dict[str, Any]) -> bytes:
        self._last_slot = None
        base = self._layout.time_base
        whole, fracsec = divmod(round(utc_s % 1 * base), base)
        stamp = Stamp(int(utc_s) + whole, fracsec, quality.TIME_UNRELIABLE)
        stat = quality.UNSYNCHRONISED | quality.SORT_BY_ARRIVAL | self._details(math.inf, utc_s)
        return self._frame(stamp, stat, report)

    def _at(self, slot: int, code: int) -> Stamp:
        soc, number = divmod(slot, self._layout.rate)
        return Stamp(soc, number * self._layout.time_base // self._layout.rate, code)

    def _values(self, report: dict[str, Any]) -> Values | None:
        phasors = report["phasors"]
        if len(phasors) > 1:
            phasors = (*phasors, report["positive_phasor"])
        if len(phasors) != len(self._layout.phasor_names):
            self._tell_once(
                "wiring",
                f"the reports are not of the wiring {self._layout.wiring}, so frames say invalid; "
                "give the estimator and the PMU the same wiring",
            )
            return None
        values = Values(phasors, report["frequency_hz"], report["rocof_hz_per_s"])
        return values if report["status"] in NAMES_WITH_ESTIMATE and values.fit_a_frame() else None

    def _frame(self, stamp: Stamp, stat: int, report: dict[str, Any] | None) -> bytes:
        if not self._stamp or stamp.soc != self._stamp.soc:
            self._leap = self._leaps.latest()
        if flags := quality.leap_flags(self._leap, stamp.soc):
            stamp = stamp._replace(quality=stamp.quality | flags)
        self._stamp = stamp
        if not report or not (values := self._values(report)):
            return self._layout.data(stamp, stat | quality.INVALID, None)
        stat |= quality.data_error(report.get("input_quality", "good"))
        return self._layout.data(stamp, stat, values)
