# SPDX-License-Identifier: GPL-3.0-or-later
"""Any number of samples, reduced to what a page can show in memory that does not grow."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

_MOST_BINS = 2000
_LEAST_IN_A_BIN = 50
_ENOUGH_A_CYCLE = 100


class Envelope:
    """The least and greatest value in each bin of the indices from `start` to before `stop`.

    So no spike is lost in drawing. A bin that got no number holds NaN.
    """

    def __init__(self, rows: int, start: int, stop: int) -> None:
        self._start, self._count = start, max(stop - start, 0)
        self._size = max(math.ceil(self._count / _MOST_BINS), 1)
        self.edges = start + np.append(np.arange(0, self._count, self._size), self._count)
        self.middles = (self.edges[:-1] + self.edges[1:] - 1) / 2
        self.low, self.high = np.full((2, rows, len(self.middles)), np.nan)

    def step_for(self, longest: float) -> int:
        """How far apart values may be taken, if that is at most so long."""
        return max(int(min(longest, self._size / _LEAST_IN_A_BIN)), 1)

    def add(self, values: NDArray[Any], first: int, step: int = 1) -> None:
        """Take values `step` apart from index `first` on. Those outside the range are left out."""
        first -= self._start
        early, end = (max(-((first - edge) // step), 0) for edge in (0, self._count))
        values, first = values[:, early:end], first + early * step
        if not values.shape[1]:
            return
        first_bin, filled = divmod(first, self._size)
        edges = np.arange(-filled, (values.shape[1] - 1) * step + 1, self._size)
        starts = np.maximum(-(-edges // step), 0)
        bins = np.s_[:, first_bin : first_bin + len(starts)]
        self.low[bins] = np.fmin(self.low[bins], np.fmin.reduceat(values, starts, axis=1))
        self.high[bins] = np.fmax(self.high[bins], np.fmax.reduceat(values, starts, axis=1))


class CycleRms:
    """The RMS about the mean over one cycle, every half cycle.

    Value `k` is that of the cycle whose middle lies `k` half cycles after the record's start.
    """

    def __init__(self, rows: int, cycle_samples: float, first_sample: int) -> None:
        self.step_samples = max(cycle_samples / 2, 1.0)
        self._next = math.ceil(first_sample / self.step_samples) + 1
        # From here on, places count only the samples that are used.
        self._stride = max(int(cycle_samples / _ENOUGH_A_CYCLE), 1)
        self._step, self._skipped = self.step_samples / self._stride, -first_sample % self._stride
        self._kept: NDArray[Any] = np.empty((rows, 0))
        self._kept_from = -(-first_sample // self._stride)

    def process(self, voltages: NDArray[np.float32]) -> tuple[NDArray[np.float64], int]:
        """The values that these samples complete, and the number of the first."""
        samples, first = (
            np.hstack([self._kept, voltages[:, self._skipped :: self._stride]]),
            self._next,
        )
        self._skipped = (self._skipped - voltages.shape[1]) % self._stride
        last = math.floor((self._kept_from + samples.shape[1] - 1) / self._step)
        edges = np.maximum(np.arange(first - 1, last + 1) * self._step - self._kept_from, 0)
        if len(edges) < 3:
            self._kept = samples
            return samples[:, :0], first
        with np.errstate(invalid="ignore"):
            means, squares = _cycle_means(samples, edges), _cycle_means(samples**2, edges)
            rms = np.sqrt(np.maximum(squares - means**2, 0))
        done = int(edges[-2])
        self._kept, self._kept_from, self._next = samples[:, done:], self._kept_from + done, last
        return rms, first


def _cycle_means(values: NDArray[np.float64], edges: NDArray[Any]) -> NDArray[np.float64]:
    """From each edge to the next but one. An edge may cut a sample; rounding it would ripple."""
    whole = edges.astype(np.intp)
    halves = np.add.reduceat(values, whole, axis=1)[:, :-1]
    halves += np.diff(values[:, whole] * (edges - whole), axis=1)
    return np.asarray((halves[:, :-1] + halves[:, 1:]) / (edges[2:] - edges[:-2]))
