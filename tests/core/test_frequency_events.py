# SPDX-License-Identifier: GPL-3.0-or-later
"""A real change of frequency is measured, although the voltage moves with it."""

from functools import cache

import numpy as np
import pytest
from gnuradio.qfe_blocks import Estimator
from gnuradio.qfe_blocks.evaluation.event_figures import live_figures
from helpers.event_runs import SETTINGS, assert_within, cases, open_pole

LIMITS = [
    ("protection", "relay_late_s", 90, 0.1),
    ("protection", "relay_late_s", 100, 0.17),
    ("protection", "wrong_for_s", 90, 0.05),
    ("protection", "wrong_for_s", 100, 0.15),
    ("protection", "rocof_invented", 100, 1.2),
    ("measurement", "relay_late_s", 90, 0.21),
    ("measurement", "relay_late_s", 100, 0.28),
    ("measurement", "wrong_for_s", 90, 0.1),
    ("measurement", "rocof_invented", 100, 1.3),
    ("monitoring", "relay_late_s", 90, 0.13),
    ("monitoring", "relay_late_s", 100, 0.2),
    ("monitoring", "wrong_for_s", 90, 0.12),
    ("monitoring", "rocof_invented", 100, 1.2),
]


@cache
def figures_by_event(setting, profile):
    estimator, found = Estimator(*setting, profile), {}
    for name, (truth, voltages) in cases(setting).items():
        estimator.reset()
        out = estimator.process(*voltages)
        found[name] = live_figures(truth, out.frequency, out.rocof, out.status, estimator.delay)
    return found


@pytest.mark.parametrize(("profile", "figure", "percentile", "limit"), LIMITS)
@pytest.mark.parametrize("setting", SETTINGS, ids=str)
def test_live_estimates_follow_events(setting, profile, figure, percentile, limit):
    assert_within(figures_by_event(setting, profile), figure, percentile, limit)


@pytest.mark.parametrize("profile", ["protection", "measurement", "monitoring"])
@pytest.mark.parametrize("ring_hz", [30, 40, 45])
@pytest.mark.parametrize("decay_s", [0.15, 0.5])
def test_a_beat_with_one_ringing_phase_is_no_event(profile, ring_hz, decay_s):
    out = Estimator(4800, 50, profile).process(*open_pole(4800, ring_hz, decay_s))
    assert np.abs(out.frequency - 50).max() < 0.2
    assert np.abs(out.rocof).max() < 0.5
