# SPDX-License-Identifier: GPL-3.0-or-later
import math
from dataclasses import replace

import pytest
from gnuradio import qfe_blocks
from gnuradio.qfe_blocks.signals.waveforms import Waveform, dip, jump, paper_fault
from helpers.flowgraphs import messages_from
from helpers.support import PROFILES

RATE = 2400
GRID = Waveform(50.02, 3, change_s=1, snr_db=55)


def alarms(wave, profile="protection", report_rate=10, **settings):
    estimator = qfe_blocks.frequency_estimator(RATE, 50, profile, report_rate=report_rate)
    alarm = qfe_blocks.frequency_alarm(**settings)
    messages = messages_from([estimator, alarm], "alarms", wave.sample(RATE))
    assert alarm.error is None
    return [(message["alarm"], message["active"], message["time_s"]) for message in messages]


@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize(
    "event", [jump(1, math.radians(50)), dip(1, 0.3, 1.2), paper_fault(1), dip(1, 0), dip(1, 0, 2)]
)
def test_no_trip_on_a_jump_a_sag_or_a_dead_input_even_without_delay(profile, event):
    limits = {"under_freq": 49.9, "over_freq": 50.1, "rocof": 1}
    delays = {"under_delay": 0, "over_delay": 0, "rocof_delay": 0}
    assert alarms(replace(GRID, events=(event,)), profile, 50, **limits, **delays) == []


@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize("ramp", [1.1, -1.1])
@pytest.mark.parametrize("events", [(), (jump(1.4, 1.0),)])
def test_trips_on_a_real_ramp_and_clears_after_it(profile, ramp, events):
    wave = replace(GRID, ramp_hz_per_s=ramp, ramp_s=1.2, events=events)
    assert alarms(wave, profile, rocof=1, rocof_delay=0.5) == [
        ("rocof", True, pytest.approx(1.7, abs=0.21)),
        ("rocof", False, pytest.approx(2.3, abs=0.11)),
    ]


@pytest.mark.parametrize("change", [{"ramp_hz_per_s": 0.95}, {"ramp_hz_per_s": 2, "ramp_s": 0.3}])
def test_no_trip_on_a_ramp_too_gentle_or_too_short(change):
    assert alarms(replace(GRID, **change), rocof=1) == []


def test_frequency_thresholds_with_their_own_delays():
    swing = Waveform(50, 4, modulation_hz=0.25, phase_modulation_rad=2)  # 50 + 0.5 cos(pi t / 2)
    settings = {"under_freq": 49.75, "over_freq": 50.25, "under_delay": 0.2, "over_delay": 0.4}
    found = alarms(swing, report_rate=100, freq_hysteresis=0.25, **settings)
    assert found == [
        ("over_frequency", True, pytest.approx(0.06 + 0.4, abs=0.03)),
        ("over_frequency", False, pytest.approx(1, abs=0.03)),
        ("under_frequency", True, pytest.approx(4 / 3 + 0.2, abs=0.03)),
        ("under_frequency", False, pytest.approx(3, abs=0.03)),
        ("over_frequency", True, pytest.approx(10 / 3 + 0.4, abs=0.03)),
    ]


def test_a_held_frequency_neither_raises_nor_clears():
    wave = Waveform(49.5, 3, events=(dip(0.5, 0),))
    assert alarms(wave, under_freq=49.8, under_delay=1) == []
    assert [active for _, active, _ in alarms(wave, under_freq=49.8, under_delay=0.1)] == [True]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({}, "at least one"),
        ({"under_freq": 51, "over_freq": 49}, "over_freq"),
        ({"rocof": -1}, "rocof"),
    ],
)
def test_bad_settings(settings, words):
    with pytest.raises(ValueError, match=words):
        qfe_blocks.frequency_alarm(**settings)
