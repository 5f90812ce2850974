# SPDX-License-Identifier: GPL-3.0-or-later
"""A recording's estimates at a steady rate."""

from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from ..core.checks import in_range
from ..core.reports.clock import ReportClock
from .estimation import Estimation
from .pieces import Piece, bounds_of, has_estimate


@dataclass(frozen=True)
class Series:
    """The columns of `qfe analyze --csv`.

    Attributes:
        time_s: From the record's first sample.
        frequency_hz: NaN without an estimate, as is `rocof_hz_per_s`.
        status: Values of `Status`.
        frequency_uncertainty_hz: A 95 % bound, as is `rocof_uncertainty_hz_per_s`.
    """

    time_s: NDArray[np.float64]
    frequency_hz: NDArray[np.float32]
    rocof_hz_per_s: NDArray[np.float32]
    status: NDArray[np.uint8]
    frequency_uncertainty_hz: NDArray[np.float32]
    rocof_uncertainty_hz_per_s: NDArray[np.float32]


class Sampler:
    """Picks from each piece the estimates that fall due at the `report_rate`."""

    def __init__(self, estimation: Estimation) -> None:
        recording, asked = estimation.recording, estimation.options.report_rate
        rate = recording.nominal_freq if asked is None else asked
        rate = in_range("--report-rate", rate, 1e-6, recording.samp_rate, "Hz")
        self._clock = ReportClock(estimation.true_rate, rate, delay_s=0.0)
        self._next = 0

    def take(self, piece: Piece) -> Series:
        out = piece.estimates
        times_s: NDArray[np.float64] = np.empty(0)
        at: NDArray[np.int64] = np.empty(0, np.int64)
        if len(out.status):
            self._clock.skip(piece.first - self._next)
            self._next = piece.first + len(out.status)
            times_s, at = self._clock.advance(len(out.status))
        known, unknown = has_estimate(out.status[at]), np.float32("nan")
        frequency_bound, rocof_bound = bounds_of(out)
        return Series(
            time_s=times_s,
            frequency_hz=np.where(known, out.frequency[at], unknown),
            rocof_hz_per_s=np.where(known, out.rocof[at], unknown),
            status=out.status[at],
            frequency_uncertainty_hz=np.where(known, frequency_bound[at], unknown),
            rocof_uncertainty_hz_per_s=np.where(known, rocof_bound[at], unknown),
        )


def series_of(estimation: Estimation) -> Series:
    parts = list(map(Sampler(estimation).take, estimation.pieces()))
    columns = ([getattr(part, field.name) for part in parts] for field in fields(Series))
    return Series(*map(np.concatenate, columns))
