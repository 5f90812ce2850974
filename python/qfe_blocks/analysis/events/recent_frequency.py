# SPDX-License-Identifier: GPL-3.0-or-later
"""The frequency of the last reports, without the lag of a live estimate.

At a corner the estimate first lags and then overshoots, which would make an onset late, its ROCOF
too steep and a nadir too deep. The phasors are fitted around their instant, so their turning says
in hindsight how far off it was.
"""

import cmath
import math
from collections import deque
from collections.abc import Mapping
from itertools import takewhile
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.status import NAMES

Floats = NDArray[np.float64]

_LEAST_STEP_S, _MOST_STEP_S = 0.005, 0.06
_SMOOTHING_S = 0.08  # longer leaves more of the lag, and shorter more of the phasors' noise


class RecentFrequency:
    def __init__(self, nominal_hz: float, kept_s: float) -> None:
        self._nominal_hz, self._kept_s = nominal_hz, kept_s
        self._points: deque[tuple[float, float, int, float, float]] = deque()
        self._last: Mapping[str, Any] | None = None

    def take(self, report: Mapping[str, Any]) -> None:
        time_s, last = report["time_s"], self._last
        if last and time_s < last["time_s"] + _LEAST_STEP_S:
            return
        bound_hz = report.get("frequency_uncertainty_hz", math.nan)
        lag_hz = self._lag_hz(last, report) if last else 0.0
        status = NAMES.index(report["status"])
        self._points.append((time_s, report["frequency_hz"], status, bound_hz, lag_hz))
        self._last = report
        while self._points[0][0] < time_s - self._kept_s:
            self._points.popleft()

    def since(self, start_s: float) -> tuple[Floats, Floats, Floats, Floats]:
        """The times, frequencies, statuses and bounds."""
        recent = list(takewhile(lambda point: point[0] >= start_s, reversed(self._points)))
        time_s, hz, status, bound_hz, lag_hz = np.array(recent[::-1]).reshape(-1, 5).T
        if len(time_s) > 2:
            hz = hz + _smoothed(lag_hz, float(np.median(np.diff(time_s))))
        return time_s, hz, status, bound_hz

    def _lag_hz(self, first: Mapping[str, Any], second: Mapping[str, Any]) -> float:
        """What the estimates lack of the mean frequency between two reports; 0 if unknown."""
        step_s = second["time_s"] - first["time_s"]
        if step_s > _MOST_STEP_S or not first["status"] == second["status"] == "tracking":
            return 0.0
        pairs = zip(first.get("phasors", ()), second.get("phasors", ()), strict=False)
        turn = sum(after * before.conjugate() for before, after in pairs)
        if not turn or not cmath.isfinite(turn):
            return 0.0
        offset_hz = (first["frequency_hz"] + second["frequency_hz"]) / 2 - self._nominal_hz
        return math.remainder(cmath.phase(turn) / math.tau - offset_hz * step_s, 1) / step_s


def _smoothed(lag_hz: Floats, step_s: float) -> Floats:
    """From the intervals before the reports to their instants."""
    # A step of the time base turns the phasors within one interval.
    padded = np.pad(lag_hz, 1)
    steady_hz = np.median([padded[:-2], lag_hz, padded[2:]], axis=0)
    half = max(round(_SMOOTHING_S / step_s / 2), 1)
    window = np.hanning(2 * half + 2)[1:-1]
    return np.convolve(steady_hz, window / window.sum())[half : half + len(lag_hz)]
