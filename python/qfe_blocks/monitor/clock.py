# SPDX-License-Identifier: GPL-3.0-or-later
"""--clock-ppm auto: from the input's health to the estimator, and to the store's memory."""

from typing import Any

from .._console import tell
from ..timing.auto_clock import AutoClock, memory_key
from .graph import Message
from .settings import MonitorSettings
from .sinks import Sinks


class ClockKeeper:
    def __init__(self, settings: MonitorSettings, sinks: Sinks) -> None:
        store = None if settings.simulate else sinks.services.get("store")
        self._device, self._memory = settings.device, store
        self._key, self._clock, self._told = "", AutoClock(), False

    @property
    def ppm(self) -> float:
        return self._clock.ppm

    def begin(self, estimator: Any, samp_rate: float) -> None:
        """Call it for each new flowgraph, before that starts."""
        key = memory_key(self._device, samp_rate)
        if key != self._key:
            self._key, self._told = key, False
            self._clock = AutoClock(self._memory.recall(key) if self._memory else None)
            if self.ppm:
                tell(f"correcting the card's clock by {self.ppm:+.1f} ppm, as remembered")
        estimator.set_clock_ppm(self.ppm)

    def follow(self, estimator: Any, messages: list[Message]) -> None:
        for port, message in messages:
            if port == "health" and self._clock.take(message):
                estimator.set_clock_ppm(self.ppm)
                if self._memory:
                    self._memory.remember(self._key, self.ppm)
                if not self._told:
                    tell(f"correcting the card's clock by {self.ppm:+.1f} ppm, as measured")
                self._told = True
