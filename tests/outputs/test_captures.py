# SPDX-License-Identifier: GPL-3.0-or-later
import errno
import json
import os
import signal
import subprocess
import sys
import threading
import tracemalloc
from datetime import datetime, timedelta

import comtrade
import numpy as np
import pytest
from gnuradio.qfe_blocks.cli import main
from gnuradio.qfe_blocks.inputs.files.opening import read_recording
from gnuradio.qfe_blocks.outputs.captures import Captures, folder

RATE = 2000
UTC_S = 1_772_582_399.5  # 3 March 2026, half a second before midnight


def wave(seconds, channels=3, hz=59.9, rate=RATE):
    turns = hz * np.arange(round(seconds * rate)) / rate - np.arange(channels)[:, None] / 3
    return (325 * np.cos(2 * np.pi * turns)).astype(np.float32)


def record(captures, samples, spans, late_s=0.3):
    """Returns each event's capture."""
    calls = [(start, captures.begin, (str(n), "dip", start, UTC_S + start - 2))
             for n, (start, _) in enumerate(spans)]  # fmt: skip
    calls += [(stop, captures.end, (str(n), stop)) for n, (_, stop) in enumerate(spans)]
    calls.sort(key=lambda call: call[0])
    for first in range(0, samples.shape[1], 417):
        captures.feed(samples[:, first : first + 417])
        while calls and calls[0][0] + late_s <= first / RATE:
            _, call, arguments = calls.pop(0)
            call(*arguments)
    captures.flush()
    return dict(captures.saved())


def analyzed(path, capsys):
    assert main(["analyze", str(path), "--json"]) == 0
    return json.loads(capsys.readouterr().out)[0]


@pytest.mark.parametrize("late_s", [-1.5, 0.3, 20])
def test_both_readers_get_the_samples_and_their_times(tmp_path, late_s):
    samples = wave(25)
    samples[1, 3000:3040] = np.nan
    samples[2, 3500] = np.inf
    saved = record(Captures(tmp_path, RATE, 60, unit="V"), samples, [(2, 2.5)], late_s)
    assert saved == {"0": "captures/20260303T235959_500Z_dip.cfg"}
    stop_s = 3.5 if late_s < 5 else 7  # told late, it seems to last
    expected = np.where(np.isfinite(samples), samples, np.nan)[:, RATE : round(stop_s * RATE)]
    theirs = comtrade.load(str(tmp_path / saved["0"]))
    np.testing.assert_allclose(theirs.analog, expected, atol=0.006)
    assert theirs.trigger_timestamp == datetime(2026, 3, 3, 23, 59, 59, 500_000)
    assert theirs.trigger_timestamp - theirs.start_timestamp == timedelta(seconds=1)
    ours = read_recording(tmp_path / saved["0"])
    assert (ours.start_time.timestamp(), ours.trigger_s) == (UTC_S - 1, 1)
    np.testing.assert_allclose(np.hstack(list(ours.chunks())), expected, atol=0.006)


@pytest.mark.parametrize(
    ("names", "unit", "wiring"),
    [
        (["UL1", "UL2", "UL3"], "kV", "three_phase"),
        (["Ia", "a,b\r\n7", '=cmd("x")\x1b[2J'], "A", "three_phase"),
        (["N", "", "电压\udc80" * 90], "V,\n", "three_phase"),
        ([], "", "line_to_line"),
        (["left", "right"], "", "line_to_line"),
        (["--- file type: DAT ---"], "", "single_phase"),
    ],
)
def test_analyze_needs_no_option_whatever_the_names(tmp_path, capsys, names, unit, wiring):
    captures = Captures(tmp_path, RATE, 60, names, unit)
    captures.clock_ppm = 200
    samples = wave(5, len(names) or 2, rate=RATE * 1.0002)
    path = tmp_path / record(captures, samples, [(2, 2.5)])["0"]
    (found,) = analyzed(path, capsys)["sets"]
    assert (found["wiring"], found["nominal_hz"]) == (wiring, 60)
    assert found["mean_hz"] == pytest.approx(59.9, abs=1e-4)
    lines = path.read_bytes().decode().split("\r\n")
    assert all(line.isprintable() and ",=" not in line for line in lines)
    ids = comtrade.load(str(path)).analog_channel_ids
    assert len(ids) == len(samples)
    assert (ids == names) == (unit == "kV")


@pytest.mark.parametrize("fill", ["spike", 0, np.nan])
def test_odd_samples_are_kept(tmp_path, fill):
    samples = wave(4)
    if fill == "spike":
        samples[0, 4000:4002] = 1e30, np.nan
    else:
        samples[:] = fill
    path = tmp_path / record(Captures(tmp_path, RATE, 60), samples, [(2, 2)])["0"]
    read = np.array(comtrade.load(str(path)).analog)
    read[read == np.finfo(np.float32).min] = np.nan  # a marker that this library passes on
    np.testing.assert_array_equal(read, samples[:, RATE : 3 * RATE])


def test_near_events_share_and_a_long_one_has_a_start_and_an_end(tmp_path):
    spans = [(0.4, 0.5), (0.45, 1.0), (10, 40), (20, 20.5), (49.5, 60)]
    saved = record(Captures(tmp_path, RATE, 60), wave(50), spans)
    assert saved["0"] == saved["1"]
    assert len(set(saved.values())) == 4
    found = [comtrade.load(str(path)) for path in sorted(tmp_path.glob("captures/*.cfg"))]
    assert [each.total_samples / RATE for each in found] == [2, 2, 6, 2.5, 1.5]
    assert [each.trigger_time for each in found] == pytest.approx([0.4, 1, 1, 1, 1])
    end = comtrade.load(str(tmp_path / saved["2"].replace(".cfg", "-end.cfg")))
    assert end.trigger_timestamp - found[2].trigger_timestamp == timedelta(seconds=30)


def test_a_second_stream_keeps_the_first_ones_captures(tmp_path):
    captures = Captures(tmp_path, RATE, 60)
    first = record(captures, wave(4), [(2, 2.1)])["0"]
    captures.restart()
    second = record(captures, -wave(4), [(2, 2.1)])["0"]
    one, other = (np.array(comtrade.load(str(tmp_path / each)).analog) for each in (first, second))
    np.testing.assert_array_equal(one, -other)


def storm(captures, count, first=0):
    samples = wave(4, rate=100)
    for n in range(first, first + count):
        captures.begin(str(n), "dip", 4 * n + 1, UTC_S + 4 * n)
        captures.end(str(n), 4 * n + 1.1)
        captures.feed(samples)
        yield


def test_a_storm_fills_neither_disk_nor_memory_and_is_told(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda _: None)
    told = []
    captures = Captures(tmp_path, 100, 60, notify=told.append, most_bytes=50_000)
    (tmp_path / "captures" / "mine.dat").write_text("a user's file")
    for _ in storm(captures, 150):
        captures.flush()
    assert len(captures.saved()) == 150
    tracemalloc.start()
    for _ in storm(captures, 3000, first=150):
        while captures.backlog() > 0.5:
            os.sched_yield()
    held, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    for _ in range(800):
        captures.feed(wave(4, rate=100))
    list(storm(captures, 1, first=3950))
    captures.flush()
    saved = captures.saved()
    assert held < 1e6
    assert 100 < len(saved) < 200
    assert "storm" in told[0]
    assert told[1:] == [f"waveforms are being saved again; skipped: {3001 - len(saved)}"]
    assert sum(path.stat().st_size for path in tmp_path.glob("captures/2*.dat")) <= 50_000
    assert (tmp_path / saved[-1][1]).exists()
    assert (tmp_path / "captures" / "mine.dat").exists()


def test_a_hung_and_then_full_disk_is_told_and_stalls_nothing(tmp_path, monkeypatch):
    told, answers = [], threading.Event()

    def full(_):
        answers.wait(60)
        raise OSError(errno.ENOSPC, "No space left on device")

    captures = Captures(tmp_path, 100, 60, notify=told.append)
    monkeypatch.setattr(folder.os, "fsync", full)
    list(storm(captures, 100))
    assert captures.backlog() == 1
    assert ["too slow" in line for line in told] == [True]
    answers.set()
    captures.flush()
    assert sum("the disk is full" in line for line in told) == 1
    assert told[-1] == "waveforms that were not saved: 100"
    assert (captures.saved(), os.listdir(tmp_path / "captures")) == ([], [])
    monkeypatch.undo()
    list(storm(captures, 1, first=100))
    captures.flush()
    assert len(captures.saved()) == 1


@pytest.mark.parametrize(("call", "survived"), [("fsync", 0), ("replace", 1)])
def test_a_kill_leaves_no_half_capture(tmp_path, call, survived):
    script = f"""
import os, numpy
from gnuradio.qfe_blocks.outputs.captures import Captures
calls = [os.{call}] * {survived} + [lambda *_: os.kill(os.getpid(), 9)]
os.{call} = lambda *arguments: calls.pop(0)(*arguments)
captures = Captures({str(tmp_path)!r}, 100, 50)
captures.begin("a", "dip", 1, 0)
captures.feed(numpy.ones((3, 300)))
captures.flush()
"""
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == -signal.SIGKILL
    assert os.listdir(tmp_path / "captures")
    assert not list(tmp_path.glob("captures/*.cfg"))
    Captures(tmp_path, 100, 50)
    assert not os.listdir(tmp_path / "captures")


@pytest.mark.parametrize(
    ("uncertainty_s", "code"), [(2e-7, "4"), (4e-6, "5"), (0.75, "A"), (np.inf, "B"), (np.nan, "B")]
)
def test_it_states_the_quality_of_its_time(tmp_path, uncertainty_s, code):
    captures = Captures(tmp_path, RATE, 60)
    captures.time_uncertainty_s = uncertainty_s
    path = tmp_path / record(captures, wave(4), [(2, 2.1)])["0"]
    assert path.read_text().splitlines()[-1] == f"{code},3"


def test_a_gap_among_floats_is_the_most_negative_number(tmp_path):
    samples = wave(4)
    samples[0, 4100], samples[1, 4200:4300] = 1e6, np.nan
    path = tmp_path / record(Captures(tmp_path, RATE, 60), samples, [(2, 2.1)])["0"]
    stored = np.fromfile(path.with_suffix(".dat"), "<f4").reshape(-1, 5)[:, 2:]
    assert np.isfinite(stored).all()
    assert np.count_nonzero(stored == np.finfo(np.float32).min) == 100
    assert np.isnan(read_recording(path).voltages).sum() == 100
