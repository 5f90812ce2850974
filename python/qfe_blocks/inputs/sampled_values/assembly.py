# SPDX-License-Identifier: GPL-3.0-or-later
"""Puts one stream's samples in their places in time."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .frames import Samples
from .rate import FREE_WRAP, Rate

_MOST_ASDUS = 8
_STAMP_TOLERANCE_S = 0.25
_FARTHEST_S = 60.0
_LATEST_STAMP_S = 2e10  # keeps a forged one from overflowing an index
_WITNESSES = 3 * _MOST_ASDUS  # so many must agree that time has moved on


class Run(NamedTuple):
    """Consecutive samples. What lies between two runs is lost, and may be of any length."""

    first: int  # first / samp_rate is its time in UTC seconds, unless smpCnt runs free
    values: NDArray[np.float64]  # in counts, one row a channel; NaN where invalid
    smp_synch: NDArray[np.uint8]
    quality: NDArray[np.uint8]  # each value's grade

    @property
    def stop(self) -> int:
        return self.first + len(self.smp_synch)


class Assembler:
    """Time comes from smpCnt. Arrival only names the first second, and whole seconds of loss.

    Samples in order pass at once. A missing one, and the start, are waited for until the stream
    is `hold_s` further on.

    Attributes:
        lost: Samples between runs.
        dropped: Samples that came twice, or too late, or with an impossible smpCnt.
        stamp_jumps: Jumps in the times of arrival that were not believed.
    """

    def __init__(self, rate: Rate, hold_s: float = 0.01) -> None:
        self.lost = self.dropped = self.stamp_jumps = 0
        self._rate, self._hold = rate, round(hold_s * rate.samp_rate)
        self._latest: tuple[int, int, float] | None = None  # index, smpCnt, arrival
        self._recent: NDArray[np.int64] = np.empty(0, np.int64)
        self._next: int | None = None
        self._counts_to_65535 = False
        self._indices: NDArray[np.int64] = np.empty(0, np.int64)  # of those that wait, in order
        self._values: NDArray[np.float64] = np.empty((0, 0))
        self._synch: NDArray[np.uint8] = np.empty(0, np.uint8)
        self._quality: NDArray[np.uint8] = np.empty((0, 0), np.uint8)

    @property
    def is_holding(self) -> bool:
        return bool(len(self._indices))

    def add(self, samples: Samples) -> list[Run]:
        if run := self._pass_in_order(samples):
            return [run]
        (possible,) = np.nonzero(samples.smp_cnt < self._rate.wraps_at)
        self.dropped += len(samples.smp_cnt) - len(possible)
        if not len(possible):
            return []
        indices = self._place(samples.smp_cnt[possible], samples.arrival_s[possible])
        self._recent = np.append(self._recent, indices)[-_WITNESSES:]
        self._admit(indices, samples, possible)
        given_up = int(np.searchsorted(self._indices, self._recent.min() - self._hold, "right"))
        count = max(given_up, len(self._indices) - self._hold - self._rate.samp_rate)
        follows = int(self._indices[count - 1]) + 1 if count else self._next
        if follows is not None:
            waiting = self._indices[count:]
            count += int(np.count_nonzero(waiting - np.arange(len(waiting)) == follows))
        return self._release(count)

    def flush(self) -> list[Run]:
        """What still waits: for the end of the stream, or a silence."""
        return self._release(len(self._indices))

    def _pass_in_order(self, samples: Samples) -> Run | None:
        """The usual batch, at little cost: nothing waits, smpCnt runs on and no stamp jumps."""
        size, wrap = len(samples.smp_cnt), self._rate.wraps_at
        if not (size and self._latest) or self.is_holding or self._next != self._latest[0] + 1:
            return None
        index, count, stamp_s = self._latest
        steps = np.arange(1, size + 1)
        if ((steps + count) % wrap != samples.smp_cnt).any():
            return None
        last_s, spread_s = float(samples.arrival_s[-1]), np.abs(samples.arrival_s - stamp_s).max()
        if not (spread_s < wrap / self._rate.samp_rate / 8 and 0 <= last_s <= _LATEST_STAMP_S):
            return None
        self._counts_to_65535 |= count + size >= FREE_WRAP - 1
        self._recent = np.concatenate((self._recent, index + steps))[-_WITNESSES:]
        self._latest, self._next = (index + size, (count + size) % wrap, last_s), index + size + 1
        return Run(index + 1, samples.values, samples.smp_synch, samples.quality)

    def _place(self, counts: NDArray[np.int64], stamps_s: NDArray[np.float64]) -> NDArray[np.int64]:
        rate, wrap = self._rate.samp_rate, self._rate.wraps_at
        stamps_s = stamps_s.clip(0, _LATEST_STAMP_S)
        if self._latest is None:
            count, stamp_s = int(counts[0]), float(stamps_s[0])
            self._latest = round((stamp_s * rate - count) / wrap) * wrap + count, count, stamp_s
        index, count, stamp_s = self._latest
        counted = np.diff(counts, prepend=count)
        elapsed = np.diff(stamps_s, prepend=stamp_s) * rate
        if wrap == FREE_WRAP:
            self._mend_early_wraps(counts, counted, elapsed)
        shortest = (counted + wrap // 2) % wrap - wrap // 2
        by_stamps = counted + wrap * np.rint((elapsed - counted) / wrap).astype(np.int64)
        # Where smpCnt runs on, a jump of the stamps is a stall, or a clock being set, unless it is
        # a few whole seconds forward.
        runs_on = np.abs(shortest) <= _MOST_ASDUS
        is_whole = np.abs(elapsed - by_stamps) < _STAMP_TOLERANCE_S * rate
        is_loss = is_whole & (by_stamps > shortest) & (by_stamps < _FARTHEST_S * rate)
        steps = np.where(
            np.where(runs_on, is_loss, by_stamps > -_FARTHEST_S * rate), by_stamps, shortest
        )
        self.stamp_jumps += int(np.count_nonzero(steps != by_stamps))
        indices = index + np.cumsum(steps)
        self._latest = int(indices[-1]), int(counts[-1]), float(stamps_s[-1])
        return indices

    def _mend_early_wraps(
        self, counts: NDArray[np.int64], counted: NDArray[np.int64], elapsed: NDArray[np.float64]
    ) -> None:
        """libiec61850 wraps a count early by default, and wherever else its user says."""
        before, slack = counts - counted, _STAMP_TOLERANCE_S * self._rate.samp_rate
        self._counts_to_65535 |= bool((counts == FREE_WRAP - 1).any())
        if not self._counts_to_65535:
            counted += np.sign(counted) * (np.abs(counted) > FREE_WRAP // 2)
        is_far_from_both_ends = (before > slack) & (before < FREE_WRAP - slack)
        counted[(counts == 0) & is_far_from_both_ends & (np.abs(elapsed) < slack)] = 1

    def _admit(self, indices: NDArray[np.int64], samples: Samples, which: NDArray[np.intp]) -> None:
        values, quality = samples.values[:, which], samples.quality[:, which]
        synch = samples.smp_synch[which]
        if len(self._indices):
            indices, synch = np.append(self._indices, indices), np.append(self._synch, synch)
            values, quality = np.hstack([self._values, values]), np.hstack([self._quality, quality])
        # Of two with one smpCnt, the later: one that came long before its turn is a stray.
        kept = len(indices) - 1 - np.unique(indices[::-1], return_index=True)[1]
        if self._next is not None:
            kept = kept[indices[kept] >= self._next]
        self.dropped += len(indices) - len(kept)
        self._indices, self._values, self._synch = indices[kept], values[:, kept], synch[kept]
        self._quality = quality[:, kept]

    def _release(self, count: int) -> list[Run]:
        if not count:
            return []
        indices, values, synch, quality = self._indices, self._values, self._synch, self._quality
        edges = [0, *(np.flatnonzero(np.diff(indices[:count]) != 1) + 1), count]
        runs = [
            Run(
                int(indices[start]),
                values[:, start:stop],
                synch[start:stop],
                quality[:, start:stop],
            )
            for start, stop in pairwise(edges)
        ]
        self.lost += runs[-1].stop - (runs[0].first if self._next is None else self._next) - count
        self._next = runs[-1].stop
        self._indices, self._values, self._synch = indices[count:], values[:, count:], synch[count:]
        self._quality = quality[:, count:]
        return runs
