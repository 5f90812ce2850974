# SPDX-License-Identifier: GPL-3.0-or-later
"""A store of format 1 is read and continued by every later release."""

import json
import sqlite3
from contextlib import closing
from datetime import datetime, timezone
from pathlib import Path

import numpy as np
import pytest
from frozen import CAPTURE_HZ, CAPTURE_RATE, captured_voltages, distinct, restore, restore_capture
from gnuradio import qfe_blocks
from gnuradio.qfe_blocks.outputs.store import schema
from gnuradio.qfe_blocks.outputs.store.reader import StoreReader
from helpers.store_messages import T0, event, fill, report

CAPTURE = "captures/20231114T230001_000Z_dip.cfg"


@pytest.fixture
def store(tmp_path):
    restore(Path(__file__).parent / "store_format1.sql", tmp_path / "history.sqlite")
    (tmp_path / "captures").mkdir()
    (tmp_path / CAPTURE).write_text("x")
    return tmp_path


def test_it_is_read(store):
    reader = StoreReader(store)
    rows = list(reader.rows())
    assert [row.utc_s - T0 for row in rows] == [0, 1, 2, 3600]
    assert rows[0] == (T0, 50.25, 50, 50.5, -0.25, 230, 231, 232, 0.01, 1)
    assert rows[2].mean_hz is None
    whole = reader.overview().whole
    assert (whole.row_count, whole.min_hz, whole.max_hz) == (4, 49.5, 50.5)
    assert reader.event("a1") == event("a1", 1, 0.08, capture=CAPTURE, detail="phase a")
    assert [each["frequency_hz"] for each in reader.reports("a1")] == [50, 50.5, 49.5, None]
    assert reader.memory()["clock"] == {"ppm": 12.5}


@pytest.mark.parametrize("saved", distinct("capture.cfg.txt"))
def test_its_capture_reads_back(saved, store, qfe):
    restore_capture(saved.parent, store / CAPTURE)
    dip = json.loads(qfe("history", store, "--events", "--json").out)[0]
    assert dip["capture"] == CAPTURE

    recording = qfe_blocks.read_recording(store / dip["capture"])
    assert (recording.channels, recording.unit) == (("Va", "Vb", "Vc"), "V")
    assert (recording.samp_rate, recording.nominal_freq) == (CAPTURE_RATE, 50)
    assert not recording.warnings
    assert recording.start_time == datetime.fromtimestamp(T0, timezone.utc)
    assert T0 + recording.trigger_s == pytest.approx(dip["start_utc_s"], abs=0.001)
    assert recording.duration == pytest.approx(2.08, abs=0.02)
    played = captured_voltages()[:, : recording.sample_count]
    assert np.abs(recording.voltages - played).max() < 0.01  # one count

    (summary,) = json.loads(qfe("analyze", store / CAPTURE, "--json").out)
    assert summary["mean_hz"] == pytest.approx(CAPTURE_HZ, abs=0.02)


def test_it_is_continued(store):
    assert not fill(store, [report(3601, frequency_hz=51.0), event("c3", 3601)])
    reader = StoreReader(store)
    assert [(each["id"], each["active"], each["capture"]) for each in reader.events()] == [
        ("a1", False, CAPTURE),
        ("b2", False, ""),
        ("c3", False, ""),
    ]
    whole = reader.overview(T0, T0 + 7200).whole
    assert (whole.row_count, whole.max_hz) == (5, 51)


def test_other_tables_need_another_format_number(store, tmp_path_factory):
    def format_of(directory):
        with closing(sqlite3.connect(directory / schema.FILE_NAME)) as database:
            tables = set(database.execute("SELECT sql FROM sqlite_master"))
            return database.execute("PRAGMA user_version").fetchone(), tables

    fill(new := tmp_path_factory.mktemp("new"), [])
    (old_number, old_tables), (new_number, new_tables) = format_of(store), format_of(new)
    assert (old_number == new_number) == (old_tables == new_tables)
