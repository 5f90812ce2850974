# SPDX-License-Identifier: GPL-3.0-or-later
"""The time base with a pulse per second, against the true time."""

import numpy as np
import pytest
from helpers.pps_signal import PpsCard
from helpers.time_base_run import run_time_base

CARD = PpsCard()


def run(card=CARD, duration_s=8, pulses_s=None, **clock):
    samples = card.record(duration_s, pulses_s)
    return run_time_base(card.rate, duration_s, card.true_s, samples, **clock)


def assert_locked_and_right(rows, within_s=5e-6):
    assert len(rows)
    assert rows.locked.all()
    assert set(rows.source) == {"pps"}
    assert np.all(np.abs(rows.error_s) < np.minimum(rows.uncertainty_s, within_s))


def after(rows, true_s):
    return rows[rows.true_s > true_s]


@pytest.mark.parametrize("width_s", [20e-6, 45e-6, 190e-6, 1e-3, 1.7e-3, 0.1, 0.49, 0.5])
@pytest.mark.parametrize(
    "card",
    [
        {"rate": 44_100, "corner_hz": 20, "hum": 0.1},
        {"rate": 48_000, "corner_hz": 2, "analogue": True, "height": -0.4, "start_s": 0.77},
    ],
)
def test_within_5_microseconds_and_a_tenth_of_a_millihertz(card, width_s):
    card = PpsCard(width_s=width_s, **card)
    rows = after(run(card)[0], 3.6)
    assert_locked_and_right(rows)
    true_scale = card.signal_s(rows.true_s + 0.5) - card.signal_s(rows.true_s - 0.5)
    assert 60 * np.abs(rows.scale - true_scale).max() < 1e-4


@pytest.mark.parametrize(
    "card",
    [{"rate": 192_000, "width_s": 20e-6}, {"noise": 0.01}, {"ppm": -300, "drift_ppm_per_s": 1}],
)
def test_other_cards(card):
    rows, told = run(PpsCard(**card))
    assert_locked_and_right(after(rows, 3.6))
    assert not told


@pytest.mark.parametrize("width_s", [20e-6, 0.01, 0.2])
def test_a_clipped_pulse_is_told_of_and_covered(width_s):
    rows, (told,) = run(PpsCard(height=3, width_s=width_s), 15)
    assert_locked_and_right(after(rows, 3.6), 20e-6)
    assert "clipped" in told


@pytest.mark.parametrize("ppm", [3, 80])
def test_a_converter_without_a_filter_is_right_to_a_sample(ppm):
    card = PpsCard(rate=20_000, ppm=ppm)
    samples = 3.3 * (card.true_s(np.arange(40 * card.rate) / card.rate) % 1 < 0.1)
    rows, _ = run_time_base(card.rate, 40, card.true_s, samples.astype("f"))
    assert after(rows, 3.6).locked.mean() > 0.7
    assert_locked_and_right(rows[rows.locked], 1 / card.rate)


@pytest.mark.parametrize("false_s", [[0.6, 1.6], [0.9, 2.4], [1.9997], [4.5, 5.99, 6.3]])
def test_false_pulses_are_ignored(false_s):
    rows, _ = run(PpsCard(width_s=1e-4), pulses_s=[*range(9), *false_s])
    assert_locked_and_right(after(rows, 5.6 if 1.9997 in false_s else 3.6))
    assert_locked_and_right(rows[rows.source == "pps"])


def test_holdover_is_covered_and_ends():
    card = PpsCard(rate=16_000, drift_ppm_per_s=0.2)
    rows, told = run(card, 66, [*range(6), 7, 8, 9, 30.001, *range(60, 67)])
    assert_locked_and_right(after(rows[rows.true_s < 12], 3.6))
    held = after(rows[rows.true_s < 60], 9.5)
    assert np.all(np.abs(held.error_s) < np.minimum(held.uncertainty_s, 3e-4))
    assert np.all(np.diff(held.uncertainty_s[np.isfinite(held.uncertainty_s)]) > 0)
    assert not after(held, 15).locked.any()
    assert_locked_and_right(after(rows, 62.6))
    assert ["stopped" in told[0], "locked to" in told[1], len(told)] == [True, True, 2]


@pytest.mark.parametrize("lost_s", [1 / 48_000, 0.01, 0.7, 2.25, 1.0])
def test_lost_samples(lost_s):
    cut, lost = 5 * CARD.rate, round(lost_s * CARD.rate)
    samples = np.delete(CARD.record(14), slice(cut, cut + lost))
    rows, _ = run_time_base(CARD.rate, 11.5, lambda s: CARD.true_s(s + lost_s * (s > 5)), samples)
    # Only the pulse that fails to come can show a short loss.
    rows = after(rows, CARD.true_s(5) + lost_s + (1.3 if lost_s < 0.1 else 0.1))
    assert_locked_and_right(rows[rows.locked])
    assert_locked_and_right(after(rows, 9 + lost_s))


@pytest.mark.parametrize("batch_s", [0.003, 0.01, 0.1])
@pytest.mark.parametrize("lost_s", [0.17, 0.32, 1.0, 2.25])
def test_an_overrun_ends_the_lock_before_a_report_is_wrong(lost_s, batch_s):
    card = PpsCard(rate=16_000)
    cut, lost = 5 * card.rate, round(lost_s * card.rate * (1 + 80.5e-6))
    samples = np.delete(card.record(13), slice(cut, cut + lost))

    def true_s(signal_s):
        return card.true_s(signal_s + lost / card.rate * (signal_s >= 5))

    rows, _ = run_time_base(card.rate, 10, true_s, samples, batch_s=batch_s)
    wrong = rows[rows.locked & (np.abs(rows.error_s) > 1e-3)]
    # Reports trail the samples by more than 30 ms. A long batch needs the next to tell.
    assert len(wrong) * batch_s <= max(0.03, batch_s)
    assert_locked_and_right(after(rows, true_s(9)), 1e-4)


@pytest.mark.parametrize("batch_s", [0.003, 0.1])
@pytest.mark.parametrize("kind", ["stall", "slow recovery", "bursts", "jitter", "a file"])
def test_samples_that_are_only_late_keep_the_lock(kind, batch_s):
    random = np.random.default_rng(0)
    arrival_s = {
        "stall": lambda s: max(s, 5.3 * (s > 5)),
        "slow recovery": lambda s: max(s, (5.3 + (s - 5) / 2) * (s > 5)),
        "bursts": lambda s: np.ceil(s / 0.37) * 0.37,
        "jitter": lambda s: s + random.exponential(0.008),
        "a file": lambda s: 0.3 + s / 20 if s < 5 else s - 4.25,
    }[kind]
    rows, _ = run(PpsCard(rate=16_000), 7, arrival_s=arrival_s, batch_s=batch_s)
    assert after(rows, 3.8).locked.all()


@pytest.mark.parametrize("error_s", [-0.4, 0.4])
@pytest.mark.parametrize("latency_s", [0, 0.1])
def test_a_rough_system_clock_names_the_second(error_s, latency_s):
    def arrival_s(true_s):  # with a stall just as the third pulse comes
        return 3.9 if 2.9 < true_s < 3.7 else true_s + latency_s

    rows, _ = run(clock_error_s=lambda _: error_s, arrival_s=arrival_s)
    assert_locked_and_right(after(rows, 3.6))


@pytest.mark.parametrize(("before_s", "step_s"), [(0, 0.3), (-3600, 3600), (1.2, -1)])
def test_a_step_of_the_system_clock_moves_whole_seconds_only(before_s, step_s):
    rows, _ = run(clock_error_s=lambda now_s: before_s + step_s * (now_s > 5))
    assert_locked_and_right(after(rows, 5.6))


def test_seconds_count_on_when_samples_come_faster_than_real_time():
    rows, _ = run(duration_s=12, arrival_s=lambda true_s: 0.3 + true_s / 20)
    assert_locked_and_right(after(rows, 3.6))


@pytest.mark.parametrize("kind", ["silence", "noise", "mains", "spikes", "missing"])
def test_an_input_without_pulses(kind):
    n = np.arange(8 * 48_000)
    samples = {
        "silence": 0.0 * n,
        "noise": np.random.default_rng(0).laplace(0, 0.01, len(n)),
        "mains": np.sin(2 * np.pi * n / 960),
        "spikes": 0.5 * (n % 960 < 100),
        "missing": np.nan * n,
    }[kind]
    rows, (told,) = run_time_base(48_000, 8, CARD.true_s, samples.astype("f"))
    assert set(rows.source) == {"system"}
    assert not rows.locked.any()
    assert "no pulse per second" in told
