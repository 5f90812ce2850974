# SPDX-License-Identifier: GPL-3.0-or-later
"""The live receiver's choices, on a simulated clock."""

import numpy as np
import pytest
from gnuradio.qfe_blocks.inputs.live.stream_feed import StreamFeed
from gnuradio.qfe_blocks.inputs.live.stream_search import StreamSearch
from gnuradio.qfe_blocks.inputs.sampled_values.frames import Samples
from gnuradio.qfe_blocks.inputs.sampled_values.layout import StreamId
from gnuradio.qfe_blocks.inputs.sampled_values.rate import FREE_WRAP, Rate
from helpers.sv_frames import START_S

RATE, STEP = 4000, 200
FIRST = START_S * RATE


def batch(first, *, ahead=0, synch=2, clock_s=0.0, wraps_at=RATE, grade=0):
    """Each value is the sample's true number. smpCnt is `ahead`, the system clock by `clock_s`."""
    numbers = first + np.arange(STEP)
    arrivals_s = START_S + numbers / RATE + 0.001 + clock_s
    counts, synchs = (numbers + ahead) % wraps_at, np.full(STEP, synch, np.uint8)
    quality = np.full((1, STEP), grade, np.uint8)
    return Samples(counts, arrivals_s, synchs, numbers[None].astype(float), quality)


def follow(*spans):
    """Each span is seconds, and keywords of `batch` or None for silence."""
    notices, first = [], 0
    feed = StreamFeed(Rate(RATE, RATE), [0], notices.append)
    for seconds, keywords in spans:
        for _ in range(round(seconds * RATE / STEP)):
            now_s = 100 + (first + STEP) / RATE
            if keywords is not None:
                feed.add(batch(first, **keywords), now_s)
            feed.keep_pace(now_s)
            first += STEP
    sizes = [piece.values.shape[1] for piece in feed.pieces]
    values = np.hstack([piece.values[0] for piece in feed.pieces])
    dated = np.hstack([p.utc_samples + np.arange(p.values.shape[1]) for p in feed.pieces]) - FIRST
    return values, dated, np.repeat([piece.locked for piece in feed.pieces], sizes), notices


@pytest.mark.parametrize("silent_s", [0.05, 0.5, 1, 3])
def test_a_silence_is_missing_samples_and_time_goes_on(silent_s):
    values, dated, locked, _ = follow((1, {}), (silent_s, None), (1, {}))
    truth = np.arange(round((2 + silent_s) * RATE), dtype=float)
    assert np.array_equal(dated, truth)
    truth[RATE:-RATE] = np.nan
    assert np.array_equal(values, truth, equal_nan=True)
    assert locked[np.isfinite(values)].all()


def test_a_stream_that_has_stopped_keeps_the_clocks_pace():
    values, _, locked, _ = follow((1, {}), (3, None))
    assert len(values) == 3.75 * RATE
    assert np.isnan(values[RATE:]).all()
    assert not locked[RATE:].any()


@pytest.mark.parametrize("synch", [0, 1, 5])
def test_only_a_global_clock_locks(synch):
    _, _, locked, _ = follow((1, {}), (1, {"synch": synch}), (1, {}))
    assert np.array_equal(locked, np.repeat([True, False, True], RATE))


@pytest.mark.parametrize("ahead", [-1900, -700, 3, 700, 1900])
def test_a_sender_that_finds_its_clock_is_dated_exactly(ahead):
    values, dated, locked, _ = follow((1, {"synch": 0, "ahead": ahead}), (2, {}))
    sure = locked & np.isfinite(values)
    assert sure[-RATE:].all()
    assert np.array_equal(values[sure], dated[sure])


def test_a_free_sender_does_not_drift_from_the_system_clock():
    drifting = [(0.05, {"synch": 0, "clock_s": n / 100}) for n in range(200)]
    values, dated, locked, _ = follow(*drifting, (1, {"clock_s": 2.0}))
    assert locked[-1]
    assert dated[-1] - values[-1] == 2 * RATE


@pytest.mark.parametrize("step_s", [-3600, -2, 2, 3600])
def test_the_second_follows_a_system_clock_that_is_set(step_s):
    values, dated, _, _ = follow((1, {}), (2, {"clock_s": step_s}))
    assert dated[-1] - values[-1] == step_s * RATE
    assert len(values) <= 5 * RATE


def test_a_system_clock_that_cannot_name_the_second_is_told_of_once():
    assert follow((1, {"clock_s": 0.1}))[3] == []
    (notice,) = follow((1, {"clock_s": 0.4}))[3]
    assert "0.40 s" in notice


def test_losses_are_told_of_but_not_each():
    (notice,) = follow(*[(0.2, {}), (0.05, None)] * 4)[3]
    assert "200 samples were lost" in notice


def test_each_change_of_quality_is_told_once_and_a_flicker_is_one():
    flicker = [(0.05, {"grade": 1}), (0.05, {})] * 20
    notices = follow(*flicker, (1.1, {}), (2, {"grade": 2}), (0.5, {}), (1, {"grade": 2}))[3]
    for notice, words in zip(notices, ["questionable", "good again", "test"], strict=True):
        assert words in notice


ONE = StreamId("MU01", 0x4000, "02:00:00:00:00:01", "01:0c:cd:04:00:00", 8)
TWO = ONE._replace(sv_id="MU02\x1b", app_id=0x40AB)
TWIN = ONE._replace(source_mac="02:00:00:00:00:02")
TRIAL = TWIN._replace(simulated=True)


def search(streams, wanted="", stated=None, **keywords):
    searching = StreamSearch(wanted, stated)
    for first in range(0, 3 * RATE, STEP):
        if found := searching.add(dict.fromkeys(streams, batch(first, **keywords)), first / RATE):
            return found
    return None


@pytest.mark.parametrize(
    ("streams", "wanted", "chosen"),
    [
        ([ONE, TWO], "MU01", ONE),
        ([ONE, TWO], "0x40AB", TWO),
        ([ONE, TWO, TWIN], "MU01,02:00:00:00:00:01", ONE),
        ([TRIAL, ONE], "", ONE),
        ([TRIAL, ONE], "MU01 [test]", ONE),
        ([TRIAL, TWO], "MU01", TRIAL),
    ],
)
def test_choice(streams, wanted, chosen):
    assert search(streams, wanted)[:2] == (chosen, Rate(RATE, RATE))


def test_no_choice_is_left_to_chance():
    with pytest.raises(ValueError, match=r"2 streams: MU01 .*MU02") as refusal:
        search([ONE, TWO])
    assert "\x1b" not in str(refusal.value)
    with pytest.raises(ValueError, match="2 streams"):
        search([TRIAL, TWO])
    assert search([ONE], "MU0") is None


def test_rates():
    with pytest.raises(ValueError, match="runs at 4000 S/s, not 4800"):
        search([ONE], stated=4800)
    assert search([ONE], wraps_at=FREE_WRAP).rate[:2] == (RATE, FREE_WRAP)
