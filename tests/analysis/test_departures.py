# SPDX-License-Identifier: GPL-3.0-or-later
"""Frequency events, the inertia and the relay, against swing equations with a known truth."""

import json
import tracemalloc
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile
from gnuradio.qfe_blocks import Estimator, Status, analyze
from gnuradio.qfe_blocks.analysis.departures.course import courses_of
from gnuradio.qfe_blocks.analysis.departures.figures import events_in
from gnuradio.qfe_blocks.analysis.departures.finding import FrequencyEventFinding
from gnuradio.qfe_blocks.analysis.pieces import Piece
from gnuradio.qfe_blocks.analysis.settings import Options
from gnuradio.qfe_blocks.archive.journal import settings_of
from gnuradio.qfe_blocks.cli import main
from scipy import signal

RATE, ONSET_S, RATING_MW = 1600, 2.0, 1000
TIME_S = np.arange(14 * RATE) / RATE
SINCE_S, AFTER = np.maximum(TIME_S - ONSET_S, 0), TIME_S >= ONSET_S


def voltages(deviation_hz, jump_deg=-4, level=1.0, noise=1e-3):
    angle = 2 * np.pi * np.cumsum(50 + deviation_hz) / RATE + np.radians(jump_deg) * AFTER
    waves = level * np.cos(angle - 2 * np.pi / 3 * np.arange(3)[:, None])
    return waves + np.random.default_rng(1).normal(0, noise, waves.shape)


def swing_equation(inertia_s, lost_mw, lag_s=5.0, droop=0.05, load_damping=1.5):
    poles = np.polyadd(np.polymul([2 * inertia_s, load_damping], [lag_s, 1]), [1 / droop])
    coarse_s = np.arange(0, TIME_S[-1], 0.005)
    step = signal.step(([lag_s, 1], poles), T=coarse_s)[1]
    return -50 * lost_mw / RATING_MW * np.interp(SINCE_S, coarse_s, step)


def study(waves, **options):
    return analyze(waves, samp_rate=RATE, nominal_freq=50, **options)


@pytest.mark.parametrize(
    ("inertia_s", "lost_mw", "lag_s"), [(6, 30, 8), (3, 100, 5), (1.5, -200, 1), (4, -60, 3)]
)
def test_the_figures_and_inertia_of_a_swing_equation(inertia_s, lost_mw, lag_s):
    truth = swing_equation(inertia_s, lost_mw, lag_s)
    (event,) = study(voltages(truth), power_step_mw=abs(lost_mw)).frequency_events
    extreme = np.abs(truth).argmax()
    assert event["onset_s"] == pytest.approx(ONSET_S, abs=0.03)
    assert event["before_hz"] == pytest.approx(50, abs=0.005)
    initial = np.interp(ONSET_S + 0.2, TIME_S, truth) / 0.2
    assert event["initial_rocof_hz_per_s"] == pytest.approx(initial, rel=0.12)
    assert (
        abs(event["initial_rocof_hz_per_s"] - initial) < event["initial_rocof_uncertainty_hz_per_s"]
    )
    assert abs(event["extreme_hz"] - 50 - truth[extreme]) < event["extreme_uncertainty_hz"]
    assert event["extreme_hz"] == pytest.approx(50 + truth[extreme], abs=0.005)
    assert event["extreme_time_s"] == pytest.approx(TIME_S[extreme], abs=0.2)
    assert event["recovery_s"] is None
    error = abs(event["inertia_mw_s"] - inertia_s * RATING_MW)
    assert error < event["inertia_uncertainty_mw_s"] < 0.3 * inertia_s * RATING_MW


@pytest.mark.parametrize("swing_hz", [0.5, 0.9, 1.5])
def test_a_local_swing_widens_the_inertias_bound(swing_hz):
    swing = 0.015 * np.exp(-SINCE_S / 4) * np.sin(2 * np.pi * swing_hz * SINCE_S)
    (event,) = study(voltages(swing_equation(5, 50) - swing), power_step_mw=50).frequency_events
    assert abs(event["inertia_mw_s"] - 5000) < event["inertia_uncertainty_mw_s"]


FAULT = np.where(AFTER & (SINCE_S < 0.1), 0.3, 1)
NO_EVENTS = {
    "fault": lambda: voltages(0 * TIME_S, 20, FAULT),
    "small phase step": lambda: voltages(0 * TIME_S, 1),
    "wandering": lambda: voltages(0.1 * np.cos(2 * np.pi * TIME_S / 25), 0),
    "steady ramp": lambda: voltages(0.05 * TIME_S, 0),
    "lasting swing": lambda: voltages(0.1 * np.sin(2 * np.pi * 0.7 * TIME_S), 0),
    "noise": lambda: voltages(0 * TIME_S, 0, noise=0.1)[0],
}


@pytest.mark.parametrize("profile", ["offline", "protection"])
@pytest.mark.parametrize("name", NO_EVENTS)
def test_what_is_no_event(name, profile):
    result = study(NO_EVENTS[name](), profile=profile, power_step_mw=10)
    assert result.frequency_events == []
    assert any("no inertia" in text for text in result.warnings)


def test_the_threshold_decides():
    waves = voltages(-0.03 * (1 - np.exp(-SINCE_S)))
    assert study(waves).frequency_events == []
    assert len(study(waves, event_threshold_hz=0.02).frequency_events) == 1


@pytest.mark.parametrize("swing_hz", [0.2, 0.6, 1.5])
def test_an_events_aftermath_is_no_second_event(swing_hz):
    time_s = np.arange(9000) / 100
    since_s = np.maximum(time_s - 40, 0)
    hz = 50 + 0.2 * np.sin(2 * np.pi * swing_hz * since_s) - 0.02 * since_s
    (course,) = courses_of(time_s, hz, np.full(9000, Status.TRACKING), 0)
    assert [event.onset_s for event in events_in(course, 0.05)] == [pytest.approx(40, abs=0.03)]


def test_live_reports_give_the_same_figures():
    truth = -SINCE_S * np.exp(-SINCE_S)
    reports = Estimator(RATE, 50, "protection", report_rate=50).process(*voltages(truth)).reports
    keys = ("time_s", "frequency_hz", "status")
    (course,) = courses_of(*([getattr(report, key) for report in reports] for key in keys), 0.0)
    (event,) = events_in(course, 0.05)
    assert event.onset_s == pytest.approx(ONSET_S, abs=0.05)
    assert event.extreme_hz == pytest.approx(50 + truth.min(), abs=0.01)
    assert event.recovery_s == pytest.approx(SINCE_S[truth < -0.025][-1], abs=0.1)
    assert not list(courses_of([], [], [], 0.0))


def test_hours_of_events_are_each_listed_once_in_bounded_memory():
    onsets_s = [93.0, 119.5, 700.0, 1500.0, 5000.0]
    fades_s = [2, 3, 200, 1e9, 10]
    recording = SimpleNamespace(nominal_freq=50)
    finding = FrequencyEventFinding(
        SimpleNamespace(options=Options(), recording=recording, true_rate=100)
    )
    tracemalloc.start()
    for first in range(0, 3 * 360_000, 1000):
        since_s = np.maximum((first + np.arange(1000)) / 100 - np.c_[onsets_s], 0)
        dips = np.minimum(since_s, 1) * np.exp(-np.maximum(since_s - 1, 0) / np.c_[fades_s])
        out = SimpleNamespace(
            frequency=50 - 0.2 * dips.sum(axis=0),
            frequency_uncertainty=np.zeros(1000),
            rocof_uncertainty=np.zeros(1000),
            status=np.full(1000, Status.TRACKING),
        )
        finding.add(Piece(np.empty((3, 0)), first, out))
    events = finding.fields()["frequency_events"]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert [event["onset_s"] for event in events] == pytest.approx(onsets_s, abs=0.02)
    recoveries_s = [pytest.approx(1 + s * np.log(8), abs=0.2) if s < 1e9 else None for s in fades_s]
    assert [event["recovery_s"] for event in events] == recoveries_s
    assert peak < 25e6


@pytest.mark.parametrize(
    ("rocof", "lasts_s", "trips"),
    [(-1.5, 1, True), (1.5, 1, True), (-0.7, 2, False), (3, 0.3, False)],
)
def test_the_relay_needs_its_rocof_for_its_delay(rocof, lasts_s, trips):
    relay = study(voltages(rocof * np.minimum(SINCE_S, lasts_s)), relay=(1, 0.5)).relay
    assert relay["tripped"] is trips
    assert relay["trip_s"] == (pytest.approx(ONSET_S + 0.55, abs=0.1) if trips else None)


def test_the_relay_keeps_to_the_span_and_the_records_times():
    waves = voltages(-1.5 * np.clip(TIME_S - 12, 0, 1), 0)
    assert study(waves, relay=(1, 0.5), from_s=11.5).relay["trip_s"] == pytest.approx(12.6, abs=0.1)
    assert study(waves, relay=(1, 0.5), to_s=12.3).relay["tripped"] is False


def test_the_relay_rides_through_a_fault_and_owns_up_to_a_longer_delay():
    result = study(NO_EVENTS["fault"](), relay=(0.125, 0))
    assert (result.relay["tripped"], result.relay["delay_s"]) == (False, 0.15)
    assert "waits 0.15 s" in result.warnings[0]


def test_the_command_takes_the_options(tmp_path, capsys):
    path, options = tmp_path / "loss.wav", {"power_step_mw": 100, "relay": (0.5, 0.3)}
    soundfile.write(path, 0.5 * voltages(swing_equation(3, 100)).T, RATE, "FLOAT")
    flags = ["--power-step", "100", "--relay", "0.5,0.3", "--event-threshold", "0.2", "--json"]
    assert main(["analyze", str(path), *flags]) == 0
    result = analyze(path, event_threshold_hz=0.2, **options)
    assert json.loads(capsys.readouterr().out) == [result.as_dict()]
    assert all(word in str(result) for word in ("nadir", "MW s +/-", "would have tripped"))


@pytest.mark.parametrize(
    ("options", "flag"),
    [
        ({"event_threshold_hz": 0}, "--event-threshold"),
        ({"power_step_mw": 0}, "--power-step"),
        ({"power_step_mw": np.nan}, "--power-step"),
        *(({"relay": bad}, "--relay") for bad in (1, (1,), "1,0.5", (0, 1), (1, -1))),
    ],
)
def test_bad_options_are_named(options, flag):
    with pytest.raises(ValueError, match=flag):
        Options(**options)


def test_a_journal_knows_the_options_only_when_they_are_used():
    options = {"event_threshold_hz": 0.1, "power_step_mw": 5, "relay": (1, 0.5)}
    assert set(settings_of(Options(**options))) - set(settings_of(Options())) == set(options)
