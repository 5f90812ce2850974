"""Which output samples describe the instants 0, 1/rate, 2/rate, ..."""

import math

import numpy as np
from numpy.typing import NDArray


class ReportClock:
    """Counts in whole samples and reports, so that it cannot drift."""

    def __init__(self, samp_rate: float, report_rate: float, delay_s: float) -> None:
        self._samp_rate, self._report_rate, self._delay_s = samp_rate, report_rate, delay_s
        self._samples = self._reports = 0
        self._due_sample = math.floor(delay_s * samp_rate + 0.5)

    def advance(self, count: int) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
        """Return the times of the reports in the next `count` samples, and their indices there."""
        first = self._samples
        self._samples += count
        if self._samples <= self._due_sample:
            return np.empty(0), np.empty(0, np.int64)
        most = int(count * self._report_rate / self._samp_rate) + 3
        times_s = (self._reports + np.arange(most)) / self._report_rate
        samples = np.floor((times_s + self._delay_s) * self._samp_rate + 0.5).astype(np.int64)
        due = int(np.searchsorted(samples, self._samples))
        self._reports += due
        self._due_sample = int(samples[due])
        return times_s[:due], samples[:due] - first
