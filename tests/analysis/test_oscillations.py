# SPDX-License-Identifier: GPL-3.0-or-later
"""Swings of the frequency against their truth, and the motions that are none."""

import json
from itertools import pairwise

import numpy as np
import pytest
from gnuradio.qfe_blocks import analyze
from gnuradio.qfe_blocks.analysis.oscillations.deviation import DeviationMeter
from gnuradio.qfe_blocks.analysis.oscillations.search import swings_in

RATE = 800


def times(seconds):
    return np.arange(seconds * RATE) / RATE


def envelope(t, hz, damping, size_hz, onset_s):
    return size_hz * np.exp(-2 * np.pi * hz * damping / np.sqrt(1 - damping**2) * (t - onset_s))


def swing(t, hz, damping, size_hz, onset_s):
    t = t.clip(onset_s)
    return envelope(t, hz, damping, size_hz, onset_s) * np.sin(2 * np.pi * hz * (t - onset_s))


def loss_of_generation(t):
    since = (t - 5).clip(0)
    return -0.5 * np.exp(-since / 12) + 0.6 * np.exp(-since / 3) - 0.1


def voltages(deviation_hz, level=1, jump_rad=0, noise=7e-4, nominal_hz=50):
    turn = 2 * np.pi * np.cumsum(nominal_hz + deviation_hz) / RATE + jump_rad
    turns = turn - 2 * np.pi / 3 * np.arange(3)[:, None]
    wave = np.cos(turns) + 0.02 * np.cos(5 * turns) + 0.01
    return level * wave + np.random.default_rng(1).normal(0, noise, wave.shape)


def found_in(volts, **options):
    return analyze(volts, samp_rate=RATE, **options).oscillations


def assert_is(found, hz, damping, size_hz, onset_s):
    assert found["frequency_hz"] == pytest.approx(hz, rel=0.005)
    assert found["damping_ratio"] == pytest.approx(damping, abs=0.004)
    assert found["start_s"] == pytest.approx(onset_s, abs=max(1 / hz, 0.4))
    ends_s = np.array([found["start_s"], found["stop_s"]])
    largest_hz = envelope(ends_s, hz, damping, size_hz, onset_s).max()
    assert found["amplitude_hz"] == pytest.approx(largest_hz, rel=0.04)


SWINGS = {
    "the slowest": (50, [(0.1, 0.03, 0.05, 5)]),
    "the fastest, lasting": (12, [(5, 0, 0.05, 0)]),
    "the fastest, ringing down": (15, [(5, 0.02, 0.1, 6)]),
    "well damped": (15, [(0.8, 0.2, 0.1, 5)]),
    "growing": (30, [(0.7, -0.02, 0.01, 5)]),
    "a short record": (3, [(1.2, 0.03, 0.05, 0)]),
    "two close modes": (30, [(0.6, 0.03, 0.08, 5), (0.8, 0.05, 0.05, 5)]),
    "a fast mode over a slow one": (30, [(2, 0.01, 0.2, 5), (0.25, 0.05, 0.02, 5)]),
    "one mode twice": (50, [(1, 0.05, 0.1, 5), (1, 0.05, 0.05, 30)]),
}


@pytest.mark.parametrize(("seconds", "modes"), SWINGS.values(), ids=SWINGS)
def test_each_mode_is_listed_once_and_the_strongest_first(seconds, modes):
    found = found_in(voltages(sum(swing(times(seconds), *mode) for mode in modes)))
    for each, mode in zip(found, modes, strict=True):
        assert_is(each, *mode)


@pytest.mark.parametrize("profile", ["offline", "protection", "measurement"])
@pytest.mark.parametrize("jump_rad", [0, 0.2], ids=["calm", "disturbed"])
def test_the_estimators_filter_does_not_show_in_a_fast_swing(profile, jump_rad):
    t, mode = times(14), (3.5, 0.02, 0.1, 7)
    (found,) = found_in(voltages(swing(t, *mode), jump_rad=jump_rad * (t > 7)), profile=profile)
    assert_is(found, *mode)


@pytest.mark.parametrize(("phases", "nominal_hz"), [(1, 50), (3, 60)])
def test_a_small_swing_is_found_on_a_loss_of_generation(phases, nominal_hz):
    t, mode = times(30), (0.6, 0.05, 0.02, 5)
    volts = voltages(loss_of_generation(t) + swing(t, *mode), nominal_hz=nominal_hz)
    (found,) = found_in(volts[:phases])
    assert_is(found, *mode)


def test_a_swing_whose_frequency_drifts_is_one_swing():
    t = times(10)
    angle = 2 * np.pi * (1.05 * t - 0.013 * t**2)
    (found,) = found_in(voltages(0.3 * np.exp(-0.06 * t) * np.sin(angle)))
    assert found["frequency_hz"] == pytest.approx(0.94, abs=0.03)
    assert found["damping_ratio"] == pytest.approx(0.01, abs=0.004)
    assert found["amplitude_hz"] == pytest.approx(0.3, rel=0.06)


def test_a_swing_that_outlasts_a_batch_is_one_swing_in_the_records_own_time():
    t, mode = times(420), (0.5, 0, 0.02, 60)
    (found,) = found_in(voltages(swing(t, *mode))[:1], from_s=30)
    assert_is(found, *mode)
    assert found["stop_s"] == pytest.approx(420, abs=0.5)


T = times(30)
FAULT = (T > 5) & (T < 5.1)
NO_SWINGS = {
    "noise": lambda: voltages(0 * T, noise=0.03),
    "no noise": lambda: voltages(0 * T, noise=0),
    "a ramp": lambda: voltages(0.1 * (T - 5).clip(0, 10)),
    "a nadir": lambda: voltages(loss_of_generation(T)),
    "a governor's overshoot": lambda: voltages(swing(T, 0.4, 0.5, 2, 5)),
    "a fault": lambda: voltages(0 * T, 1 - 0.6 * FAULT, 0.3 * FAULT + 0.05 * (T > 5)),
    "flicker": lambda: voltages(0 * T + 0.05, 1 + 0.03 * np.sin(2 * np.pi * 4 * T)),
    "flicker off nominal": lambda: voltages(0 * T + 1, 1 + 0.03 * np.sin(2 * np.pi * 4 * T)),
    "missing samples": lambda: voltages(0 * T, np.where(FAULT, np.nan, 1)),
}


@pytest.mark.parametrize("make", NO_SWINGS.values(), ids=NO_SWINGS)
def test_other_motions_are_no_swing(make):
    assert found_in(make()) == []


@pytest.mark.parametrize("sums", [0, 1, 2])
def test_random_wandering_is_no_swing(sums):
    values = np.random.default_rng(sums).normal(0, 0.01, 7500)
    for _ in range(sums):
        values = np.cumsum(values)
    assert list(swings_in(values)) == []


def test_the_deviation_does_not_depend_on_how_the_voltages_are_cut():
    volts = voltages(np.full(2 * RATE, 0.25), noise=0).astype(np.float32)
    meter, taken = DeviationMeter(RATE, 50), []
    for start, stop in pairwise([0, 1, 7, 32, 64, 70, 500, 501, 2 * RATE]):
        meter.add(volts[:, start:stop])
        taken.extend(meter.take_hz())
    assert np.isnan(taken[:3]).all()
    assert taken[3:] == pytest.approx([0.25] * 45, abs=1e-4)


def test_the_summary_and_json_give_the_swing():
    analysis = analyze(voltages(swing(times(10), 1.25, -0.01, 0.05, 0)), samp_rate=RATE)
    assert "Swings     1.25 Hz, amplitude 0.109 Hz, damping -1.0 % (growing), 0.1 to" in str(
        analysis
    )
    assert {type(value) for value in analysis.oscillations[0].values()} == {float}
    assert json.loads(json.dumps(analysis.oscillations)) == analysis.oscillations
