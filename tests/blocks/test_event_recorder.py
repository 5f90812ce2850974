# SPDX-License-Identifier: GPL-3.0-or-later
"""The recorder in flowgraphs. QFE_GRID_RECORDS names a folder of measured grid voltages."""

import csv
import os
import time
from pathlib import Path

import comtrade
import numpy as np
import pytest
from gnuradio import blocks, gr, qfe_blocks
from gnuradio.qfe_blocks.blocks._base import Block
from gnuradio.qfe_blocks.signals import frequency_events
from helpers.disturbances import Grid


class Listener(Block):
    def __init__(self):
        super().__init__(None, None)
        self.messages = []
        self.listen("events", self.messages.append)

    def events(self):
        self.stop()
        return list({message["id"]: message for message in self.messages}.values())


def connected(volts, rate, nominal, recorder, listener, profile="monitoring", repeat=False):
    top = gr.top_block()
    estimator = qfe_blocks.frequency_estimator(rate, nominal, profile, report_rate=20)
    for port, row in enumerate(volts):
        source = blocks.vector_source_f(row.tolist(), repeat)
        top.connect(source, (estimator, port))
        top.connect(source, (recorder, port))
    top.msg_connect(estimator, "reports", recorder, "reports")
    top.msg_connect(recorder, "events", listener, "events")
    return top


def recorded(volts, rate, nominal, directory="", profile="monitoring", **settings):
    recorder, listener = qfe_blocks.event_recorder(rate, nominal, directory, **settings), Listener()
    connected(volts, rate, nominal, recorder, listener, profile).run()
    assert recorder.error is None
    return listener.events()


def kinds(events):
    return [event["kind"] for event in events]


@pytest.mark.parametrize("nominal", [50, 60])
def test_each_disturbance_once_with_its_waveform(tmp_path, nominal):
    grid = Grid(40, 1200, nominal).scale(5.003, 0.08, 0.6, [0]).scale(15, 0.7, 0)
    grid.hz -= np.interp(grid.t, [24, 26, 30, 32], [0, 0.4, 0.4, 0])
    dip, interruption, under = events = recorded(grid.volts(), 1200, nominal, tmp_path)
    assert kinds(events) == ["dip", "interruption", "under_frequency"]
    assert (dip["duration_s"], interruption["duration_s"]) == pytest.approx((0.08, 0.7), abs=0.011)
    below_s = 0.004 * nominal / 0.2
    assert under["time_s"] == pytest.approx(24 + below_s, abs=0.15)
    assert under["duration_s"] == pytest.approx(8.1 - 2 * below_s, abs=0.2)
    assert under["value"] == pytest.approx(nominal - 0.4, abs=0.03)
    for event in events:
        assert not event["active"]
        assert event["start_utc_s"] == pytest.approx(time.time(), abs=600)
        record = comtrade.load(str(tmp_path / event["capture"]))
        assert record.trigger_time == pytest.approx(1, abs=0.01)
        first = round((event["time_s"] - 1) * 1200)
        assert np.std(record.analog[0][:1800]) == pytest.approx(
            grid.volts()[0, first : first + 1800].std(), rel=0.01
        )


def test_over_frequency_and_rocof_end_with_the_stream():
    grid = Grid(5, 1200)
    grid.hz += np.maximum(grid.t - 3, 0)
    events = {event["kind"]: event for event in recorded(grid.volts(), 1200, 50)}
    assert sorted(events) == ["over_frequency", "rocof"]
    assert events["rocof"]["value"] == pytest.approx(1, abs=0.3)
    for event in events.values():
        assert not event["active"]
        assert event["time_s"] + event["duration_s"] == pytest.approx(5, abs=0.4)
    assert recorded(grid.volts(), 1200, 50, over_freq=53, rocof=2) == []


@pytest.mark.parametrize("profile", ["monitoring", "protection", "measurement"])
def test_a_step_of_frequency_with_a_dip_in_it(profile):
    grid = Grid(12, 1200).scale(6, 0.2, 0.4)
    grid.hz[grid.span(3, 6)] = 49.5
    under, dip = events = recorded(grid.volts(), 1200, 50, profile=profile)
    assert kinds(events) == ["under_frequency", "dip"]
    assert (under["duration_s"], dip["duration_s"]) == pytest.approx((6, 0.2), abs=0.25)


@pytest.mark.parametrize("profile", ["monitoring", "protection", "measurement"])
@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("kind", ["load_step", "load_rejection", "load_shedding"])
def test_one_rocof_event_has_the_steepest_part(kind, seed, profile):
    track = frequency_events.event(kind, 50, seed)
    steepest = max(50 * np.diff(track.frequency(np.arange(200) / 50)), key=abs)
    events = recorded(track.sample(1200), 1200, 50, profile=profile)
    (event,) = (each for each in events if each["kind"] == "rocof")
    assert event["time_s"] == pytest.approx(frequency_events.ONSET_S, abs=0.15)
    assert event["value"] == pytest.approx(steepest, rel=0.35)  # a live filter rounds the peak


@pytest.mark.parametrize(
    ("rocof", "lasting_s", "count"), [(-3, 0.25, 2), (1, 0.4, 2), (0.7, 0.2, 0), (-0.4, 1, 0)]
)
def test_a_steep_rocof_counts_sooner_and_a_pause_ends_it(rocof, lasting_s, count):
    grid = Grid(5, 1200)
    for start_s in (1, 3):
        grid.hz += rocof * np.clip(grid.t - start_s, 0, lasting_s)
    assert kinds(recorded(grid.volts(), 1200, 50, profile="protection")).count("rocof") == count


def test_a_ring_down_is_no_frequency_event():
    grid = Grid(8, 1200)
    grid.hz[grid.span(2)] = 47
    grid.level *= np.exp(-np.maximum(grid.t - 2, 0) / 2)
    assert kinds(recorded(grid.volts(), 1200, 50)) == ["interruption"]


def test_a_blackout_ends_an_under_frequency():
    grid = Grid(12, 1200).scale(5, 7, 0)
    grid.hz -= np.interp(grid.t, [1, 3], [0, 0.4])
    under, _ = recorded(grid.volts(), 1200, 50)
    assert under["time_s"] + under["duration_s"] == pytest.approx(5, abs=0.2)


def test_a_second_flowgraph_starts_afresh(tmp_path):
    recorder, listener = qfe_blocks.event_recorder(1200, 50, tmp_path), Listener()
    for start_s in (2, 1.5):
        volts = start_s * Grid(3, 1200).scale(start_s, 5, 0.5).volts()
        top = connected(volts, 1200, 50, recorder, listener)
        top.run()
        recorder.close()
        top.disconnect_all()
    events = listener.events()
    assert [event["time_s"] for event in events] == pytest.approx([2, 1.5], abs=0.011)
    assert len({event["capture"] for event in events} - {""}) == 2


def test_an_event_outlives_lock_and_unlock():
    recorder, listener = qfe_blocks.event_recorder(1200, 50, nominal_voltage=230), Listener()
    top = connected(np.zeros((3, 10)), 1200, 50, recorder, listener, repeat=True)

    def wait_for(*states):
        deadline = time.monotonic() + 60
        while [message["active"] for message in listener.messages] != list(states):
            assert time.monotonic() < deadline, listener.messages
            time.sleep(0.01)

    top.start()
    try:
        wait_for(True)
        top.lock()
        top.unlock()
        wait_for(True, False, True)
    finally:
        top.stop()
        top.wait()
    assert kinds(listener.events()) == ["interruption"]


@pytest.mark.parametrize(
    "bad", [{"under_freq": 51}, {"rocof": 0}, {"nominal_voltage": -1}, {"wiring": "delta"}]
)
def test_bad_settings_are_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        qfe_blocks.event_recorder(4800, **bad)


def test_measured_records():
    folder = Path(os.environ.get("QFE_GRID_RECORDS", ""))
    if not (folder / "index.tsv").exists():
        pytest.skip("QFE_GRID_RECORDS names no folder of measured grid voltages")
    with open(folder / "index.tsv") as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    assert rows
    for row in rows:
        stored = np.load(folder / f"{row['name']}.npz")
        found = kinds(recorded(stored["volts"].T, float(stored["rate"]), float(row["nominal_hz"])))
        if row["kind"] in ("fault", "dead"):
            assert sorted(set(found) - {"swell"}) in (["dip"], ["interruption"]), row["name"]
            assert len(found) == len(set(found)), row["name"]
        else:
            assert not found, row["name"]


def test_a_clock_correction_moves_no_event_and_reaches_the_capture(tmp_path):
    grid, top = Grid(40, 1200, 50), gr.top_block()
    grid.hz -= 1 * (grid.t > 35)
    estimator = qfe_blocks.frequency_estimator(1200, clock_ppm=9000)
    recorder = qfe_blocks.event_recorder(1200, 50, tmp_path, under_freq=50, over_freq=51, rocof=99)
    for port, row in enumerate(grid.volts()):
        source = blocks.vector_source_f(row.tolist())
        top.connect(source, (estimator, port))
        top.connect(source, (recorder, port))
    top.msg_connect(estimator, "reports", recorder, "reports")
    top.msg_connect(recorder, "events", listener := Listener(), "events")
    top.run()
    (event,) = (each for each in listener.events() if each["kind"] == "under_frequency")
    assert event["time_s"] == pytest.approx(35.1, abs=0.11)
    record = comtrade.load(str(tmp_path / event["capture"]))
    assert record.cfg.sample_rates[0][0] == pytest.approx(1200 * 1.009)
