# SPDX-License-Identifier: GPL-3.0-or-later
"""The figures of a frequency event read right on outputs whose flaw is known."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio.qfe_blocks import Status
from gnuradio.qfe_blocks.evaluation.event_figures import live_figures, offline_figures
from gnuradio.qfe_blocks.evaluation.event_truth import truth_of
from gnuradio.qfe_blocks.signals.bus_track import BusTrack
from gnuradio.qfe_blocks.signals.frequency_events import KINDS, event

RATE = 1000
TIME_S = np.arange(4 * RATE) / RATE


def track_of(deviation_hz, edges_s=(1.0,)):
    time_s = np.arange(4 * RATE + 1) / RATE
    offset_hz = np.interp(time_s, TIME_S, deviation_hz)
    angle_rad = 2 * np.pi * (np.cumsum(offset_hz) - offset_hz / 2) / RATE
    return BusTrack(50.0, time_s, np.ones_like(time_s), angle_rad, 50 + offset_hz, edges_s)


def during(start_s, stop_s):
    return (start_s <= TIME_S) & (stop_s > TIME_S)


def with_rocof(frequency_hz):
    return frequency_hz, np.gradient(frequency_hz) * RATE


FALL_HZ = -np.clip(TIME_S - 1, 0, 1)  # 1 Hz/s for a second
FALL = truth_of(track_of(FALL_HZ), RATE)
TRUE_HZ, TRUE_ROCOF = with_rocof(50 + FALL_HZ)


@pytest.mark.parametrize(("samp_rate", "nominal_hz"), [(400, 60), (4800, 50)])
@pytest.mark.parametrize("kind", KINDS)
def test_the_truth_itself_is_perfect(kind, samp_rate, nominal_hz):
    truth = truth_of(event(kind, nominal_hz), samp_rate)
    output = truth.rotor_hz, np.diff(truth.rotor_hz, prepend=truth.rotor_hz[0]) * samp_rate
    figures = live_figures(truth, *output) | offline_figures(truth, *output)
    del figures["rocof_invented"]
    assert figures == pytest.approx(dict.fromkeys(figures, 0), abs=1e-9)
    assert np.abs(truth.phase_rate_hz - truth.rotor_hz).max() < 0.01
    trailing = np.interp(truth.time_s - 0.015, truth.time_s, output[1])
    assert 0.6 < live_figures(truth, truth.rotor_hz, trailing)["rocof_invented"] < 1


@pytest.mark.parametrize("sign", [-1, 1])
def test_a_delay_is_lateness_but_no_error_once_it_is_stated(sign):
    truth = truth_of(track_of(3 * sign * FALL_HZ), RATE)
    output = with_rocof(np.interp(TIME_S - 0.1, TIME_S, truth.rotor_hz))
    stated = live_figures(truth, *output, delay_s=0.1)
    assert stated["relay_late_s"] == pytest.approx(0.1, abs=0.002)
    assert stated["wrong_for_s"] == 0
    assert stated["rocof_invented"] < 1
    assert live_figures(truth, *output)["wrong_for_s"] == pytest.approx(0.933, abs=0.005)


def test_a_relay_that_never_trips_is_late_until_the_end():
    figures = live_figures(FALL, *with_rocof(np.full(len(TIME_S), 50.0)))
    assert figures["relay_late_s"] == pytest.approx(2.8, abs=0.003)
    assert figures["wrong_for_s"] == pytest.approx(2.84, abs=0.003)


def test_lateness_counts_from_the_clearing_of_a_fault():
    truth = truth_of(track_of(FALL_HZ, edges_s=(1.0, 1.3)), RATE)
    output = with_rocof(np.where(TIME_S < 1.35, 50, TRUE_HZ))
    assert live_figures(truth, *output)["relay_late_s"] == pytest.approx(0.05, abs=0.002)


def test_small_and_brief_excursions_call_for_no_relay():
    small = truth_of(track_of(0.1 * FALL_HZ), RATE)
    assert set(live_figures(small, *with_rocof(small.rotor_hz))) == {"rocof_invented"}
    brief = truth_of(track_of(np.interp(TIME_S, [1, 1.2, 1.4], [0, 0.4, 0])), RATE)
    assert "relay_late_s" not in live_figures(brief, *with_rocof(brief.rotor_hz))


@pytest.mark.parametrize(("status", "lost_s"), [(Status.HOLDING, 0), (Status.ACQUIRING, 0.25)])
def test_only_an_estimate_counts(status, lost_s):
    states = np.where(during(1.2, 1.45), status, Status.TRACKING)
    figures = live_figures(FALL, TRUE_HZ, TRUE_ROCOF, states)
    assert figures["relay_late_s"] == pytest.approx(lost_s, abs=0.002)
    assert figures["wrong_for_s"] == pytest.approx(lost_s, abs=0.002)
    error = offline_figures(FALL, TRUE_HZ, TRUE_ROCOF, states)["frequency_error"]
    assert error == pytest.approx(0.45 if lost_s else 0, abs=0.002)


@pytest.mark.parametrize(
    ("at_s", "rocof", "ratio"), [(1.5, -3, 2.5), (1.5, 1, 5), (2.55, -3, 2.5), (2.65, -3, 15)]
)
def test_invented_rocof_is_against_the_recent_truth_of_its_sign(at_s, rocof, ratio):
    spike = during(at_s, at_s + 0.01)
    output = TRUE_HZ, rocof * spike
    assert live_figures(FALL, *output)["rocof_invented"] == pytest.approx(ratio, rel=0.01)
    held = np.where(spike, Status.HOLDING, Status.TRACKING)
    assert live_figures(FALL, *output, held)["rocof_invented"] == 0


def test_half_an_event_is_half_wrong():
    figures = offline_figures(FALL, *with_rocof(50 + FALL_HZ / 2))
    for name in ("frequency_error", "rocof_200ms_error", "rocof_500ms_error"):
        assert figures[name] == pytest.approx(0.5, abs=0.002)
    assert figures["rocof_mismatch_hz"] < 0.001


def test_a_cliff_is_too_steep_and_its_rocof_does_not_add_up():
    figures = offline_figures(FALL, 50.0 - (TIME_S > 1.5), 0 * TIME_S)
    assert figures["rocof_200ms_error"] == pytest.approx(4, abs=0.01)
    assert figures["rocof_500ms_error"] == pytest.approx(1, abs=0.01)
    assert figures["rocof_mismatch_hz"] == pytest.approx(1)


@pytest.mark.parametrize(("start_s", "share"), [(0.97, 0), (0.9, 0.3)])
def test_rocof_before_the_event_is_too_early(start_s, share):
    figures = offline_figures(FALL, TRUE_HZ, TRUE_ROCOF - 0.3 * during(start_s, 1))
    assert figures["rocof_too_early"] == pytest.approx(share)


@pytest.mark.parametrize(("stop_s", "share"), [(1.05, 0), (1.07, 0.3)])
def test_only_the_transient_of_a_switching_is_excused(stop_s, share):
    figures = offline_figures(FALL, TRUE_HZ + 0.3 * during(1, stop_s), TRUE_ROCOF)
    assert figures["frequency_error"] == pytest.approx(share, abs=0.002)


@pytest.mark.parametrize(("scale", "share"), [(1, 0), (1.1, 0), (1.2, 0), (1.5, 0.3)])
def test_anything_between_the_rotors_and_the_phase_is_right(scale, share):
    track = replace(track_of(FALL_HZ), angle_rad=track_of(1.2 * FALL_HZ).angle_rad)
    figures = offline_figures(truth_of(track, RATE), *with_rocof(50 + scale * FALL_HZ))
    assert figures["frequency_error"] == pytest.approx(share, abs=0.002)
    assert figures["rocof_500ms_error"] == pytest.approx(share, abs=0.002)


def test_nan_never_passes():
    output = np.full((2, len(TIME_S)), np.nan)
    assert min((live_figures(FALL, *output) | offline_figures(FALL, *output)).values()) > 2


def test_an_output_of_another_length_is_refused():
    with pytest.raises(ValueError, match="4000 values"):
        live_figures(FALL, TRUE_HZ[1:], TRUE_ROCOF[1:])
