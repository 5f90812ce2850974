# SPDX-License-Identifier: GPL-3.0-or-later
"""A sound card."""

import math
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

from ..._console import warn
from ...blocks._base import Block, Buffers
from ...blocks.input_monitor import input_monitor
from ...blocks.sound_card_source import sound_card_source
from ...timing.gathering import Gathering
from ...timing.next_report import NextReport
from ..pacing import batch_s, next_report, period_for_class
from .source import Outputs, Source, in_batches

_UNHURRIED_S = 0.01


@contextmanager
def _muted() -> Iterator[None]:
    """ALSA and GNU Radio would print their complaints at each try, all night."""
    kept = {number: os.dup(number) for number in (1, 2)}
    try:
        with open(os.devnull, "wb") as nowhere:
            for number in kept:
                os.dup2(nowhere.fileno(), number)
        yield
    finally:
        for number, copy in kept.items():
            os.dup2(copy, number)
            os.close(copy)


class _GatheringMonitor(input_monitor):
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


class _ReportPacedMonitor(_GatheringMonitor):
    """Lets `gate` gather up to the period that completes a report, so that none comes later."""

    takes_at_once = True

    def __init__(
        self, source: Source, gate: Any, period: int, periods: int, due: NextReport
    ) -> None:
        super().__init__(source, gate, period, periods)
        self._next_report, self._is_allowed, self._aiming = due, False, threading.Lock()
        self._unhurried = source.unhurried_samples
        self.listen("reports", self._take_report)

    def gather(self, is_allowed: bool) -> None:
        self._is_allowed = is_allowed
        self.set_output_multiple(self._period if is_allowed else self._unhurried)

    def process(self, inputs: Buffers, outputs: Buffers) -> int:
        count = super().process(inputs, outputs)
        self._aim()
        return count

    def _take_report(self, report: dict[str, Any]) -> None:
        self._next_report.take(report)
        self._aim()

    def _aim(self) -> None:
        """After every batch and every report, which come on two threads and in either order."""
        with self._aiming:
            missing = (
                self._next_report.missing(self._gate.nitems_written(0)) if self._is_allowed else 0
            )
            self._gate.set_output_multiple(max(math.ceil(missing / self._period), 1) * self._period)


class Card(Source):
    unpluggable = has_card_clock = True
    _warned_of_period = False
    _tried = False
    _next_report: NextReport | None = None
    _gate: tuple[Any, int, int] | None = None  # the block, a period, and the periods of a batch

    def connect(self, top: Any, is_behind: Callable[[int], bool]) -> Outputs:
        settings, wanted = self._settings, self._settings.rate_or_usual
        channels = [*self.channels, settings.pps] if settings.pps else self.channels
        period_s = period_for_class(settings, wanted)
        quietly, self._tried = _muted() if self._tried else nullcontext(), True
        with quietly:
            card = sound_card_source(
                wanted, settings.device, channels, nearest_rate=True, period=period_s
            )
        if card.samp_rate not in (wanted, self.samp_rate):
            warn(
                f"WRONG RATE: the card cannot record at {wanted:g} S/s, and runs at "
                f"{card.samp_rate:g} S/s. Using that; --rate {card.samp_rate:g} says so."
            )
        if period_s and card.period > 1.5 * period_s and not self._warned_of_period:
            self._warned_of_period = True
            warn(
                f"the card gives {1000 * card.period:.0f} ms of samples at once, so frames may "
                f"leave too late for their class. GR_CONF_AUDIO_ALSA_PERIOD_TIME={period_s:g} in "
                "the environment asks for less, with a shorter buffer"
            )
        self.samp_rate = card.samp_rate
        outputs: Outputs = [(card, port) for port in range(len(channels))]
        # Whole periods, or the monitor would see jitter in their arrival.
        period = round(card.period * card.samp_rate)
        periods = round(batch_s(settings, card.samp_rate) * card.samp_rate) // period
        self._gate = self._next_report = None
        if period_s:
            self.unhurried_samples = max(round(_UNHURRIED_S / card.period), 1) * period
            self._next_report = next_report(settings, card.samp_rate)
            periods = math.ceil(self._next_report.most_missing / period)
        if periods > 1:
            outputs = in_batches(top, outputs, periods * period)
            self._gate = outputs[0][0], period, periods
        return outputs

    def monitor(self) -> Block:
        if self._gate and self._next_report:
            return _ReportPacedMonitor(self, *self._gate, self._next_report)
        return _GatheringMonitor(self, *self._gate) if self._gate else super().monitor()
