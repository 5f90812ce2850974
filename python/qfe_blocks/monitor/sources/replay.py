# SPDX-License-Identifier: GPL-3.0-or-later
"""A recording in place of the card."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from datetime import timezone
from typing import Any

import numpy as np

from ..._console import warn
from ...blocks._base import WORK_DONE, Block, Buffers
from ...blocks._time_tags import add_time_tags
from ...blocks.recording_source import recording_source
from ...inputs.files.recording import Recording
from ...timing.time_line import EARLIEST_UTC_S
from ..pacing import batch_s
from ..settings import MonitorSettings
from .source import Outputs, Source, UnclockedMonitor

_LEAST_STEP_S, _FAST_STEP_S = 0.02, 0.25
_MOST_AHEAD_S = 0.5  # of the slowest block, so that reports and samples stay together
_WAIT_S, _MOST_WAITS = 0.002, 100
_HEADROOM = 2.0


class _Player(recording_source):
    """Dates its first sample, keeps to its pace, and ends once all has been dealt with."""

    is_behind: Callable[[int], bool]

    def __init__(self, settings: MonitorSettings) -> None:
        super().__init__(
            settings.replay or "",
            settings.channels,
            samp_rate=settings.rate,
            nominal_freq=settings.nominal,
            wiring=settings.wiring,
            encoding=settings.encoding,
            sample_type=settings.sample_type,
            channel_count=settings.channel_count,
        )
        self._fast, self._played, self._started_s = settings.fast, 0, math.nan
        settings = replace(
            settings, nominal=self.recording.nominal_freq, wiring=self.recording.wiring
        )
        step_s = (
            _FAST_STEP_S if settings.fast else max(batch_s(settings, self.samp_rate), _LEAST_STEP_S)
        )
        self._step = math.ceil(step_s * self.samp_rate)
        self._limit = round((settings.duration or 1e10) * self.samp_rate)

    def warn_of_file(self, text: str) -> None:
        warn(text)

    def process(self, inputs: Buffers, outputs: Buffers) -> int:
        if not self._await(self._played - round(_MOST_AHEAD_S * self.samp_rate)):
            return 0
        if math.isnan(self._started_s):
            self._started_s = time.monotonic()
            start_s = _start_utc_s(self.recording)
            add_time_tags(
                self, 0, start_s or time.time(), source="recording" if start_s else "system"
            )
        room = min(self._step, self._limit - self._played)
        count = super().process(inputs, [output[:room] for output in outputs])
        if count == WORK_DONE:
            return WORK_DONE if self._await(self._played) else 0
        self._played += count
        if not self._fast:
            time.sleep(max(self._started_s + self._played / self.samp_rate - time.monotonic(), 0))
        return count

    def _await(self, sample_count: int) -> bool:
        """Give up after a while, because the scheduler can only stop a block between calls."""
        for _ in range(_MOST_WAITS):
            if not self.is_behind(sample_count):
                return True
            time.sleep(_WAIT_S)
        return False


class Replay(Source):
    full_scale: float

    def __init__(self, settings: MonitorSettings) -> None:
        super().__init__(settings)
        self._player = _Player(settings)
        recording = self._player.recording
        self.samp_rate, self.nominal_hz = recording.samp_rate, recording.nominal_freq
        self.wiring, self.unit = recording.wiring, recording.unit
        self.title = recording.station or recording.path.name
        self.names = tuple(f"ch{n}" if n.isdecimal() else n for n in recording.channels)
        self.channels = list(range(1, len(recording.channels) + 1))
        self.full_scale = _HEADROOM * _opening_peak(recording)
        self.blocks = [self._player]

    def connect(self, top: Any, is_behind: Callable[[int], bool]) -> Outputs:
        self._player.is_behind = is_behind
        return [(self._player, port) for port in range(len(self.channels))]

    def monitor(self) -> Block:
        return UnclockedMonitor(self.samp_rate, self.channels, self.full_scale)


def _start_utc_s(recording: Recording) -> float | None:
    """The record's own, if it has one, and taken as UTC if it names no zone."""
    start = recording.start_time
    utc_s = start.replace(tzinfo=start.tzinfo or timezone.utc).timestamp() if start else 0.0
    return utc_s if utc_s >= EARLIEST_UTC_S else None


def _opening_peak(recording: Recording) -> float:
    for chunk in recording.carrier_chunks():
        if peak := float(np.abs(chunk[np.isfinite(chunk)]).max(initial=0)):
            return min(max(peak, 1e-29), 1e29)
    return 1.0
