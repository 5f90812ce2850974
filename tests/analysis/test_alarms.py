# SPDX-License-Identifier: GPL-3.0-or-later
"""The alarms' logic, on an estimator's reports and without a flowgraph."""

import math
from dataclasses import asdict, replace

import pytest
from gnuradio.qfe_blocks import Estimator
from gnuradio.qfe_blocks.analysis.alarms import Alarms, AlarmSettings
from gnuradio.qfe_blocks.signals.waveforms import Waveform, dip, jump

RATE = 2400
GRID = Waveform(50.02, 3, change_s=1, snr_db=55)


def changes(wave, **settings):
    alarms = Alarms(AlarmSettings(**settings))
    reports = Estimator(RATE, 50, "protection", report_rate=50).process(*wave.sample(RATE)).reports
    return [
        (message["alarm"], message["active"], message["time_s"])
        for report in reports
        for message in alarms.take(
            asdict(report) | {"status": report.status.name.lower(), "utc_s": math.nan}
        )
    ]


@pytest.mark.parametrize(("ramp", "name"), [(-1, "under_frequency"), (1, "over_frequency")])
def test_a_threshold_trips_after_its_delay(ramp, name):
    wave = replace(GRID, frequency_hz=50, ramp_hz_per_s=ramp)
    assert changes(wave, under_freq=49.8, over_freq=50.2) == [
        (name, True, pytest.approx(1.7, abs=0.03))
    ]


def test_a_lost_supply_raises_its_own_alarm_and_no_other():
    found = changes(
        replace(GRID, events=(dip(1, 0, 2),)), under_freq=49.8, rocof=1, under_voltage=0.8
    )
    assert [change[:2] for change in found] == [("loss_of_supply", True), ("loss_of_supply", False)]


@pytest.mark.parametrize("ramp", [3, -8])
@pytest.mark.parametrize(("ramp_s", "trips"), [(0.42, False), (0.54, True)])
def test_the_rocof_timer_runs_from_the_switching_that_began_the_event(ramp, ramp_s, trips):
    wave = replace(GRID, ramp_hz_per_s=ramp, ramp_s=ramp_s, events=(dip(1, 0.9), jump(1, 0.2)))
    assert bool(changes(wave, rocof=abs(ramp) / 2, rocof_delay=0.5)) == trips
