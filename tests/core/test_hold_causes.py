# SPDX-License-Identifier: GPL-3.0-or-later
"""A user can see why the estimator held: from its reports, and from its trace."""

import math
from dataclasses import fields

import numpy as np
import pytest
from gnuradio.qfe_blocks import Estimator, Status
from gnuradio.qfe_blocks.signals.waveforms import Waveform, dip, jump, paper_fault
from helpers.support import PROFILES, assert_same_bits

RATE = 4800
EVENTS = [
    *(("phase_jump", lambda at_s, d=d: jump(at_s, math.radians(d))) for d in (1, -10, 60, 180)),
    *(("amplitude_step", lambda at_s, level=level: dip(at_s, level)) for level in (1.02, 0.5, 1.2)),
    ("amplitude_step", lambda at_s: dip(at_s, 0, at_s + 0.15)),
    ("amplitude_step", paper_fault),
]


def causes(voltages, rate, profile, wiring="three_phase"):
    reports = (
        Estimator(rate, 50, profile, wiring=wiring, report_rate=200).process(*voltages).reports
    )
    assert all(bool(r.hold_cause) == (r.status == Status.HOLDING) for r in reports)
    return [r.hold_cause for r in reports if r.hold_cause]


@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize("rate", [1000, RATE])
@pytest.mark.parametrize(("cause", "event"), EVENTS)
def test_reports_name_the_cause(profile, rate, cause, event):
    for at_s in 1 + np.arange(5) / 230:
        wave = Waveform(50.2, 1.8, events=(event(at_s),), harmonics={5: 0.03}, snr_db=60)
        named = causes(wave.sample(rate), rate, profile)
        # The first milliseconds of an event can be ambiguous.
        assert set(named[2:]) == {cause}


@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize(("cause", "event"), EVENTS[:-1])
def test_one_phase_is_enough_to_name_the_cause(profile, cause, event):
    voltages = Waveform(50.2, 1.8, events=(event(1.003),), snr_db=60).sample(RATE)
    assert set(causes(voltages[:1], RATE, profile, "single_phase")[2:]) == {cause}


@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize("rate", [400, RATE, 48_000])
def test_a_gap_is_a_hold_and_a_missing_sample_is_none(profile, rate):
    voltages = Waveform(50.2, 1.8, snr_db=60).sample(rate)
    voltages[1, rate] = np.nan
    assert causes(voltages, rate, profile) == []
    voltages[1, rate : round(1.1 * rate)] = np.nan
    assert set(causes(voltages, rate, profile)) == {"missing_samples"}


@pytest.mark.parametrize("profile", PROFILES)
def test_a_trace_changes_no_result_and_does_not_depend_on_chunks(profile):
    voltages = Waveform(50.2, 1.5, events=(paper_fault(0.8),), snr_db=60).sample(RATE)
    plain, whole = (
        Estimator(RATE, 50, profile, report_rate=50).process(*voltages, trace=trace)
        for trace in (False, True)
    )
    assert plain.trace is None
    assert_same_bits(plain, whole)
    assert repr(plain.reports) == repr(whole.reports)
    estimator = Estimator(RATE, 50, profile)
    parts = [estimator.process(*v, trace=True).trace for v in np.array_split(voltages, 7, axis=1)]
    for field in fields(whole.trace):
        joined = np.concatenate([getattr(part, field.name) for part in parts])
        np.testing.assert_array_equal(joined, getattr(whole.trace, field.name))


def test_a_trace_shows_which_stage_caught_each_event():
    events = (jump(0.6, math.radians(1)), dip(1.0, 0.98), jump(1.4, 1.0))
    out = Estimator(RATE).process(*Waveform(50.2, 2, events=events).sample(RATE), trace=True)
    trace = out.trace
    quiet, small_jump, step, large_jump = (
        slice(round(start_s * RATE), round((start_s + 0.03) * RATE))
        for start_s in (0.5, 0.6, 1, 1.4)
    )
    for signal in (trace.increment_hz, trace.mean_frequency_hz):
        np.testing.assert_allclose(signal[quiet], 50.2, atol=1e-3)
    assert set(trace.weight[quiet]) == {1}
    assert trace.distrust[quiet].max() == pytest.approx(1, abs=0.01)
    assert trace.kink_ratio[small_jump].max() > 1 > trace.innovation_ratio[small_jump].max()
    assert trace.weight[small_jump].min() < 0.01
    assert trace.slide_ratio[step].max() > 1
    # 2 % in one cycle, as a rate
    assert trace.amplitude_rate_hz[step].min() == pytest.approx(-0.02 * 50 / math.tau, rel=0.25)
    assert trace.innovation_ratio[large_jump].max() > 1
    assert Status.HOLDING in trace.bank_status[large_jump]
    assert np.isnan(trace.mean_frequency_hz[large_jump][-1])
    assert np.array_equal(trace.hold_cause != "", out.status == Status.HOLDING)
