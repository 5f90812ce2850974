# SPDX-License-Identifier: GPL-3.0-or-later
"""What a plot keeps of one set of voltages while it is analysed."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...analysis.pieces import Piece, bounds_of, has_estimate
from ...core.status import Status
from ...inputs.files.recording import Recording
from .bins import CycleRms, Envelope

FREQUENCY, ROCOF = 0, 1
_MOST_CYCLES_AS_WAVES = 60
_SHORTEST_RINGING_S = 0.02  # less is only the edge of a collapse
_STATUSES = list(Status)

Bins = NDArray[np.bool_]


@dataclass(frozen=True)
class Curve:
    """The least and greatest value about each time; NaN where there is none."""

    times_s: NDArray[np.float64]
    low: NDArray[np.float64]
    high: NDArray[np.float64]

    @property
    def known(self) -> Bins:
        return np.asarray(np.isfinite(self.low) & np.isfinite(self.high))

    def only(self, bins: Bins) -> "Curve":
        low, high = np.where(bins & self.known, [self.low, self.high], np.nan)
        return Curve(self.times_s, low, high)


class Trace:
    """A consumer of pieces. It leaves out what lies outside the span."""

    def __init__(
        self,
        recording: Recording,
        from_s: float | None,
        to_s: float | None,
        first_sample: int,
        true_rate: float | None,
    ) -> None:
        self.recording = recording
        self.outcome: Mapping[str, Any] = {}
        self.why_no_estimate = ""
        self.uncertainty_hz: float | None = None  # only a short capture has one
        rate, rows = true_rate or recording.samp_rate, len(recording.channels)
        start = round(np.clip((from_s or 0) * rate, 0, recording.sample_count))
        stop = round(np.clip(math.inf if to_s is None else to_s * rate, 0, recording.sample_count))
        cycle_samples = rate / recording.nominal_freq
        self._brief = stop - start <= _MOST_CYCLES_AS_WAVES * cycle_samples
        self._meter = CycleRms(rows, cycle_samples, first_sample)
        self._rms = Envelope(
            rows, *(math.ceil(n / self._meter.step_samples) for n in (start, stop))
        )
        self._waves = Envelope(rows, start, stop)
        self._estimates = Envelope(2, start, stop)
        self._bounds = [Envelope(1, start, stop) for _ in (FREQUENCY, ROCOF)]
        self._statuses = Envelope(len(_STATUSES), start, stop)
        self._consumed, self._rate = first_sample, rate
        self.edges_s = self._estimates.edges / rate
        self.lost: Bins = np.zeros(len(self.edges_s) - 1, bool)
        self._wholly_lost = self.lost.copy()

    def add(self, piece: Piece) -> None:
        step = 1 if self._brief else self._waves.step_for(self._meter.step_samples / 16)
        self._waves.add(piece.voltages[:, ::step], self._consumed, step)
        self._rms.add(*self._meter.process(piece.voltages))
        self._consumed += piece.voltages.shape[1]
        out = piece.estimates
        # Estimates change four times a cycle, but a single missing sample changes the status.
        steady = len(out.status) and out.status.min() == out.status.max()
        step = self._estimates.step_for(self._meter.step_samples / 8) if steady else 1
        status, values = out.status[::step], [out.frequency[::step], out.rocof[::step]]
        self._estimates.add(
            np.where(has_estimate(status), values, np.float32("nan")), piece.first, step
        )
        for envelope, bounds in zip(self._bounds, bounds_of(out), strict=True):
            envelope.add(bounds[np.newaxis, ::step], piece.first, step)
        self._statuses.add(
            np.array([status == each.value for each in _STATUSES]), piece.first, step
        )
        if out.uncertainty_hz is not None:
            self.uncertainty_hz = out.uncertainty_hz

    def conclude(
        self,
        outcome: Mapping[str, Any] | None = None,
        lost_s: Iterable[tuple[float, float]] = (),
        why_no_estimate: str | None = "",
    ) -> None:
        """Take what is known only at the end: the summary, and the spans without a supply."""
        self.outcome, self.why_no_estimate = outcome or {}, why_no_estimate or ""
        if self.uncertainty_hz is None:
            self.uncertainty_hz = self.outcome.get("uncertainty_hz")
        for start_s, stop_s in lost_s:
            self.lost |= (self.edges_s[1:] > start_s) & (self.edges_s[:-1] < stop_s)
            self._wholly_lost |= (self.edges_s[:-1] >= start_s) & (self.edges_s[1:] <= stop_s)

    @property
    def estimated(self) -> bool:
        return bool(np.isfinite(self._estimates.low).any())

    @property
    def as_waves(self) -> bool:
        """Without an estimate there may be no cycles, and the samples themselves show why."""
        return self._brief or not self.estimated

    def voltage(self, row: int) -> Curve:
        """The wave, or else its RMS."""
        shown, step = (self._waves, 1.0) if self.as_waves else (self._rms, self._meter.step_samples)
        curve = Curve(shown.middles * step / self._rate, shown.low[row], shown.high[row])
        return curve.only(curve.known)

    def estimate(self, quantity: int, *, lost: bool = False) -> Curve:
        """FREQUENCY or ROCOF: the grid's, or what was measured without a supply.

        A bin that holds some of both belongs to neither.
        """
        times_s = self._estimates.middles / self._rate
        curve = Curve(times_s, self._estimates.low[quantity], self._estimates.high[quantity])
        if not lost:
            return curve.only(~self.lost)
        ringing = self._wholly_lost & self.has(Status.TRACKING)
        return curve.only(ringing & (np.diff(self.edges_s)[ringing].sum() >= _SHORTEST_RINGING_S))

    def bound(self, quantity: int) -> Curve:
        """The 95 % bound of FREQUENCY or ROCOF."""
        bounds = self._bounds[quantity]
        return Curve(bounds.middles / self._rate, bounds.low[0], bounds.high[0])

    def has(self, status: Status) -> Bins:
        """The bins with a sample of that status."""
        return np.asarray(self._statuses.high[_STATUSES.index(status)] == 1)

    @property
    def stop_s(self) -> float:
        """The end of what can be drawn: some records end in a segment too slow to hold a wave."""
        present = np.flatnonzero(np.isfinite(self._waves.high).any(axis=0))
        return float(self.edges_s[present[-1] + 1 if len(present) else -1])
