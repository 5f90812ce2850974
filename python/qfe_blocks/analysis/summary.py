# SPDX-License-Identifier: GPL-3.0-or-later
"""The figures of a whole recording, in memory that does not grow with its length."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ..core.estimator import Estimates
from ..core.reports.clock import ReportClock
from ..core.status import NAMES, Status
from .pieces import Piece, bounds_of, has_estimate, part_of

WINDOWS_S = {"500ms": 0.5, "1s": 1.0, "2s": 2.0}
MOST_EVENTS = 1000
_POINTS_A_SECOND = 200
_MOST_OVER_END = 1.25  # more ROCOF within a hold than at its end is a spike
_ERRORS_LAST_S = 1.0  # as long as the slowest smoothing, that of weak hum
_LIVE_SETTLING_S = 0.25  # after the supply returns, a live filter still remembers the ring-down


@dataclass(frozen=True)
class Extreme:
    value: float
    time_s: float
    bound: float  # 95 %; NaN if it is not known


@dataclass
class Event:
    """A span without tracking."""

    status: str
    start_s: float
    stop_s: float


class _Mean:
    """Its bound takes the errors within each second as alike, and the seconds as independent."""

    def __init__(self, samp_rate: float) -> None:
        self._block = math.ceil(_ERRORS_LAST_S * samp_rate)
        self._sum_hz, self._count, self._bounded = 0.0, 0, 0
        self._open_hz, self._closed_hz2 = 0.0, 0.0  # a block's sum of bounds; earlier ones' squares

    def add(self, out: Estimates) -> None:
        self._sum_hz += float(out.frequency.sum(dtype=np.float64))
        self._count += len(out.frequency)
        bounds_hz = bounds_of(out)[0]
        if (unknown := np.isnan(bounds_hz)).any():
            bounds_hz = bounds_hz[~unknown]
        if not len(bounds_hz):
            return
        starts = np.arange(-(self._bounded % self._block), len(bounds_hz), self._block)
        sums_hz = np.add.reduceat(bounds_hz, np.maximum(starts, 0)).astype(np.float64)
        sums_hz[0] += self._open_hz
        self._bounded += len(bounds_hz)
        if not self._bounded % self._block:
            sums_hz = np.append(sums_hz, 0.0)
        self._open_hz = float(sums_hz[-1])
        self._closed_hz2 += float(np.sum(sums_hz[:-1] ** 2))

    @property
    def hz(self) -> float | None:
        return self._sum_hz / self._count if self._count else None

    @property
    def bound_hz(self) -> float:
        total_hz = math.sqrt(self._closed_hz2 + self._open_hz**2)
        return total_hz / self._bounded if self._bounded else math.nan


class Summary:
    """Frequency and ROCOF count only where the grid supplied the voltage.

    An event is steepest right at its disturbance, so the peak ROCOF includes a bridged hold, but
    for a spike within its own bound. The frequency's figures do not: it cannot move far in one,
    but a fault can swing the phase there. A live hold only coasts, and may carry a window across.
    """

    def __init__(self, samp_rate: float) -> None:
        self.uncertainty_hz: float | None = None  # of a short capture, which has no ROCOF
        self.lowest_hz: Extreme | None = None
        self.highest_hz: Extreme | None = None
        self.peak_rocof: Extreme | None = None
        self.peak_window_rocof: dict[str, Extreme | None] = dict.fromkeys(WINDOWS_S)
        self.events: list[Event] = []  # the first MOST_EVENTS
        self.event_counts = dict.fromkeys(("acquiring", "holding", "no_signal"), 0)
        self._samp_rate = samp_rate
        self._mean = _Mean(samp_rate)
        self._status, self._open_event = Status.TRACKING, Event("", 0.0, 0.0)
        self._clock = ReportClock(samp_rate, _POINTS_A_SECOND, delay_s=0.0)
        self._recent_hz = np.full(round(max(WINDOWS_S.values()) * _POINTS_A_SECOND), np.nan)
        self._recent_bounds_hz = self._recent_hz.copy()
        self._next, self._cut_off = 0, False
        self._counts_from = 0  # the first sample that is free of the last outage

    @property
    def mean_hz(self) -> float | None:
        return self._mean.hz

    @property
    def mean_bound_hz(self) -> float:
        return self._mean.bound_hz

    def add(self, piece: Piece) -> None:
        piece = replace(piece, estimates=_with_first_bounds(piece.estimates))
        out = piece.estimates
        if not len(out.status):
            return
        if not piece.supplied:
            settling = 0 if piece.bridged else round(_LIVE_SETTLING_S * self._samp_rate)
            self._counts_from = piece.first + len(out.status) + settling
        edges = [0, *(np.flatnonzero(out.status[1:] != out.status[:-1]) + 1), len(out.status)]
        for start, stop in pairwise(edges):
            status, first = Status(out.status[start]), piece.first + int(start)
            skipped = max(self._counts_from - first, 0)
            counted = part_of(out, start + skipped, stop)
            if status != Status.TRACKING:
                self._add_event(status, first, piece.first + int(stop))
            else:
                self._mean.add(counted)
            known = status == Status.TRACKING or (status == Status.HOLDING and piece.bridged)
            if known and len(counted.status):
                self._add_extremes(counted, first + skipped, measured=status == Status.TRACKING)
            self._status = status
        self._add_windows(piece)

    def _add_extremes(self, out: Estimates, first: int, measured: bool) -> None:
        frequency, rocof = out.frequency, out.rocof
        frequency_bounds, rocof_bounds = bounds_of(out)

        def at(values: NDArray[np.float32], bounds: NDArray[np.float32], index: np.intp) -> Extreme:
            time_s = (first + int(index)) / self._samp_rate
            return Extreme(float(values[index]), time_s, float(bounds[index]))

        if measured:
            lowest = at(frequency, frequency_bounds, frequency.argmin())
            highest = at(frequency, frequency_bounds, frequency.argmax())
            self.lowest_hz = min(self.lowest_hz or lowest, lowest, key=lambda each: each.value)
            self.highest_hz = _larger(self.highest_hz, highest)
        self.uncertainty_hz = out.uncertainty_hz
        sizes = np.abs(rocof)
        if not measured:
            is_spike = sizes > _MOST_OVER_END * sizes[-1]
            sizes[is_spike & (sizes <= rocof_bounds)] = -1
            # Most of a held value's bound is doubt of when ROCOF stepped, not of its peak.
            from_end = rocof_bounds[-1] + np.abs(rocof - rocof[-1])
            rocof_bounds = np.minimum(rocof_bounds, from_end)
        if out.uncertainty_hz is None:
            peak = at(rocof, rocof_bounds, sizes.argmax())
            self.peak_rocof = _larger(self.peak_rocof, peak)

    def _add_event(self, status: Status, start: int, stop: int) -> None:
        if status != self._status:
            self._open_event = Event(NAMES[status], start / self._samp_rate, 0.0)
            self.event_counts[self._open_event.status] += 1
            if len(self.events) < MOST_EVENTS:
                self.events.append(self._open_event)
        self._open_event.stop_s = stop / self._samp_rate

    def _add_windows(self, piece: Piece) -> None:
        """The mean ROCOF over a window with an estimate throughout, dated at its middle."""
        out = piece.estimates
        self._clock.skip(piece.first - self._next)
        self._next = piece.first + len(out.status)
        times_s, at = self._clock.advance(len(out.status))
        usable = has_estimate(out.status[at]) & (piece.first + at >= self._counts_from)
        if self._cut_off or not piece.supplied:  # a hold may still coast on the ring-down
            usable &= np.cumsum(out.status[at] == Status.TRACKING.value) > 0
            self._cut_off = not usable.any()
        new_hz = np.where(usable, out.frequency[at], np.nan)
        points_hz = np.concatenate([self._recent_hz, new_hz])
        ends = len(self._recent_hz) + np.arange(len(at))
        self._recent_hz = points_hz[len(at) :]
        bounds_hz = np.concatenate([self._recent_bounds_hz, bounds_of(out)[0][at]])
        self._recent_bounds_hz = bounds_hz[len(at) :]
        blanks = np.concatenate([[0], np.cumsum(np.isnan(points_hz))])
        for name, window_s in WINDOWS_S.items():
            starts = ends - round(window_s * _POINTS_A_SECOND)
            whole = np.flatnonzero(blanks[ends + 1] == blanks[starts])
            if len(whole):
                slopes = (points_hz[ends[whole]] - points_hz[starts[whole]]) / window_s
                steepest = np.abs(slopes).argmax()
                middle_s = float(times_s[whole[steepest]]) - window_s / 2
                # A sum, since the search for a peak favours ends that err in opposite ways.
                bound_hz = bounds_hz[starts[whole[steepest]]] + bounds_hz[ends[whole[steepest]]]
                found = Extreme(float(slopes[steepest]), middle_s, float(bound_hz) / window_s)
                self.peak_window_rocof[name] = _larger(self.peak_window_rocof[name], found)


def _with_first_bounds(out: Estimates) -> Estimates:
    """A live estimate begins up to a report before its bounds, so lend it the first of those."""
    frequency, rocof = bounds_of(out)
    unknown = np.isnan(frequency)
    if unknown.all() or not unknown.any():
        return out
    known, missing = np.flatnonzero(~unknown), np.flatnonzero(unknown)
    following = known[np.minimum(np.searchsorted(known, missing), len(known) - 1)]
    frequency, rocof = frequency.copy(), rocof.copy()
    frequency[missing], rocof[missing] = frequency[following], rocof[following]
    return replace(out, frequency_uncertainty=frequency, rocof_uncertainty=rocof)


def _larger(known: Extreme | None, found: Extreme) -> Extreme:
    return max(known or found, found, key=lambda each: abs(each.value))
