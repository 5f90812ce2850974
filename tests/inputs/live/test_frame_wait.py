# SPDX-License-Identifier: GPL-3.0-or-later
"""The wait for a report's last frame, on a clock of the test's own."""

from types import SimpleNamespace

import numpy as np
import pytest
from gnuradio.qfe_blocks.inputs.live import frame_wait

RATE, PATIENCE_S, WANTED_S = 4000, 0.003, 0.02


def waited_s(monkeypatch, frames_a_second, frame_count=80, late_s=0.0, clock_step_s=0.0):
    """For 80 samples, after a batch of 80 whose last was due at time 0."""
    naps_s = [late_s]
    clock = SimpleNamespace(
        sleep=naps_s.append, monotonic=lambda: sum(naps_s), time=lambda: sum(naps_s) + clock_step_s
    )
    monkeypatch.setattr(frame_wait, "time", clock)
    arrivals_s = np.arange(-79, 1) / RATE
    arrivals_s[-10:] += late_s

    def has_frames(count):
        return sum(naps_s) * frames_a_second >= count - 1e-6

    frame_wait.await_samples(80, RATE, arrivals_s, frame_count, has_frames, PATIENCE_S)
    assert len(naps_s) < 10
    return sum(naps_s)


@pytest.mark.parametrize("frame_count", [80, 10, 240], ids=["plain", "8 a frame", "3 streams"])
@pytest.mark.parametrize("late_s", [0, 0.008])
def test_it_ends_when_the_samples_have_come(monkeypatch, frame_count, late_s):
    assert waited_s(monkeypatch, 50 * frame_count, frame_count, late_s) == pytest.approx(WANTED_S)


@pytest.mark.parametrize("clock_step_s", [0, -3600, 3600])
def test_it_gives_up_on_a_stream_that_stops(monkeypatch, clock_step_s):
    assert waited_s(monkeypatch, 0, clock_step_s=clock_step_s) <= WANTED_S + PATIENCE_S + 1e-9
