# SPDX-License-Identifier: GPL-3.0-or-later
"""The 95 % bounds are honest, and narrow enough to be of use."""

import numpy as np
import pytest
from gnuradio.qfe_blocks import Estimator, Status, estimate_offline
from gnuradio.qfe_blocks.evaluation.coverage import SIGNALS, SPAN_S, coverage
from gnuradio.qfe_blocks.signals import frequency_events
from gnuradio.qfe_blocks.signals.waveforms import Waveform, dip
from helpers.support import PROFILES

RATE = 2400
each_profile = pytest.mark.parametrize("profile", [*PROFILES, "offline"])


@each_profile
@pytest.mark.parametrize("signal", SIGNALS)
@pytest.mark.parametrize("phases", [1, 3])
def test_both_bounds_cover_the_truth(profile, signal, phases):
    shares = []
    for snr_db in (20, 40, 60, 80):
        wave = SIGNALS[signal](snr_db)
        found = coverage(wave.sample(RATE)[:phases], RATE, 50, profile, wave.frequency, SPAN_S)
        shares.append(found[:2])
    assert np.min(shares) >= 0.9, shares  # one record has few independent errors
    assert np.mean(shares, axis=0).min() >= 0.95, shares


@each_profile
def test_they_cover_the_first_second_of_an_event(profile):
    found = [
        coverage(track.sample(RATE), RATE, 50, profile, track.frequency, (1, 2))
        for track in frequency_events.events(50, range(2)).values()
    ]
    assert np.mean([each.frequency_share for each in found]) >= 0.95
    assert np.mean([each.rocof_share for each in found]) >= 0.9


@each_profile
@pytest.mark.parametrize(("snr_db", "most_hz"), [(80, 0.003), (60, 0.003), (40, 0.02), (20, 0.2)])
def test_they_are_narrow_on_a_calm_wave(profile, snr_db, most_hz):
    wave = SIGNALS["steady"](snr_db)
    found = coverage(wave.sample(RATE), RATE, 50, profile, wave.frequency, SPAN_S)
    assert found.frequency_bound_hz <= most_hz
    assert found.rocof_bound_hz_per_s <= 30 * most_hz


@pytest.mark.parametrize("profile", PROFILES)
def test_a_live_bound_grows_through_a_hold_and_is_unknown_without_an_estimate(profile):
    wave = Waveform(50, 3, events=(dip(1, 0, 1.25), dip(2, 0)), snr_db=60)
    reports = Estimator(RATE, 50, profile, report_rate=50).process(*wave.sample(RATE)).reports
    held_hz = [r.frequency_uncertainty_hz for r in reports if 1.03 < r.time_s < 1.15]
    assert held_hz == sorted(held_hz)
    assert held_hz[0] > 0.05
    for report in reports:
        bounds = report.frequency_uncertainty_hz, report.rocof_uncertainty_hz_per_s
        assert set(np.isnan(bounds)) == {report.status in (Status.ACQUIRING, Status.NO_SIGNAL)}


def test_offline_a_bridged_value_is_less_sure_and_a_missing_one_has_no_bound():
    wave = Waveform(50, 6, events=(dip(2, 0, 2.25), dip(5, 0)), snr_db=60)
    out = estimate_offline(wave.sample(RATE), RATE)
    for bound in (out.frequency_uncertainty, out.rocof_uncertainty):
        assert bound[round(2.12 * RATE)] > 2 * bound[RATE]
        assert np.array_equal(np.isnan(bound), out.status == Status.NO_SIGNAL)


def test_a_short_capture_has_its_own_bound():
    out = estimate_offline(Waveform(50.2, 0.08, snr_db=50).sample(RATE), RATE)
    assert out.frequency_uncertainty == pytest.approx(out.uncertainty_hz)
    assert np.isnan(out.rocof_uncertainty).all()
