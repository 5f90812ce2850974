# SPDX-License-Identifier: GPL-3.0-or-later
"""Real and simulated frames of one stream, in batches of any size."""

import numpy as np
import pytest
from gnuradio.qfe_blocks.inputs.sampled_values.frames import FrameParser
from gnuradio.qfe_blocks.inputs.sampled_values.real_first import RealFirst
from helpers import sv_frames as sv

RATE, COUNT = 4000, 3000
NUMBERS = np.arange(1, COUNT + 1)
REAL = sv.packets(NUMBERS[None], RATE, 3000, per_frame=2)


def simulated(sender=9, ahead=0):
    framing = {"simulated": True, "sender": sender}
    packets = sv.packets(-NUMBERS[None], RATE, 3000 + ahead, per_frame=2, framing=framing)
    return [(real[0] - 1e-4, frame) for real, (_, frame) in zip(REAL, packets, strict=True)]


def taken(packets, size):
    stamps_s, frames = zip(*sorted(packets), strict=True)
    parser = FrameParser()
    real_first = RealFirst(*parser.parse(frames[:1], stamps_s[:1]))
    parts = [
        real_first.take(parser.parse(frames[at : at + size], stamps_s[at : at + size]))
        for at in range(0, len(frames), size)
    ]
    return np.hstack([each.values[0] for each in [*parts, real_first.flush()] if each]).tolist()


@pytest.mark.parametrize("size", [7, 2048])
@pytest.mark.parametrize("ahead", [0, 2, 1234])
def test_real_frames_win_and_a_rival_patches_no_loss(size, ahead):
    packets = REAL[:700] + REAL[701:] + simulated(ahead=ahead)
    assert taken(packets, size) == [*NUMBERS[:1400], *NUMBERS[1402:]]


@pytest.mark.parametrize("size", [7, 2048])
@pytest.mark.parametrize(
    ("start", "stop"), [(0, 1500), (0, 600), (499, 501), (200, 900), (1490, 1500)]
)
def test_a_passing_simulation_loses_nothing(size, start, stop):
    expected = NUMBERS.copy()
    expected[2 * start : 2 * stop] *= -1
    assert taken(REAL[:start] + simulated(1)[start:stop] + REAL[stop:], size) == list(expected)


def test_a_simulation_in_bursts_takes_over_before_the_stream_seems_silent():
    parser, frames = FrameParser(), [frame for _, frame in REAL[:200] + simulated()[200:]]
    bursts = [parser.parse(frames[200 * n : 200 * n + 200], [n / 10] * 200) for n in range(3)]
    real_first = RealFirst(*bursts[0])
    assert len([real_first.take(burst) for burst in bursts][-1].smp_cnt) == 800
