# SPDX-License-Identifier: GPL-3.0-or-later
"""The parser, the rate and the assembly, fed in small batches as they are live."""

import random

import numpy as np
import pytest
from gnuradio.qfe_blocks.inputs.sampled_values.assembly import Assembler
from gnuradio.qfe_blocks.inputs.sampled_values.frames import FrameParser, Samples
from gnuradio.qfe_blocks.inputs.sampled_values.rate import STANDARD_RATES, Rate, RateFinder
from helpers import sv_frames as sv
from helpers.sv_fuzzing import check_frames

RATE = 4000


def samples_at(numbers, wraps_at=RATE, stamps_s=None):
    """Each sample's value is its number from START_S."""
    numbers = np.asarray(numbers)
    stamps_s = sv.START_S + (numbers / wraps_at if stamps_s is None else stamps_s)
    flags = np.zeros(len(numbers), np.uint8)
    return Samples(numbers % wraps_at, stamps_s, flags, numbers[None] * 1.0, flags[None])


def placed(samples, batch=37):
    """The values by their places from START_S."""
    assembler, runs = Assembler(Rate(RATE, RATE)), []
    for at in range(0, len(samples.smp_cnt), batch):
        runs += assembler.add(Samples(*(each[..., at : at + batch] for each in samples[:5])))
    return [
        (run.first + n - sv.START_S * RATE, value)
        for run in runs + assembler.flush()
        for n, value in enumerate(run.values[0])
    ]


@pytest.mark.parametrize("seed", range(12))
def test_loss_repeats_and_disorder_leave_every_sample_in_its_place(seed):
    rng = np.random.default_rng(seed)
    steps = rng.choice([1, 2, 50, 2500, RATE + 1, 3 * RATE + 7], 1500, p=[0.98] + [0.004] * 5)
    sent = rng.integers(RATE) + np.cumsum(steps)
    heard = np.r_[sent, rng.choice(sent, 400)]
    due = heard + rng.uniform(0, 30, len(heard))
    order = np.argsort(due)
    stamps_s = due[order] / RATE + rng.uniform(-0.4, 0.4)
    found = placed(samples_at(heard[order], stamps_s=stamps_s), rng.integers(5, 200))
    assert found == [(n, n) for n in sent]


@pytest.mark.parametrize("jump_s", [0.6, -0.7, -1, -3600, 3600, 5e7])
def test_a_stall_or_a_set_clock_moves_no_sample(jump_s):
    numbers = np.arange(3800, 4300)
    stamps_s = numbers / RATE + jump_s * (numbers > 4100)
    assert placed(samples_at(numbers, stamps_s=stamps_s)) == [(n, n) for n in numbers]


def test_a_stray_count_costs_one_sample():
    samples = samples_at(np.arange(2000))
    samples.smp_cnt[[295, 700]] = 1800, 60000
    assert placed(samples) == [(n, n) for n in range(2000) if n not in (295, 700)]


@pytest.mark.parametrize(("wraps_at", "copy_lag"), [(65535, 0), (65535, 3), (65536, 3), (20000, 0)])
def test_a_free_counter_wraps_where_it_likes(wraps_at, copy_lag):
    sent = np.arange(wraps_at - 300, wraps_at + 300)
    due = np.r_[sent, sent + copy_lag + 0.5]
    numbers = np.r_[sent, sent][np.argsort(due)]
    assembler = Assembler(Rate(RATE, 65536))
    (run,) = assembler.add(samples_at(numbers, wraps_at, np.sort(due) / RATE))
    assert list(run.values[0]) == list(sent)


def test_samples_in_order_do_not_wait():
    assembler = Assembler(Rate(RATE, RATE))
    assembler.add(samples_at(np.arange(200)))
    (run,) = assembler.add(samples_at([200]))
    assert run.values.tolist() == [[200]]


@pytest.mark.parametrize("rate", STANDARD_RATES)
def test_the_rate_is_right_or_unknown(rate):
    wrapping = np.arange(rate - 50, rate + 50)
    assert RateFinder().add(samples_at(wrapping, rate, np.zeros(100))) == Rate(rate, rate)
    rng = np.random.default_rng(rate)
    guesses = set()
    for _ in range(60):
        numbers = rng.integers(rate) + np.arange(int(10 ** rng.uniform(0.5, 3.7)))
        numbers = numbers[rng.random(len(numbers)) < 0.8]
        tick_s = 10 ** rng.uniform(-6, -1)
        finder = RateFinder()
        finder.add(samples_at(numbers, rate, np.ceil(numbers / rate / tick_s) * tick_s))
        guess = finder.best_guess()
        guesses.add(guess and guess[:2])
    assert guesses == {None, (rate, rate)}


@pytest.mark.parametrize(("rate", "lower"), [(4800, 4000), (15360, 14400)])
def test_loss_at_the_end_of_a_second_is_not_a_lower_rate(rate, lower):
    finder = RateFinder()
    assert finder.add(samples_at(np.r_[lower - 900 : lower, rate : rate + 900], rate)) is None
    assert finder.best_guess().samp_rate == rate


def test_sixteen_bits_cannot_count_96000_a_second():
    numbers = np.arange(60000, 70000)
    finder = RateFinder()
    finder.add(samples_at(numbers, 65536, numbers / 96000))
    assert finder.best_guess() is None


def test_one_stream_in_several_layouts_keeps_its_order():
    counts = sv.le_counts(RATE, 30)
    frames = [
        sv.frame([sv.asdu(n, counts[:, n], long_form=n % 2)], tags=sv.VLAN * (n % 3))
        for n in range(30)
    ]
    (samples,) = FrameParser().parse(frames, range(30)).values()
    assert list(samples.smp_cnt) == list(samples.arrival_s) == list(range(30))
    np.testing.assert_array_equal(samples.values, counts)


def test_a_frame_cut_anywhere_gives_nothing():
    frame = sv.frame([sv.asdu(1, range(8), stated_rate=RATE)] * 2)
    parser = FrameParser()
    assert not parser.parse([frame[:n] for n in range(len(frame))], range(len(frame)))
    assert parser.malformed == len(frame) - 14


def test_damaged_frames():
    for seed in range(25):
        check_frames(random.Random(seed))


@pytest.mark.parametrize("seed", range(6))
def test_the_short_cut_for_samples_in_order_changes_nothing(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    steps = rng.choice([1, 0, -3, 2, RATE + 1], 12_000, p=[0.996] + [0.001] * 4)
    numbers = np.cumsum(steps)
    leaps_s = rng.choice([0, 0.1, 0.6, 2, -1], len(steps), p=[0.998] + [0.0005] * 4)
    samples = samples_at(numbers, stamps_s=numbers / RATE + np.cumsum(leaps_s))
    quick = placed(samples)
    monkeypatch.setattr(Assembler, "_pass_in_order", lambda *_: None)
    assert quick == placed(samples)


def test_frames_of_equal_length_keep_to_their_streams():
    counts, parser = sv.le_counts(RATE, 20, 50), FrameParser()
    ours, theirs = (
        [frame for _, frame in sv.packets(counts, RATE, sv_id=name)] for name in ("MU01", "MU02")
    )
    for frames in (ours, ours, ours[:-1] + theirs[-1:], theirs, theirs[:1] + ours[1:]):
        found = parser.parse(frames, [0.0] * len(frames))
        assert {stream.name: list(each.smp_cnt) for stream, each in found.items()} == {
            name: numbers
            for name, sent in (("MU01", ours), ("MU02", theirs))
            if (numbers := [n for n, frame in enumerate(frames) if frame in sent])
        }
