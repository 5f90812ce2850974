# SPDX-License-Identifier: GPL-3.0-or-later
import math
import struct
from fractions import Fraction
from typing import NamedTuple

import pytest
from gnuradio.qfe_blocks.outputs.pmu.frames import Layout
from gnuradio.qfe_blocks.outputs.pmu.stream import Stream
from helpers.pmu_messages import SECOND, report


class Sent(NamedTuple):
    number: Fraction
    quality: int
    stat: int


def run(reports, rate=50):
    layout, told = Layout(1, "", 50, rate, "three_phase"), {}
    stream, sent = Stream(layout, told.setdefault), []
    for frame in (frame for each in reports for frame in stream.frames(each)):
        soc, fracsec, stat = struct.unpack_from(">IIH", frame, 6)
        assert fracsec & 0xFFFFFF < layout.time_base
        since_s = soc - SECOND + Fraction(fracsec & 0xFFFFFF, layout.time_base)
        sent.append(Sent(since_s * rate, fracsec >> 24, stat))
    return sent, told


@pytest.mark.parametrize("rate", [1, 7, 10, 12, 25, 30, 50, 60, 120, 240])
def test_every_instant_is_exact(rate):
    sent, told = run([report(number, rate) for number in range(2 * rate + 1)], rate)
    assert sent == [(number, 0, 3 << 6) for number in range(2 * rate + 1)]
    assert not told


@pytest.mark.parametrize(
    ("uncertainty_s", "quality", "pmu_tq"),
    [(5e-8, 3, 1), (1e-6, 4, 3), (3e-5, 6, 4), (9e-3, 8, 6), (0.5, 10, 7), (11, 15, 7)]
    + [(unknown, 15, 7) for unknown in (math.inf, math.nan)],
)
def test_a_clock_that_was_never_locked(uncertainty_s, quality, pmu_tq):
    sent, _ = run([report(0, time_locked=False, time_uncertainty_s=uncertainty_s)])
    assert sent == [(0, quality, 0x2000 | pmu_tq << 6 | 3 << 4)]


def test_unlocked_time_counts_from_the_last_lock():
    sent, _ = run([report(n, 1, time_locked=n in (0, 1002)) for n in range(1004)], 1)
    codes = [each.stat >> 4 & 3 for each in sent]
    assert codes == [0] * 10 + [1] * 90 + [2] * 900 + [3] * 2 + [0] * 2


@pytest.mark.parametrize(
    ("changes", "valid"),
    [
        ({"status": "holding"}, True),
        ({"status": "acquiring"}, False),
        ({"status": "no_signal"}, False),
        ({"status": "holding", "phasors": (1j, complex("nan"), 1j)}, False),
        ({"positive_phasor": 1e39j}, False),
        ({"frequency_hz": math.inf}, False),
        ({"phasors": (1j,)}, False),
    ],
)
def test_invalid_without_an_estimate(changes, valid):
    (sent,), _ = run([report(0, **changes)])
    assert sent.stat >> 14 == (0 if valid else 2)


def test_small_steps_of_the_clock_skip_and_repeat_nothing():
    numbers = [0, 1, 2, 6, 7, 8, 5, 6, 7, 8, 9, 10, 500, 501, 100, 101]
    sent, told = run(map(report, numbers))
    assert [each.number for each in sent] == [*range(11), 500, 501, 100, 101]
    assert [each.number for each in sent if each.stat & 0xE000] == [3, 4, 5]
    assert not told


@pytest.mark.parametrize("actual", [1, 10, 25, 49, 60, 100, 200])
def test_another_rate_is_not_synchronised(actual):
    sent, told = run([report(number, actual) for number in range(20)])
    assert len(sent) == 20
    assert all(each.stat & 0x2000 and each.quality == 15 for each in sent[1:])
    assert f"{actual} reports" in told["rate"]


@pytest.mark.parametrize(
    "changes", [{"on_grid": False}, {"utc_s": SECOND + 1e-5}, {"utc_s": math.nan}, {"utc_s": -5.0}]
)
def test_off_the_grid_is_not_synchronised(changes):
    (sent,), _ = run([report(0, **changes)])
    assert (sent.quality, sent.stat) == (15, 0x3000 | 7 << 6 | 3 << 4)


@pytest.mark.parametrize("on_grid", [True, False])
@pytest.mark.parametrize(
    ("input_quality", "bits"),
    [("good", 0b00), ("questionable", 0b01), ("test", 0b10), ("simulated", 0b10), ("new", 0b01)],
)
def test_the_inputs_quality_is_the_data_error(input_quality, bits, on_grid):
    marked = {"input_quality": input_quality, "on_grid": on_grid}
    reports = [report(0, **marked), report(1, status="no_signal", **marked), report(2)]
    assert [each.stat >> 14 for each in run(reports)[0]] == [bits, 0b10, 0b00]
    stream = Stream(Layout(1, "", 50, 50, "three_phase"), {}.setdefault)
    (frame,) = stream.frames(reports[0])
    assert struct.unpack(">f", frame[-10:-6]) == pytest.approx([50.0123])
