# SPDX-License-Identifier: GPL-3.0-or-later
"""Whether a frequency is the grid's, or that of a line which is switched off and ringing down.

The measure is the positive sequence, as in a relay. A dead line's phases beat against each other
and may pass 100 %, but its positive sequence only decays. One phase earthed in an isolated network
leaves it whole.

An island's voltage may sag just as a line's does. So a falling voltage counts against the supply
only if its frequency has leapt, or if nothing is known of how it came about.
"""

import math
from collections import deque
from collections.abc import Mapping
from enum import Enum
from typing import Any

from ..core.setting import Setting
from ..core.status import NAMES, Status
from .motion import Motion, MotionWatch

UNDER_VOLTAGE = Setting(
    "under_voltage",
    "Block below",
    "The share of the reference voltage below which the frequency and ROCOF alarms are blocked, "
    "and the supply counts as lost. 0.8 is usual.",
    None,
    unit="pu",
    limits=(0.1, 0.95),
)
NOMINAL_VOLTAGE = Setting(
    "nominal_voltage",
    "Nominal voltage",
    "The reference, as the RMS of one input in the input's unit. None learns it from the input.",
    None,
    limits=(1e-12, math.inf),
)
LOSS_DELAY = Setting(
    "loss_delay",
    "Loss delay",
    "How long the voltage must stay low for a loss of supply.",
    0.5,
    unit="s",
    limits=(0, math.inf),
)

ROUNDING_S = 1e-6

# A line with shunt reactors takes seconds to ring down, so it shows by falling before it is low.
_FALL, _CALM_S = 0.01, 0.2
_LONGEST_DOUBT_S = 3.0  # a voltage that is still up after this is restless, not ringing down
_LONGEST_BLIND_S = 0.2  # without tracking for this long, a leap may have passed unseen
_HYSTERESIS_PU = 0.02
_REFERENCE_TIME_CONSTANT_S = 30.0
_NEW_LEVEL_S, _NEW_LEVEL_BAND = 10.0, 0.15
_LOWEST_NEW_LEVEL_PU = 0.3  # less may be what a dead line picks up from its neighbours
_HIGHEST_SWELL_PU = 1.5  # more means that the reference was learnt before the supply came


class Supply(Enum):
    HEALTHY = "healthy"
    DOUBTFUL = "doubtful"  # the estimate is not tracking, or may be that of a ring-down
    LOW = "low"


class SupplyWatch:
    """Follows the voltage through an estimator's reports.

    Attributes:
        reference: The voltage that counts as 1 pu; NaN until one is learnt.
        level_pu: The last known voltage; 0 without a signal.
        lost: Whether the voltage has been low for the delay, and is not yet healthy again.
    """

    def __init__(
        self,
        under_voltage: float,
        nominal_voltage: float | None = NOMINAL_VOLTAGE.default,
        loss_delay: float = LOSS_DELAY.default,
    ) -> None:
        self.threshold_pu = UNDER_VOLTAGE.check(under_voltage)
        self._learns = nominal_voltage is None
        self.reference = math.nan if self._learns else NOMINAL_VOLTAGE.check(nominal_voltage)
        self._loss_delay_s = LOSS_DELAY.check(loss_delay)
        self.level_pu, self.lost = 0.0, False
        self._restart(math.inf)  # so that the first report starts the timers

    def _restart(self, time_s: float) -> None:
        self._time_s = self._last_up_s = self._plateau_since_s = time_s
        self._calm_since_s = self._doubt_since_s = math.inf
        self._plateau = 0.0
        self._motion, self._may_ring = MotionWatch(), True
        self._blind_since_s = math.inf
        self._recent: deque[tuple[float, float]] = deque()

    def update(self, report: Mapping[str, Any]) -> Supply:
        """Take the next report, as the dictionary that `frequency_estimator` sends."""
        time_s, status = report["time_s"], report["status"]
        if time_s < self._time_s:
            self._restart(time_s)
        step_s, self._time_s = time_s - self._time_s, time_s
        tracking = status == NAMES[Status.TRACKING]
        if tracking:
            self._blind_since_s = math.inf
            self._follow_motion(report)
        else:
            self._motion.miss(time_s)
            self._blind_since_s = min(self._blind_since_s, time_s)
            self._may_ring |= time_s - self._blind_since_s >= _LONGEST_BLIND_S - ROUNDING_S
        level = 0.0 if status == NAMES[Status.NO_SIGNAL] else _level(report)
        if math.isnan(level):
            self._calm_since_s = math.inf
            return Supply.DOUBTFUL
        if self._learns:
            self._learn_new_level(level)
        self.level_pu = level / self.reference if level else 0.0
        if self.level_pu < self.threshold_pu + (_HYSTERESIS_PU if self.lost else 0):
            self.lost |= time_s - self._last_up_s >= self._loss_delay_s - ROUNDING_S
            self._may_ring |= self.lost
            self._calm_since_s = self._doubt_since_s = math.inf
            self._recent.clear()
            return Supply.LOW
        self._last_up_s = time_s
        if not self._has_settled(level, tracking):
            trusted = tracking and not (self._may_ring or self.lost)
            return Supply.HEALTHY if trusted else Supply.DOUBTFUL
        self.lost = self._may_ring = False
        if self._learns:
            weight = -math.expm1(-step_s / _REFERENCE_TIME_CONSTANT_S)
            weight = 1 if self.level_pu > _HIGHEST_SWELL_PU else weight
            self.reference += weight * (level - self.reference)
            self.level_pu = level / self.reference
        return Supply.HEALTHY

    def _follow_motion(self, report: Mapping[str, Any]) -> None:
        motion = self._motion.update(self._time_s, report["frequency_hz"], report["rocof_hz_per_s"])
        if motion is Motion.LEAPT:
            self._calm_since_s = math.inf
            if not self._may_ring:
                self._may_ring, self._doubt_since_s = True, math.inf
        elif motion is Motion.RUNNING:
            self._may_ring = False

    def _learn_new_level(self, level: float) -> None:
        """Take the first level as the reference, and later one that has come to stay."""
        if math.isnan(self.reference) and level > 0:
            self.reference = level
        if not self.lost or abs(level - self._plateau) >= _NEW_LEVEL_BAND * self._plateau:
            self._plateau, self._plateau_since_s = level, self._time_s
        lasted = self._time_s - self._plateau_since_s >= _NEW_LEVEL_S
        low_pu = self.threshold_pu + _HYSTERESIS_PU
        if lasted and _LOWEST_NEW_LEVEL_PU <= level / self.reference < low_pu:
            self.reference = level

    def _has_settled(self, level: float, tracking: bool) -> bool:
        time_s, recent = self._time_s, self._recent
        recent.append((time_s, level))
        while len(recent) > 1 and time_s - recent[1][0] >= _CALM_S - ROUNDING_S:
            recent.popleft()
        if tracking and level >= (1 - _FALL) * max(past for _, past in recent):
            self._calm_since_s = min(self._calm_since_s, time_s)
        else:
            self._calm_since_s = math.inf
        if time_s - self._calm_since_s >= _CALM_S - ROUNDING_S:
            self._doubt_since_s = math.inf
            return True
        self._doubt_since_s = min(self._doubt_since_s, time_s)
        return time_s - self._doubt_since_s >= _LONGEST_DOUBT_S


def _level(report: Mapping[str, Any]) -> float:
    if len(report["rms"]) == 1:
        return float(report["rms"][0])
    # With two phases swapped, the supply shows as the negative sequence.
    return float(max(report["positive_sequence"], report["negative_sequence"]))
