# SPDX-License-Identifier: GPL-3.0-or-later
"""A sound card."""

import math
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

from ..._console import warn
from ...blocks._base import Block
from ...blocks.sound_card_source import alsa_name, sound_card_source
from ...inputs.live import alsa_trial
from ...timing.next_report import NextReport
from ..pacing import batch_s, next_report, period_for_class
from .card_gathering import GatheringMonitor, ReportPacedMonitor
from .source import Outputs, Source, in_batches

_UNHURRIED_S = 0.01
_TRIAL_S = 3.0  # a sound server may take 2 s to deliver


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

    def is_stalled(self) -> bool:
        """Whether it opens, but a read from it hangs."""
        return alsa_trial.is_stalled(alsa_name(self._settings.device), _TRIAL_S)

    def monitor(self) -> Block:
        if self._gate and self._next_report:
            return ReportPacedMonitor(self, *self._gate, self._next_report)
        return GatheringMonitor(self, *self._gate) if self._gate else super().monitor()
