# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs every detector over one stream, in the order of the stream's time."""

import math
import time
from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.settings import NOMINAL_FREQ, SAMP_RATE, SAMPLES_A_CYCLE_RANGE
from ...core.wiring import input_count
from .cycles import CycleMeter
from .event import Event
from .follow_up import FollowUp
from .frequency import FrequencyEvents
from .input_faults import InputFaults
from .ledger import Ledger
from .phase import PhaseJumps
from .settings import NOMINAL_VOLTAGE, OVER_FREQ, PHASE_JUMP, ROCOF, UNDER_FREQ, USUAL_FREQ_BAND
from .voltage import VoltageEvents

Samples = NDArray[np.float32]

_NAMES = {3: ("Va", "Vb", "Vc"), 2: ("Vab", "Vbc"), 1: ("V",)}
_BATCH_S, _LEAST_BATCH_CYCLES = 0.2, 10
_MOST_REPORT_LAG_S = 0.3
_PATIENCE_S = 3.0  # by the wall clock
_MOST_WAITING_SAMPLES, _MOST_WAITING_MESSAGES = 2_000_000, 20_000


class EventFinder:
    """Samples, reports and health come by different ways, and any may be far ahead in a replay.

    So samples wait for the reports of their time, if reports come at all, and messages wait for
    the samples. The `add_` methods only queue; `advance` does the work.
    """

    def __init__(
        self,
        samp_rate: float,
        nominal_hz: float,
        wiring: str,
        nominal_voltage: float | None = NOMINAL_VOLTAGE.default,
        under_freq: float | None = UNDER_FREQ.default,
        over_freq: float | None = OVER_FREQ.default,
        rocof: float = ROCOF.default,
        phase_jump: float = PHASE_JUMP.default,
    ) -> None:
        nominal_hz = NOMINAL_FREQ.check(nominal_hz)
        self._rate = SAMP_RATE.check(samp_rate, *(n * nominal_hz for n in SAMPLES_A_CYCLE_RANGE))
        self.names = _NAMES[input_count(wiring)]
        if nominal_voltage is not None:
            nominal_voltage = NOMINAL_VOLTAGE.check(nominal_voltage)
        band_hz = USUAL_FREQ_BAND * nominal_hz
        under_hz = nominal_hz - band_hz if under_freq is None else UNDER_FREQ.check(under_freq)
        over_hz = nominal_hz + band_hz if over_freq is None else OVER_FREQ.check(over_freq)
        if under_hz > over_hz:
            raise ValueError(f"under_freq ({under_hz:g} Hz) is above over_freq ({over_hz:g} Hz)")
        ledger = self._ledger = Ledger()
        self._meter = CycleMeter(self._rate, nominal_hz, len(self.names))
        self._voltage = VoltageEvents(ledger, self.names, nominal_voltage)
        self._jumps = PhaseJumps(ledger, self.names, PHASE_JUMP.check(phase_jump), self._voltage)
        self._frequency = FrequencyEvents(ledger, under_hz, over_hz, ROCOF.check(rocof))
        self._follow_up = FollowUp(nominal_hz)
        self._faults = InputFaults(ledger, self._voltage, self._jumps)
        self._batch = math.ceil(max(_BATCH_S, _LEAST_BATCH_CYCLES / nominal_hz) * self._rate)
        self._chunks: deque[tuple[float, Samples]] = deque()  # with when each came
        self._reports: deque[Mapping[str, Any]] = deque(maxlen=_MOST_WAITING_MESSAGES)
        self._health: deque[Mapping[str, Any]] = deque(maxlen=_MOST_WAITING_MESSAGES)
        self.sample_count = self._done = 0
        self._reported_s, self._report_step_s, self._patient = -math.inf, 0.0, True
        self._dating: Mapping[str, Any] | None = None  # the report that times are dated by
        self._wall_offset_s = time.time()

    def add_samples(self, samples: Samples) -> None:
        """A row a channel. They are kept, not copied."""
        self._chunks.append((time.monotonic(), samples))
        self.sample_count += samples.shape[1]
        self._wall_offset_s = time.time() - self.sample_count / self._rate

    def add_report(self, report: Mapping[str, Any]) -> None:
        if "sample" in report:  # the estimator's time has a clock correction, and ours has none
            report = {**report, "time_s": report["sample"] / self._rate}
        self._report_step_s = report["time_s"] - max(self._reported_s, 0)
        self._reported_s, self._patient = report["time_s"], True
        self._reports.append(report)
        self._dating = self._dating or report

    def add_health(self, health: Mapping[str, Any]) -> None:
        self._health.append(health)

    def awaits_reports(self) -> bool:
        """Whether reports should still come for the samples so far."""
        due_s = self.sample_count / self._rate - _MOST_REPORT_LAG_S - self._report_step_s
        return self._patient and self._reported_s < due_s

    def utc_s(self, time_s: float) -> float:
        if not (report := self._dating):
            return time_s + self._wall_offset_s
        pace = 1 + 1e-6 * report.get("clock_ppm", 0.0)
        return report["utc_s"] + (time_s - report["time_s"]) / pace

    def advance(self, to_the_end: bool = False) -> Iterator[tuple[Samples, list[Event]]]:
        """Yield each batch that is ready, with the events that started, changed or ended in it."""
        while self._is_ready() or (to_the_end and self._chunks):
            samples, start_s = self._next_batch(), self._done / self._rate
            self._done += samples.shape[1]
            self._faults.take_samples(samples, start_s, self._rate)
            if cycles := self._meter.measure(samples):
                self._voltage.take(cycles)
                self._jumps.take(cycles)
            self._take_messages()
            now_s = self._done / self._rate
            yield samples, self._dated(self._follow_up.added_to(self._ledger.news(now_s), now_s))

    def pause(self) -> list[Event]:
        """The open events, as ended. If the stream goes on after all, so do they."""
        self._take_messages()
        news = self._follow_up.added_to(self._ledger.pause(), self._done / self._rate, pausing=True)
        return [replace(event, active=False) for event in self._dated(news)]

    def _is_ready(self) -> bool:
        waiting = self.sample_count - self._done
        if waiting < self._batch:
            return False
        if self._reported_s >= (self._done + self._batch) / self._rate:
            return True
        if time.monotonic() - self._chunks[0][0] > _PATIENCE_S:
            self._patient = False
        return not self._patient or waiting > _MOST_WAITING_SAMPLES

    def _next_batch(self) -> Samples:
        parts, wanted = [], self._batch
        while wanted and self._chunks:
            came_s, chunk = self._chunks.popleft()
            if chunk.shape[1] > wanted:
                self._chunks.appendleft((came_s, chunk[:, wanted:]))
            parts.append(chunk[:, :wanted])
            wanted -= parts[-1].shape[1]
        return np.concatenate(parts, axis=1)

    def _take_messages(self) -> None:
        now_s = self._done / self._rate
        while self._reports and self._reports[0]["time_s"] <= now_s:
            report = self._dating = self._reports.popleft()
            self._frequency.take(report)
            self._follow_up.take(report)
        while self._health and self._health[0]["time_s"] <= now_s:
            self._faults.take_health(self._health.popleft())

    def _dated(self, events: list[Event]) -> list[Event]:
        for event in events:
            if math.isnan(event.start_utc_s):
                event.start_utc_s = self.utc_s(event.time_s)
        return events
