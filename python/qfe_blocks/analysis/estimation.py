# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs an estimator over a span of a recording, in memory that does not grow with its length."""

import math
from bisect import bisect_left, bisect_right
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core.design import design
from ..core.estimator import Estimates
from ..core.offline.stream import OfflineStream
from ..core.settings import PROFILE
from ..core.status import Status
from ..inputs.files.levels import RMS_LOG
from ..inputs.files.recording import Recording
from ..inputs.files.source import RecordingError
from .dead_spans import DeadSpans, Span
from .live_run import LiveRun
from .outages import Outage, find_outages
from .pieces import Consumer, Piece, part_of, without_estimate
from .settings import OFFLINE, Options

_CONTEXT_S = 10.0  # read on both sides of a span, so that its edges are not the record's ends
_COLLAPSE_S = 0.1  # of a sudden loss, kept with what came before it

Voltages = NDArray[np.float32]
_Step = tuple[Voltages, Estimates]


class Estimation:
    """Refuses a record that its settings do not fit. Samples count from the record's first.

    Attributes:
        true_rate: The record's rate, corrected by the clock error.
        start: The span's first sample, and `stop` the one after its last.
        first_read: The sample at which the pieces' voltages begin.
        outages: Those that reach into the span.
        dead: The samples that hold no evidence of the grid, and get no estimate.
    """

    def __init__(self, recording: Recording, options: Options) -> None:
        profile, clock_ppm = options.profile, options.clock_ppm
        self.recording, self.options = recording, options
        self.profile, self._clock_ppm = profile, clock_ppm
        _check_fit(recording, profile)
        self.true_rate = recording.samp_rate * (1 + clock_ppm * 1e-6)
        self.start, self.stop = self._span(options.from_s, options.to_s)
        context = round(_CONTEXT_S * recording.samp_rate)
        self.first_read = max(self.start - context, 0) if profile == OFFLINE else 0
        self._last_read = self.stop + context
        self.dead, found = self._dead_spans_and_outages()
        self._dead_edges = [edge for span in self.dead for edge in span]
        self._edges = _edges_of(found, 0)
        # A loss is dated a little early, and an island of a few cycles has none to spare.
        self._restarts = _edges_of(found, round(_COLLAPSE_S * recording.samp_rate))
        inner = (edge for edge in self._dead_edges if 0 < edge < recording.sample_count)
        self._restarts = sorted([*self._restarts, *inner])
        self.outages = [
            each
            for each in found
            if each.start < self.stop and (each.stop or math.inf) > self.start
        ]

    def _dead_spans_and_outages(self) -> tuple[list[Span], list[Outage]]:
        recording = self.recording
        rate, nominal_hz = recording.samp_rate, recording.nominal_freq

        def chunks() -> Iterator[Voltages]:
            return _between(recording.chunks(), 0, self._last_read)

        if recording._other_sound:
            return [(0, recording.sample_count)], []
        if recording._hum:  # it has given its evidence, and its level says nothing of the supply
            return [], find_outages(chunks(), rate, nominal_hz) if recording.harmonic == 1 else []
        search = DeadSpans(rate, nominal_hz, recording._count_sizes)
        outages = find_outages(search.watched(chunks()), rate, nominal_hz)
        dead = search.spans()
        if dead and not dead[0][0]:  # the pickup before the first voltage passed for a supply
            outages = find_outages(_silenced(chunks(), dead[0][1]), rate, nominal_hz)
        return dead, outages

    def _dead_within(self, first: int, count: int) -> Iterator[slice]:
        for low, high, passed in _divided(self._dead_edges, first, first + count):
            if passed % 2:
                yield slice(low - first, high - first)

    def _span(self, from_s: float | None, to_s: float | None) -> tuple[int, int]:
        count = self.recording.sample_count
        start = round(min((from_s or 0) * self.true_rate, count))
        if start == count:
            cause = f"--from {from_s:g} is past its end at {self.recording.duration:g} s"
            raise RecordingError(self.recording.path, cause)
        return start, count if to_s is None else round(min(to_s * self.true_rate + 1, count))

    def recorded(self, first: int) -> Iterator[Voltages]:
        """The file's own voltages, from this sample to the span's end."""
        return _between(self.recording.chunks(), first, self.stop)

    def feed(self, consumers: Sequence[Consumer]) -> None:
        for piece in self.pieces():
            for consumer in consumers:
                consumer.add(piece)

    def pieces(self) -> Iterator[Piece]:
        """The span's estimates, without delay. A missing sample has none."""
        chunks = _between(self.recording.carrier_chunks(), self.first_read, self._last_read)
        gaps = _Gaps(self.first_read)
        offline = self.profile == OFFLINE
        run = self._offline if offline else self._live
        first = self.first_read
        for voltages, out in run(gaps.noted(chunks)):
            gaps.blank(out, first)
            for dead in self._dead_within(first, len(out.status)):
                out.status[dead] = Status.NO_SIGNAL
            if voltages.size:
                yield Piece(voltages, first, without_estimate(0))
            start, stop = max(first, self.start), min(first + len(out.status), self.stop)
            for low, high, passed in _divided(self._edges, start, stop):
                part = part_of(out, low - first, high - first)
                yield Piece(voltages[:, :0], low, part, supplied=passed % 2 == 0, bridged=offline)
            first += len(out.status)

    def _live(self, chunks: Iterable[Voltages]) -> Iterator[_Step]:
        run = LiveRun(self.recording, self.profile, self._clock_ppm)
        return ((voltages, run.process(voltages)) for voltages in chunks)

    def _offline(self, chunks: Iterable[Voltages]) -> Iterator[_Step]:
        """Starts anew at each edge of an outage, or a ring-down would be smoothed into the grid."""

        def parts() -> Iterator[tuple[int, Voltages]]:
            first = self.first_read
            for chunk in chunks:
                for low, high, passed in _divided(self._restarts, first, first + chunk.shape[1]):
                    yield passed, chunk[:, low - first : high - first]
                first += chunk.shape[1]

        for passed, stretch in groupby(parts(), key=lambda part: part[0]):
            # A brief stretch among others does not make the record a short capture.
            alone = passed == 0 and len(self._edges) < 2 and not self.dead
            for voltages, out in self._smoothed(part for _, part in stretch):
                yield voltages, out if alone else replace(out, uncertainty_hz=None)

    def _smoothed(self, chunks: Iterable[Voltages]) -> Iterator[_Step]:
        recording, count = self.recording, 0
        rate, nominal_hz = recording.samp_rate, recording.nominal_freq
        stream = OfflineStream(rate, nominal_hz, wiring=recording.wiring, clock_ppm=self._clock_ppm)
        none = np.empty((len(recording.channels), 0), np.float32)
        for voltages in chunks:
            count += voltages.shape[1]
            yield voltages, without_estimate(0)
            yield from ((none, out) for out in stream.process(voltages))
        if self._restarts and count * nominal_hz < self.true_rate:
            yield none, without_estimate(count)
            return
        try:
            yield from ((none, out) for out in stream.finish())
        except ValueError as error:
            raise RecordingError(recording.path, str(error)) from None


class _Gaps:
    """Remembers the missing samples until their estimates arrive."""

    def __init__(self, first: int) -> None:
        self._next = first
        self._waiting: deque[tuple[int, Any]] = deque()

    def noted(self, chunks: Iterable[Voltages]) -> Iterator[Voltages]:
        for chunk in chunks:
            present = np.isfinite(chunk)
            if not present.all():
                self._waiting.append((self._next, ~present.all(axis=0)))
            self._next += chunk.shape[1]
            yield chunk

    def blank(self, out: Estimates, first: int) -> None:
        stop = first + len(out.status)
        while self._waiting and self._waiting[0][0] < stop:
            start, missing = self._waiting.popleft()
            now, later = np.split(missing, [stop - start])
            out.status[start - first :][: len(now)][now] = Status.NO_SIGNAL
            if len(later):
                self._waiting.appendleft((stop, later))


def _silenced(chunks: Iterable[Voltages], until: int) -> Iterator[Voltages]:
    for chunk in chunks:
        yield chunk if until <= 0 else chunk * (np.arange(chunk.shape[1]) >= until)
        until -= chunk.shape[1]


def _edges_of(outages: Iterable[Outage], sudden_delay: int) -> list[int]:
    edges = []
    for each in outages:
        start = each.start + sudden_delay * each.sudden
        edges += [start] if each.stop is None else [min(start, each.stop), each.stop]
    return edges


def _divided(edges: list[int], start: int, stop: int) -> Iterator[tuple[int, int, int]]:
    """The samples cut at the edges, each part with the number of edges before it."""
    passed = bisect_right(edges, start)
    cuts = [start, *edges[passed : bisect_left(edges, stop)], stop]
    for number, (low, high) in enumerate(pairwise(cuts) if start < stop else (), passed):
        yield low, high, number


def _between(chunks: Iterable[Voltages], start: int, stop: int) -> Iterator[Voltages]:
    first = 0
    for chunk in chunks:
        if (part := chunk[:, max(start - first, 0) : stop - first]).size:
            yield part
        first += chunk.shape[1]
        if first >= stop:
            return


def _check_fit(recording: Recording, profile: str) -> None:
    rate, nominal_hz = recording.samp_rate, recording.nominal_freq
    try:
        lock_s = design(rate, nominal_hz, PROFILE.default if profile == OFFLINE else profile).lock_s
    except ValueError as error:
        if rate <= 4 * nominal_hz and recording._holds_levels(slow=True):
            raise RecordingError(recording.path, RMS_LOG) from None
        hint = "; RMS values will not do, it takes the waveform" if rate <= 4 * nominal_hz else ""
        raise RecordingError(recording.path, f"unsuitable sample rate: {error}{hint}") from None
    needed = 0.999 if profile == OFFLINE else lock_s * nominal_hz
    longest = _longest_run(recording, needed * rate / nominal_hz)
    if (cycles := longest * nominal_hz / rate) < needed:
        if recording._holds_levels(slow=longest < recording.sample_count / 10):
            raise RecordingError(recording.path, RMS_LOG)
        extent = "it has" if longest == recording.sample_count else "between gaps it has at most"
        cause = f"too short: {extent} {math.floor(10 * cycles) / 10:.1f} cycles, and "
        if profile == OFFLINE:
            raise RecordingError(recording.path, cause + "a frequency needs 1")
        others = "" if profile == "protection" else " protection or"
        cause += f"{profile} needs {needed:.1f}; try --profile{others} offline"
        raise RecordingError(recording.path, cause)


def _longest_run(recording: Recording, enough: float) -> int:
    """In samples without a gap; it stops counting once that is enough."""
    longest = running = 0
    for chunk in recording.chunks():
        gaps = np.flatnonzero(~np.isfinite(chunk).all(axis=0))
        runs = np.diff(gaps, prepend=-1 - running, append=chunk.shape[1]) - 1
        longest, running = max(longest, int(runs.max())), int(runs[-1])
        if longest > enough:
            break
    return longest
