# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds events, and saves their waveforms."""

import math
import os
import time
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pmt

from ..analysis.events.event import Event
from ..analysis.events.finder import EventFinder
from ..analysis.events.settings import NOMINAL_VOLTAGE, OVER_FREQ, PHASE_JUMP, ROCOF, UNDER_FREQ
from ..core import settings as shared
from ..core.reports.request import one_an_input
from ..core.setting import Setting, takes
from ..core.settings import NOMINAL_FREQ, SAMP_RATE, WIRING
from ..core.wiring import input_count
from ..outputs.captures import Captures
from ._base import Block, Buffers

_MOST_RECENT = 2000
_SILENCE_S = 1.0

DIRECTORY = Setting(
    "directory", "Directory", "Waveforms go to its folder captures. Empty saves none.", ""
)
UNIT = Setting("unit", "Unit", "Of the inputs, for the saved waveforms.", "V")
NAMES = Setting("names", "Voltage names", "For the saved waveforms; by default, Va and so on.", ())
INPUT_GAINS = replace(
    shared.INPUT_GAINS,
    help="What each input reads for one true volt. The samples are divided by it, so the nominal "
    "voltage and the waveforms are in true volts. Empty means 1.",
)


@takes(
    SAMP_RATE,
    NOMINAL_FREQ,
    DIRECTORY,
    WIRING,
    NOMINAL_VOLTAGE,
    UNDER_FREQ,
    OVER_FREQ,
    ROCOF,
    PHASE_JUMP,
    UNIT,
    NAMES,
    INPUT_GAINS,
)
class event_recorder(Block):
    """Takes the voltages, and the ports "reports" and "health"; gives messages on "events".

    A message goes out when an event starts, ends, or gains its waveform or new figures. Of those
    with one "id", the latest replaces the earlier. Without reports there are no frequency events,
    and times are the system clock's.
    """

    def __init__(
        self,
        samp_rate: float,
        nominal_freq: float = NOMINAL_FREQ.default,
        directory: str | os.PathLike[str] = DIRECTORY.default,
        *,
        wiring: str = WIRING.default,
        nominal_voltage: float | None = NOMINAL_VOLTAGE.default,
        under_freq: float | None = UNDER_FREQ.default,
        over_freq: float | None = OVER_FREQ.default,
        rocof: float = ROCOF.default,
        phase_jump: float = PHASE_JUMP.default,
        unit: str = UNIT.default,
        names: Sequence[str] = NAMES.default,
        input_gains: Sequence[float] = INPUT_GAINS.default,
    ) -> None:
        count = input_count(wiring)
        if len(names) not in (0, count):
            raise ValueError(f"names must list one for each of {count} inputs, not {names!r}")
        super().__init__([np.float32] * count, None)
        gains = one_an_input(INPUT_GAINS, input_gains, count)
        self._gains = np.array(gains, np.float32)[:, None] if gains else None
        limits = (nominal_voltage, under_freq, over_freq, rocof, phase_jump)
        self._new_finder = partial(EventFinder, samp_rate, nominal_freq, wiring, *limits)
        self._finder = self._new_finder()
        self._captures = None
        if os.fspath(directory):
            names = tuple(map(str, names)) or self._finder.names
            self._captures = Captures(
                Path(directory), samp_rate, nominal_freq, names, unit, self.notify
            )
        self._recent: dict[str, Event] = {}  # those that may yet gain a capture
        self.message_port_register_out(pmt.intern("events"))
        self.listen("reports", self._take_report)
        self.listen("health", lambda health: self._finder.add_health(health))

    def process(self, inputs: Buffers, outputs: Buffers) -> int:
        samples = np.array(inputs)
        if self._gains is not None:
            samples /= self._gains
        self._finder.add_samples(samples)
        self._advance()
        return len(inputs[0])

    def stop(self) -> bool:
        try:
            self._await_last_reports()
            self._finish()
        except Exception as error:  # one that left stop() would abort the process
            self.fail(error)
        return True

    def close(self) -> None:
        """End the stream, once the flowgraph has stopped. Another flowgraph may follow."""
        self.take_queued()
        self._finish()
        self._finder = self._new_finder()
        if self._captures:
            self._captures.restart()

    def backlog(self) -> float:
        return self._captures.backlog() if self._captures else 0.0

    def _take_report(self, report: dict[str, Any]) -> None:
        self._finder.add_report(report)
        if self._captures:
            self._captures.clock_ppm = report.get("clock_ppm", 0.0)
            self._captures.time_uncertainty_s = report.get("time_uncertainty_s", math.inf)
        self._advance()

    def _await_last_reports(self) -> None:
        """In a replay the samples may end here seconds before they do in the estimator."""
        heard_s = time.monotonic()
        while True:
            if self.queued():
                heard_s = time.monotonic()
            self.take_queued()
            if not self._finder.awaits_reports() or time.monotonic() - heard_s > _SILENCE_S:
                return
            time.sleep(0.01)

    def _advance(self, to_the_end: bool = False) -> None:
        for samples, events in self._finder.advance(to_the_end):
            for event in events:
                self._tell(event)
            if self._captures:
                self._captures.feed(samples)
                self._tell_captures(self._captures)

    def _finish(self) -> None:
        self._advance(to_the_end=True)
        for event in self._finder.pause():
            self._tell(event)
        if self._captures:
            self._captures.flush()
            self._tell_captures(self._captures)

    def _tell(self, event: Event) -> None:
        told = self._recent.pop(event.id, None)
        event = replace(event, capture=told.capture if told else "")
        if self._captures:
            if not told:
                self._captures.begin(event.id, event.kind, event.time_s, event.start_utc_s)
            if not event.active and (not told or told.active):
                end_s = event.time_s + event.duration_s
                self._captures.end(event.id, end_s, self._finder.utc_s(end_s))
            self._recent[event.id] = event
            if len(self._recent) > _MOST_RECENT:
                del self._recent[next(key for key, old in self._recent.items() if not old.active)]
        self.publish("events", vars(event))

    def _tell_captures(self, captures: Captures) -> None:
        for event_id, path in captures.saved():
            if event := self._recent.get(event_id):
                event.capture = path
                self.publish("events", vars(event))
