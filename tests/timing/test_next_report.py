# SPDX-License-Identifier: GPL-3.0-or-later
"""The sample that is foretold to complete a report, against the estimator itself."""

import math

import numpy as np
import pytest
from gnuradio.qfe_blocks import Estimator
from gnuradio.qfe_blocks.monitor.pacing import next_report as next_report_for
from gnuradio.qfe_blocks.monitor.settings import MonitorSettings
from gnuradio.qfe_blocks.timing.next_report import NextReport


@pytest.mark.parametrize("profile", ["protection", "measurement"])
@pytest.mark.parametrize(
    ("rate", "nominal_hz", "ppm"), [(48_000, 50, 0), (44_100, 60, 900), (4000, 60, -300)]
)
def test_the_report_comes_with_the_last_missing_samples(profile, rate, nominal_hz, ppm):
    estimator = Estimator(rate, nominal_hz, profile, clock_ppm=ppm, report_rate=nominal_hz)
    settings = MonitorSettings(pmu="0", nominal=nominal_hz, profile=profile, clock_ppm=ppm)
    next_report, count = next_report_for(settings, rate), 0

    def feed(size):
        nonlocal count
        count += size
        reports = estimator.process(*np.zeros((3, size), "f")).reports
        for report in reports:
            next_report.take({"sample": report.time_s * rate * (1 + ppm / 1e6), "clock_ppm": ppm})
        return len(reports)

    assert next_report.missing(0) == 0
    feed(rate // 2)
    feed(next_report.missing(count))
    slack = 1 + math.ceil(0.002 * rate / nominal_hz)  # the allowance for a slewing time base
    for _ in range(100):
        missing = next_report.missing(count)
        assert (feed(missing - slack), feed(slack)) == (0, 1)


def test_a_leap_of_the_time_base_holds_samples_for_one_report_at_most():
    next_report = NextReport(4000, 50, 120)
    next_report.take({"sample": 8000.0, "clock_ppm": 0.0})
    assert 80 <= next_report.missing(0) <= 82
    assert next_report.missing(9000) == 0
