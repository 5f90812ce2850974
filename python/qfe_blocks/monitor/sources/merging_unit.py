# SPDX-License-Identifier: GPL-3.0-or-later
"""A merging unit's sampled values in place of the card."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._console import tell, warn
from ...blocks._base import Block
from ...blocks.sampled_values_source import sampled_values_source
from ...inputs.files.channels import tone
from ...inputs.live.stream_search import described
from ...inputs.live.subscriber import LONGEST_PERIOD_S
from ..pacing import batch_s, next_report, period_for_class
from ..settings import MonitorSettings
from .source import Outputs, Source, UnclockedMonitor

# At 80, 96 or 256 samples a cycle. The other rates serve both grids.
_NOMINAL_HZ_BY_RATE = {4000: 50.0, 12800: 50.0, 5760: 60.0, 15360: 60.0}
_HEADROOM = 2.0
_UNHURRIED_S = 0.02
_UNHURRIED_BESIDE_CLASS_S = 0.1  # or else they would wake for every report


class _Receiver(sampled_values_source):
    """Always waits for the stream, and with a store for as long as it takes."""

    def __init__(self, settings: MonitorSettings) -> None:
        self._patient, self._is_waiting = bool(settings.store), True
        super().__init__(
            settings.sv or "", settings.sv_stream, settings.channels, samp_rate=settings.rate
        )
        self._is_waiting = False

    def settle_rate(self, stated: int | None) -> int:
        return self.subscriber.find(self._patient).rate.samp_rate

    def notify(self, text: str) -> None:
        if self._is_waiting:  # the display is not there yet
            warn(text)
        else:
            super().notify(text)


class MergingUnit(Source):
    full_scale: float

    def __init__(self, settings: MonitorSettings) -> None:
        super().__init__(settings)
        self._receiver = _Receiver(settings)
        subscriber = self._receiver.subscriber
        if not subscriber.stream or len(set(subscriber.units)) > 1:
            raise ValueError(f"--channels {','.join(subscriber.names)} mixes currents and voltages")
        opening = subscriber.waiting_samples()
        self.samp_rate = float(self._receiver.samp_rate)
        self.nominal_hz = settings.nominal or self._nominal_of(opening)
        self.title, self.names = subscriber.stream.name, subscriber.names
        self.unit = subscriber.units[0]
        self.channels = list(range(1, len(self.names) + 1))
        self.full_scale = _HEADROOM * (float(np.abs(opening).max(initial=0)) or 1.0)
        settings = replace(settings, nominal=self.nominal_hz)
        least_s = subscriber.period_s if settings.pmu else _UNHURRIED_S
        usual_s = min(max(batch_s(settings, self.samp_rate), least_s), LONGEST_PERIOD_S)
        short_s = period_for_class(settings, self.samp_rate)
        subscriber.period_s = short_s or usual_s
        self._next = next_report(settings, self.samp_rate) if short_s else None
        unhurried_s = _UNHURRIED_BESIDE_CLASS_S if short_s else _UNHURRIED_S
        self.unhurried_samples = round(unhurried_s * self.samp_rate)
        self.blocks = [self._receiver]
        tell(
            f"{described(subscriber.stream)}: {', '.join(self.names)} at {self.samp_rate:g} S/s, "
            f"nominal {self.nominal_hz:g} Hz"
        )

    def _nominal_of(self, opening: NDArray[Any]) -> float:
        found = tone.strongest_tone(opening)
        if found and (nominal_hz := tone.nominal_near(found[0] * self.samp_rate)):
            return nominal_hz
        if self.samp_rate not in _NOMINAL_HZ_BY_RATE:
            warn(f"no voltage shows the grid's frequency; took {self.nominal_hz:g} Hz (--nominal)")
        return _NOMINAL_HZ_BY_RATE.get(round(self.samp_rate), self.nominal_hz)

    def connect(self, top: Any, is_behind: Callable[[int], bool]) -> Outputs:
        return [(self._receiver, port) for port in range(len(self.channels))]

    def monitor(self) -> Block:
        monitor = UnclockedMonitor(self.samp_rate, self.channels, self.full_scale)
        if due := self._next:
            monitor.takes_at_once = True
            monitor.listen("reports", due.take)
            receiver = self._receiver
            receiver.subscriber.unhurried = lambda: due.missing(receiver.nitems_written(0))
        return monitor
