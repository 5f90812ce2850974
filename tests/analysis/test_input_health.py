# SPDX-License-Identifier: GPL-3.0-or-later
"""The health messages, for samples that come at made-up times."""

import numpy as np
import pytest
from gnuradio.qfe_blocks.analysis.input_health import InputHealth


@pytest.mark.parametrize("rate", [1000, 192_000])
@pytest.mark.parametrize("speed", [1, 44.1 / 48])
def test_health_behind_bursts(rate, speed):
    monitor, sent = InputHealth(rate, [1], full_scale=4), []
    chunk = (2 * np.cos(2 * np.pi * 50 * np.arange(rate // 10) / rate) - 1).astype(np.float32)
    for burst, delay_s in enumerate(np.random.default_rng(0).uniform(0, 0.04, 20)):
        now_s = 2 * burst / speed + delay_s
        sent += filter(None, (monitor.take([chunk], now_s) for _ in range(20)))
    assert len(sent) == 80
    assert [*sent[-1]["rms"], *sent[-1]["peak"]] == pytest.approx([0.5 / np.sqrt(2), 0.75])
    warnings = {key for health in sent for key in health["warnings"]}
    assert warnings == (set() if speed == 1 else {"wrong_rate"})
    expected_ppm = np.nan if speed == 1 else 1e6 * (speed - 1)
    assert sent[-1]["clock_ppm"] == pytest.approx(expected_ppm, rel=0.02, nan_ok=True)


def test_a_standing_warning_is_news_once():
    monitor, sine = InputHealth(1000, [3, 4, 7], 1), np.sin(np.arange(500) / 3, dtype=np.float32)
    news = []
    for n, gain in enumerate([1, 1, 0.5, 1]):
        health = monitor.take([gain * sine, 0.5 * sine, 0 * sine], n / 2)
        assert set(health["warnings"]) == {"dead_7", *["clipped_3"] * (gain == 1)}
        news.append(len(monitor.news))
    assert news == [2, 0, 0, 1]
