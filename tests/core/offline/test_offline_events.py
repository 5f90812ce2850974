# SPDX-License-Identifier: GPL-3.0-or-later
"""Offline, an event has its true size and slope, and starts where the disturbance is."""

from functools import cache

import numpy as np
import pytest
from gnuradio.qfe_blocks import estimate_offline
from gnuradio.qfe_blocks.core.status import WITH_ESTIMATE
from gnuradio.qfe_blocks.evaluation.event_figures import offline_figures
from gnuradio.qfe_blocks.signals.frequency_events import inverter_island
from helpers.event_runs import SETTINGS, assert_within, cases, open_pole

LIMITS = [
    ("frequency_error", 90, 0.08),
    ("rocof_200ms_error", 100, 0.15),
    ("rocof_500ms_error", 100, 0.1),
    ("rocof_too_early", 90, 0.05),
    ("rocof_mismatch_hz", 100, 0.05),
]

each_setting = pytest.mark.parametrize("setting", SETTINGS, ids=str)


@cache
def figures_by_event(setting):
    found = {}
    for name, (truth, voltages) in cases(setting).items():
        out = estimate_offline(voltages, *setting)
        found[name] = offline_figures(truth, out.frequency, out.rocof, out.status)
    return found


@each_setting
@pytest.mark.parametrize(("figure", "percentile", "limit"), LIMITS)
def test_offline_estimates_follow_events(setting, figure, percentile, limit):
    assert_within(figures_by_event(setting), figure, percentile, limit)


@each_setting
@pytest.mark.parametrize("grid_cycles", [5, 50])
def test_each_side_of_a_true_step_gets_its_own_frequency(setting, grid_cycles):
    samp_rate, nominal_hz = setting
    for seed in range(4):
        track = inverter_island(nominal_hz, seed, onset_s=grid_cycles / nominal_hz)
        out = estimate_offline(track.sample(samp_rate), *setting)
        onset_s, stop_s = track.edges_s
        middles_s = np.array([onset_s / 2, (onset_s + stop_s) / 2])
        middles = np.rint(middles_s * samp_rate).astype(int)
        assert np.isin(out.status[middles], WITH_ESTIMATE).all(), (seed, out.status[middles])
        errors_hz = out.frequency[middles] - track.frequency(middles_s)
        assert np.abs(errors_hz).max() <= 0.08 * np.ptp(track.rotor_hz), (seed, errors_hz)


@pytest.mark.parametrize("ring_hz", [30, 40, 45])
@pytest.mark.parametrize("decay_s", [0.15, 0.5])
def test_a_beat_with_one_ringing_phase_is_no_event(ring_hz, decay_s):
    out = estimate_offline(open_pole(4800, ring_hz, decay_s), 4800)
    assert np.abs(out.frequency - 50).max() < 0.05
    assert np.abs(out.rocof).max() < 0.12
