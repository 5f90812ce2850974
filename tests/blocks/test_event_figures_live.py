# SPDX-License-Identifier: GPL-3.0-or-later
"""The figures of the monitor's frequency events, from the voltages to each output."""

import json

import numpy as np
import pytest
from gnuradio import blocks, gr, qfe_blocks
from gnuradio.qfe_blocks.analysis.events.event import FIGURE_KEYS
from gnuradio.qfe_blocks.analysis.events.recent_frequency import RecentFrequency
from gnuradio.qfe_blocks.blocks._base import Block
from gnuradio.qfe_blocks.outputs.mqtt import payloads
from helpers.disturbances import Grid
from helpers.store_messages import fill, report

RATE = 600


def messages_of(seconds, times_s, offsets_hz, directory=""):
    grid, top, messages = Grid(seconds, RATE), gr.top_block(), []
    grid.hz += np.interp(grid.t, times_s, offsets_hz)
    estimator = qfe_blocks.frequency_estimator(RATE, report_rate=50)
    recorder, listener = qfe_blocks.event_recorder(RATE, 50, directory), Block(None, None)
    listener.listen("events", messages.append)
    for port, row in enumerate(grid.volts()):
        source = blocks.vector_source_f(row.tolist())
        top.connect(source, (estimator, port))
        top.connect(source, (recorder, port))
    top.msg_connect(estimator, "reports", recorder, "reports")
    top.msg_connect(recorder, "events", listener, "events")
    top.run()
    recorder.close()
    listener.stop()
    assert recorder.error is None
    return messages


def last_words(messages):
    return sorted({each["id"]: each for each in messages}.values(), key=lambda e: e["time_s"])


@pytest.fixture(scope="module")
def two_losses():
    """The second is larger, and the stream ends before it has recovered."""
    times_s = [12, 12.6, 16, 26, 45, 45.6, 49, 59]
    return messages_of(54, times_s, [0, -0.48, -0.6, 0, 0, -0.72, -0.9, 0])


def test_each_event_has_the_figures_of_its_own_departure(two_losses):
    events = last_words(two_losses)
    assert [each["kind"] for each in events] == ["rocof", "under_frequency"] * 2
    truths = [(12, -0.8, 49.4, 13.58)] * 2 + [(45, -1.2, 49.1, np.nan)] * 2
    for event, (onset_s, rocof, extreme_hz, recovery_s) in zip(events, truths, strict=True):
        assert not event["active"]
        assert event["onset_s"] == pytest.approx(onset_s, abs=0.03)
        assert event["before_hz"] == pytest.approx(50, abs=0.005)
        assert event["initial_rocof_hz_per_s"] == pytest.approx(rocof, rel=0.1)
        assert event["extreme_hz"] == pytest.approx(extreme_hz, abs=0.01)
        assert event["extreme_time_s"] == pytest.approx(onset_s + 4, abs=0.3)
        assert event["recovery_s"] == pytest.approx(recovery_s, abs=0.2, nan_ok=True)
    assert len(two_losses) < 10 * len(events)


def test_a_step_of_the_time_base_leaves_the_frequency_alone():
    recent = RecentFrequency(50, 10)
    for time_s in np.arange(100) / 50:
        phasor = np.exp(2j * np.pi * (-0.2 * time_s + 0.3 * (time_s > 1)))
        recent.take(report(time_s, frequency_hz=49.8, phasors=(phasor,)))
    assert recent.since(0)[1] == pytest.approx(49.8)


def test_a_slow_drift_has_none():
    (event,) = last_words(messages_of(45, [0, 45], [-0.1, -0.25]))
    assert event["kind"] == "under_frequency"
    assert np.isnan([event[key] for key in FIGURE_KEYS]).all()


def test_later_figures_save_no_further_waveform(tmp_path):
    events = last_words(messages_of(40, [12, 12.6, 16, 26], [0, -0.48, -0.6, 0], tmp_path))
    assert all(each["capture"] and each["recovery_s"] > 0 for each in events)
    assert len(list(tmp_path.glob("captures/*.cfg"))) == 2  # the shared start, and the long end


def test_the_store_and_mqtt_have_them(two_losses, tmp_path, qfe):
    fill(tmp_path, two_losses)
    stored = json.loads(qfe("history", tmp_path, "--events", "--json").out)
    for event, kept in zip(last_words(two_losses), stored, strict=True):
        figures = {key: None if np.isnan(event[key]) else event[key] for key in FIGURE_KEYS}
        for found in (kept, json.loads(payloads.event(event, False))):
            assert {key: found[key] for key in FIGURE_KEYS} == pytest.approx(figures, abs=1e-4)
    shown = qfe("history", tmp_path, "--events").out
    for words in ("from 50.000 Hz", "; back within 0.025 Hz after 13.", "; not seen back"):
        assert shown.count(words) >= 2
