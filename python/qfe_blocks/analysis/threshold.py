# SPDX-License-Identifier: GPL-3.0-or-later
"""A threshold on frequency or ROCOF, with a delay and hysteresis."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..core.status import NAMES_WITH_ESTIMATE
from .supply import ROUNDING_S, Supply

# ROCOF steps at a switching, and the estimate takes up to this long to follow.
_FOLLOWING_S = 0.1


@dataclass
class Threshold:
    """`name` is "under_frequency", "over_frequency" or "rocof"."""

    name: str
    threshold: float
    hysteresis: float
    delay_s: float
    since_s: float | None = None
    active: bool = False
    _holding: bool = False
    _hold_began_s: float = -math.inf

    def value_in(self, report: Mapping[str, Any]) -> float:
        return float(report["rocof_hz_per_s" if self.name == "rocof" else "frequency_hz"])

    def take(self, report: Mapping[str, Any], supply: Supply) -> bool:
        """Return whether `active` changed."""
        was_holding, self._holding = self._holding, report["status"] == "holding"
        if self._holding and not was_holding:
            self._hold_began_s = report["time_s"]
        if report["status"] not in NAMES_WITH_ESTIMATE or supply is Supply.LOW:
            self.since_s = None
            return False
        return report["status"] == "tracking" and self._update(
            report["time_s"], self.value_in(report), trusted=supply is Supply.HEALTHY
        )

    def _update(self, time_s: float, value: float, trusted: bool) -> bool:
        """An untrusted value only runs the timer."""
        excess = (
            self.threshold - value
            if self.name == "under_frequency"
            else abs(value) - self.threshold
        )
        was_active = self.active
        if excess < -self.hysteresis:
            self.since_s, self.active = None, self.active and not trusted
        elif excess > 0:
            self.since_s = (
                self._onset_s(time_s) if self.since_s is None else min(self.since_s, time_s)
            )
            self.active |= trusted and self._is_due(time_s - self.since_s)
        return self.active != was_active

    def _onset_s(self, time_s: float) -> float:
        switched = (
            self.name == "rocof" and 0 < time_s - self._hold_began_s <= _FOLLOWING_S + ROUNDING_S
        )
        return self._hold_began_s if switched else time_s

    def _is_due(self, passed_for_s: float) -> bool:
        return passed_for_s >= self.delay_s - ROUNDING_S


@dataclass
class InverseTimeThreshold(Threshold):
    """On ROCOF: twice the threshold needs half the delay, down to `shortest_delay_s`."""

    shortest_delay_s: float = 0.0
    _moved_hz: float = 0.0  # since the timer started, and both only while tracking
    _tracked_s: float = 0.0
    _last: tuple[float, float] | None = None  # the time and ROCOF of a report just before

    def take(self, report: Mapping[str, Any], supply: Supply) -> bool:
        time_s, rocof = report["time_s"], self.value_in(report)
        tracking = report["status"] == "tracking"
        if self.since_s is None:
            self._moved_hz = self._tracked_s = 0.0
        elif tracking and self._last:
            last_s, last_rocof = self._last
            self._moved_hz += (time_s - last_s) * (last_rocof + rocof) / 2
            self._tracked_s += time_s - last_s
        self._last = (time_s, rocof) if tracking else None
        return super().take(report, supply)

    def _is_due(self, passed_for_s: float) -> bool:
        far = abs(self._moved_hz) >= self.threshold * self.delay_s
        lasting = self._tracked_s >= self.shortest_delay_s - ROUNDING_S
        return (far and lasting) or super()._is_due(passed_for_s)
