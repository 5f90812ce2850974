# SPDX-License-Identifier: GPL-3.0-or-later
"""A live profile over a recording, with its reports' bounds at every sample."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core.estimator import Estimates, Estimator
from ..core.reports.table import FREQUENCY_BOUND, ROCOF_BOUND, TIME, rows_of
from ..inputs.files.recording import Recording
from .pieces import part_of

_REPORTS_A_CYCLE = 2


class LiveRun:
    """Gives estimates without the profile's delay, so the first ones are left out."""

    def __init__(self, recording: Recording, profile: str, clock_ppm: float) -> None:
        self._estimator = Estimator(
            recording.samp_rate,
            recording.nominal_freq,
            profile,
            wiring=recording.wiring,
            clock_ppm=clock_ppm,
            report_rate=_REPORTS_A_CYCLE * recording.nominal_freq,
        )
        self._rate = recording.samp_rate * (1 + clock_ppm * 1e-6)
        self._next = -round(self._estimator.delay * self._rate)  # the sample described next
        self._latest: NDArray[Any] = np.full((1, 2), np.nan, np.float32)

    def process(self, voltages: NDArray[np.float32]) -> Estimates:
        out = self._estimator.process(*voltages)
        count, rows = len(out.status), rows_of(out)
        bounds = np.vstack([self._latest, rows[:, [FREQUENCY_BOUND, ROCOF_BOUND]]])
        starts = np.clip(np.rint(rows[:, TIME] * self._rate) - self._next, 0, count).astype(int)
        lengths = np.diff(starts, prepend=0, append=count)
        frequency_bound, rocof_bound = (
            np.repeat(each, lengths) for each in bounds.T.astype(np.float32)
        )
        early, self._next, self._latest = max(-self._next, 0), self._next + count, bounds[-1:]
        out = replace(
            out, reports=(), frequency_uncertainty=frequency_bound, rocof_uncertainty=rocof_bound
        )
        return part_of(out, early)
