# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps the latest samples, and cuts from them the stretch around each event."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from .folder import Folder
from .record import Record, Samples
from .saver import Saver, Ticket

BEFORE_S, AFTER_S = 1.0, 1.0
LONGEST_S = 5.0  # from the trigger
MOST_BYTES = 1e9

_SHARED_S = 3.0  # an event that starts later than this after the trigger gets its own capture
_KEPT_S, _LEAST_KEPT_S, _MOST_KEPT_SAMPLES = 30.0, 8.0, 2e6


@dataclass
class _Window:
    """Times are the stream's."""

    title: str
    trigger_s: float
    trigger_utc_s: float
    last_s: float  # the latest start or end of its events
    ticket: Ticket
    time_uncertainty_s: float  # the worst while it was open
    active: set[str] = field(default_factory=set)

    @property
    def stop_s(self) -> float:
        return min(math.inf if self.active else self.last_s + AFTER_S, self.trigger_s + LONGEST_S)


class Captures:
    """Saves events' waveforms in `directory`/captures. Only `flush` waits for the disk.

    `feed` it every sample, tell it of each event's `begin` and `end`, and collect what is `saved`.
    Times count from the first sample fed, at `samp_rate`. An event may be told before its samples
    come, or up to 29 s after (less above 66 kS/s). Events close in time share a capture. One that
    outlasts its capture gets a second, NAME-end.cfg, and is then `saved` again under the first
    name. Call it from one thread at a time.

    Args:
        names: Of the channels; may be empty.
        notify: Is given a line when captures are skipped, and when that ends; from any thread.
        most_bytes: Beyond this size the oldest captures are removed, unless a store has the
            directory, and so its own limit.

    Attributes:
        clock_ppm: How fast the converter's clock runs. A capture states the true rate.
        time_uncertainty_s: Of the present UTC. A capture states it as its time quality.
    """

    def __init__(
        self,
        directory: str | Path,
        samp_rate: float,
        nominal_hz: float,
        names: Sequence[str] = (),
        unit: str = "",
        notify: Callable[[str], None] = lambda text: None,
        most_bytes: float = MOST_BYTES,
    ) -> None:
        self.names, self.unit, self.clock_ppm = names, unit, 0.0
        self.time_uncertainty_s = math.inf
        self._rate, self._nominal_hz = samp_rate, nominal_hz
        self._saver = Saver(Folder(Path(directory), most_bytes), notify)
        self._kept = max(min(_KEPT_S * samp_rate, _MOST_KEPT_SAMPLES), _LEAST_KEPT_S * samp_rate)
        self._chunks: deque[Samples] = deque()
        self._oldest = self._fed = 0
        self._earlier_s = 0.0  # the length of the streams before this one
        self._windows: list[_Window] = []
        self._going_on: dict[str, tuple[str, float, _Window]] = {}

    def feed(self, samples: ArrayLike) -> None:
        """A row a channel, with NaN for missing samples. They are copied."""
        self._chunks.append(np.array(samples, np.float32, ndmin=2))
        self._fed += self._chunks[-1].shape[1]
        for window in self._windows:
            window.time_uncertainty_s = max(window.time_uncertainty_s, self.time_uncertainty_s)
        for window in [each for each in self._windows if each.stop_s * self._rate <= self._fed]:
            self._cut(window)
        newest = self._chunks[-1].shape[1]
        while self._fed - newest - self._oldest - self._chunks[0].shape[1] >= self._kept:
            self._oldest += self._chunks.popleft().shape[1]

    def begin(self, event_id: str, kind: str, time_s: float, utc_s: float) -> None:
        window = self._window_at(kind, time_s, utc_s)
        window.ticket.event_ids.append(event_id)
        window.active.add(event_id)
        self._going_on[event_id] = (kind, utc_s - time_s, window)

    def end(self, event_id: str, time_s: float, utc_s: float | None = None) -> None:
        """Without `utc_s`, the end is dated from the start."""
        if event_id not in self._going_on:
            return
        kind, offset_s, window = self._going_on.pop(event_id)
        if time_s < window.stop_s:
            window.active.discard(event_id)
            window.last_s = max(window.last_s, time_s)
        else:
            self._window_at(f"{kind} end", time_s, utc_s or time_s + offset_s, window.ticket)

    def saved(self) -> list[tuple[str, str]]:
        """Since the last call: each event's id, with its .cfg's path within `directory`."""
        return [self._saver.saved.popleft() for _ in range(len(self._saver.saved))]

    def backlog(self) -> float:
        """From 0 to 1, at which captures are skipped."""
        return self._saver.backlog()

    def flush(self) -> None:
        """Save the open captures as far as they have come, and wait until they are written."""
        for window in list(self._windows):
            self._cut(window)
        self._saver.flush()

    def restart(self) -> None:
        """A new stream follows, whose time starts from 0."""
        self.flush()
        self._earlier_s += self._fed / self._rate
        self._chunks.clear()
        self._going_on.clear()
        self._oldest = self._fed = 0

    def _window_at(
        self, title: str, time_s: float, utc_s: float, start: Ticket | None = None
    ) -> _Window:
        for window in (each for each in self._windows if each.ticket.start is start):
            near = max(window.last_s, time_s) - min(window.trigger_s, time_s) <= _SHARED_S
            if (near or 0 <= time_s - window.trigger_s <= _SHARED_S) and time_s <= window.stop_s:
                if time_s < window.trigger_s:
                    window.title, window.trigger_s, window.trigger_utc_s = title, time_s, utc_s
                window.last_s = max(window.last_s, time_s)
                return window
        self._windows.append(
            _Window(title, time_s, utc_s, time_s, Ticket(start), self.time_uncertainty_s)
        )
        return self._windows[-1]

    def _cut(self, window: _Window) -> None:
        self._windows.remove(window)
        first = max(math.floor((window.trigger_s - BEFORE_S) * self._rate), self._oldest)
        stop = min(math.ceil(window.stop_s * self._rate), self._fed)
        if stop - first < 2:
            return
        parts, at = [], self._oldest
        for chunk in self._chunks:
            if first - chunk.shape[1] < at < stop:
                parts.append(chunk[:, max(first - at, 0) : stop - at])
            at += chunk.shape[1]
        true_rate = self._rate * (1 + self.clock_ppm * 1e-6)
        record = Record(
            np.concatenate(parts, axis=1),
            true_rate,
            self._nominal_hz,
            self.names,
            self.unit,
            window.title,
            window.trigger_utc_s,
            (window.trigger_s * self._rate - first) / true_rate,
            window.time_uncertainty_s,
        )
        self._saver.offer(record, window.ticket, self._earlier_s + self._fed / self._rate)
