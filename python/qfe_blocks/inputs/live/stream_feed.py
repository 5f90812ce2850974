# SPDX-License-Identifier: GPL-3.0-or-later
"""One live stream of sampled values as an unbroken series, with its times."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..sampled_values.assembly import Assembler, Run
from ..sampled_values.frames import Samples
from ..sampled_values.quality import GOOD
from ..sampled_values.rate import Rate
from .quality_notices import QualityNotices

SILENT_AFTER_S = 0.25
_GLOBAL_CLOCK = 2  # smpSynch; other values but 0 mean a local clock, whose second may be any
_LONGEST_GAP_S, _LONGEST_OVERLAP_S = 60, 1  # beyond these, a clock was set
_RENAME_BEYOND_S = 0.75  # over a half, so that jitter cannot swing it to and fro
_DOUBTFUL_S = 0.25
_REMINDER_S = 600.0


class Piece(NamedTuple):
    values: NDArray[Any]  # in counts, one row a chosen channel; NaN where missing
    utc_samples: int  # the first one's POSIX time, times the rate
    locked: bool
    quality: tuple[int, ...]  # each row's grade; a gap keeps the last


class StreamFeed:
    """Appends to `pieces`. While the stream is silent, missing samples keep the clock's pace.

    Attributes:
        silent_s: How long nothing usable has come.
    """

    def __init__(self, rate: Rate, rows: Sequence[int], notify: Callable[[str], None]) -> None:
        self.pieces: deque[Piece] = deque()
        self.silent_s = 0.0
        self._rows, self._notify = list(rows), notify
        self._next: int | None = None
        self._heard_index, self._heard_s = 0, 0.0
        self._told_s: dict[str, float] = {}
        self._quality = self._all_good = (GOOD,) * len(rows)
        self._notices = QualityNotices(notify)
        self.restart(rate)

    def restart(self, rate: Rate) -> None:
        """For a stream that has come back, and may count anew."""
        self.rate, self._assembler = rate, Assembler(rate)
        self._shift_s, self._named_in_sync = 0, False

    @property
    def is_dated(self) -> bool:
        """Whether smpCnt counts from the start of a second."""
        return self.rate.wraps_at == self.rate.samp_rate

    @property
    def is_holding(self) -> bool:
        """Whether samples that have come wait for a missing one."""
        return self._assembler.is_holding

    def add(self, samples: Samples, now_s: float) -> None:
        """`now_s` is of a steady clock."""
        if runs := self._assembler.add(samples):
            was_in_sync = self._named_in_sync
            self._heard_s = now_s
            self._name_second(runs[-1], samples)
            self._take(runs, was_in_sync or self._named_in_sync, now_s)

    def _tell(self, trouble: str, text: str) -> None:
        if self._heard_s >= self._told_s.get(trouble, -math.inf) + _REMINDER_S:
            self._told_s[trouble] = self._heard_s
            self._notify(text)

    def keep_pace(self, now_s: float) -> None:
        """Call it after `add`, and as often while nothing comes."""
        if now_s - self._heard_s > SILENT_AFTER_S:
            self._take(self._assembler.flush(), self._named_in_sync, now_s)
        self.silent_s = now_s - self._heard_s
        if self.silent_s > SILENT_AFTER_S and self._next is not None:
            overdue = round((self.silent_s - SILENT_AFTER_S) * self.rate.samp_rate)
            self._miss(self._heard_index + overdue - self._next, locked=False)

    def _take(self, runs: list[Run], may_lock: bool, now_s: float) -> None:
        for run in runs:
            self._append(run, may_lock)
            self._heard_index, self._heard_s = run.stop, now_s

    def _name_second(self, run: Run, samples: Samples) -> None:
        """Again and again: without its clock a sender drifts, and the system's may be set."""
        rate = self.rate.samp_rate
        if not self.is_dated or (run.stop - 1) % rate != samples.smp_cnt[-1]:
            return
        late_s = float(samples.arrival_s[-1]) - run.stop / rate
        in_sync = bool(run.smp_synch[-1] == _GLOBAL_CLOCK)
        if abs(late_s - self._shift_s) > _RENAME_BEYOND_S or in_sync > self._named_in_sync:
            self._shift_s = round(late_s)
        self._named_in_sync = in_sync
        if in_sync and abs(late_s - self._shift_s) > _DOUBTFUL_S:
            self._tell(
                "clock",
                f"the system clock is {abs(late_s - self._shift_s):.2f} s from the stream's "
                "second, so times may be wrong by whole seconds; set it by NTP or PTP",
            )

    def _append(self, run: Run, may_lock: bool) -> None:
        rate = self.rate.samp_rate
        locked = (run.smp_synch == _GLOBAL_CLOCK) & (may_lock and self.is_dated)
        if self._next is None:
            self._next = run.first
        gap = run.first - self._next
        if gap > 0 and self._next == self._heard_index:
            self._tell("loss", f"{gap} samples were lost, on the network or for lack of CPU")
        values = run.values[self._rows]
        if np.isnan(values).any():
            self._tell("quality", "the stream marks values as invalid; they count as missing")
        if -_LONGEST_OVERLAP_S * rate <= gap <= _LONGEST_GAP_S * rate:
            self._miss(gap, bool(locked[0]) and gap < SILENT_AFTER_S * rate)
        else:
            self._miss(rate, locked=False)
            self._next = run.first
        start = self._next - run.first  # those before it were given up
        changes, quality = locked[1:] != locked[:-1], run.quality
        if is_marked := quality.any():
            quality = quality[self._rows]
            changes |= (quality[:, 1:] != quality[:, :-1]).any(axis=0)
        for stop in (*map(int, np.flatnonzero(changes) + 1), len(locked)):
            if stop > start:
                self._quality = tuple(map(int, quality[:, start])) if is_marked else self._all_good
                self._notices.add(max(self._quality), (stop - start) / rate)
                self._put(values[:, start:stop], bool(locked[start]))
                start = stop

    def _miss(self, count: int, locked: bool) -> None:
        if count > 0:
            self._put(np.broadcast_to(np.nan, (len(self._rows), count)), locked)

    def _put(self, values: NDArray[Any], locked: bool) -> None:
        first = self._next or 0
        utc_samples = first + self._shift_s * self.rate.samp_rate
        self.pieces.append(Piece(values, utc_samples, locked, self._quality))
        self._next = first + values.shape[1]
