# SPDX-License-Identifier: GPL-3.0-or-later
"""One stream from its real and its simulated frames, which may have different senders."""

import math
from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from .frames import Samples
from .layout import StreamId
from .quality import SIMULATED

_BURST_PAUSE_S = 0.1
_ALONE_S = 0.15  # longer than that pause, and shorter than a silence
_MOST_WAITING = 20_000  # ends the wait where the stamps stand still


def distinct(heard: Collection[StreamId]) -> list[StreamId]:
    """Without those that only simulate another of them."""
    streams = [each for each in heard if not each.simulated]
    for each in heard:
        if each.simulated and not any(map(each.is_same_stream, streams)):
            streams.append(each)
    return streams


class RealFirst:
    """Real samples pass at once. Simulated ones wait until it is clear that they are alone.

    Attributes:
        stream: The real sender, once it has been heard.
        overruled: The simulated samples that were left out.
    """

    def __init__(self, stream: StreamId) -> None:
        self.stream, self.overruled = stream, 0
        self._waiting: list[Samples] = []
        self._real_count: int | None = None  # the last real smpCnt
        self._real_s, self._overruled_s = math.inf, -math.inf  # the last arrivals
        self._is_simulating = False

    def take(self, batch: Mapping[StreamId, Samples]) -> Samples | None:
        if self.stream.simulated:
            self.stream = distinct([self.stream, *filter(self.stream.is_same_stream, batch)])[0]
        real = None if self.stream.simulated else batch.get(self.stream)
        rivals = [each for each in batch if each.simulated and self.stream.is_same_stream(each)]
        if not rivals:
            if real and not self._waiting:
                self._hear_real(real)
                return real
            return _joined(self._take_real(real)) if real else None
        both = batch[min(rivals)]
        if real:
            both = _concatenated([real, both])
            both = _part(both, np.argsort(both.arrival_s, kind="stable"))
        is_simulated = both.quality[0] == SIMULATED
        taken = []
        for start, stop in pairwise([0, *np.flatnonzero(np.diff(is_simulated)) + 1, None]):
            take = self._take_simulated if is_simulated[start] else self._take_real
            taken += take(_part(both, slice(start, stop)))
        return _joined(taken)

    def flush(self) -> Samples | None:
        """What still waits, at the end of a capture."""
        return _joined(self._settle(self._real_count is None or self._waiting_runs_on()))

    def _take_real(self, real: Samples) -> list[Samples]:
        fills_the_gap = self._waiting_runs_on() and _follows(self._waiting[-1].smp_cnt[-1], real)
        self._hear_real(real)
        return [*self._settle(fills_the_gap), real]

    def _hear_real(self, real: Samples) -> None:
        self._real_count, self._real_s = int(real.smp_cnt[-1]), float(real.arrival_s[-1])
        self._is_simulating = False

    def _take_simulated(self, simulated: Samples) -> list[Samples]:
        self._waiting.append(simulated)
        first_s = float(self._waiting[0].arrival_s[0])
        # From the last real sample, unless a break has stopped both.
        since_s = max(min(self._real_s, first_s), first_s - _BURST_PAUSE_S)
        self._is_simulating = (
            self._is_simulating
            or abs(simulated.arrival_s[-1] - since_s) > _ALONE_S
            or sum(len(each.smp_cnt) for each in self._waiting) > _MOST_WAITING
        )
        return self._settle(True) if self._is_simulating else []

    def _waiting_runs_on(self) -> bool:
        """As when the sender has set the flag itself. A rival must not patch a lost frame."""
        if not self._waiting or self._real_count is None:
            return False
        first = self._waiting[0]
        had_rival = abs(first.arrival_s[0] - self._overruled_s) <= _ALONE_S
        return not had_rival and _follows(self._real_count, first)

    def _settle(self, is_taken: bool) -> list[Samples]:
        waiting, self._waiting = self._waiting, []
        if is_taken or not waiting:
            return waiting
        self.overruled += sum(len(each.smp_cnt) for each in waiting)
        self._overruled_s = float(waiting[-1].arrival_s[-1])
        return []


def _follows(count: int, samples: Samples) -> bool:
    first = int(samples.smp_cnt[0])
    return first == count + 1 or first == 0 < count


def _part(samples: Samples, which: Any) -> Samples:
    counts, arrivals_s, synch, values, quality, stated_rate = samples
    columns = (each[..., which] for each in (counts, arrivals_s, synch, values, quality))
    return Samples._make([*columns, stated_rate])


def _concatenated(parts: Sequence[Samples]) -> Samples:
    *columns, stated_rates = zip(*parts, strict=True)
    return Samples._make([*(np.concatenate(each, axis=-1) for each in columns), stated_rates[0]])


def _joined(parts: Sequence[Samples]) -> Samples | None:
    return _concatenated(parts) if parts else None
