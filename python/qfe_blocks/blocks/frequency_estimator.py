# SPDX-License-Identifier: GPL-3.0-or-later
"""The whole estimator as one block."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from ..core import settings as shared
from ..core.design import design
from ..core.native import kernel
from ..core.profiles import Profile
from ..core.reports.request import with_reports
from ..core.reports.table import STATUS, TIME, UTC
from ..core.setting import Setting, takes
from ..core.settings import (
    CLOCK_PPM,
    HARMONICS,
    INPUT_GAINS,
    INPUT_PHASES,
    NOMINAL_FREQ,
    PROFILE,
    SAMP_RATE,
    WIRING,
)
from ..core.wiring import as_three
from ..timing.time_base import TimeBase
from ._base import Buffers
from ._estimating import EstimatingBlock
from ._outlet import Outlet
from ._quality_tags import InputQuality
from ._report_messages import ReportMessages, Stamped
from ._time_tags import stated_times

REPORT_RATE = replace(shared.REPORT_RATE, default=10.0)
PPS = Setting(
    "pps",
    "PPS input",
    "Adds a last input for a pulse per second, which gives UTC and corrects the converter's clock.",
    False,
)
UTC_GRID = Setting(
    "utc_grid",
    "Reports on the UTC grid",
    "Without PPS or time tags, puts the reports on the grid of the system clock's seconds.",
    False,
)


@takes(
    SAMP_RATE,
    NOMINAL_FREQ,
    PROFILE,
    HARMONICS,
    WIRING,
    CLOCK_PPM,
    REPORT_RATE,
    INPUT_GAINS,
    INPUT_PHASES,
    PPS,
    UTC_GRID,
)
class frequency_estimator(EstimatingBlock):
    """Voltages in; frequency (Hz), ROCOF (Hz/s) and status (a byte) out, each optional.

    The arguments and the outputs are those of `Estimator`. Each change of status is tagged
    "status", with the new status's name in lower case. The message port "reports" gives each
    `Report` as a dictionary, and adds "sample" (the instant, counted in input samples),
    "clock_ppm" (the correction in force), "utc_s" (POSIX time), "time_source", "time_locked",
    "time_uncertainty_s" and "on_grid". Time comes from the PPS input, else from the first input's
    "rx_time" tags, else from the system clock. "input_quality" is the worst that the inputs' tags
    of that name state for the samples that the report rests on, and "good" without any.

    A throttle passes thousands of samples at once, so at a low rate reports come many seconds
    late. Cure it with `throttle.set_max_noutput_items(20)`.
    """

    def __init__(
        self,
        samp_rate: float,
        nominal_freq: float = NOMINAL_FREQ.default,
        profile: str | Profile = PROFILE.default,
        harmonics: Iterable[int] = HARMONICS.default,
        *,
        wiring: str = WIRING.default,
        clock_ppm: float = CLOCK_PPM.default,
        report_rate: float = REPORT_RATE.default,
        input_gains: Sequence[float] = INPUT_GAINS.default,
        input_phases_deg: Sequence[float] = INPUT_PHASES.default,
        pps: bool = PPS.default,
        utc_grid: bool = UTC_GRID.default,
    ) -> None:
        settings = design(samp_rate, nominal_freq, profile, harmonics, clock_ppm, wiring)
        settings = with_reports(settings, report_rate, input_gains, input_phases_deg)
        super().__init__([np.float32] * (settings.bank.input_count + bool(pps)), settings)
        self._stream = kernel.EstimatorStream(settings)
        self._designed_ppm = self._set_ppm = self._clock_ppm = float(clock_ppm)
        self._set_scale, self._samples, self._pps = 1.0, 0, bool(pps)
        self._report_rate, self._reporting = report_rate, False
        self._messages = ReportMessages(settings)
        self._input_quality = InputQuality(settings)
        self._keeps_time = pps or utc_grid
        self._time = TimeBase(
            settings.samp_rate, settings.reports.delay_s, self.notify, pps=pps, utc_grid=utc_grid
        )
        self._outlet = Outlet(self, "reports")

    @property
    def samples_taken(self) -> int:
        return self._samples

    def set_clock_ppm(self, clock_ppm: float) -> None:
        """Correct frequency and ROCOF for this clock error from now on, without disturbing them.

        Once PPS has measured the error, its figure holds instead.
        """
        self._set_scale = (1e6 + CLOCK_PPM.check(clock_ppm)) / (1e6 + self._designed_ppm)
        self._set_ppm = float(clock_ppm)
        self._time.due = 0

    def start(self) -> bool:
        # A message costs more than a cycle's estimate, so none is made unless somebody listens.
        self._reporting = self._report_rate > 0 and self._outlet.is_connected()
        return super().start()

    def estimate(self, inputs: Buffers, outputs: Buffers) -> bool:
        first, count, time = self._samples, len(inputs[0]), self._time
        self._samples += count
        if self._reporting or self._keeps_time:
            time.arrived(self._samples)
        if self._reporting:
            for index, whole_s, fraction_s, quality in stated_times(self._native, count):
                time.state(first + index, whole_s, fraction_s, quality)
            self._input_quality.read(self._native, first, count)
        if time.due >= self._samples:
            return self._run(inputs, outputs)
        changed, start = False, 0
        while start < count:
            if time.due <= first + start:
                self._update_time(first + start)
            stop = min(max(time.due - first, start + 1), count)
            parts = ([each[start:stop] for each in side] for side in (inputs, outputs))
            changed |= self._run(*parts)
            start = stop
        return changed

    def _update_time(self, sample: int) -> None:
        time = self._time
        time.update(sample, self._set_scale)
        self._stream.set_clock_factor(time.scale)
        measured_ppm = (1e6 + self._designed_ppm) * time.scale - 1e6
        self._clock_ppm = measured_ppm if time.by_pps else self._set_ppm
        if time.line:
            self._stream.align(*time.line)

    def _run(self, inputs: Buffers, outputs: Buffers) -> bool:
        if self._pps:
            self._time.hear(inputs[-1])
            inputs = inputs[:-1]
        if not self._reporting:
            return bool(self._stream.process(*as_three(inputs), *outputs))
        changed, rows, _ = self._stream.report(*as_three(inputs), *outputs, False)
        if rows is not None:
            self._send(list(map(self._stamped, rows.tolist())))
        return bool(changed)

    def _stamped(self, row: list[float]) -> Stamped:
        on_grid = not math.isnan(row[UTC])
        utc_s = row[UTC] if on_grid else self._time.utc_s(row[TIME])
        sample = row[TIME] * self._design.samp_rate
        input_quality = self._input_quality.of_report(sample, row[STATUS])
        return row, self._clock_ppm, utc_s, on_grid, self._time.quality(row[TIME]), input_quality

    def _send(self, reports: list[Stamped]) -> None:
        readers = self._outlet.own_readers()
        if readers is None:
            self._outlet.publish(list(map(self._messages.message, reports)))
            return
        dictionaries = list(map(self._messages.dictionary, reports))
        for reader, port in readers:
            reader.hand(port, dictionaries)
