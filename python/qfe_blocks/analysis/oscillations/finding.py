# SPDX-License-Identifier: GPL-3.0-or-later
"""The swings of a record's frequency, in memory that does not grow with its length."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.status import Status
from ..estimation import Estimation
from ..pieces import Piece
from .algebra import Floats
from .deviation import REACH_POINTS, DeviationMeter
from .pencil import LEAST_BEATS, LEAST_POINTS, damping_ratio
from .search import Swing, swings_in

MOST_OSCILLATIONS = 100
_LOWEST_HZ, _HIGHEST_HZ = 0.1 * 0.98, 5 * 1.02  # with room for the error at either end
_BATCH_POINTS, _OVERLAP_POINTS = 7500, 1250  # five minutes, and five of the slowest cycles
_FURTHEST_OFF_HZ = 8.0  # from nominal: the meter's window passes little more
_SAME_FREQUENCY, _DRIFTED_FREQUENCY = 0.06, 0.25  # as shares
_JOINED_CYCLES = 6.0
_RENEWED = 3.0  # a swing that starts so much larger than the last one ended is a new one


@dataclass
class _Oscillation:
    """Fits of one frequency that follow each other. The one with most energy gives the figures."""

    main: Swing
    last: Swing
    start: float
    size_hz: float

    def continues_in(self, swing: Swing) -> bool:
        last = self.last
        apart = abs(swing.pole.imag - last.pole.imag)
        shared = min(swing.stop, last.stop) - max(swing.start, last.start)
        # Two fits of the same time are two modes only if they beat in it.
        unresolved = shared > 0 and apart * shared < 2 * math.pi * LEAST_BEATS
        share = _DRIFTED_FREQUENCY if unresolved else _SAME_FREQUENCY
        return (
            apart < share * last.pole.imag
            and (unresolved or shared <= 0)
            and (swing.start - last.stop) * last.pole.imag < 2 * math.pi * _JOINED_CYCLES
            and (
                last.pole.real > 0
                or swing.size_at(swing.start) < _RENEWED * last.size_at(swing.start)
            )
        )

    def join(self, swing: Swing) -> None:
        self.main = max(self.main, swing, key=_energy)
        self.last = max(self.last, swing, key=lambda each: each.stop)
        self.start, self.size_hz = min(self.start, swing.start), max(self.size_hz, swing.size_hz)


def _energy(swing: Swing) -> float:
    points = np.linspace(swing.start, swing.stop, 16)
    return sum(swing.size_at(point) ** 2 for point in points) * (swing.stop - swing.start)


class OscillationFinding:
    """Searches where the estimator tracks a supplied voltage. Point 0 is the span's start."""

    def __init__(self, estimation: Estimation) -> None:
        self._estimation = estimation
        self._meter = DeviationMeter(estimation.true_rate, estimation.recording.nominal_freq)
        self._unwanted = estimation.start - estimation.first_read  # samples before the span
        self._first = 0  # the point at which the next two begin
        self._deviation_hz: Floats = np.empty(0)
        self._tracked: NDArray[np.bool_] = np.empty(0, bool)  # from each point to the next
        self._found: list[_Oscillation] = []

    def add(self, piece: Piece) -> None:
        if piece.voltages.shape[1] > self._unwanted:
            self._meter.add(piece.voltages[:, self._unwanted :])
        self._unwanted = max(self._unwanted - piece.voltages.shape[1], 0)
        status, hop = piece.estimates.status, self._meter.hop
        if not len(status):
            return
        first = piece.first - self._estimation.start - self._first * hop
        added = -(-(first + len(status)) // hop) - len(self._tracked)
        self._tracked = np.r_[self._tracked, np.ones(added, bool)]
        if not piece.supplied:
            self._tracked[first // hop :] = False
        elif status.max() != Status.TRACKING.value:
            self._tracked[(first + np.flatnonzero(status != Status.TRACKING.value)) // hop] = False
        while len(self._tracked) > _BATCH_POINTS + 2 * REACH_POINTS:
            self._search(_BATCH_POINTS)
            done = _BATCH_POINTS - _OVERLAP_POINTS
            self._first += done
            self._deviation_hz, self._tracked = self._deviation_hz[done:], self._tracked[done:]

    def fields(self) -> dict[str, Any]:
        self._search(len(self._tracked))
        return {"oscillations": [self._figures(each) for each in self._found]}

    def _search(self, count: int) -> None:
        self._deviation_hz = np.r_[self._deviation_hz, self._meter.take_hz()]
        values = self._deviation_hz[:count]
        if len(values) < LEAST_POINTS:
            return
        # A phase jump is no frequency, and reaches as far as the meter's window.
        doubts = np.convolve(~self._tracked[: len(values)], np.ones(2 * REACH_POINTS))
        usable = (doubts[REACH_POINTS - 1 :][: len(values)] == 0) & (abs(values) < _FURTHEST_OFF_HZ)
        edges = [int(edge) for edge in np.flatnonzero(np.diff(np.r_[False, usable, False]))]
        for start, stop in zip(edges[::2], edges[1::2], strict=True):
            first = self._first + start
            for swing in sorted(swings_in(values[start:stop]), key=lambda each: each.start):
                self._note(replace(swing, start=first + swing.start, stop=first + swing.stop))
        self._found.sort(key=lambda each: -self._amplitude_hz(each))
        del self._found[MOST_OSCILLATIONS:]

    def _note(self, swing: Swing) -> None:
        if not _LOWEST_HZ <= self._frequency_hz(swing) <= _HIGHEST_HZ:
            return
        for known in self._found:
            if known.start <= swing.stop and known.continues_in(swing):
                known.join(swing)
                return
        self._found.append(_Oscillation(swing, swing, swing.start, swing.size_hz))

    def _frequency_hz(self, swing: Swing) -> float:
        return swing.pole.imag / (2 * math.pi * self._meter.point_s)

    def _amplitude_hz(self, found: _Oscillation) -> float:
        return found.size_hz / self._meter.gain(found.main.pole / self._meter.point_s)

    def _figures(self, found: _Oscillation) -> dict[str, float | None]:
        estimation, point_s = self._estimation, self._meter.point_s
        first_s = estimation.start / estimation.true_rate
        return {
            "frequency_hz": self._frequency_hz(found.main),
            "damping_ratio": damping_ratio(found.main.pole),
            # A hum has passed a filter of its own, as narrow as its level asked for.
            "amplitude_hz": None if estimation.recording._hum else self._amplitude_hz(found),
            "start_s": first_s + found.start * point_s,
            "stop_s": first_s + found.last.stop * point_s,
        }
