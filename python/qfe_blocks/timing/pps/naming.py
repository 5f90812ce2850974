# SPDX-License-Identifier: GPL-3.0-or-later
"""A pulse says when a second begins. A rougher clock says which."""

import math
from collections import deque

from ..time_line import TimeLine

_LATENESS_S = 0.05  # samples arrive late, never early
_MOST_DISAGREEMENT_S = 0.53
_STEADY_S = 0.05
_READINGS_A_SECOND = 4
_IN_STEP_S = (-0.02, 0.08)


class SecondNames:
    def __init__(self) -> None:
        self._offsets_s: deque[float] = deque(maxlen=3 * _READINGS_A_SECOND)
        self._epoch_s = 0.0

    def read(self, offset_s: float, epoch_s: float) -> None:
        """UTC is roughly the signal's time plus both. Setting the clock moves only the epoch."""
        self._offsets_s.append(offset_s)
        self._epoch_s = epoch_s

    def first(self, signal_s: float, so_far: TimeLine) -> int:
        if self._is_racing():
            return round(so_far.utc_s(signal_s))
        return round(self._utc_s(signal_s) - _LATENESS_S)

    def again(self, signal_s: float, so_far: TimeLine) -> int:
        """After pulses have moved. Samples get lost but are never added, so time goes forward."""
        counted = math.ceil(so_far.utc_s(signal_s) - _LATENESS_S)
        named = round(self._utc_s(signal_s) - _LATENESS_S)
        return (
            counted if self._is_racing() or (not self._is_steady(2) and named < counted) else named
        )

    def correction(self, signal_s: float, so_far: TimeLine) -> int:
        """Whole seconds to add. A stall, or a source faster than real time, changes nothing."""
        if self.agree(signal_s, so_far) or not self._is_steady(3):
            return 0
        return round(self._error_s(signal_s, so_far))

    def agree(self, signal_s: float, so_far: TimeLine) -> bool:
        return abs(self._error_s(signal_s, so_far)) <= _MOST_DISAGREEMENT_S

    def is_on_the_second(self, signal_s: float) -> bool:
        late_s = math.remainder(self._utc_s(signal_s), 1)
        return _IN_STEP_S[0] < late_s < _IN_STEP_S[1] and self._is_steady(2)

    def _error_s(self, signal_s: float, so_far: TimeLine) -> float:
        return self._utc_s(signal_s) - _LATENESS_S - so_far.utc_s(signal_s)

    def _utc_s(self, signal_s: float) -> float:
        return signal_s + self._least_s(1)[0] + self._epoch_s

    def _is_racing(self) -> bool:
        least_s = self._least_s(2)
        return least_s[-1] - least_s[0] > 4 * _STEADY_S

    def _is_steady(self, seconds: int) -> bool:
        least_s = self._least_s(seconds)
        return len(least_s) == seconds and max(least_s) - min(least_s) < _STEADY_S

    def _least_s(self, seconds: int) -> list[float]:
        """The least offset of each recent second, from the latest back."""
        offsets_s, size = list(reversed(self._offsets_s)), _READINGS_A_SECOND
        return [min(offsets_s[n : n + size]) for n in range(0, len(offsets_s), size)][:seconds]
