# SPDX-License-Identifier: GPL-3.0-or-later
"""Notices lost samples by their arrival, long before the next pulse can show them."""

import math
from collections import deque

_LEAST_LOSS_S = 0.05  # a card's overrun loses its whole buffer, which is far more
_MOST_KEPT_BACK_S = 0.1  # by a sound server, of a block that it has yet to fill
_LEAST_PROOF_S = 0.02
_PACE_TOLERANCE = 0.25
_NAMES_KNOW_AFTER_S = 2.0  # until then, the rough clock may go by earlier arrivals


class LossWatch:
    """Samples come late after a stall and after a loss. Only after a loss do they stay so.

    Attributes:
        doubts: Whether samples seem to have been lost since the latest pulse.
    """

    def __init__(self) -> None:
        self._least_s: deque[float] = deque(maxlen=3)  # the lateness, in each recent second
        self._second = -1
        self._late: tuple[float, float] | None = None  # (signal's time, lateness) to compare with
        self._doubted_s, self._step_s = math.inf, 0.0

    @property
    def doubts(self) -> bool:
        return self._doubted_s < math.inf

    def arrived(self, signal_s: float, late_s: float, burst_s: float) -> None:
        """`late_s` may have any fixed offset. `burst_s` is how much usually comes at once."""
        step_s = late_s - min(self._least_s, default=late_s)
        if step_s < _LEAST_LOSS_S + min(burst_s, _MOST_KEPT_BACK_S) or not self._is_paced():
            self._late, self._doubted_s = None, math.inf
            if int(signal_s) != self._second:
                self._second = int(signal_s)
                self._least_s.append(late_s)
            self._least_s[-1] = min(self._least_s[-1], late_s)
        elif not self.doubts:
            from_s, before_s = self._late = self._late or (signal_s, late_s)
            span_s = signal_s - from_s
            if span_s >= max(_LEAST_PROOF_S, 0.9 * burst_s):
                self._late = signal_s, late_s
                if abs(late_s - before_s) < _PACE_TOLERANCE * span_s:
                    self._doubted_s, self._step_s = signal_s, step_s

    def pulse_taken(self, pulse_s: float, signal_s: float, names_agree: bool) -> None:
        """A pulse gives the time anew, but for whole seconds: those need the rough clock."""
        named = self._step_s < 0.5 or (
            names_agree and signal_s > self._doubted_s + _NAMES_KNOW_AFTER_S
        )
        if pulse_s > self._doubted_s and named:
            self._least_s.clear()
            self._second, self._late, self._doubted_s = -1, None, math.inf

    def _is_paced(self) -> bool:
        """A file's samples come as fast as they are taken, and their lateness says nothing."""
        seconds_s = list(self._least_s)[:2]  # the latest has only begun
        return len(seconds_s) == 2 and abs(seconds_s[0] - seconds_s[1]) < _LEAST_LOSS_S
