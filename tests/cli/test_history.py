# SPDX-License-Identifier: GPL-3.0-or-later
import csv
import io
import json
import math
import os
import shutil
import subprocess
import sys
import time

import numpy as np
import pytest
from gnuradio.qfe_blocks.cli import main
from gnuradio.qfe_blocks.outputs.captures import Captures
from gnuradio.qfe_blocks.outputs.history.plot import history_figure
from gnuradio.qfe_blocks.outputs.store.capture_list import capture_files
from gnuradio.qfe_blocks.outputs.store.reader import StoreReader
from gnuradio.qfe_blocks.outputs.store.writer import StoreWriter

START_S = 1_772_323_200  # 1 March 2026


def add_reports(writer, seconds, start_s=START_S):
    for time_s in np.add.outer(seconds, [0.25, 0.75]).flat:
        report = {
            "time_s": time_s,
            "utc_s": start_s + time_s,
            "frequency_hz": 49.5 if time_s == 333.25 else 50.0,
            "rocof_hz_per_s": -1.5 if time_s == 332.75 else 0.01,
            "status": "no_signal" if 20 <= time_s < 25 else "tracking",
            "rms": [230.0],
        }
        writer.add_report(report)


@pytest.fixture
def store(tmp_path):
    """Its monitor still runs. Ten minutes, without the second 100 s."""
    writer = StoreWriter(tmp_path / "$grid^$")
    add_reports(writer, np.r_[:100, 200:600])
    (writer.directory / "captures").mkdir()
    (writer.directory / "captures/a.cfg").write_text("a header")
    for kind, at_s, more in [
        ("dip", 10.5, {"value": 41.0, "unit": "%", "capture": "captures/a.cfg"}),
        ("clipped", 590, {"active": True, "value": math.nan, "detail": "\x1b[2Jleft"}),
    ]:
        event = {"id": kind, "kind": kind, "start_utc_s": START_S + at_s, "duration_s": 0.08}
        writer.add_event(event | {"active": False} | more)
    writer.flush()
    yield writer.directory
    writer.close()


@pytest.fixture
def history(store, capsys):
    def run(*arguments):
        assert main(["history", str(store), *map(str, arguments)]) == 0
        return capsys.readouterr().out

    return run


def test_the_summary_says_what_happened_and_when(history):
    shown = history()
    assert "2026-03-01 00:00:00 to 2026-03-01 00:10:00 UTC" in shown
    assert "8 min 20 s, and 100 s not" in shown
    assert "min  49.5000 Hz at 2026-03-01 00:05:33" in shown
    assert "peak -1.500 Hz/s at 2026-03-01 00:05:32" in shown
    found = json.loads(history("--json"))
    assert (found["min_hz"], found["estimate_share"]) == (49.5, 0.99)
    assert found["events"] == {"clipped": 1, "dip": 1}


def test_the_rows_are_alike_in_a_file_and_on_standard_output(history, tmp_path):
    history("--csv", tmp_path / "rows.csv")
    assert history("--csv", "-") == (tmp_path / "rows.csv").read_text()
    rows = {row["utc"]: row for row in csv.DictReader(io.StringIO(history("--csv", "-")))}
    assert len(rows) == 500
    low = rows["2026-03-01T00:05:33Z"]
    assert [float(low[key]) for key in ("min_hz", "mean_hz", "max_hz")] == [49.5, 49.75, 50]
    assert (rows["2026-03-01T00:00:22Z"]["min_hz"], low["rms_2"]) == ("", "")


def test_events_name_only_captures_that_exist(history, store):
    dip, clipped = json.loads(history("--events", "--json"), parse_constant=pytest.fail)
    assert (dip["kind"], dip["start_utc"]) == ("dip", "2026-03-01T00:00:10.500Z")
    assert (dip["duration_s"], dip["capture"], clipped["value"]) == (0.08, "captures/a.cfg", None)
    shown = history("--events")
    assert "41.0 %" in shown
    assert "so far" in shown
    assert "\x1b" not in shown
    (store / dip["capture"]).unlink()
    assert json.loads(history("--events", "--json"))[0]["capture"] == ""


@pytest.mark.parametrize(
    ("span", "seconds", "events"),
    [
        ("--from 2026-03-01T00:09Z", 60, 1),
        ("--to 2026-03-01T01:00:10+01:00", 10, 0),
        ("--from 2026-03-01 --to 2026-03-01T00:00:11", 11, 1),
        ("--last 1.5min --to 2026-03-01T00:05Z", 90, 0),
        ("--last 30s", 30, 1),
        ("--to 2020-01-01", 0, 0),
        ("--from 2026-03-01T00:00:21 --to 2026-03-01T00:00:22", 1, 0),
    ],
)
def test_a_span_applies_to_every_output(history, monkeypatch, tmp_path, span, seconds, events):
    monkeypatch.setattr(time, "time", lambda: START_S + 600.0)
    assert json.loads(history("--json", *span.split()))["recorded_s"] == seconds
    assert history("--csv", "-", *span.split()).count("\n") == 1 + seconds
    assert len(json.loads(history("--events", "--json", *span.split()))) == events
    if seconds < 2:
        history("--plot", tmp_path / "a.png", *span.split())
        assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_the_plot_keeps_extremes_and_leaves_gaps_open(store):
    frequency, _, _, events = history_figure(StoreReader(store), None, None).axes
    days, mean_hz = frequency.lines[0].get_data()
    seconds = np.round(days * 86_400 - START_S)
    assert frequency.get_ylim()[0] < 49.5
    assert set(seconds[np.isnan(mean_hz)]) == {20, 21, 22, 23, 24, 25, 100}
    assert [each.get_text() for each in events.get_yticklabels()] == ["clipped (1)", "dip (1)"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("{}/nothing", "is no store"),
        ("{} --from yesterday", "is no time"),
        ("{} --last 12", "is no length"),
        ("{} --last 1h --from 2026-03-01", "give one"),
        ("{} --from 2026-03-02 --to 2026-03-01", "must be later"),
        ("{} --json --csv -", "standard output"),
        ("{0} --csv {0}/history.sqlite", "would replace"),
        ("{0} --plot {0}/a.txt", "must end in"),
    ],
)
def test_bad_arguments_name_the_cause(store, capsys, arguments, cause):
    try:
        status = main(["history", *arguments.format(store).split()])
    except SystemExit as stop:
        status = stop.code
    assert status == 2
    assert cause in capsys.readouterr().err


def test_the_ends_of_long_events_count_towards_the_stores_size(store):
    captures = Captures(store, 100, 50, most_bytes=1)
    for name in "ab":
        captures.begin(name, "dip", 1, START_S)
    captures.end("a", 10)
    captures.end("b", 20)
    captures.feed(np.ones((1, 2500)))
    captures.flush()
    paths = [path for _, path in captures.saved()]
    assert paths == paths[:1] * 6
    assert len(capture_files(store, paths[0])) == 6


@pytest.mark.parametrize("state", ["closed", "running", "copied without its -shm file"])
def test_a_read_only_store_is_read(tmp_path, tmp_path_factory, state):
    copied = state.startswith("copied")
    writer = StoreWriter(tmp_path_factory.mktemp("original") if copied else tmp_path)
    add_reports(writer, np.arange(10))
    (writer.close if state == "closed" else writer.flush)()
    for name in ("history.sqlite", "history.sqlite-wal") * copied:
        shutil.copy(writer.directory / name, tmp_path)
    for path in [*tmp_path.iterdir(), tmp_path]:
        path.chmod(0o555 if path.is_dir() else 0o444)
    # Root obeys permissions only once it has given up this right.
    obeying = [] if os.geteuid() else ["setpriv", "--bounding-set=-dac_override"]
    if subprocess.run([*obeying, "test", "!", "-w", tmp_path], check=False).returncode:
        pytest.skip("no folder can be made read-only here")
    command = [sys.executable, "-m", "gnuradio.qfe_blocks.cli", "history", tmp_path, "--json"]
    found = json.loads(subprocess.check_output([*obeying, *command]))
    tmp_path.chmod(0o755)
    writer.close()
    assert found["recorded_s"] == 10
