# SPDX-License-Identifier: GPL-3.0-or-later
"""How much of the phase's movement may be a disturbance or noise, and not the grid's frequency.

Inertia keeps the frequency smooth, so a *kink* (the second difference) in the one-cycle means of
either rate is noise or a disturbance. Its usual level is the noise. After a fault the phase also
drifts, by about as much as the amplitude *slides*. What either has in excess of the usual level
is a random walk of the phase, which slows the filter in proportion and never blinds it. It is also
the sign that power was switched, and so that ROCOF may have stepped.

A beat with another tone moves the phase fastest just as the amplitude *turns*. That adds to the
random walk too, but is no such sign.
"""

import math
from collections import deque
from statistics import fmean
from typing import NamedTuple

from ..core.kernel_settings import MeterSettings
from .frequency_ekf import Noise


class Rates(NamedTuple):
    """One-cycle means of the phase increment and of the amplitude's, both as rates."""

    frequency_hz: float = math.nan
    amplitude_hz: float = math.nan


class UsualLevel:
    """Taking the quietest block ignores a disturbance, unless it outlasts them all."""

    def __init__(self, block_points: int, block_count: int) -> None:
        self._block_points = block_points
        self._block: list[float] = []
        self._blocks: deque[float] = deque(maxlen=block_count)
        self.level_hz2 = 0.0

    def add(self, power_hz2: float) -> None:
        self._block.append(power_hz2)
        if len(self._block) == self._block_points:
            self._blocks.append(fmean(self._block))
            self._block = []
        self.level_hz2 = min(self._blocks) if self._blocks else fmean(self._block)


class DisturbanceMeter:
    def __init__(self, settings: MeterSettings) -> None:
        self._settings = settings
        self._means = deque([Rates()] * 3, 3)  # newest first; NaN in a gap
        self.restart()

    def restart(self) -> None:
        s = self._settings
        self._usual = UsualLevel(s.block_points, s.block_count)
        self._usual_turn = UsualLevel(s.block_points, s.turn_block_count)
        self._kink_hz2 = self._slide_hz2 = 0.0

    def push(self, means: Rates) -> None:
        self._means.appendleft(means)

    def measuring(self) -> bool:
        """The phase's increment is known once the means at both its ends are."""
        return not math.isnan(self._means[0].frequency_hz + self._means[1].frequency_hz)

    def resuming(self) -> bool:
        return self.measuring() and math.isnan(self._means[2].frequency_hz)

    def weigh(self) -> Noise:
        s, (now, last, oldest) = self._settings, self._means
        self._kink_hz2 *= s.release
        self._slide_hz2 *= s.release
        if self.measuring():
            # Just after a gap, the first difference stands in for the second.
            oldest = last if self.resuming() else oldest
            kink = sum((a - 2 * b + c) ** 2 for a, b, c in zip(now, last, oldest, strict=True))
            self._usual.add(kink)
            self._usual_turn.add(self.turn_hz2())
            self._kink_hz2 = max(self._kink_hz2, kink)
            self._slide_hz2 = max(self._slide_hz2, now.amplitude_hz**2)
        limit_hz2 = self._limit_hz2(self._usual)
        excess_hz2 = s.kink_weight * max(self._kink_hz2 - limit_hz2, 0)
        excess_hz2 += max(self._slide_hz2 - limit_hz2, 0)
        beat_hz2 = max(self.turn_hz2() - s.clear_ratio * self._limit_hz2(self._usual_turn), 0)
        return Noise(
            measurement=s.measurement_s2 * (s.unrest_hz**2 + self._usual.level_hz2),
            drift_hz2=excess_hz2 + beat_hz2,
            disturbance=excess_hz2 / (excess_hz2 + s.disturbing_hz**2) if self.measuring() else 1,
        )

    def turn_hz2(self) -> float:
        change_hz = self._means[0].amplitude_hz - self._means[1].amplitude_hz
        return (self._settings.turn_points * change_hz) ** 2 if self.measuring() else 0.0

    def holding(self) -> bool:
        limit_hz2 = self._settings.clear_ratio * self._limit_hz2(self._usual)
        return not self.measuring() or self._kink_hz2 > limit_hz2

    def slides_faster_than(self, rate_hz: float) -> bool:
        return self._slide_hz2 > rate_hz**2

    def _limit_hz2(self, usual: UsualLevel) -> float:
        return self._settings.floor_hz**2 + self._settings.level_ratio * usual.level_hz2
