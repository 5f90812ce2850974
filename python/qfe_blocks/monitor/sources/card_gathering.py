# SPDX-License-Identifier: GPL-3.0-or-later
"""Input monitors that also decide how many of a card's periods gather before the blocks wake."""

import math
import threading
from typing import Any

from ...blocks._base import Buffers
from ...blocks.input_monitor import input_monitor
from ...timing.gathering import Gathering
from ...timing.next_report import NextReport
from .source import Source


class GatheringMonitor(input_monitor):
    """Sets how many of the card's periods `gate` gathers: one, or `periods` if timing allows."""

    def __init__(self, source: Source, gate: Any, period: int, periods: int) -> None:
        super().__init__(source.samp_rate, source.channels)
        self._gate, self._period, self._periods = gate, period, periods
        self._gathering = Gathering(self.rate_meter, (periods - 1) * period / source.samp_rate)

    def start(self) -> bool:
        self._gate.set_output_multiple(self._period)  # its buffers have been made for a batch
        return True

    def publish(self, port: str, message: dict[str, Any]) -> None:
        self.gather(self._gathering.update(message["time_s"]))
        super().publish(port, message)

    def gather(self, is_allowed: bool) -> None:
        self._gate.set_output_multiple((self._periods if is_allowed else 1) * self._period)


class ReportPacedMonitor(GatheringMonitor):
    """Lets `gate` gather up to the period that completes a report, so that none comes later."""

    takes_at_once = True

    def __init__(
        self, source: Source, gate: Any, period: int, periods: int, due: NextReport
    ) -> None:
        super().__init__(source, gate, period, periods)
        self._next_report, self._is_allowed, self._aiming = due, False, threading.Lock()
        self._passed, self._aimed = 0, 1  # samples, and periods
        self._unhurried = source.unhurried_samples
        self.listen("reports", self._take_report)

    def gather(self, is_allowed: bool) -> None:
        self._is_allowed = is_allowed
        self.set_output_multiple(self._period if is_allowed else self._unhurried)

    def process(self, inputs: Buffers, outputs: Buffers) -> int:
        count = super().process(inputs, outputs)
        self._passed += count
        self._aim()
        return count

    def _take_report(self, report: dict[str, Any]) -> None:
        self._next_report.take(report)
        self._aim()

    def _aim(self) -> None:
        """After every batch and every report, which come on two threads and in either order."""
        with self._aiming:
            missing = self._next_report.missing(self._passed) if self._is_allowed else 0
            periods = min(max(math.ceil(missing / self._period), 1), self._periods)
            if periods != self._aimed:  # a call into GNU Radio costs more than all the rest
                self._aimed = periods
                self._gate.set_output_multiple(periods * self._period)
